//! The blocks of a binary patch: a file's whole content, or a delta from the other side's.

use std::io::Read;

use super::{PATCH_BYTES, Reader};
use crate::base::error::{Result, error};
use crate::base::limits::MIB;
use crate::base::text::number;
use crate::diff::binary::decode_line;

/// In a delta's instruction, or a byte of its sizes.
const HIGH_BIT: u8 = 0x80;
/// What a copy of length zero stands for.
const LONGEST_COPY: usize = 0x10000;

#[derive(Debug)]
pub struct BinaryHunk {
    pub is_delta: bool,
    size: usize,
    compressed: Vec<u8>,
}

impl BinaryHunk {
    /// Reads a block, if one comes next.
    pub(super) fn read(reader: &mut Reader) -> Result<Option<Self>> {
        let is_delta = reader.starts(0, "delta ");
        let Some(size) = reader.take("literal ").or_else(|| reader.take("delta ")) else {
            return Ok(None);
        };
        let size = number(size).ok_or_else(|| reader.corrupt("a block has no size"))?;
        let mut compressed = Vec::new();
        while let Some(line) = reader.take("")
            && !line.is_empty()
        {
            compressed.extend(
                decode_line(line).ok_or_else(|| reader.corrupt("a block has a malformed line"))?,
            );
        }
        Ok(Some(Self {
            is_delta,
            size,
            compressed,
        }))
    }

    /// The content that it gives. Only a delta looks at the other side's, which is `base`.
    pub fn apply(&self, base: &[u8]) -> Result<Vec<u8>> {
        if self.size > PATCH_BYTES {
            return Err(error!(
                Limit,
                "a binary patch is over the limit of {} MiB",
                PATCH_BYTES / MIB
            ));
        }
        let corrupt = || error!(Invalid, "the binary patch is corrupt");
        let mut data = Vec::new();
        let mut inflater =
            flate2::read::ZlibDecoder::new(&self.compressed[..]).take(self.size as u64 + 1);
        if inflater.read_to_end(&mut data).ok() != Some(self.size) {
            return Err(corrupt());
        }
        if self.is_delta {
            apply_delta(base, &data).ok_or_else(corrupt)
        } else {
            Ok(data)
        }
    }
}

/// Follows one of git's deltas: the two sizes, and then copies from `base` and bytes to insert.
pub(super) fn apply_delta(base: &[u8], mut delta: &[u8]) -> Option<Vec<u8>> {
    let base_size = take_size(&mut delta)?;
    let size = take_size(&mut delta)?;
    if base_size != base.len() || size > PATCH_BYTES {
        return None;
    }
    let mut result = Vec::new();
    while let Some(&instruction) = delta.split_off_first()
        && result.len() <= size
    {
        if instruction & HIGH_BIT == 0 {
            result.extend_from_slice(delta.split_off(..usize::from(instruction))?);
            continue;
        }
        let offset = take_sparse(&mut delta, instruction & 0b1111)?;
        let length = take_sparse(&mut delta, instruction >> 4 & 0b111)?;
        result.extend_from_slice(
            base.get(offset..)?
                .get(..if length == 0 { LONGEST_COPY } else { length })?,
        );
    }
    (result.len() == size).then_some(result)
}

/// Seven bits a byte, the lowest first.
fn take_size(delta: &mut &[u8]) -> Option<usize> {
    let mut size = 0;
    for shift in (0..usize::BITS).step_by(7) {
        let byte = *delta.split_off_first()?;
        size |= usize::from(byte & !HIGH_BIT) << shift;
        if byte & HIGH_BIT == 0 {
            return Some(size);
        }
    }
    None
}

/// A number of which only the bytes that have a bit in `present` are written, the lowest first.
fn take_sparse(delta: &mut &[u8], present: u8) -> Option<usize> {
    let mut number = 0;
    for place in (0..4).filter(|place| present >> place & 1 == 1) {
        number |= usize::from(*delta.split_off_first()?) << (8 * place);
    }
    Some(number)
}
