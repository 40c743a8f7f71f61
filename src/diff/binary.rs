//! The `literal` blocks of git's binary patches: zlib data in base 85. Content streams through, so
//! a file of any size takes little memory.

use std::io::{self, Write};
use std::mem;

use flate2::Compression;
use flate2::write::ZlibEncoder;

const DIGITS: &[u8; 85] =
    b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~";
/// A line starts with the number of its bytes as a letter: `A` for 1, `z` for 52.
const LENGTH_LETTERS: &[u8; LINE_BYTES] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
const LINE_BYTES: usize = 52;
/// This many bytes make five digits.
const GROUP_BYTES: usize = 4;
const ZLIB_LEVEL: u32 = 2;

/// Writes one block as its content streams in.
pub struct Literal<W: Write> {
    compressor: ZlibEncoder<Base85Lines<W>>,
}

impl<W: Write> Literal<W> {
    /// Writes the line that announces `size` bytes of content.
    pub fn start(mut out: W, size: u64) -> io::Result<Self> {
        writeln!(out, "literal {size}")?;
        let lines = Base85Lines {
            out,
            held: Vec::new(),
        };
        let compressor = ZlibEncoder::new(lines, Compression::new(ZLIB_LEVEL));
        Ok(Self { compressor })
    }

    pub fn write(&mut self, content: &[u8]) -> io::Result<()> {
        self.compressor.write_all(content)
    }

    /// Writes what is still held, and the empty line that ends the block.
    pub fn finish(self) -> io::Result<()> {
        let mut lines = self.compressor.finish()?;
        lines.end_line()?;
        lines.out.write_all(b"\n")
    }
}

/// Passes bytes on as lines of digits.
struct Base85Lines<W> {
    out: W,
    /// The bytes of the line that is not yet full.
    held: Vec<u8>,
}

impl<W: Write> Base85Lines<W> {
    /// Writes the held bytes, if there are any, as one line.
    fn end_line(&mut self) -> io::Result<()> {
        let mut bytes = mem::take(&mut self.held);
        if bytes.is_empty() {
            return Ok(());
        }
        let mut line = vec![LENGTH_LETTERS[bytes.len() - 1]];
        bytes.resize(bytes.len().next_multiple_of(GROUP_BYTES), 0);
        let (groups, _) = bytes.as_chunks();
        for &group in groups {
            line.extend(digits_of(group));
        }
        line.push(b'\n');
        self.out.write_all(&line)
    }
}

/// A big-endian number in base 85, the most significant digit first.
fn digits_of(group: [u8; GROUP_BYTES]) -> [u8; 5] {
    let mut value = u32::from_be_bytes(group) as usize;
    let mut digits = [0; 5];
    for digit in digits.iter_mut().rev() {
        *digit = DIGITS[value % DIGITS.len()];
        value /= DIGITS.len();
    }
    digits
}

impl<W: Write> Write for Base85Lines<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let taken = bytes.len().min(LINE_BYTES - self.held.len());
        self.held.extend_from_slice(&bytes[..taken]);
        if self.held.len() == LINE_BYTES {
            self.end_line()?;
        }
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The bytes that one line of a block stands for.
pub fn decode_line(line: &[u8]) -> Option<Vec<u8>> {
    let (letter, digits) = line.split_first()?;
    let length = 1 + LENGTH_LETTERS.iter().position(|known| known == letter)?;
    let (groups, []) = digits.as_chunks::<5>() else {
        return None;
    };
    let mut bytes = Vec::new();
    for group in groups {
        let mut value: u32 = 0;
        for digit in group {
            let digit = DIGITS.iter().position(|known| known == digit)?;
            value = value
                .checked_mul(DIGITS.len() as u32)?
                .checked_add(digit as u32)?;
        }
        bytes.extend(value.to_be_bytes());
    }
    (bytes.len() == length.next_multiple_of(GROUP_BYTES)).then(|| bytes[..length].to_vec())
}
