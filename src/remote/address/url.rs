//! Cutting a URL or an scp-style address into its parts. Cutting never fails, so that a password
//! can be found even in an address that is no good.

use bstr::ByteSlice;
use percent_encoding::percent_decode;

use crate::base::text::Cut;

/// Why an address is no good. It quotes nothing, so it gives no secret away.
pub type Flaw = &'static str;

/// The password that some hosts want beside a token that is given as the user.
const TOKEN_MARK: &[u8] = b"x-oauth-basic";

/// How an address is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    File,
    S3,
    Ssh,
    /// `host:path`
    Scp,
    /// With or without TLS.
    Http,
    /// Another scheme, or git's `helper::address`.
    Other,
}

/// The parts of an address, as they were typed.
pub struct Url<'a> {
    pub form: Form,
    /// The scheme with its `://`, if there is one.
    pub start: &'a [u8],
    pub user: Option<&'a [u8]>,
    pub password: Option<&'a [u8]>,
    /// Everything from the host on.
    pub after_login: &'a [u8],
    /// An IPv6 address keeps its brackets.
    pub host: &'a [u8],
    pub port: Option<&'a [u8]>,
    pub path: &'a [u8],
    /// Everything from a `?` or `#` on.
    pub query: &'a [u8],
}

impl<'a> Url<'a> {
    /// `None` for a plain path: as in git, one with no colon before its first slash.
    pub fn split(text: &'a [u8]) -> Option<Self> {
        let (first, _) = text.cut(b':')?;
        if first.contains(&b'/') {
            return None;
        }
        match text.split_once_str("://") {
            Some((scheme, rest)) if scheme.iter().all(is_in_scheme) => {
                let start = &text[..text.len() - rest.len()];
                Some(Self::split_url(form_of(scheme), start, rest))
            }
            _ => Some(Self::split_scp(text)),
        }
    }

    /// Cuts off the user and the password, which end at the `@` at `login_end`.
    fn with_login(form: Form, start: &'a [u8], rest: &'a [u8], login_end: Option<usize>) -> Self {
        let mut url = Self {
            form,
            start,
            user: None,
            password: None,
            after_login: rest,
            host: b"",
            port: None,
            path: b"",
            query: b"",
        };
        if let Some(end) = login_end {
            let (user, password) = cut_at_colon(&rest[..end], 0);
            url.user = Some(user);
            url.password = password;
            url.after_login = &rest[end + 1..];
        }
        url
    }

    fn split_url(form: Form, start: &'a [u8], rest: &'a [u8]) -> Self {
        let mut url = Self::with_login(form, start, rest, url_login_end(form, rest));
        let (place, query) = split_before(url.after_login, b"?#");
        let (authority, path) = split_before(place, b"/");
        (url.host, url.port) = cut_after_host(authority);
        url.path = path;
        url.query = query;
        url
    }

    fn split_scp(text: &'a [u8]) -> Self {
        let mut url = Self::with_login(Form::Scp, b"", text, scp_login_end(text));
        let (host, path) = cut_after_host(url.after_login);
        url.host = host;
        url.path = path.unwrap_or_default();
        if url.path.starts_with(b":") {
            url.form = Form::Other;
        }
        url
    }

