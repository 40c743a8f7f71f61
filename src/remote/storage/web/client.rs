//! Single HTTP requests, counted, and bounded by silence however long their bodies take.
//! Nothing here follows a redirect or tries again.

use std::error::Error as StdError;
use std::io;
use std::pin::pin;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use bytes::Bytes;
use futures_util::stream;
use http::header::{CONTENT_LENGTH, HeaderMap};
use http::{Method, StatusCode};
use reqwest::{Body, Identity, NoProxy, Proxy, Request, Url, redirect};
use tokio::time::timeout;

use super::{Payload, trust};
use crate::base::error::{Error, Result, error};
use crate::base::quote::{printable, shown};
use crate::remote::storage::retry::Passing;
use crate::remote::storage::variables::first_set;
use crate::remote::traffic::Traffic;
use crate::repo::Environment;

const USER_AGENT: &str = concat!("flog/", env!("CARGO_PKG_VERSION"));
/// Link-local addresses mean something else to a proxy, and an instance's keys come from one.
const NEVER_BY_PROXY: &str = "169.254.0.0/16";

pub struct Client {
    plain: Route,
    secure: Route,
    /// The hosts that are reached without a proxy.
    direct_hosts: String,
    choices: ConnectionChoices,
    timeout: Duration,
    traffic: Arc<Traffic>,
}

/// What a user may have chosen for one server, in place of what the environment says.
#[derive(Clone, Default)]
pub struct ConnectionChoices {
    /// Empty for none.
    pub proxy: Option<String>,
    /// Whether the server's certificate goes unchecked.
    pub trusts_anyone: bool,
    /// The certificates to trust, in PEM.
    pub authorities: Option<Vec<u8>>,
    /// The user's own certificate and key, in PEM.
    pub identity: Option<Vec<u8>>,
}

/// The way for one scheme's requests. Its connections are set up when the first is made.
struct Route {
    proxy: Option<String>,
    pool: OnceLock<Result<reqwest::Client>>,
}

/// An answer whose body is still to be read.
pub struct Response {
    inner: reqwest::Response,
    timeout: Duration,
}

impl Client {
    pub fn new(env: &Environment, timeout: Duration, traffic: Arc<Traffic>) -> Self {
        let route = |variables| Route {
            proxy: first_set(env, variables),
            pool: OnceLock::new(),
        };
        let direct_hosts = first_set(env, &["no_proxy", "NO_PROXY"]).unwrap_or_default();
        Self {
            plain: route(&["http_proxy", "all_proxy", "ALL_PROXY"]),
            secure: route(&["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"]),
            direct_hosts: format!("{NEVER_BY_PROXY},{direct_hosts}"),
            choices: ConnectionChoices::default(),
            timeout,
            traffic,
        }
    }

    pub fn with(self, choices: ConnectionChoices) -> Self {
        Self { choices, ..self }
    }

    /// Sends a request and waits for the head of its answer. Only a PUT's body counts as traffic.
    pub async fn send(
        &self,
        method: Method,
        url: &Url,
        mut headers: HeaderMap,
        body: Bytes,
    ) -> Result<Response> {
        if method != Method::POST {
            return self
                .send_payload(method, url, headers, Payload::Memory(body))
                .await;
        }
        headers.insert(CONTENT_LENGTH, body.len().into());
        let mut request = Request::new(method, url.clone());
        *request.headers_mut() = headers;
        *request.body_mut() = Some(body.into());
        self.execute(request, &Activity::new()).await
    }

    /// Like [`send`](Self::send), for a body that may be long and that counts as traffic.
    pub async fn send_payload(
        &self,
        method: Method,
        url: &Url,
        mut headers: HeaderMap,
        payload: Payload,
    ) -> Result<Response> {
        let activity = Arc::new(Activity::new());
        let mut request = Request::new(method, url.clone());
        if matches!(*request.method(), Method::PUT | Method::POST) {
            headers.insert(CONTENT_LENGTH, payload.size().into());
            *request.body_mut() = Some(self.watched_body(payload, activity.clone()));
        }
        *request.headers_mut() = headers;
        self.execute(request, &activity).await
    }

    async fn execute(&self, request: Request, activity: &Activity) -> Result<Response> {
        let url = &request.url().clone();
        let pool = self.pool_for(url)?;
        activity.note();
        self.traffic.add_request();
        let mut answer = pin!(pool.execute(request));
        while let Some(left) = self.timeout.checked_sub(activity.silence()) {
            if let Ok(outcome) = timeout(left, &mut answer).await {
                return Ok(Response {
                    inner: outcome.map_err(|cause| network_error(url, cause))?,
                    timeout: self.timeout,
                });
            }
        }
        Err(silence_error(url))
    }

    fn watched_body(&self, payload: Payload, activity: Arc<Activity>) -> Body {
        let traffic = self.traffic.clone();
        Body::wrap_stream(stream::iter(payload.into_pieces().inspect(move |piece| {
            activity.note();
            traffic.add_sent(piece.as_ref().map_or(0, Bytes::len));
        })))
    }

    fn pool_for(&self, url: &Url) -> Result<reqwest::Client> {
        let is_secure = url.scheme() == "https";
        let route = if is_secure { &self.secure } else { &self.plain };
        let proxy = self.choices.proxy.as_deref().or(route.proxy.as_deref());
        let proxy = proxy.filter(|proxy| !proxy.is_empty());
        let pool = route.pool.get_or_init(|| self.new_pool(url, proxy));
        pool.clone()
    }

