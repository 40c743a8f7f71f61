//! Making requests of a git server on the web, as git does: logging in when it asks, following it
//! if it has moved, and passing on what it says when it refuses.

use std::sync::Arc;

use bstr::ByteSlice;
use bytes::Bytes;
use http::header::{AUTHORIZATION, HeaderMap, HeaderName, HeaderValue, WWW_AUTHENTICATE};
use http::{Method, StatusCode};
use reqwest::Url;
use tempfile::{SpooledData, SpooledTempFile};

use super::credentials::Credentials;
use super::options::HttpOptions;
use crate::base::error::{Error, Result, error};
use crate::base::report::Reporter;
use crate::remote::git::GitRemote;
use crate::remote::storage::web::{Client, Payload, Response, Runtime};
use crate::remote::traffic::Traffic;

const REDIRECTS: usize = 20;
/// The most of a refusal's text that is shown.
const REFUSAL_BYTES: usize = 1 << 14;
/// How the path of the first request ends.
const FIRST_REQUEST: &str = "/info/refs";

/// A GET, or with a body a POST.
pub struct Request {
    url: String,
    /// Each is `Name: value`.
    headers: Vec<String>,
    pub body: Option<SpooledTempFile>,
}

impl Request {
    pub fn new(
        url: &str,
        headers: impl IntoIterator<Item = impl AsRef<str>>,
        body: Option<SpooledTempFile>,
    ) -> Self {
        let headers = headers.into_iter().map(|line| line.as_ref().to_owned());
        Self {
            url: url.to_owned(),
            headers: headers.collect(),
            body,
        }
    }
}

pub struct WebServer {
    remote: GitRemote,
    /// The repository's address, with no user.
    base: Url,
    options: HttpOptions,
    credentials: Credentials,
    client: Client,
    runtime: Runtime,
    traffic: Arc<Traffic>,
    reporter: Arc<dyn Reporter>,
}

impl WebServer {
    pub fn new(remote: &GitRemote, address: &gix_url::Url) -> Result<Self> {
        let text = address.to_bstring();
        let url = Url::parse(&text.to_str_lossy());
        Self::at(remote, url.map_err(|_| error!(Invalid, "it is not a URL"))?)
    }

    /// The server at `url`, which may have a user and a password.
    fn at(remote: &GitRemote, url: Url) -> Result<Self> {
        let options = HttpOptions::for_url(remote, &url)?;
        let mut base = url.clone();
        // These fail only for a URL that has no host.
        let _ = base.set_username("");
        let _ = base.set_password(None);
        let client = Client::new(&remote.env, remote.timeout(), remote.traffic.clone());
        Ok(Self {
            remote: remote.clone(),
            credentials: Credentials::for_url(remote, &url),
            client: client.with(options.connection.clone()),
            base,
            options,
            runtime: Runtime::start()?,
            traffic: remote.traffic.clone(),
            reporter: remote.env.reporter.clone(),
        })
    }

    pub fn base(&self) -> &Url {
        &self.base
    }

    /// Makes `request`, and gives an answer that is a success.
    pub fn send(&mut self, request: Request) -> Result<Response> {
        let mut url = Url::parse(&request.url).map_err(|_| error!(Invalid, "it is not a URL"))?;
        let (method, payload) = match request.body.map(SpooledTempFile::into_inner) {
            None => (Method::GET, Payload::Memory(Bytes::new())),
            Some(SpooledData::InMemory(bytes)) => {
                (Method::POST, Payload::Memory(bytes.into_inner().into()))
            }
            Some(SpooledData::OnDisk(file)) => (Method::POST, Payload::of_file(file)?),
        };
        for _ in 0..REDIRECTS {
            let headers = self.headers(&request.headers)?;
            let sent = self
                .client
                .send_payload(method.clone(), &url, headers, payload.clone());
            let mut response = self.runtime.wait(sent)?;
            let status = response.status();
            if status.is_success() {
                self.credentials.approve();
                return self.require_git_server(response);
            }
            if status.is_redirection() && method == Method::GET && self.options.follows_redirects {
                url = self.follow(&url, &response)?;
                continue;
            }
            let mut refusal = error!(Io, "the server answered {status}");
            if status == StatusCode::UNAUTHORIZED {
                let challenges = response.headers().get_all(WWW_AUTHENTICATE);
                let challenges: Vec<&[u8]> = challenges.iter().map(|it| it.as_bytes()).collect();
                match self.credentials.try_others(&challenges) {
                    Ok(true) => continue,
                    Ok(false) => refusal = refusal.during("authentication failed"),
                    Err(error) => refusal = error.during(refusal),
                }
            }
            self.relay_refusal(&mut response);
            return Err(refusal);
        }
        Err(error!(Io, "the server redirects without end"))
    }

