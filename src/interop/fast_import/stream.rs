//! The lexical level of git's fast-import format: lines, data blocks and paths. No input makes it
//! hold more than a bounded amount in memory.

use std::io::{self, BufRead, Read};

use crate::base::error::{Error, Result, error};
use crate::base::limits::{MIB, STREAM_LINE};
use crate::base::quote::{shown, unquote};
use crate::base::text::{Cut, number};
use crate::object::RepoPath;

/// The most that a data block ended by a delimiter may hold, since it must fit in memory.
const DELIMITED_BYTES: usize = 64 * MIB;
/// The most of a bad line that a message shows.
const SHOWN_BYTES: usize = 80;

/// A place in a stream, as the amount that comes before it.
#[derive(Clone, Copy, Default)]
struct Position {
    lines: u64,
    bytes: u64,
}

/// Reads a stream and keeps count of where it is.
pub struct Stream<'a> {
    input: &'a mut dyn BufRead,
    /// A line that was read and given back.
    ahead: Option<Vec<u8>>,
    consumed: Position,
    /// Where the last command line starts.
    command_start: Position,
}

impl Read for Stream<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.input.read(buffer)?;
        self.consumed.lines += memchr::memchr_iter(b'\n', &buffer[..len]).count() as u64;
        self.consumed.bytes += len as u64;
        Ok(len)
    }
}

impl<'a> Stream<'a> {
    pub fn new(input: &'a mut dyn BufRead) -> Self {
        Self {
            input,
            ahead: None,
            consumed: Position::default(),
            command_start: Position::default(),
        }
    }

    /// Says where in the stream `error` arose.
    pub fn locate(&self, error: Error) -> Error {
        let line = self.command_start.lines + 1;
        let byte = self.command_start.bytes;
        error.during(format_args!("bad stream at line {line} (byte {byte})"))
    }

    /// The next line that is not a comment, without its line end.
    pub fn line(&mut self) -> Result<Option<Vec<u8>>> {
        if let Some(line) = self.ahead.take() {
            return Ok(Some(line));
        }
        loop {
            self.command_start = self.consumed;
            match self.raw_line()? {
                Some(comment) if comment.starts_with(b"#") => {}
                line => return Ok(line),
            }
        }
    }

    /// Makes `line` the next line again.
    pub fn give_back(&mut self, line: Vec<u8>) {
        self.ahead = Some(line);
    }

    /// The rest of the next line, if it starts with `word` and a space. Any other is left unread.
    pub fn optional(&mut self, word: &str) -> Result<Option<Vec<u8>>> {
        let Some(line) = self.line()? else {
            return Ok(None);
        };
        if let Some([b' ', rest @ ..]) = line.strip_prefix(word.as_bytes()) {
            return Ok(Some(rest.to_vec()));
        }
        self.give_back(line);
        Ok(None)
    }

    /// The rest of the next line, which must start with `word` and a space.
    pub fn required(&mut self, word: &str) -> Result<Vec<u8>> {
        self.optional(word)?.ok_or_else(|| self.missing(word))
    }

    /// The error for a `word` that must come next, and that [`optional`](Self::optional) missed.
    pub fn missing(&self, word: &str) -> Error {
        match &self.ahead {
            Some(line) => unexpected(&format!("'{word}'"), line),
            None => error!(Invalid, "it is cut off where '{word}' should follow"),
        }
    }

    /// Reads a `data` command. `consume` gets its bytes and their number, and must read that many.
    pub fn data<T>(&mut self, consume: impl FnOnce(&mut dyn Read, u64) -> Result<T>) -> Result<T> {
        let header = self.required("data")?;
        let value = if let Some(delimiter) = header.strip_prefix(b"<<") {
            let data = self.lines_up_to(delimiter)?;
            consume(&mut &data[..], data.len() as u64)?
        } else {
            let size = number(&header).ok_or_else(|| unexpected("a length", &header))?;
            consume(self, size)?
        };
        // One line end after the data is optional.
        if let Ok([b'\n', ..]) = self.input.fill_buf() {
            self.raw_line()?;
        }
        Ok(value)
    }

    /// All that comes before the line `delimiter`.
    fn lines_up_to(&mut self, delimiter: &[u8]) -> Result<Vec<u8>> {
        let mut data = Vec::new();
        while let Some(line) = self.raw_line()? {
            if line == delimiter {
                return Ok(data);
            }
            if data.len() > DELIMITED_BYTES {
                let limit = DELIMITED_BYTES / MIB;
                return Err(error!(
                    Limit,
                    "delimited data is over the limit of {limit} MiB"
                ));
            }
            data.extend(line);
            data.push(b'\n');
        }
        Err(error!(Invalid, "it is cut off before {}", shown(delimiter)))
    }

    /// The next line of the input, whatever it holds. Only `done` may lack its line end.
    fn raw_line(&mut self) -> Result<Option<Vec<u8>>> {
        let mut line = Vec::new();
        let mut bounded = self.input.take(STREAM_LINE as u64 + 1);
        bounded
            .read_until(b'\n', &mut line)
            .map_err(|cause| Error::io("cannot read", &cause))?;
        self.consumed.bytes += line.len() as u64;
        self.consumed.lines += 1;
        if line.is_empty() {
            return Ok(None);
        }
        if line.ends_with(b"\n") {
            line.pop();
        } else if line.len() > STREAM_LINE {
            let limit = STREAM_LINE / MIB;
            return Err(error!(Limit, "a line is over the limit of {limit} MiB"));
        } else if line != b"done" {
            return Err(error!(Invalid, "it is cut off in the middle of a line"));
        }
        Ok(Some(line))
    }
}

/// The error for `found` standing where `wanted` should.
pub fn unexpected(wanted: &str, found: &[u8]) -> Error {
    let start = &found[..found.len().min(SHOWN_BYTES)];
    error!(Invalid, "expected {wanted}, found {}", shown(start))
}

/// What comes before the first space, and what comes after it.
pub fn split_word(line: &[u8]) -> (&[u8], &[u8]) {
    line.cut(b' ').unwrap_or((line, b""))
}

/// The path that is all of `text`, quoted or not.
pub fn last_path(text: &[u8]) -> Result<RepoPath> {
    if !text.starts_with(b"\"") {
        return safe_path(text.to_vec());
    }
    match unquote(text) {
        Some((path, b"")) => safe_path(path),
        _ => Err(unexpected("a path", text)),
    }
}

/// The path that starts `text`, quoted or else up to a space, and what follows that space.
pub fn first_path(text: &[u8]) -> Result<(RepoPath, &[u8])> {
    if text.starts_with(b"\"") {
        if let Some((path, [b' ', rest @ ..])) = unquote(text) {
            return Ok((safe_path(path)?, rest));
        }
    } else if let Some((path, rest)) = text.cut(b' ') {
        return Ok((safe_path(path.to_vec())?, rest));
    }
    Err(unexpected("a path", text))
}

/// Refuses a path that could not go in a working tree. The empty path is the top directory.
fn safe_path(bytes: Vec<u8>) -> Result<RepoPath> {
    let path = RepoPath::new(bytes);
    if !path.is_empty() {
        path.check_safe()?;
    }
    Ok(path)
}
