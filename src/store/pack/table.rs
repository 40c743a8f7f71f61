//! A table of fixed-width records in checksummed pages. A page is read and checked when it is
//! first needed, and then kept.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::base::binary::{malformed, seal, unseal};
use crate::base::error::Result;
use crate::store::source::{ByteSource, with_healing};

/// A multiple of eight, so that a page of bit-packed records ends on a byte.
pub const RECORDS_PER_PAGE: usize = 512;
/// The CRC-32 at the end of each page.
pub const CHECKSUM_BYTES: usize = 4;

/// How many records a table has, and how wide each is.
#[derive(Clone, Copy)]
pub struct TableShape {
    pub count: usize,
    pub bits: usize,
}

impl TableShape {
    /// The bytes that the table takes in a pack.
    pub fn size(self) -> u64 {
        let records = (self.count * self.bits).div_ceil(8);
        (records + self.pages() * CHECKSUM_BYTES) as u64
    }

    fn pages(self) -> usize {
        self.count.div_ceil(RECORDS_PER_PAGE)
    }

    /// Appends `records`, which have this shape, as pages.
    pub fn write(self, records: &[u8], out: &mut Vec<u8>) {
        for page in records.chunks(RECORDS_PER_PAGE * self.bits / 8) {
            out.extend(seal(page.to_vec()));
        }
    }
}

/// A table that is open for reading.
pub struct Table {
    source: Arc<dyn ByteSource>,
    offset: u64,
    shape: TableShape,
    pages: Box<[OnceLock<Box<[u8]>>]>,
}

impl Table {
    /// The table that starts at `offset` in `source`. Nothing is read yet.
    pub fn new(source: Arc<dyn ByteSource>, offset: u64, shape: TableShape) -> Self {
        Self {
            source,
            offset,
            shape,
            pages: (0..shape.pages()).map(|_| OnceLock::new()).collect(),
        }
    }

    /// The number of records.
    pub fn len(&self) -> usize {
        self.shape.count
    }

    /// The page that holds the record at `index`.
    #[inline]
    fn page_of(&self, index: usize) -> Result<&[u8]> {
        if index >= self.len() {
            return Err(malformed());
        }
        let number = index / RECORDS_PER_PAGE;
        match self.pages[number].get() {
            Some(page) => Ok(page),
            None => self.load_page(number),
        }
    }

    #[cold]
    fn load_page(&self, number: usize) -> Result<&[u8]> {
        let size_of_records = |count| {
            TableShape {
                count,
                ..self.shape
            }
            .size()
        };
        let before = number * RECORDS_PER_PAGE;
        let within = (self.len() - before).min(RECORDS_PER_PAGE);
        let offset = self.offset + size_of_records(before);
        let page = with_healing(&*self.source, || {
            let sealed = self
                .source
                .read_range(offset, size_of_records(within) as usize)?;
            // The padding lets `number` load eight bytes anywhere.
            Ok([unseal(&sealed, b"")?.rest(), &[0; 8]].concat())
        })?;
        Ok(self.pages[number].get_or_init(|| page.into()))
    }

    /// A record of whole bytes.
    #[inline]
    pub fn record<const N: usize>(&self, index: usize) -> Result<&[u8; N]> {
        let start = (index % RECORDS_PER_PAGE) * N;
        let page = self.page_of(index)?;
        page[start..].first_chunk().ok_or_else(malformed)
    }

    /// A record of up to 56 bits, as a little-endian number.
    #[inline]
    pub fn number(&self, index: usize) -> Result<u64> {
        let first_bit = (index % RECORDS_PER_PAGE) * self.shape.bits;
        let page = self.page_of(index)?;
        let word = page[first_bit / 8..].first_chunk().ok_or_else(malformed)?;
        let mask = (1 << self.shape.bits) - 1;
        Ok((u64::from_le_bytes(*word) >> (first_bit % 8)) & mask)
    }

    /// Reads every page, and so checks every checksum.
    pub fn check(&self) -> Result<()> {
        for index in (0..self.len()).step_by(RECORDS_PER_PAGE) {
            self.page_of(index)?;
        }
        Ok(())
    }
}

/// Packs numbers of `bits` each, low bits first.
pub fn pack_numbers(numbers: impl Iterator<Item = u64>, bits: usize) -> Vec<u8> {
    let mut out = Vec::new();
    let mut held = 0u64;
    let mut held_bits = 0;
    for number in numbers {
        held |= number << held_bits;
        held_bits += bits;
        while held_bits >= 8 {
            out.push(held as u8);
            held >>= 8;
            held_bits -= 8;
        }
    }
    if held_bits > 0 {
        out.push(held as u8);
    }
    out
}

/// The first index in `range` for which `before` is false, by a binary search that may fail.
pub fn partition_point(
    mut range: Range<usize>,
    before: impl Fn(usize) -> Result<bool>,
) -> Result<usize> {
    while range.start < range.end {
        let middle = range.start + (range.end - range.start) / 2;
        if before(middle)? {
            range.start = middle + 1;
        } else {
            range.end = middle;
        }
    }
    Ok(range.start)
}