    /// The next piece of an answer's body. Empty at its end.
    pub fn next_piece(&self, response: &mut Response) -> Result<Bytes> {
        while let Some(piece) = self.runtime.wait(response.piece())? {
            self.traffic.add_received(piece.len());
            if !piece.is_empty() {
                return Ok(piece);
            }
        }
        Ok(Bytes::new())
    }

    /// `lines`, the user's own headers, and the login.
    fn headers(&self, lines: &[String]) -> Result<HeaderMap> {
        let mut headers = HeaderMap::new();
        for line in lines {
            let (name, value) = parse_header(line.as_bytes())?;
            headers.insert(name, value);
        }
        let mut users = HeaderMap::new();
        for line in &self.options.extra_headers {
            let (name, value) = parse_header(line)?;
            users.append(name, value);
        }
        headers.extend(users);
        if let Some(login) = self.credentials.authorization() {
            let value = HeaderValue::from_bytes(login).map_err(|_| not_a_header())?;
            headers.entry(AUTHORIZATION).or_insert(value);
        }
        Ok(headers)
    }

    /// Takes the address that `response` names as the repository's, and gives the request to make
    /// there. Another server gets none of the secrets that were meant for this one.
    fn follow(&mut self, asked: &Url, response: &Response) -> Result<Url> {
        let nowhere = || {
            error!(
                Io,
                "the server redirects to something that is no repository"
            )
        };
        let location = response.header("location").ok_or_else(nowhere)?;
        let mut target = asked.join(location).map_err(|_| nowhere())?;
        if target.scheme() != "https" && target.scheme() != asked.scheme() {
            return Err(error!(Io, "the server redirects to a less secure address"));
        }
        let _ = target.set_username("");
        let _ = target.set_password(None);
        let mut base = target.clone();
        let path = target.path().strip_suffix(FIRST_REQUEST);
        base.set_path(path.ok_or_else(nowhere)?);
        base.set_query(None);
        self.reporter.notice(&format!("redirecting to {base}"));
        if base.origin() == self.base.origin() {
            self.base = base;
        } else {
            *self = Self::at(&self.remote, base)?;
        }
        Ok(target)
    }

    fn require_git_server(&self, response: Response) -> Result<Response> {
        let content_type = response.header("content-type").unwrap_or_default();
        if content_type.starts_with("application/x-git-") {
            return Ok(response);
        }
        Err(
            error!(Invalid, "the server does not answer as a git server does").with_hint(
                "a store's URL ends in '.flog' or follows 'flog::'; git's files on a plain web server need 'git clone --mirror' first",
            ),
        )
    }

    /// Shows the text of a refusal, unless it is a web page or the like.
    fn relay_refusal(&self, response: &mut Response) {
        let content_type = response.header("content-type");
        if content_type.is_none_or(|it| it.to_ascii_lowercase().starts_with("text/plain"))
            && let Ok(Some(text)) = self.runtime.wait(response.body_within(REFUSAL_BYTES))
        {
            for line in text.trim_ascii().lines() {
                self.reporter.remote_says(line);
            }
        }
    }
}

fn parse_header(line: &[u8]) -> Result<(HeaderName, HeaderValue)> {
    let (name, value) = line.split_once_str(":").ok_or_else(not_a_header)?;
    let name = HeaderName::from_bytes(name.trim_ascii()).map_err(|_| not_a_header())?;
    let value = HeaderValue::from_bytes(value.trim_ascii()).map_err(|_| not_a_header())?;
    Ok((name, value))
}

/// It quotes nothing, since a header may hold a secret.
fn not_a_header() -> Error {
    error!(
        Invalid,
        "http.extraHeader or a credential is not fit for a header"
    )
}
