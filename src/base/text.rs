//! Text files as people save them: with a byte-order mark, CRLF, or in UTF-16.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use bstr::ByteSlice;

use super::error::{Error, IoContext, Result, error};
use super::limits::{MIB, TEXT_FILE_BYTES};
use super::os;
use super::quote::shown;

/// Reads a settings, ignore or message file. `None` if it does not exist.
pub fn read_file(path: &Path) -> Result<Option<Vec<u8>>> {
    File::open(path)
        .if_present("read", path)?
        .map(|file| read(file, path))
        .transpose()
}

/// Reads text from `source`, which errors call `name`, and gives it with LF line ends.
pub fn read(source: impl Read, name: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source
        .take(TEXT_FILE_BYTES as u64 + 1)
        .read_to_end(&mut bytes)
        .doing("read", name)?;
    if bytes.len() > TEXT_FILE_BYTES {
        let name = shown(os::bytes(name));
        let limit = TEXT_FILE_BYTES / MIB;
        return Err(error!(
            Limit,
            "{name} is over the limit of {limit} MiB for a text file"
        ));
    }
    let text = match *bytes {
        [0xef, 0xbb, 0xbf, ..] => bytes[3..].to_vec(),
        [0xff, 0xfe, ..] => from_utf16(&bytes[2..], u16::from_le_bytes, name)?,
        [0xfe, 0xff, ..] => from_utf16(&bytes[2..], u16::from_be_bytes, name)?,
        _ => bytes,
    };
    if let Some(at) = text.find_byte(0) {
        return Err(bad_line(
            name,
            &text[..at],
            "it holds a NUL byte, as unmarked UTF-16 does",
        )
        .with_hint("save the file as UTF-8"));
    }
    // A lone CR can be part of a name, so it ends lines only in a file that has no LF at all.
    Ok(text.replace(if text.contains(&b'\n') { "\r\n" } else { "\r" }, "\n"))
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16, name: &Path) -> Result<Vec<u8>> {
    let (pairs, odd) = bytes.as_chunks();
    let mut text = String::new();
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(character.map_err(|_| bad_line(name, text.as_bytes(), "invalid UTF-16"))?);
    }
    if !odd.is_empty() {
        return Err(bad_line(
            name,
            text.as_bytes(),
            "the UTF-16 text is cut short",
        ));
    }
    Ok(text.into_bytes())
}

/// An error at the line of `name` on which the text `before` ends.
pub fn bad_line(name: &Path, before: &[u8], cause: &str) -> Error {
    let line = 1 + before.find_iter("\n").count();
    error!(
        Invalid,
        "cannot read {}, line {line}: {cause}",
        shown(os::bytes(name))
    )
}

/// Splits at one byte. The general substring search costs more to set up than these take.
pub trait Cut {
    /// What is before and after the first `byte`.
    fn cut(&self, byte: u8) -> Option<(&[u8], &[u8])>;
    /// What is before and after the last `byte`.
    fn rcut(&self, byte: u8) -> Option<(&[u8], &[u8])>;
    /// The parts between each `byte`.
    fn parts(&self, byte: u8) -> impl Iterator<Item = &[u8]>;
}

impl Cut for [u8] {
    fn cut(&self, byte: u8) -> Option<(&[u8], &[u8])> {
        memchr::memchr(byte, self).map(|at| (&self[..at], &self[at + 1..]))
    }

    fn rcut(&self, byte: u8) -> Option<(&[u8], &[u8])> {
        memchr::memrchr(byte, self).map(|at| (&self[..at], &self[at + 1..]))
    }

    fn parts(&self, byte: u8) -> impl Iterator<Item = &[u8]> {
        self.split(move |&other| other == byte)
    }
}

/// Parses a number written in ASCII.
pub fn number<T: std::str::FromStr>(text: &[u8]) -> Option<T> {
    str::from_utf8(text).ok()?.parse().ok()
}

/// The candidate that `typed` is most likely a slip for.
pub fn closest(typed: &str, candidates: impl IntoIterator<Item = String>) -> Option<String> {
    let slips = |name: &str| strsim::osa_distance(&typed.to_lowercase(), &name.to_lowercase());
    let best = candidates.into_iter().min_by_key(|name| slips(name))?;
    (slips(&best) <= (typed.len() / 3).max(1)).then_some(best)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(bytes: &[u8]) -> Result<Vec<u8>> {
        read(bytes, Path::new("f"))
    }

    #[test]
    fn marked_encodings_read_like_clean_text() {
        for bytes in [
            &b"\xef\xbb\xbfa\r\n"[..],
            b"\xff\xfea\0\r\0\n\0",
            b"\xfe\xff\0a\0\n",
            b"a\r",
        ] {
            assert_eq!(decoded(bytes).unwrap(), b"a\n");
        }
    }

    #[test]
    fn broken_text_names_its_line() {
        let message = decoded(b"\xff\xfea\0\n\0\x00\xd8a\0")
            .unwrap_err()
            .to_string();
        assert_eq!(message, "cannot read 'f', line 2: invalid UTF-16");
        assert!(
            decoded(b"a\0b\0")
                .unwrap_err()
                .to_string()
                .contains("line 1: it holds a NUL")
        );
    }
}
