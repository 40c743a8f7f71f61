//! Frames as raw LZMA2 streams, whose dictionary starts as the prefix.

use std::io::{Read, Write};

use lzma_rust2::{Lzma2Options, Lzma2Reader, Lzma2Writer};

use crate::base::binary::malformed;
use crate::base::error::{Error, Result};
use crate::base::limits::MIB;

const PRESET: u32 = 9;
/// The longest match that is still compared with others.
const NICE_LEN: u32 = 128;
/// A writer takes eleven times its dictionary in memory.
const LARGEST_DICTIONARY: usize = 8 * MIB;
const SMALLEST_DICTIONARY: usize = 4096;

fn dictionary_bytes(prefix: &[u8], raw_len: usize) -> u32 {
    let needed = (prefix.len() + raw_len).next_power_of_two();
    needed.clamp(SMALLEST_DICTIONARY, LARGEST_DICTIONARY) as u32
}

/// The end of `prefix`, as far as a dictionary can hold it beside new bytes.
fn preset(prefix: &[u8]) -> Option<&[u8]> {
    let start = prefix.len().saturating_sub(LARGEST_DICTIONARY * 3 / 4);
    (!prefix.is_empty()).then_some(&prefix[start..])
}

/// Appends the compressed form of `raw` to `out`.
pub fn compress(raw: &[u8], prefix: &[u8], out: Vec<u8>) -> Result<Vec<u8>> {
    let mut options = Lzma2Options::with_preset(PRESET);
    options.lzma_options.dict_size = dictionary_bytes(prefix, raw.len());
    options.lzma_options.nice_len = NICE_LEN;
    // Records are not aligned.
    options.lzma_options.pb = 0;
    options.lzma_options.preset_dict = preset(prefix).map(<[u8]>::to_vec);
    let failed = |cause| Error::io("cannot compress", &cause);
    let mut writer = Lzma2Writer::new(out, options);
    writer.write_all(raw).map_err(failed)?;
    writer.finish().map_err(failed)
}

/// What `coded` stands for, up to one byte more than `raw_len`.
pub fn decompress(coded: &[u8], prefix: &[u8], raw_len: usize) -> Result<Vec<u8>> {
    let reader = Lzma2Reader::new(coded, dictionary_bytes(prefix, raw_len), preset(prefix));
    let mut raw = Vec::with_capacity(raw_len + 1);
    let read = reader.take(raw_len as u64 + 1).read_to_end(&mut raw);
    read.map_err(|_| malformed())?;
    Ok(raw)
}
