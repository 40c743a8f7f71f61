//! git's form of a delta: the sizes of base and result, and then instructions that insert and copy.

use crate::base::binary::{Put, Reader, malformed};
use crate::base::error::{Result, error};
use crate::base::limits::{GIT_DELTA_BYTES, MIB};
use crate::store::pack::delta::Delta;

/// The most that one instruction inserts.
const LONGEST_INSERT: usize = 127;
/// The most that one instruction is made to copy.
const LONGEST_COPY: usize = 1 << 23;
/// Set in an instruction that copies. Its other bits say which bytes of offset and length follow.
const COPY: u8 = 0x80;
const OFFSET_BYTES: usize = 4;
const LENGTH_BYTES: usize = 3;
/// What a copy's length of zero stands for.
const UNSAID_LENGTH: usize = 1 << 16;

/// `delta`, which makes `target` from a base of `base_len` bytes.
pub fn encode(base_len: usize, delta: &Delta, target: &[u8]) -> Vec<u8> {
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
        let piece_len = (end - offset).min(LONGEST_COPY);
        let fields = [
            &offset.to_le_bytes()[..OFFSET_BYTES],
            &piece_len.to_le_bytes()[..LENGTH_BYTES],
        ];
        let instruction = out.len();
        out.push(COPY);
        for (bit, &byte) in fields.into_iter().flatten().enumerate() {
            if byte != 0 {
                out[instruction] |= 1 << bit;
                out.push(byte);
            }
        }
    }
}

/// What `delta`, which is somebody else's data, makes of `base`.
pub fn apply(base: &[u8], delta: &[u8]) -> Result<Vec<u8>> {
    let mut reader = Reader::new(delta);
    if reader.varint()? != base.len() as u64 {
        return Err(malformed());
    }
    let size = reader.varint()?;
    if size > GIT_DELTA_BYTES as u64 {
        let limit = GIT_DELTA_BYTES / MIB;
        return Err(error!(
            Limit,
            "it has a delta that makes a file over the limit of {limit} MiB"
        ));
    }
    let size = size as usize;
    // Room follows what is made, and not what is claimed.
    let mut made = Vec::with_capacity(size.min(base.len() + delta.len()));
    while !reader.is_empty() {
        let piece = match reader.byte()? {
            0 => return Err(malformed()),
            len if len & COPY == 0 => reader.take(len.into())?,
            instruction => copied(base, instruction, &mut reader)?,
        };
        if made.len() + piece.len() > size {
            return Err(malformed());
        }
        made.extend_from_slice(piece);
    }
    if made.len() != size {
        return Err(malformed());
    }
    Ok(made)
}

/// The part of `base` that a copy `instruction` names, with the bytes that follow it in `reader`.
fn copied<'a>(base: &'a [u8], instruction: u8, reader: &mut Reader) -> Result<&'a [u8]> {
    let mut field = |first_bit: usize, bytes: usize| -> Result<usize> {
        let mut value = 0;
        for place in (0..bytes).filter(|place| instruction & 1 << (first_bit + place) != 0) {
            value |= usize::from(reader.byte()?) << (8 * place);
        }
        Ok(value)
    };
    let offset = field(0, OFFSET_BYTES)?;
    let len = match field(OFFSET_BYTES, LENGTH_BYTES)? {
        0 => UNSAID_LENGTH,
        len => len,
    };
    let rest = base.get(offset..).ok_or_else(malformed)?;
    rest.get(..len).ok_or_else(malformed)
}
