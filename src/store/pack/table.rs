//! A table of fixed-width records in checksummed pages, read a page at a time.

use std::fs::File;
use std::sync::OnceLock;

use crate::base::binary::{malformed, seal, unseal};
use crate::base::error::Result;
use crate::store::source::read_file_range;

/// A multiple of eight, so that a page of bit-packed records ends on a byte.
const PER_PAGE: usize = 512;
const CHECKSUM: usize = 4;

pub struct Table {
    offset: u64,
    count: usize,
    bits: usize,
    pages: Box<[OnceLock<Box<[u8]>>]>,
}

impl Table {
    /// The bytes that `count` records of `bits` each take in the file.
    pub fn size(count: usize, bits: usize) -> u64 {
        ((count * bits).div_ceil(8) + count.div_ceil(PER_PAGE) * CHECKSUM) as u64
    }

    /// Appends `records`, which are `bits` wide each, as pages.
    pub fn write(records: &[u8], bits: usize, out: &mut Vec<u8>) {
        records
            .chunks(PER_PAGE * bits / 8)
            .for_each(|page| out.extend(seal(page.to_vec())));
    }

    pub fn new(offset: u64, count: usize, bits: usize) -> Self {
        let pages = (0..count.div_ceil(PER_PAGE))
            .map(|_| OnceLock::new())
            .collect();
        Self {
            offset,
            count,
            bits,
            pages,
        }
    }

    pub fn len(&self) -> usize {
        self.count
    }

    #[inline]
    fn page_of(&self, file: &File, index: usize) -> Result<&[u8]> {
        let slot = self
            .pages
            .get(index / PER_PAGE)
            .filter(|_| index < self.count)
            .ok_or_else(malformed)?;
        match slot.get() {
            Some(page) => Ok(page),
            None => self
                .load(file, index / PER_PAGE)
                .map(|page| &**slot.get_or_init(|| page)),
        }
    }

    #[cold]
    fn load(&self, file: &File, page: usize) -> Result<Box<[u8]>> {
        let records = (self.count - page * PER_PAGE).min(PER_PAGE);
        let offset = self.offset + Self::size(page * PER_PAGE, self.bits);
        let bytes = read_file_range(file, offset, Self::size(records, self.bits) as usize)?;
        // The padding lets `number` load eight bytes anywhere.
        Ok([unseal(&bytes, b"")?.rest(), &[0; 8]].concat().into())
    }

    /// A record of whole bytes.
    #[inline]
    pub fn record<const N: usize>(&self, file: &File, index: usize) -> Result<&[u8; N]> {
        self.page_of(file, index)?[index % PER_PAGE * N..]
            .first_chunk()
            .ok_or_else(malformed)
    }

    /// A record of up to 56 bits, as a little-endian number.
    #[inline]
    pub fn number(&self, file: &File, index: usize) -> Result<u64> {
        let at = index % PER_PAGE * self.bits;
        let word = self.page_of(file, index)?[at / 8..]
            .first_chunk()
            .ok_or_else(malformed)?;
        Ok(u64::from_le_bytes(*word) >> (at % 8) & ((1 << self.bits) - 1))
    }

    /// Reads every page, and so checks every checksum.
    pub fn check(&self, file: &File) -> Result<()> {
        (0..self.count)
            .step_by(PER_PAGE)
            .try_for_each(|index| self.page_of(file, index).map(drop))
    }
}

/// Packs numbers of `bits` each, low bits first.
pub fn pack_numbers(numbers: impl Iterator<Item = u64>, bits: usize) -> Vec<u8> {
    let (mut out, mut held, mut held_bits) = (Vec::new(), 0u64, 0);
    for number in numbers {
        held |= number << held_bits;
        held_bits += bits;
        while held_bits >= 8 {
            out.push(held as u8);
            (held, held_bits) = (held >> 8, held_bits - 8);
        }
    }
    out.extend((held_bits > 0).then_some(held as u8));
    out
}

/// The first index in `range` for which `before` is false.
pub fn partition_point(
    mut range: std::ops::Range<usize>,
    before: impl Fn(usize) -> Result<bool>,
) -> Result<usize> {
    while range.start < range.end {
        let middle = range.start + (range.end - range.start) / 2;
        if before(middle)? {
            range.start = middle + 1
        } else {
            range.end = middle
        }
    }
    Ok(range.start)
}
