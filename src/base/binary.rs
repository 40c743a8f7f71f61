//! The pieces that binary formats are made of: varints, a checked reader, sealed files and small
//! zstd records. No input makes any of them panic.

use std::io::{self, Read};

use super::error::{Error, Result, error};

/// A sealed file starts with a name of this length, and then its version.
const MAGIC_NAME_BYTES: usize = 8;
/// In a varint, the bit that says that another byte follows, and the bits of the value below it.
const MORE: u8 = 0x80;
const VALUE_BITS: usize = 7;
/// The zstd level of [`squeeze`].
const SQUEEZE_LEVEL: i32 = 3;
/// A decoder allocates the window that its input asks for, so [`expand`] allows at most 8 MiB.
/// [`squeeze`] never asks for more than 2 MiB.
const LARGEST_WINDOW_LOG: u32 = 23;

/// Appends encoded values to a buffer.
pub trait Put {
    /// Seven bits a byte, low bits first.
    fn put_varint(&mut self, value: u64);
    /// A zigzag varint, so that small differences of either sign are short.
    fn put_signed(&mut self, value: i64) {
        self.put_varint(zigzag(value));
    }
    /// A length, then that many bytes.
    fn put_bytes(&mut self, bytes: &[u8]);
}

impl Put for Vec<u8> {
    fn put_varint(&mut self, mut value: u64) {
        while value >= u64::from(MORE) {
            self.push(value as u8 | MORE);
            value >>= VALUE_BITS;
        }
        self.push(value as u8);
    }

    fn put_bytes(&mut self, bytes: &[u8]) {
        self.put_varint(bytes.len() as u64);
        self.extend_from_slice(bytes);
    }
}

/// Maps 0, -1, 1, -2 to 0, 1, 2, 3.
pub fn zigzag(value: i64) -> u64 {
    ((value << 1) ^ (value >> 63)) as u64
}

/// The inverse of [`zigzag`].
pub fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}

/// The error for encoded data that makes no sense.
#[cold]
pub fn malformed() -> Error {
    error!(Damaged, "its contents are malformed or cut short")
}

/// Reads encoded values. Running off the end is an error, never a panic.
#[derive(Clone, Copy)]
pub struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    /// What has not been read yet.
    pub fn rest(&self) -> &'a [u8] {
        self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The next `len` bytes.
    #[inline]
    pub fn take(&mut self, len: usize) -> Result<&'a [u8]> {
        self.0.split_off(..len).ok_or_else(malformed)
    }

    #[inline]
    pub fn byte(&mut self) -> Result<u8> {
        self.0.split_off_first().copied().ok_or_else(malformed)
    }

    #[inline]
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (head, rest) = self.0.split_first_chunk().ok_or_else(malformed)?;
        self.0 = rest;
        Ok(*head)
    }

    /// Four bytes, low byte first.
    pub fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    /// Eight bytes, low byte first.
    pub fn u64(&mut self) -> Result<u64> {
        self.array().map(u64::from_le_bytes)
    }

    /// The counterpart of [`Put::put_varint`].
    #[inline(always)]
    pub fn varint(&mut self) -> Result<u64> {
        // Nearly all have one or two bytes.
        let (value, rest) = match *self.0 {
            [only @ ..MORE, ref rest @ ..] => (u64::from(only), rest),
            [low, high @ ..MORE, ref rest @ ..] => {
                (u64::from(high) << VALUE_BITS | u64::from(low & !MORE), rest)
            }
            _ => return self.varint_of_any_length(),
        };
        self.0 = rest;
        Ok(value)
    }

    fn varint_of_any_length(&mut self) -> Result<u64> {
        let mut value = 0;
        for shift in (0..u64::BITS).step_by(VALUE_BITS) {
            let byte = self.byte()?;
            value |= u64::from(byte & !MORE) << shift;
            if byte < MORE {
                return Ok(value);
            }
        }
        Err(malformed())
    }

    /// A varint that must fit in 32 bits, so that sums of a few cannot overflow.
    #[inline]
    pub fn size(&mut self) -> Result<usize> {
        match u32::try_from(self.varint()?) {
            Ok(size) => Ok(size as usize),
            Err(_) => Err(malformed()),
        }
    }

    /// The counterpart of [`Put::put_signed`].
    #[inline]
    pub fn signed(&mut self) -> Result<i64> {
        self.varint().map(unzigzag)
    }

    /// The counterpart of [`Put::put_bytes`].
    pub fn bytes(&mut self) -> Result<&'a [u8]> {
        let len = self.size()?;
        self.take(len)
    }

    /// The bytes before the next `end`, which is consumed too.
    pub fn until(&mut self, end: u8) -> Result<&'a [u8]> {
        let len = memchr::memchr(end, self.0).ok_or_else(malformed)?;
        Ok(&self.take(len + 1)?[..len])
    }
}

