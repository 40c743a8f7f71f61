//! Writes objects in git's pack format, for `git index-pack` to take in.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;

use super::git::Running;
use crate::base::binary::Put;
use crate::base::error::{Error, Result};
use crate::object::{Hasher, Kind, ObjectId};
use crate::store::StoredObject;
use crate::store::loose::deflate;
use crate::store::pack::delta::Delta;

/// The type code of a delta against an object that is named by its id.
const REF_DELTA: u8 = 7;

pub struct GitPack {
    git: Running,
    hasher: Hasher,
    buffer: Vec<u8>,
}

impl GitPack {
    pub fn start(git: Running, objects: u32) -> Self {
        Self {
            git,
            hasher: Hasher::default(),
            buffer: [*b"PACK", 2u32.to_be_bytes(), objects.to_be_bytes()].concat(),
        }
    }

    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() >= 1 << 16 {
            self.drain()
        } else {
            Ok(())
        }
    }

    fn drain(&mut self) -> Result<()> {
        self.hasher.update(&self.buffer);
        self.git.send(&std::mem::take(&mut self.buffer))
    }

    fn header(&mut self, code: u8, size: u64) {
        self.buffer
            .push(u8::from(size > 15) << 7 | code << 4 | (size & 15) as u8);
        if size > 15 {
            self.buffer.put_varint(size >> 4);
        }
    }

    pub fn whole(&mut self, content: &StoredObject) -> Result<()> {
        let code = match content.kind() {
            Kind::Commit => 1,
            Kind::Tree => 2,
            Kind::Blob => 3,
            Kind::Tag => 4,
        };
        self.header(code, content.size());
        let failed = |cause| Error::io("cannot compress", &cause);
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(3));
        content.stream(|piece| {
            encoder.write_all(piece).map_err(failed)?;
            self.put(&std::mem::take(encoder.get_mut()))
        })?;
        self.put(&encoder.finish().map_err(failed)?)
    }

    /// Writes `target` as `delta` against the object `base`, which has `base_len` bytes.
    pub fn delta(
        &mut self,
        base: ObjectId,
        base_len: usize,
        delta: &Delta,
        target: &[u8],
    ) -> Result<()> {
        let (mut out, mut at) = (Vec::new(), 0);
        out.put_varint(base_len as u64);
        out.put_varint(target.len() as u64);
        let insert = |out: &mut Vec<u8>, bytes: &[u8]| {
            bytes.chunks(127).for_each(|piece| out.put_bytes(piece))
        };
        for op in &delta.ops {
            insert(&mut out, &target[at..at + op.insert]);
            for from in (op.from..op.from + op.copy).step_by(1 << 23) {
                // All four bytes of the offset and all three of the length follow.
                out.push(0xff);
                out.extend((from as u32).to_le_bytes());
                out.extend(&((op.from + op.copy - from).min(1 << 23) as u32).to_le_bytes()[..3]);
            }
            at += op.insert + op.copy;
        }
        insert(&mut out, &target[at..]);
        self.header(REF_DELTA, out.len() as u64);
        self.put(&[&base.0[..], &deflate(&[&out])?].concat())
    }

    pub fn finish(mut self) -> Result<()> {
        self.drain()?;
        self.git.send(&self.hasher.finish().0)?;
        self.git.finish()
    }
}
