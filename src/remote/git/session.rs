//! One conversation with `git upload-pack` or `git receive-pack`, however it is carried.

use std::error::Error as StdError;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::sync::Arc;

use gix_protocol::Handshake;
use gix_protocol::command::Feature;
use gix_transport::client::blocking_io::Transport;
use gix_transport::client::git::ConnectMode;
use gix_transport::client::git::blocking_io::Connection;
use gix_transport::client::{MessageKind, WriteMode};
use gix_transport::{Protocol, Service};
use gix_utils::progress::Discard;

use super::GitRemote;
use crate::base::error::{Error, Result, error};
use crate::base::quote::printable;
use crate::remote::traffic::Traffic;

pub const AGENT: &str = concat!("flog/", env!("CARGO_PKG_VERSION"));
const BUFFER_BYTES: usize = 1 << 16;

/// A way to a server, before anything has been said.
pub struct Link {
    pub transport: Box<dyn Transport + Send>,
    pub carrier: Box<dyn Carrier>,
}

/// What carries a transport's bytes, and may know why they stopped.
pub trait Carrier: Send {
    /// Why the conversation broke off, if it knows. The transport is closed by then.
    fn failure(&mut self) -> Option<Error> {
        None
    }

    /// Lets the server end in its own time, within reason. The transport is closed by then.
    fn finish(&mut self) {}
}

/// The transport over two streams, whose bytes are counted. A daemon must be told the `path`, and
/// the host and port that it was reached by.
pub fn over_streams(
    reader: impl Read + Send + 'static,
    writer: impl Write + Send + 'static,
    protocol: Protocol,
    daemon: Option<DaemonRequest>,
    traffic: &Arc<Traffic>,
) -> Box<dyn Transport + Send> {
    traffic.add_request();
    let reader = BufReader::with_capacity(BUFFER_BYTES, Counted(reader, traffic.clone()));
    let writer = BufWriter::with_capacity(BUFFER_BYTES, Counted(writer, traffic.clone()));
    let (mode, path, host) = match daemon {
        Some(DaemonRequest { path, host, port }) => (ConnectMode::Daemon, path, Some((host, port))),
        None => (ConnectMode::Process, Vec::new(), None),
    };
    Box::new(Connection::new(
        reader, writer, protocol, path, host, mode, false,
    ))
}

/// What a daemon is asked for.
pub struct DaemonRequest {
    pub path: Vec<u8>,
    pub host: String,
    pub port: Option<u16>,
}

/// A stream whose bytes count as traffic.
struct Counted<T>(T, Arc<Traffic>);

impl<T: Read> Read for Counted<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buffer)?;
        self.1.add_received(len);
        Ok(len)
    }
}

impl<T: Write> Write for Counted<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = self.0.write(bytes)?;
        self.1.add_sent(len);
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// A server that has said what it can do.
pub struct Session {
    pub transport: Box<dyn Transport + Send>,
    pub handshake: Handshake,
    /// Whether the server still waits to hear what is wanted of it.
    pub is_waiting: bool,
    carrier: Box<dyn Carrier>,
    label: String,
}

impl Session {
    pub fn start(link: Link, service: Service, remote: &GitRemote) -> Result<Self> {
        let mut session = Self {
            transport: link.transport,
            handshake: Handshake::default(),
            is_waiting: true,
            carrier: link.carrier,
            label: remote.label.clone(),
        };
        // The carrier for HTTP finds credentials by itself.
        let no_credentials = |_| Ok(None);
        let transport = &mut session.transport;
        match gix_protocol::handshake(transport, service, no_credentials, Vec::new(), &mut Discard)
        {
            Ok(handshake) => session.handshake = handshake,
            Err(cause) => return Err(session.fail(broken(&cause))),
        }
        if session.offers_value("object-format", "sha256") {
            let label = &session.label;
            return Err(error!(
                Unsupported,
                "{label} uses SHA-256 ids, and flog uses SHA-1"
            ));
        }
        Ok(session)
    }

    pub fn protocol(&self) -> Protocol {
        self.handshake.server_protocol_version
    }

    pub fn offers(&self, capability: &str) -> bool {
        self.handshake.capabilities.contains(capability)
    }

    pub fn offers_value(&self, capability: &str, value: &str) -> bool {
        let found = self.handshake.capabilities.capability(capability);
        found.and_then(|found| found.supports(value)) == Some(true)
    }

    /// How flog names itself, to a server that has named itself.
    pub fn agent() -> Feature {
        ("agent", Some(AGENT.to_owned()))
    }

    /// Ends the conversation after `error`, and gives the best account of what went wrong.
    pub fn fail(&mut self, error: Error) -> Error {
        self.hang_up();
        let cause = self.carrier.failure().unwrap_or(error);
        cause.during(format_args!("cannot use {}", self.label))
    }

    /// Closes the connection, so that the server need not wait for the work that follows here.
    pub fn hang_up(&mut self) {
        self.is_waiting = false;
        let closed = Connection::new(
            io::empty(),
            io::sink(),
            Protocol::V1,
            "",
            None::<(String, _)>,
            ConnectMode::Process,
            false,
        );
        self.transport = Box::new(closed);
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // An empty request tells the server that nothing is wanted, or it would log an error.
        if self.is_waiting
            && self
                .transport
                .connection_persists_across_multiple_requests()
            && let Ok(request) =
                self.transport
                    .request(WriteMode::Binary, MessageKind::Flush, false)
        {
            let _ = request.into_read();
        }
        self.hang_up();
        self.carrier.finish();
    }
}

/// The error for a conversation that failed, in the words of the deepest cause. Where the server
/// gave a reason, that is the one.
pub fn broken(cause: &(dyn StdError + 'static)) -> Error {
    let mut deepest = cause;
    let mut kind = None;
    loop {
        let as_io = deepest.downcast_ref::<io::Error>();
        kind = as_io.map(io::Error::kind).or(kind);
        // An `io::Error` does not give the error that it wraps as its source.
        let wrapped = as_io.and_then(io::Error::get_ref);
        match wrapped.map(|inner| inner as _).or(deepest.source()) {
            Some(inner) => deepest = inner,
            None => break,
        }
    }
    let words = deepest.to_string();
    match kind {
        Some(io::ErrorKind::UnexpectedEof | io::ErrorKind::BrokenPipe) => {
            error!(Io, "the server hung up")
        }
        Some(io::ErrorKind::TimedOut | io::ErrorKind::WouldBlock) => {
            error!(Io, "the server was silent for too long")
                .with_hint("the setting remote.timeout says how long flog waits")
        }
        _ => {
            let words = words.split(" (os error").next().unwrap_or_default();
            error!(Io, "{}", printable(words.trim().as_bytes()))
        }
    }
}
