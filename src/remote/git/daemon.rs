//! The way to `git daemon`.

use std::io;
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use gix_transport::Protocol;
use gix_url::Url;

use super::GitRemote;
use super::session::{Carrier, DaemonRequest, Link, broken, over_streams};
use crate::base::error::Result;

const USUAL_PORT: u16 = 9418;

/// A socket has nothing to add to the error that it gave.
struct Socket;

impl Carrier for Socket {}

pub fn connect(remote: &GitRemote, url: &Url, protocol: Protocol) -> Result<Link> {
    let host = url.host().unwrap_or_default();
    let port = url.port.unwrap_or(USUAL_PORT);
    let opened = open(host.trim_matches(['[', ']']), port, remote.timeout());
    let streams = opened.and_then(|socket| Ok((socket.try_clone()?, socket)));
    let (reader, writer) = streams.map_err(|cause| broken(&cause))?;
    let request = DaemonRequest {
        path: url.path.to_vec(),
        host: host.to_owned(),
        port: url.port,
    };
    Ok(Link {
        transport: over_streams(reader, writer, protocol, Some(request), &remote.traffic),
        carrier: Box::new(Socket),
    })
}

/// Tries each address of `host` in turn.
fn open(host: &str, port: u16, timeout: Duration) -> io::Result<TcpStream> {
    let mut failure = io::Error::other("its host has no address");
    for address in (host, port).to_socket_addrs()? {
        match TcpStream::connect_timeout(&address, timeout) {
            Ok(socket) => {
                socket.set_nodelay(true)?;
                socket.set_read_timeout(Some(timeout))?;
                socket.set_write_timeout(Some(timeout))?;
                return Ok(socket);
            }
            Err(cause) => failure = cause,
        }
    }
    Err(failure)
}