/// Ends `bytes` with their CRC-32.
pub fn seal(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// Checks the CRC-32 that [`seal`] added and the leading `magic`, and reads what lies between.
pub fn unseal<'a>(bytes: &'a [u8], magic: &[u8]) -> Result<Reader<'a>> {
    let (body, sum) = bytes.split_last_chunk().ok_or_else(malformed)?;
    if crc32fast::hash(body) != u32::from_le_bytes(*sum) {
        return Err(error!(Damaged, "its checksum does not match"));
    }
    match body.strip_prefix(magic) {
        Some(rest) => Ok(Reader(rest)),
        None if has_later_version(body, magic) => Err(from_newer_flog()),
        None => Err(malformed()),
    }
}

/// Whether `body` starts with the name in `magic`, and then has a higher version than it.
fn has_later_version(body: &[u8], magic: &[u8]) -> bool {
    match (
        body.split_at_checked(MAGIC_NAME_BYTES),
        magic.split_at_checked(MAGIC_NAME_BYTES),
    ) {
        (Some((name, [version, ..])), Some((known_name, [known, ..]))) => {
            name == known_name && version > known
        }
        _ => false,
    }
}

/// The error for a version or a code that this build does not know, under a sound checksum.
pub fn from_newer_flog() -> Error {
    error!(Unsupported, "it was written by a newer flog").with_hint("install a newer flog")
}

/// Compresses a small record with zstd.
pub fn squeeze(bytes: &[u8]) -> Result<Vec<u8>> {
    zstd::bulk::compress(bytes, SQUEEZE_LEVEL).map_err(|cause| Error::io("cannot compress", &cause))
}

/// Expands zstd data, growing only as real output arrives and never past `limit`.
pub fn expand(bytes: &[u8], limit: usize) -> Result<Vec<u8>> {
    match expand_at_most(bytes, limit as u64 + 1) {
        Ok(out) if out.len() <= limit => Ok(out),
        _ => Err(malformed()),
    }
}

/// The first `len` bytes that zstd data expands to, or all if there are fewer.
fn expand_at_most(bytes: &[u8], len: u64) -> io::Result<Vec<u8>> {
    let mut decoder = zstd::stream::Decoder::with_buffer(bytes)?;
    decoder.window_log_max(LARGEST_WINDOW_LOG)?;
    let mut out = Vec::new();
    decoder.take(len).read_to_end(&mut out)?;
    Ok(out)
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn extreme_numbers_round_trip() {
        for value in [0, 1, -1, 63, -64, 64, i64::MAX, i64::MIN] {
            let mut bytes = Vec::new();
            bytes.put_signed(value);
            assert_eq!(Reader::new(&bytes).signed().unwrap(), value);
            assert!(Reader::new(&bytes[..bytes.len() - 1]).signed().is_err());
        }
    }

    #[test]
    fn a_huge_window_is_refused_and_all_that_is_squeezed_expands() {
        let mut encoder = zstd::stream::Encoder::new(Vec::new(), 1).unwrap();
        encoder.window_log(27).unwrap();
        encoder.write_all(b"tiny").unwrap();
        assert!(expand(&encoder.finish().unwrap(), 100).is_err());

        let long = vec![7; 3 << LARGEST_WINDOW_LOG];
        assert!(expand(&squeeze(&long).unwrap(), long.len()).unwrap() == long);
    }
}
