//! Writes objects into a git repository, as a pack that `git index-pack` checks and takes in.

use std::io::Write;
use std::mem;

use flate2::Compression;
use flate2::write::ZlibEncoder;

use super::process::GitProcess;
use super::repository::GitRepo;
use crate::base::binary::Put;
use crate::base::error::{Error, Result};
use crate::object::{Hasher, Kind, ObjectId};
use crate::store::StoredObject;
use crate::store::loose::deflate;
use crate::store::pack::delta::Delta;

const PACK_VERSION: u32 = 2;
const COMPRESSION_LEVEL: u32 = 3;
const BUFFER_BYTES: usize = 1 << 16;

/// The type code of a delta against an object that is named by its id.
const REF_DELTA: u8 = 7;
/// The bits of an entry's size that share the first byte with its type code.
const SIZE_BITS: u32 = 4;
/// Set in a byte of an entry's header when another follows.
const MORE_FOLLOWS: u8 = 0x80;

/// The most that one instruction of a delta inserts.
const LONGEST_INSERT: usize = 127;
/// The most that one instruction of a delta is made to copy.
const LONGEST_COPY: usize = 1 << 23;
/// A copy instruction that has all four bytes of the offset and all three of the length.
const FULL_COPY: u8 = 0xff;

/// A pack on its way into a git repository.
pub struct GitPackWriter {
    git: GitProcess,
    /// Hashes all that was sent, for the pack's trailer.
    hasher: Hasher,
    buffer: Vec<u8>,
}

impl GitPackWriter {
    /// Starts a pack that will have exactly `objects` entries.
    pub fn start(git: &GitRepo, objects: u32) -> Result<Self> {
        Ok(Self {
            git: git.start(&["index-pack", "--stdin"])?,
            hasher: Hasher::default(),
            buffer: [*b"PACK", PACK_VERSION.to_be_bytes(), objects.to_be_bytes()].concat(),
        })
    }

    /// Writes an object that is in git's form already.
    pub fn write_whole(&mut self, object: &StoredObject) -> Result<()> {
        self.put_header(type_code(object.kind()), object.size());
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
        let instructions = encode_delta(base_len, delta, target);
        self.put_header(REF_DELTA, instructions.len() as u64);
        self.put(&base.0)?;
        self.put(&deflate(&[&instructions])?)
    }

    /// Ends the pack, and waits for git to accept it.
    pub fn finish(mut self) -> Result<()> {
        self.send_buffer()?;
        self.git.send(&self.hasher.finish().0)?;
        self.git.finish()
    }

    fn put_header(&mut self, type_code: u8, size: u64) {
        let low_size = (size % (1 << SIZE_BITS)) as u8;
        let high_size = size >> SIZE_BITS;
        let first = type_code << SIZE_BITS | low_size;
        if high_size == 0 {
            self.buffer.push(first);
        } else {
            self.buffer.push(first | MORE_FOLLOWS);
            self.buffer.put_varint(high_size);
        }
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
        self.git.send(&mem::take(&mut self.buffer))
    }
}

fn type_code(kind: Kind) -> u8 {
    match kind {
        Kind::Commit => 1,
        Kind::Tree => 2,
        Kind::Blob => 3,
        Kind::Tag => 4,
    }
}

/// `delta` in git's form: the two sizes, and then instructions that insert and copy.
fn encode_delta(base_len: usize, delta: &Delta, target: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    out.put_varint(base_len as u64);
    out.put_varint(target.len() as u64);
    let mut done = 0;
    for op in &delta.ops {
        put_inserts(&mut out, &target[done..done + op.insert]);
        put_copies(&mut out, op.from, op.copy);
        done += op.insert + op.copy;
    }
    put_inserts(&mut out, &target[done..]);
    out
}

fn put_inserts(out: &mut Vec<u8>, bytes: &[u8]) {
    for piece in bytes.chunks(LONGEST_INSERT) {
        out.put_bytes(piece);
    }
}

fn put_copies(out: &mut Vec<u8>, start: usize, len: usize) {
    let end = start + len;
    for offset in (start..end).step_by(LONGEST_COPY) {
        let piece_len = (end - offset).min(LONGEST_COPY) as u32;
        out.push(FULL_COPY);
        out.extend((offset as u32).to_le_bytes());
        out.extend(&piece_len.to_le_bytes()[..3]);
    }
}