    fn new_pool(&self, url: &Url, proxy: Option<&str>) -> Result<reqwest::Client> {
        // This fails only if it has been done before.
        let _ = Arc::unwrap_or_clone(trust::cryptography()).install_default();
        let mut builder = reqwest::Client::builder()
            .user_agent(USER_AGENT)
            .redirect(redirect::Policy::none())
            .no_proxy();
        if let Some(proxy) = proxy {
            let proxy = Proxy::all(proxy).map_err(|_| {
                error!(
                    Invalid,
                    "the setting or variable that names a proxy holds no URL"
                )
            })?;
            builder = builder.proxy(proxy.no_proxy(NoProxy::from_string(&self.direct_hosts)));
        }
        let is_proxy_secure = proxy.is_some_and(|proxy| proxy.starts_with("https:"));
        if url.scheme() != "https" && !is_proxy_secure {
            // Loading the system's certificates takes a tenth of a second.
            builder = builder.tls_certs_only([]);
        }
        let choices = &self.choices;
        if let Some(pem) = choices
            .authorities
            .as_ref()
            .filter(|_| !choices.trusts_anyone)
        {
            builder =
                builder.tls_backend_preconfigured(trust::only(pem, choices.identity.as_deref())?);
        } else if let Some(pem) = &choices.identity {
            let identity = Identity::from_pem(pem);
            builder = builder.identity(identity.map_err(|cause| network_error(url, cause))?);
        }
        builder = builder.tls_danger_accept_invalid_certs(choices.trusts_anyone);
        builder.build().map_err(|cause| network_error(url, cause))
    }
}

impl Response {
    pub fn status(&self) -> StatusCode {
        self.inner.status()
    }

    pub fn headers(&self) -> &HeaderMap {
        self.inner.headers()
    }

    /// The value of a header, if it is there and is text.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers().get(name)?.to_str().ok()
    }

    /// The next piece of the body, or `None` at its end.
    pub async fn piece(&mut self) -> Result<Option<Bytes>> {
        match timeout(self.timeout, self.inner.chunk()).await {
            Ok(outcome) => outcome.map_err(|cause| network_error(self.inner.url(), cause)),
            Err(_) => Err(silence_error(self.inner.url())),
        }
    }

    /// The whole body, or `None` if it is longer than `limit`.
    pub async fn body_within(&mut self, limit: usize) -> Result<Option<Vec<u8>>> {
        if self.inner.content_length() > Some(limit as u64) {
            return Ok(None);
        }
        let mut body = Vec::new();
        while let Some(piece) = self.piece().await? {
            if body.len() + piece.len() > limit {
                return Ok(None);
            }
            body.extend_from_slice(&piece);
        }
        Ok(Some(body))
    }
}

/// When a request last showed life.
struct Activity {
    start: Instant,
    /// Milliseconds after the start.
    latest: AtomicU64,
}

impl Activity {
    fn new() -> Self {
        Self {
            start: Instant::now(),
            latest: AtomicU64::new(0),
        }
    }

    fn note(&self) {
        let now = self.start.elapsed().as_millis() as u64;
        self.latest.store(now, Ordering::Relaxed);
    }

    fn silence(&self) -> Duration {
        let latest = Duration::from_millis(self.latest.load(Ordering::Relaxed));
        self.start.elapsed().saturating_sub(latest)
    }
}

/// The error for a status that means nothing more particular. The server's own words are left out.
pub fn status_error(url: &Url, status: StatusCode) -> Error {
    let cause = format!("the server answered {status}");
    let may_pass = match status {
        StatusCode::REQUEST_TIMEOUT | StatusCode::TOO_MANY_REQUESTS => true,
        StatusCode::NOT_IMPLEMENTED => false,
        _ => status.is_server_error(),
    };
    if may_pass {
        return Passing::Interrupted.error(&failed_request(url), &cause);
    }
    error!(Io, "{}: {cause}", failed_request(url))
}

/// How every error of a request starts. It names the server, and no user or path.
pub fn failed_request(url: &Url) -> String {
    format!(
        "a request to {} failed",
        shown(url.origin().ascii_serialization())
    )
}

fn silence_error(url: &Url) -> Error {
    Passing::Silent.error(&failed_request(url), "the server was silent for too long")
}

fn network_error(url: &Url, error: reqwest::Error) -> Error {
    let error = error.without_url();
    let action = failed_request(url);
    let root = root_cause(&error);
    let text = root.to_string();
    let cause = printable(text.split(" (os error").next().unwrap_or(&text).as_bytes());
    let io_kind = root.downcast_ref::<io::Error>().map(io::Error::kind);
    if root.is::<rustls::Error>() || error.is_builder() {
        error!(Io, "{action}: TLS: {cause}")
            .with_hint("SSL_CERT_FILE can name the certificates to trust")
    } else if error.is_connect() && io_kind != Some(io::ErrorKind::ConnectionReset) {
        Passing::Refused.error(&action, &cause)
    } else {
        Passing::Interrupted.error(&action, &cause)
    }
}

fn root_cause<'a>(error: &'a (dyn StdError + 'static)) -> &'a (dyn StdError + 'static) {
    // An `io::Error` does not give the error that it wraps as its source.
    if let Some(wrapped) = error.downcast_ref().and_then(io::Error::get_ref) {
        return root_cause(wrapped);
    }
    match error.source() {
        Some(source) => root_cause(source),
        None => error,
    }
}
