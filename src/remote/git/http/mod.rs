//! The way to a git server on the web. gitoxide forms the requests, and [`server`] makes them.

mod credentials;
mod netrc;
mod options;
mod server;

use std::any::Any;

use std::io::{self, BufRead, Cursor, Read, Write};
use std::sync::{Arc, Mutex};

use bytes::{Buf, Bytes};
use gix_transport::Protocol;
use gix_transport::client::blocking_io::http::{
    GetResponse, Http, PostBodyDataKind, PostResponse, Transport,
};
use gix_url::Url;
use tempfile::SpooledTempFile;

use self::server::{Request, WebServer};
use super::GitRemote;
use super::session::{Carrier, Link};
use crate::base::error::{Error, Result};
use crate::base::limits::MIB;
use crate::base::parallel::lock;
use crate::remote::storage::web::Response;

pub fn connect(remote: &GitRemote, url: &Url, protocol: Protocol) -> Result<Link> {
    let server = WebServer::new(remote, url)?;
    // Logging in is the server's job, so the transport gets the address without a user.
    let mut address = url.clone();
    address.set_user(None);
    address.set_password(None);
    let shared = Shared(Arc::new(Mutex::new(State {
        server,
        failure: None,
    })));
    Ok(Link {
        transport: Box::new(Transport::new_http(
            shared.clone(),
            address,
            protocol,
            false,
        )),
        carrier: Box::new(shared),
    })
}

#[derive(Clone)]
struct Shared(Arc<Mutex<State>>);

struct State {
    server: WebServer,
    /// The first failure, which gitoxide would pass on only as text.
    failure: Option<Error>,
}

impl Shared {
    fn noting<T>(&self, work: impl FnOnce(&mut WebServer) -> Result<T>) -> io::Result<T> {
        let state = &mut *lock(&self.0);
        work(&mut state.server).map_err(|error| {
            let words = error.to_string();
            state.failure.get_or_insert(error);
            io::Error::other(words)
        })
    }

    /// A request that is made when its answer is first looked at.
    fn exchange(&self, request: Request) -> PostResponse<AnswerPart, AnswerPart, RequestBody> {
        let exchange = Arc::new(Mutex::new(Exchange {
            shared: self.clone(),
            request: Some(request),
            response: None,
        }));
        let part = |kind| AnswerPart {
            exchange: exchange.clone(),
            kind,
            unread: Cursor::default(),
        };
        PostResponse {
            headers: part(PartKind::Headers),
            body: part(PartKind::Body),
            post_body: RequestBody(exchange.clone()),
        }
    }
}

impl Carrier for Shared {
    fn failure(&mut self) -> Option<Error> {
        lock(&self.0).failure.take()
    }
}

impl Http for Shared {
    type Headers = AnswerPart;
    type ResponseBody = AnswerPart;
    type PostBody = RequestBody;

    fn get(
        &mut self,
        url: &str,
        _base_url: &str,
        headers: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> gix_error::Result<GetResponse<AnswerPart, AnswerPart>> {
        Ok(self.exchange(Request::new(url, headers, None)).into())
    }

    fn post(
        &mut self,
        url: &str,
        _base_url: &str,
        headers: impl IntoIterator<Item = impl AsRef<str>>,
        _: PostBodyDataKind,
    ) -> gix_error::Result<PostResponse<AnswerPart, AnswerPart, RequestBody>> {
        // Gathered first: many servers need its length, and a login may call for it twice.
        let body = SpooledTempFile::new(MIB);
        Ok(self.exchange(Request::new(url, headers, Some(body))))
    }

    fn configure(&mut self, _: &dyn Any) -> gix_error::Result {
        Ok(())
    }

    fn redirected_base_url(&self) -> Option<String> {
        Some(lock(&self.0).server.base().to_string())
    }
}

/// One request and its answer.
struct Exchange {
    shared: Shared,
    /// Until it is made.
    request: Option<Request>,
    response: Option<Response>,
}

impl Exchange {
    /// The next piece of a part of the answer. Empty at its end.
    fn next(&mut self, kind: PartKind) -> io::Result<Bytes> {
        if let Some(request) = self.request.take() {
            self.response = Some(self.shared.noting(|server| server.send(request))?);
        }
        let Some(response) = &mut self.response else {
            return Err(io::Error::other("the request has failed"));
        };
        match kind {
            PartKind::Headers => {
                let content_type = response.header("content-type").unwrap_or_default();
                Ok(format!("Content-Type: {content_type}\n").into())
            }
            PartKind::Body => self.shared.noting(|server| server.next_piece(response)),
            PartKind::Ended => Ok(Bytes::new()),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum PartKind {
    /// Just the one that gitoxide looks at.
    Headers,
    Body,
    Ended,
}

struct AnswerPart {
    exchange: Arc<Mutex<Exchange>>,
    kind: PartKind,
    unread: Cursor<Bytes>,
}

impl BufRead for AnswerPart {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if !self.unread.has_remaining() {
            let piece = lock(&self.exchange).next(self.kind)?;
            if piece.is_empty() || self.kind == PartKind::Headers {
                self.kind = PartKind::Ended;
            }
            self.unread = Cursor::new(piece);
        }
        self.unread.fill_buf()
    }

    fn consume(&mut self, len: usize) {
        self.unread.consume(len);
    }
}

impl Read for AnswerPart {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?;
        self.unread.read(buffer)
    }
}

struct RequestBody(Arc<Mutex<Exchange>>);

impl Write for RequestBody {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let exchange = &mut *lock(&self.0);
        let Some(Request {
            body: Some(body), ..
        }) = &mut exchange.request
        else {
            return Err(io::Error::other("the request has been made"));
        };
        body.write(bytes).inspect_err(|_| {
            // What there is of it must not be sent.
            exchange.request = None;
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
