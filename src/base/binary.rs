//! The pieces that binary formats are made of: varints, a checked reader and sealed files.

use super::error::{Error, Result, error};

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
        while value >= 0x80 {
            self.push(value as u8 | 0x80);
            value >>= 7;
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

    pub fn rest(&self) -> &'a [u8] {
        self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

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

    pub fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub fn u64(&mut self) -> Result<u64> {
        self.array().map(u64::from_le_bytes)
    }

    #[inline]
    pub fn varint(&mut self) -> Result<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(malformed())
    }

    /// A varint that must fit in 32 bits, so that sums of a few cannot overflow.
    #[inline]
    pub fn size(&mut self) -> Result<usize> {
        u32::try_from(self.varint()?)
            .map(|size| size as usize)
            .map_err(|_| malformed())
    }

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
    body.strip_prefix(magic).map(Reader).ok_or_else(malformed)
}

/// Compresses a small record with zstd.
pub fn squeeze(bytes: &[u8]) -> Result<Vec<u8>> {
    zstd::bulk::compress(bytes, 3).map_err(|cause| Error::io("cannot compress", &cause))
}

/// Expands zstd data, growing only as real output arrives and never past `limit`.
pub fn expand(bytes: &[u8], limit: usize) -> Result<Vec<u8>> {
    use std::io::Read;
    let mut out = Vec::new();
    let mut decoder = zstd::stream::Decoder::with_buffer(bytes).map_err(|_| malformed())?;
    decoder
        .window_log_max(LARGEST_WINDOW_LOG)
        .map_err(|_| malformed())?;
    decoder
        .take(limit as u64 + 1)
        .read_to_end(&mut out)
        .map_err(|_| malformed())?;
    if out.len() > limit {
        Err(malformed())
    } else {
        Ok(out)
    }
}

/// How many bytes `a` and `b` share at their start.
pub fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let (wide_a, wide_b) = (a.as_chunks::<32>().0, b.as_chunks::<32>().0);
    let done = 32
        * wide_a
            .iter()
            .zip(wide_b)
            .take_while(|(a, b)| a == b)
            .count();
    done + a[done..]
        .iter()
        .zip(&b[done..])
        .take_while(|(a, b)| a == b)
        .count()
}

/// How many bytes `a` and `b` share at their end.
pub fn common_suffix(a: &[u8], b: &[u8]) -> usize {
    let (wide_a, wide_b) = (a.as_rchunks::<32>().1, b.as_rchunks::<32>().1);
    let done = 32
        * wide_a
            .iter()
            .rev()
            .zip(wide_b.iter().rev())
            .take_while(|(a, b)| a == b)
            .count();
    let (a, b) = (&a[..a.len() - done], &b[..b.len() - done]);
    done + a
        .iter()
        .rev()
        .zip(b.iter().rev())
        .take_while(|(a, b)| a == b)
        .count()
}

/// The bytes of whole lines that `a` and `b` share at their start, and then at their end.
pub fn common_lines(a: &[u8], b: &[u8]) -> (usize, usize) {
    let head = memchr::memrchr(b'\n', &a[..common_prefix(a, b)]).map_or(0, |at| at + 1);
    let (a, b) = (&a[head..], &b[head..]);
    let shared = common_suffix(a, b);
    let starts_line = |text: &[u8]| text.len() == shared || text[text.len() - shared - 1] == b'\n';
    if starts_line(a) && starts_line(b) {
        return (head, shared);
    }
    (
        head,
        memchr::memchr(b'\n', &a[a.len() - shared..]).map_or(0, |at| shared - at - 1),
    )
}

#[cfg(test)]
mod tests {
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
        std::io::Write::write_all(&mut encoder, b"tiny").unwrap();
        assert!(expand(&encoder.finish().unwrap(), 100).is_err());

        let long = vec![7; 3 << LARGEST_WINDOW_LOG];
        assert!(expand(&squeeze(&long).unwrap(), long.len()).unwrap() == long);
    }

    #[test]
    fn shared_ends_are_whole_lines() {
        assert_eq!(common_lines(b"a\nbx\nc\n", b"a\nby\nc\n"), (2, 2));
        assert_eq!(common_lines(b"a\na\n", b"a\n"), (2, 0));
        assert_eq!(common_lines(b"xa\n", b"a\n"), (0, 0));
        assert_eq!(common_lines(b"x\na\n", b"a\n"), (0, 2));
    }
}
