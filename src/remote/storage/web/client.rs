//! Single HTTP requests, counted, and bounded by silence however long their bodies take.
//! Nothing here follows a redirect or tries again.

use std::error::Error as StdError;
use std::io;
use std::pin::pin;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use bytes::Bytes;
use futures_util::stream::{self, StreamExt};
use http::header::{CONTENT_LENGTH, HeaderMap};
use http::{Method, StatusCode};
use reqwest::{Body, NoProxy, Proxy, Request, Url, redirect};
use tokio::time::timeout;

use crate::base::error::{Error, Result, error};
use crate::base::quote::{printable, shown};
use crate::remote::storage::retry::Passing;
use crate::remote::storage::variables::first_set;
use crate::remote::traffic::Traffic;
use crate::repo::Environment;

const USER_AGENT: &str = concat!("flog/", env!("CARGO_PKG_VERSION"));
/// A body is sent in pieces this long, and each that is taken counts as a sign of life.
const SENT_PIECE_BYTES: usize = 32 << 10;
/// Link-local addresses mean something else to a proxy, and an instance's keys come from one.
const NEVER_BY_PROXY: &str = "169.254.0.0/16";

pub struct Client {
    plain: Route,
    secure: Route,
    /// The hosts that are reached without a proxy.
    direct_hosts: String,
    timeout: Duration,
    traffic: Arc<Traffic>,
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
            timeout,
            traffic,
        }
    }

    /// Sends a request and waits for the head of its answer. Only a PUT's body counts as payload.
    pub async fn send(
        &self,
        method: Method,
        url: &Url,
        headers: HeaderMap,
        body: Bytes,
    ) -> Result<Response> {
        let pool = self.pool_for(url)?;
        let activity = Arc::new(Activity::new());
        let mut request = Request::new(method, url.clone());
        *request.headers_mut() = headers;
        if request.method() == Method::PUT {
            request
                .headers_mut()
                .insert(CONTENT_LENGTH, body.len().into());
            *request.body_mut() = Some(self.watched_body(body, activity.clone()));
        } else if request.method() == Method::POST {
            request
                .headers_mut()
                .insert(CONTENT_LENGTH, body.len().into());
            *request.body_mut() = Some(body.into());
        }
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

    fn watched_body(&self, body: Bytes, activity: Arc<Activity>) -> Body {
        let traffic = self.traffic.clone();
        let starts = stream::iter((0..body.len()).step_by(SENT_PIECE_BYTES));
        Body::wrap_stream(starts.map(move |start| {
            let piece = body.slice(start..body.len().min(start + SENT_PIECE_BYTES));
            activity.note();
            traffic.add_sent(piece.len());
            io::Result::Ok(piece)
        }))
    }

    fn pool_for(&self, url: &Url) -> Result<reqwest::Client> {
        let is_secure = url.scheme() == "https";
        let route = if is_secure { &self.secure } else { &self.plain };
        let pool = route
            .pool
            .get_or_init(|| self.new_pool(url, route.proxy.as_deref()));
        pool.clone()
    }

    fn new_pool(&self, url: &Url, proxy: Option<&str>) -> Result<reqwest::Client> {
        choose_cryptography();
        let mut builder = reqwest::Client::builder()
            .user_agent(USER_AGENT)
            .redirect(redirect::Policy::none())
            .no_proxy();
        if let Some(proxy) = proxy {
            let proxy = Proxy::all(proxy)
                .map_err(|_| error!(Invalid, "the variable that names a proxy holds no URL"))?;
            builder = builder.proxy(proxy.no_proxy(NoProxy::from_string(&self.direct_hosts)));
        }
        let is_proxy_secure = proxy.is_some_and(|proxy| proxy.starts_with("https:"));
        if url.scheme() != "https" && !is_proxy_secure {
            // Loading the system's certificates takes a tenth of a second.
            builder = builder.tls_certs_only([]);
        }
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

/// Has TLS use `ring`. rustls deprecates it for its lack of post-quantum key exchange, but the
/// alternative takes far longer to build.
#[allow(deprecated)]
fn choose_cryptography() {
    // This fails only if it has been done before.
    let _ = rustls::crypto::ring::default_provider().install_default();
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