    /// The user, unless it is itself a key or a token.
    pub fn public_user(&self) -> Option<&'a [u8]> {
        match (self.form, self.password) {
            (Form::S3, _) | (Form::Http, None | Some(b"" | TOKEN_MARK)) => None,
            _ => self.user,
        }
    }

    /// The host and the path, without a query or an odd port: either may be a misplaced secret.
    pub fn bare_place(&self) -> Vec<u8> {
        match (self.form, self.port) {
            (Form::Scp, _) => self.after_login.to_vec(),
            (_, Some(port)) if could_be_port(self.form, port) => {
                [self.host, b":", port, self.path].concat()
            }
            _ => [self.host, self.path].concat(),
        }
    }

    /// The path with its percent-escapes undone, in the forms that have them.
    pub fn decoded_path(&self) -> Vec<u8> {
        match self.form {
            Form::Scp => self.path.to_vec(),
            _ => decode(self.path),
        }
    }

    /// Refuses what is unsafe in any address, a git remote's too.
    pub fn check(&self) -> Result<(), Flaw> {
        let password = self.password.unwrap_or_default();
        if self.form == Form::Scp && self.password.is_some() {
            return Err("an ssh address cannot hold a password");
        }
        if password.contains(&b'/') {
            return Err("write '/' in a password as %2F, and '@' in a path as %40");
        }
        if is_like_option(self.host.strip_prefix(b"[").unwrap_or(self.host)) {
            return Err("its host starts with '-'");
        }
        if self.form != Form::Http && self.user.is_some_and(is_like_option) {
            return Err("its user starts with '-'");
        }
        if self.port.is_some_and(is_like_option) {
            return Err("its port starts with '-'");
        }
        Ok(())
    }

    pub fn refuse_query(&self) -> Result<(), Flaw> {
        if !self.query.is_empty() {
            return Err("it cannot have a query; write '?' in a path as %3F, and '#' as %23");
        }
        Ok(())
    }
}

/// Undoes percent-escapes. A `%` that starts none stands for itself.
pub fn decode(text: &[u8]) -> Vec<u8> {
    percent_decode(text).collect()
}

fn is_like_option(part: &[u8]) -> bool {
    decode(part).starts_with(b"-")
}

fn could_be_port(form: Form, text: &[u8]) -> bool {
    form != Form::S3 && !text.is_empty() && text.iter().all(u8::is_ascii_digit)
}

/// A colon counts, for git's `helper::scheme://`.
fn is_in_scheme(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || b"+-.:".contains(byte)
}

fn form_of(scheme: &[u8]) -> Form {
    match scheme.to_ascii_lowercase().as_slice() {
        b"file" => Form::File,
        b"s3" => Form::S3,
        b"ssh" => Form::Ssh,
        b"http" | b"https" => Form::Http,
        _ => Form::Other,
    }
}

/// Where the `@` after the user and password is, in what follows a URL's `://`.
fn url_login_end(form: Form, rest: &[u8]) -> Option<usize> {
    let (authority, _) = split_before(rest, b"/");
    let (login, host_and_port) = authority.rcut(b'@').unwrap_or((b"", authority));
    let (_, port) = cut_after_host(host_and_port);
    let has_odd_port = port.is_some_and(|port| !could_be_port(form, port));
    // A password may have been typed with a bare slash in it, as many of AWS's keys have.
    if login.contains(&b':') || has_odd_port {
        return rest.rfind_byte(b'@');
    }
    authority.rfind_byte(b'@')
}

/// Where the `@` after the user is in `user@host:path`. One with no colon after it is the path's.
fn scp_login_end(text: &[u8]) -> Option<usize> {
    let (head, _) = split_before(text, b"/");
    let (before_path, _) = head.rcut(b':')?;
    before_path.rfind_byte(b'@')
}

/// A host, and what follows the colon after it.
fn cut_after_host(text: &[u8]) -> (&[u8], Option<&[u8]>) {
    match text.find_byte(b']') {
        Some(bracket) if text.starts_with(b"[") => cut_at_colon(text, bracket),
        _ => cut_at_colon(text, 0),
    }
}

/// What is before and after the first colon from the position `from` on.
fn cut_at_colon(text: &[u8], from: usize) -> (&[u8], Option<&[u8]>) {
    match text[from..].cut(b':') {
        Some((before, after)) => (&text[..from + before.len()], Some(after)),
        None => (text, None),
    }
}

/// Splits `text` where the first of `marks` is, or else at its end.
fn split_before<'a>(text: &'a [u8], marks: &[u8]) -> (&'a [u8], &'a [u8]) {
    text.split_at(text.find_byteset(marks).unwrap_or(text.len()))
}
