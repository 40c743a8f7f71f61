//! The addresses of stores on other machines. Each part is checked, so that it is safe to hand to
//! `ssh` or to put in a request.

use std::fmt;
use std::net::Ipv6Addr;
use std::num::NonZeroU16;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};

use super::url::{Flaw, Form, Url, decode};
use crate::base::text::number;

/// What a URL's path cannot hold as it is.
const ESCAPED_IN_PATH: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'%')
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');

/// A directory on a machine that the user's `ssh` reaches.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SshAddress {
    pub user: Option<String>,
    /// An IPv6 address has no brackets.
    pub host: String,
    pub port: Option<NonZeroU16>,
    /// Absolute, or from the home directory, or starting with `~`.
    pub path: Vec<u8>,
}

/// A folder in a bucket.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct S3Address {
    pub bucket: String,
    /// With no slash at either end. Empty for the top of the bucket.
    pub prefix: String,
}

/// A folder on a web server.
#[derive(Clone, PartialEq, Eq)]
pub struct HttpAddress {
    /// With no user, password or final slash.
    pub url: String,
    pub user: Option<String>,
    pub password: Option<String>,
}

impl SshAddress {
    pub(super) fn from_url(url: &Url) -> Result<Self, Flaw> {
        url.check()?;
        url.refuse_query()?;
        if url.password.is_some() {
            return Err("an ssh address cannot hold a password");
        }
        let mut path = url.decoded_path();
        if url.form == Form::Ssh && path.starts_with(b"/~") {
            path.remove(0);
        }
        if path.is_empty() {
            return Err("it names no directory on the host");
        }
        if path.iter().any(u8::is_ascii_control) {
            return Err("its path holds a control character");
        }
        Ok(Self {
            user: ssh_user(url)?,
            host: host(url)?.trim_matches(['[', ']']).to_owned(),
            port: port(url)?,
            path,
        })
    }
}

impl S3Address {
    pub(super) fn from_url(url: &Url) -> Result<Self, Flaw> {
        if url.user.is_some() {
            return Err("keys belong in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, not in it");
        }
        url.check()?;
        url.refuse_query()?;
        if url.port.is_some() {
            return Err("it starts with a bucket; the server belongs in AWS_ENDPOINT_URL");
        }
        if !url.host.first().is_some_and(u8::is_ascii_alphanumeric) {
            return Err("it names no bucket");
        }
        let bucket = word(url.host, b"").ok_or("its bucket holds an odd character")?;
        let path = String::from_utf8(url.decoded_path()).map_err(|_| "its prefix is not UTF-8")?;
        let prefix = path.trim_matches('/');
        if prefix.contains(char::is_control) {
            return Err("its prefix holds a control character");
        }
        if prefix.contains("//") || prefix.split('/').any(|part| part == "." || part == "..") {
            return Err("its prefix cannot have '..', '.' or an empty part");
        }
        Ok(Self {
            bucket,
            prefix: prefix.to_owned(),
        })
    }
}

impl HttpAddress {
    pub(super) fn from_url(url: &Url) -> Result<Self, Flaw> {
        url.check()?;
        url.refuse_query()?;
        let start = String::from_utf8_lossy(url.start).to_ascii_lowercase();
        let host = host(url)?;
        let port = match port(url)? {
            Some(port) => format!(":{port}"),
            None => String::new(),
        };
        let path = percent_encode(url.path, ESCAPED_IN_PATH).to_string();
        let as_text = |part| String::from_utf8_lossy(&decode(part)).into_owned();
        Ok(Self {
            url: format!("{start}{host}{port}{}", path.trim_end_matches('/')),
            user: url.user.map(as_text),
            password: url.password.map(as_text),
        })
    }
}

/// Leaves out the user and the password.
impl fmt::Debug for HttpAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.url)
    }
}

/// A name, or an IPv6 address in brackets.
fn host(url: &Url) -> Result<String, Flaw> {
    match url.host {
        [] => Err("it names no host"),
        [b'[', inside @ .., b']'] => match number::<Ipv6Addr>(inside) {
            Some(address) => Ok(format!("[{address}]")),
            None => Err("what is in its brackets is not an IPv6 address"),
        },
        name => word(name, b"").ok_or("its host holds an odd character"),
    }
}

fn port(url: &Url) -> Result<Option<NonZeroU16>, Flaw> {
    let Some(digits) = url.port.filter(|digits| !digits.is_empty()) else {
        return Ok(None);
    };
    match number(digits) {
        Some(port) if digits.iter().all(u8::is_ascii_digit) => Ok(Some(port)),
        _ => Err("its port is not a number from 1 to 65535"),
    }
}

fn ssh_user(url: &Url) -> Result<Option<String>, Flaw> {
    let Some(user) = url.user else {
        return Ok(None);
    };
    match word(&decode(user), b"@+") {
        Some(user) if !user.is_empty() => Ok(Some(user)),
        _ => Err("its user is empty or holds an odd character"),
    }
}

/// `text`, if it has only letters, digits, `-`, `.`, `_` and the bytes in `others`.
fn word(text: &[u8], others: &[u8]) -> Option<String> {
    let is_allowed =
        |byte: &u8| byte.is_ascii_alphanumeric() || b"-._".contains(byte) || others.contains(byte);
    if !text.iter().all(is_allowed) {
        return None;
    }
    String::from_utf8(text.to_vec()).ok()
}
