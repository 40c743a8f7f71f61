//! A store in a directory of another machine, reached through the user's `ssh`.
//!
//! One connection serves all requests, one at a time, and is made again after it drops.

mod command;
mod connection;
mod protocol;
mod server;

use std::ffi::OsString;
use std::fs::File;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

pub use self::command::through_shell;
use self::connection::{Connection, SshWire};
use self::protocol::{
    Frame, LIST_BYTES, Request, SWAP_CONFLICT, SWAP_DONE, decode_names, encode_names, violation,
};
pub use self::server::serve;
use super::contract::{MANIFEST_BYTES, ManifestVersion, Sink, Storage, StoredManifest, Swap};
use super::failures::damaged_store;
use super::file_name::FileName;
use super::pieces::{self, PIECE_BYTES};
use super::retry::{download_with_retries, with_retries};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::quote::shown;
use crate::base::report::Reporter;
use crate::remote::address::SshAddress;
use crate::remote::git::UserSettings;
use crate::remote::traffic::Traffic;
use crate::repo::Environment;

pub struct SshStorage {
    address: SshAddress,
    users_command: Option<OsString>,
    timeout: Duration,
    traffic: Arc<Traffic>,
    connection: Mutex<Option<Connection>>,
}

/// What follows a request.
#[derive(Clone, Copy)]
enum Body<'a> {
    None,
    Manifest(&'a [u8]),
    File { file: &'a File, size: u64 },
    Names(&'a [FileName]),
}

/// How a reply ended. After either, the connection is fit for another request.
enum Reply {
    Done(String),
    Failed(Error),
}

/// Takes a piece of a reply's body.
type Take<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

impl SshStorage {
    /// Connects. If there is a `person`, ssh may ask them questions this once.
    pub fn open(
        address: &SshAddress,
        env: &Environment,
        timeout: Duration,
        person: Option<Arc<dyn Reporter>>,
        traffic: Arc<Traffic>,
    ) -> Result<Self> {
        let mut storage = Self {
            address: address.clone(),
            users_command: UserSettings::read(env, Path::new("."))?.ssh_command(env),
            timeout,
            traffic,
            connection: Mutex::new(None),
        };
        let connection = with_retries(|| storage.connect(person.clone()))?;
        storage.connection = Mutex::new(Some(connection));
        Ok(storage)
    }

    fn connect(&self, person: Option<Arc<dyn Reporter>>) -> Result<Connection> {
        let command = command::ssh_command(self.users_command.as_ref(), &self.address);
        Connection::open(command, self.timeout, person).map_err(|error| {
            error.during(format!("cannot connect to {}", shown(&self.address.host)))
        })
    }

    /// Makes one request, and returns its result. A connection that fails is given up.
    fn exchange(&self, request: &Request, body: Body, take: Take) -> Result<String> {
        let mut idle = self
            .connection
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let mut connection = match idle.take() {
            Some(connection) => connection,
            None => self.connect(None)?,
        };
        self.traffic.add_request();
        let sent = self.send(&mut connection.wire, request, body);
        let reply = match sent.and_then(|()| receive(&mut connection.wire, take)) {
            Ok(reply) => reply,
            Err(error) => return Err(connection.fail(error)),
        };
        *idle = Some(connection);
        match reply {
            Reply::Done(result) => Ok(result),
            Reply::Failed(error) => Err(self.on_far_side(error)),
        }
    }

    fn send(&self, wire: &mut SshWire, request: &Request, body: Body) -> Result<()> {
        wire.send_request(request)?;
        match body {
            Body::None => {}
            Body::Manifest(bytes) => {
                wire.send_data(bytes)?;
                self.traffic.add_sent(bytes.len());
            }
            Body::File { file, size } => {
                for piece in pieces::cut(0..size, PIECE_BYTES) {
                    let bytes = pieces::read(file, piece)?;
                    wire.send_data(&bytes)?;
                    self.traffic.add_sent(bytes.len());
                }
            }
            Body::Names(names) => wire.send_data(&encode_names(names))?,
        }
        wire.send_end("")
    }

    /// A failure that the far side reported, with its host's name.
    fn on_far_side(&self, error: Error) -> Error {
        let error = error.during(format!("on {}", shown(&self.address.host)));
        match error.kind() {
            ErrorKind::Damaged => damaged_store(&error.to_string()),
            _ => error,
        }
    }

    fn download_once(
        &self,
        name: FileName,
        size: u64,
        range: Range<u64>,
        sink: Sink,
    ) -> Result<()> {
        let mut missing = range.clone();
        let request = Request::Get { name, size, range };
        self.exchange(&request, Body::None, &mut |piece| {
            if piece.len() as u64 > missing.end - missing.start {
                return Err(violation("it sent more than was asked for"));
            }
            self.traffic.add_received(piece.len());
            sink(missing.start, piece)?;
            missing.start += piece.len() as u64;
            Ok(())
        })?;
        if !missing.is_empty() {
            return Err(violation("it sent less than was asked for"));
        }
        Ok(())
    }
}

impl Storage for SshStorage {
    fn read_manifest(&self) -> Result<Option<StoredManifest>> {
        with_retries(|| {
            let mut bytes = Vec::new();
            let version = self.exchange(&Request::Read, Body::None, &mut |piece| {
                self.traffic.add_received(piece.len());
                append_within(&mut bytes, piece, MANIFEST_BYTES)
            })?;
            if version.is_empty() {
                return Ok(None);
            }
            let version = ManifestVersion(version);
            Ok(Some(StoredManifest { bytes, version }))
        })
    }

    fn swap_manifest(&self, expected: Option<&ManifestVersion>, bytes: &[u8]) -> Result<Swap> {
        let request = Request::Swap(expected.cloned());
        let result = self.exchange(&request, Body::Manifest(bytes), &mut refuse_body)?;
        match result.as_str() {
            SWAP_DONE => Ok(Swap::Done),
            SWAP_CONFLICT => Ok(Swap::Conflict),
            _ => Err(violation("a swap has an unknown result")),
        }
    }

    fn download(&self, name: FileName, size: u64, range: Range<u64>, sink: Sink) -> Result<()> {
        download_with_retries(range.start..range.end.min(size), sink, |range, sink| {
            self.download_once(name, size, range, sink)
        })
    }

    fn upload(&self, name: FileName, file: &File, size: u64) -> Result<()> {
        let request = Request::Put { name, size };
        with_retries(|| self.exchange(&request, Body::File { file, size }, &mut refuse_body))?;
        Ok(())
    }

    fn list(&self) -> Result<Vec<FileName>> {
        with_retries(|| {
            let mut lines = Vec::new();
            self.exchange(&Request::List, Body::None, &mut |piece| {
                append_within(&mut lines, piece, LIST_BYTES)
            })?;
            decode_names(&lines)
        })
    }

    fn delete(&self, names: &[FileName]) -> Result<()> {
        if !names.is_empty() {
            with_retries(|| self.exchange(&Request::Delete, Body::Names(names), &mut refuse_body))?;
        }
        Ok(())
    }
}

impl Drop for SshStorage {
    fn drop(&mut self) {
        if let Ok(idle) = self.connection.get_mut()
            && let Some(connection) = idle.take()
        {
            connection.close();
        }
    }
}

fn receive(wire: &mut SshWire, take: Take) -> Result<Reply> {
    loop {
        match wire.receive()? {
            Frame::Data(piece) => take(&piece)?,
            Frame::End(result) => return Ok(Reply::Done(result)),
            Frame::Failure(error) => return Ok(Reply::Failed(error)),
            Frame::Request(_) => return Err(violation("a reply was due")),
        }
    }
}

fn append_within(body: &mut Vec<u8>, piece: &[u8], limit: usize) -> Result<()> {
    if body.len() + piece.len() > limit {
        return Err(violation("a body is too long"));
    }
    body.extend(piece);
    Ok(())
}

fn refuse_body(_piece: &[u8]) -> Result<()> {
    Err(violation("it sent a body where none belongs"))
}
