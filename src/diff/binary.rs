//! The `literal` blocks of git's binary patches: zlib data in base 85.

use std::io::{self, Write};

use flate2::Compression;
use flate2::write::ZlibEncoder;

const DIGITS: &[u8; 85] =
    b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~";
const LINE_BYTES: usize = 52;

/// Writes one block as its content streams in.
pub struct Literal<W: Write>(ZlibEncoder<Base85<W>>);

impl<W: Write> Literal<W> {
    pub fn start(mut out: W, size: u64) -> io::Result<Self> {
        writeln!(out, "literal {size}")?;
        Ok(Self(ZlibEncoder::new(
            Base85 {
                out,
                held: Vec::new(),
            },
            Compression::new(2),
        )))
    }

    pub fn write(&mut self, content: &[u8]) -> io::Result<()> {
        self.0.write_all(content)
    }

    pub fn finish(self) -> io::Result<()> {
        let mut lines = self.0.finish()?;
        lines.end_line()?;
        lines.out.write_all(b"\n")
    }
}

struct Base85<W> {
    out: W,
    held: Vec<u8>,
}

impl<W: Write> Base85<W> {
    fn end_line(&mut self) -> io::Result<()> {
        let Some(last) = self.held.len().checked_sub(1) else {
            return Ok(());
        };
        // A line starts with its length as a letter.
        let mut line = vec![DIGITS[10 + last]];
        self.held.resize(self.held.len().next_multiple_of(4), 0);
        for group in std::mem::take(&mut self.held).as_chunks().0 {
            let value = u32::from_be_bytes(*group);
            line.extend(
                [4, 3, 2, 1, 0].map(|place| DIGITS[(value / 85u32.pow(place) % 85) as usize]),
            );
        }
        line.push(b'\n');
        self.out.write_all(&line)
    }
}

impl<W: Write> Write for Base85<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = bytes.len().min(LINE_BYTES - self.held.len());
        self.held.extend_from_slice(&bytes[..len]);
        if self.held.len() == LINE_BYTES {
            self.end_line()?;
        }
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
