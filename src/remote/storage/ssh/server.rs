//! The far side: answers requests from the store in one directory, and touches nothing outside it.
//!
//! A request is read to its end before it is answered, and the store's lock is never held while
//! the client is waited for.

use std::io::{Read, Write};
use std::path::Path;
use std::sync::Arc;

use super::protocol::{
    Frame, LIST_BYTES, Request, SWAP_CONFLICT, SWAP_DONE, Wire, decode_names, encode_names,
    violation,
};
use crate::base::error::Result;
use crate::base::report::Silent;
use crate::remote::storage::contract::{MANIFEST_BYTES, Storage, Swap};
use crate::remote::storage::directory::DirectoryStorage;
use crate::remote::storage::file_name::FileName;
use crate::remote::traffic::Traffic;

struct Server<R, W: Write> {
    store: DirectoryStorage,
    wire: Wire<R, W>,
}

/// Serves the store at `path` until the client closes `input`. A failure of the store goes to the
/// client; only one of the connection is returned.
pub fn serve(path: &Path, input: impl Read, output: impl Write) -> Result<()> {
    let mut server = Server {
        store: DirectoryStorage::new(path, Traffic::new(Arc::new(Silent))),
        wire: Wire::new(input, output),
    };
    server.wire.send_greeting()?;
    server.wire.receive_greeting()?;
    while !server.wire.has_ended()? {
        let Frame::Request(request) = server.wire.receive()? else {
            return Err(violation("a request was due"));
        };
        server.answer(request)?;
    }
    Ok(())
}

impl<R: Read, W: Write> Server<R, W> {
    fn answer(&mut self, request: Request) -> Result<()> {
        let limit = match request {
            Request::Put { name, size } => return self.answer_put(name, size),
            Request::Swap(_) => MANIFEST_BYTES,
            Request::Delete => LIST_BYTES,
            _ => 0,
        };
        let mut body = Vec::new();
        self.receive_body(limit as u64, |piece| body.extend(piece))?;
        match self.carry_out(request, &body) {
            Ok(result) => self.wire.send_end(&result),
            Err(error) => self.wire.send_failure(&error),
        }
    }

    /// Does what a request with a small body asks, sends the reply's body and returns its result.
    fn carry_out(&mut self, request: Request, body: &[u8]) -> Result<String> {
        match request {
            Request::Read => {
                if let Some(manifest) = self.store.read_manifest()? {
                    self.wire.send_data(&manifest.bytes)?;
                    return Ok(manifest.version.0);
                }
            }
            Request::Swap(expected) => {
                return match self.store.swap_manifest(expected.as_ref(), body)? {
                    Swap::Done => Ok(SWAP_DONE.to_owned()),
                    Swap::Conflict => Ok(SWAP_CONFLICT.to_owned()),
                };
            }
            Request::Get { name, size, range } => {
                let mut send = |_offset, bytes: &[u8]| self.wire.send_data(bytes);
                self.store.download(name, size, range, &mut send)?;
            }
            Request::List => self.wire.send_data(&encode_names(&self.store.list()?))?,
            Request::Delete => self.store.delete(&decode_names(body)?)?,
            Request::Put { .. } => unreachable!("a file's body is streamed"),
        }
        Ok(String::new())
    }

    fn answer_put(&mut self, name: FileName, size: u64) -> Result<()> {
        let mut new_file = self.store.create(name);
        let received = self.receive_body(size, |piece| {
            if let Ok(file) = &new_file
                && let Err(error) = file.append(piece)
            {
                new_file = Err(error);
            }
        })?;
        if received < size {
            return Err(violation("a file is shorter than was said"));
        }
        match new_file.and_then(|file| file.finish()) {
            Ok(()) => self.wire.send_end(""),
            Err(error) => self.wire.send_failure(&error),
        }
    }

    /// Hands `take` each piece of a body of at most `limit` bytes, and returns its length.
    fn receive_body(&mut self, limit: u64, mut take: impl FnMut(&[u8])) -> Result<u64> {
        let mut received = 0;
        loop {
            match self.wire.receive()? {
                Frame::Data(piece) if piece.len() as u64 <= limit - received => {
                    received += piece.len() as u64;
                    take(&piece);
                }
                Frame::Data(_) => return Err(violation("a body is too long")),
                Frame::End(_) => return Ok(received),
                _ => return Err(violation("a body was due")),
            }
        }
    }
}
