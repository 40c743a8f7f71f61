//! Writes a pack, piece by piece, to whoever takes it in.

use std::io::Write;
use std::mem;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use gix_pack::data::entry::Header;
use gix_pack::data::{Version, header};

use super::delta;
use crate::base::error::{Error, Result, error};
use crate::object::{Hasher, Kind, ObjectId};
use crate::store::StoredObject;
use crate::store::loose::deflate;
use crate::store::pack::delta::Delta;

const COMPRESSION_LEVEL: u32 = 3;
const BUFFER_BYTES: usize = 1 << 16;

/// Takes the next bytes of a pack.
pub type PackSink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// A pack on its way to git.
pub struct GitPackWriter<'a> {
    sink: PackSink<'a>,
    /// Hashes all that was sent, for the pack's trailer.
    hasher: Hasher,
    buffer: Vec<u8>,
}

impl<'a> GitPackWriter<'a> {
    /// Starts a pack that will have exactly `objects` entries.
    pub fn start(sink: PackSink<'a>, objects: usize) -> Result<Self> {
        let Ok(count) = u32::try_from(objects) else {
            return Err(error!(Limit, "a git pack cannot hold {objects} objects"));
        };
        Ok(Self {
            sink,
            hasher: Hasher::default(),
            buffer: header::encode(Version::V2, count).to_vec(),
        })
    }

    /// Writes an object that is in git's form already.
    pub fn write_whole(&mut self, object: &StoredObject) -> Result<()> {
        self.put_header(header_for(object.kind()), object.size());
        let failed = |cause| Error::io("cannot compress", &cause);
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(COMPRESSION_LEVEL));
        object.stream(|piece| {
            encoder.write_all(piece).map_err(failed)?;
            self.put(&mem::take(encoder.get_mut()))
        })?;
        self.put(&encoder.finish().map_err(failed)?)
    }

    /// Writes `target` as `delta` against the object `base`, which has `base_len` bytes.
    pub fn write_delta(
        &mut self,
        base: ObjectId,
        base_len: usize,
        delta: &Delta,
        target: &[u8],
    ) -> Result<()> {
        let instructions = delta::encode(base_len, delta, target);
        let base_id = base.0.into();
        self.put_header(Header::RefDelta { base_id }, instructions.len() as u64);
        self.put(&deflate(&[&instructions])?)
    }

    pub fn finish(mut self) -> Result<()> {
        self.send_buffer()?;
        (self.sink)(&self.hasher.finish().0)
    }

    fn put_header(&mut self, header: Header, size: u64) {
        header
            .write_to(size, &mut self.buffer)
            .expect("writing to memory cannot fail");
    }

    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() >= BUFFER_BYTES {
            self.send_buffer()?;
        }
        Ok(())
    }

    fn send_buffer(&mut self) -> Result<()> {
        self.hasher.update(&self.buffer);
        (self.sink)(&mem::take(&mut self.buffer))
    }
}

fn header_for(kind: Kind) -> Header {
    match kind {
        Kind::Commit => Header::Commit,
        Kind::Tree => Header::Tree,
        Kind::Blob => Header::Blob,
        Kind::Tag => Header::Tag,
    }
}
