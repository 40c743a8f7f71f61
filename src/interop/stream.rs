//! The lexical level of git's fast-import format: lines, data blocks, paths and signatures.

use std::io::{BufRead, Read};

use crate::base::error::{Error, Result, error};
use crate::base::limits::{MIB, STREAM_LINE};
use crate::base::quote::{shown, unquote};
use crate::base::text::{Cut, number};
use crate::object::RepoPath;

/// The most that a data block ended by a delimiter may hold, since it must fit in memory.
const DELIMITED_BYTES: usize = 64 * MIB;

/// Reads a stream and keeps count of where it is.
pub struct Stream<'a> {
    input: &'a mut dyn BufRead,
    /// A line that was read and given back.
    ahead: Option<Vec<u8>>,
    lines: u64,
    bytes: u64,
    /// The line number and offset of the last command line.
    position: (u64, u64),
}

impl Read for Stream<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let len = self.input.read(buffer)?;
        self.lines += memchr::memchr_iter(b'\n', &buffer[..len]).count() as u64;
        self.bytes += len as u64;
        Ok(len)
    }
}

pub fn unexpected(what: &str, line: &[u8]) -> Error {
    error!(
        Invalid,
        "expected {what}, found {}",
        shown(&line[..line.len().min(80)])
    )
}

impl<'a> Stream<'a> {
    pub fn new(input: &'a mut dyn BufRead) -> Self {
        Self {
            input,
            ahead: None,
            lines: 0,
            bytes: 0,
            position: (1, 0),
        }
    }

    /// Says where in the stream `error` arose.
    pub fn locate(&self, error: Error) -> Error {
        error.during(format_args!(
            "bad stream at line {} (byte {})",
            self.position.0, self.position.1
        ))
    }

    fn raw_line(&mut self) -> Result<Option<Vec<u8>>> {
        let mut line = Vec::new();
        let read = self
            .input
            .take(STREAM_LINE as u64 + 1)
            .read_until(b'\n', &mut line);
        self.bytes += read.map_err(|cause| Error::io("cannot read", &cause))? as u64;
        self.lines += 1;
        match line.pop() {
            None => Ok(None),
            Some(b'\n') => Ok(Some(line)),
            Some(_) if line.len() >= STREAM_LINE => Err(error!(
                Limit,
                "a line is over the limit of {} MiB",
                STREAM_LINE / MIB
            )),
            Some(b'e') if line == b"don" => Ok(Some(b"done".to_vec())),
            Some(_) => Err(error!(Invalid, "it is cut off in the middle of a line")),
        }
    }

    /// The next line that is not a comment.
    pub fn line(&mut self) -> Result<Option<Vec<u8>>> {
        while self.ahead.is_none() {
            self.position = (self.lines + 1, self.bytes);
            let Some(line) = self.raw_line()? else {
                return Ok(None);
            };
            self.ahead = Some(line).filter(|line| !line.starts_with(b"#"));
        }
        Ok(self.ahead.take())
    }

    pub fn give_back(&mut self, line: Vec<u8>) {
        self.ahead = Some(line);
    }

    /// The rest of the next line, if it starts with `word` and a space.
    pub fn optional(&mut self, word: &str) -> Result<Option<Vec<u8>>> {
        self.ahead = self.line()?;
        let matching = self.ahead.take_if(|line| {
            line.strip_prefix(word.as_bytes())
                .is_some_and(|rest| rest.starts_with(b" "))
        });
        Ok(matching.map(|line| line[word.len() + 1..].to_vec()))
    }

    pub fn required(&mut self, word: &str) -> Result<Vec<u8>> {
        self.optional(word)?.ok_or_else(|| match &self.ahead {
            Some(line) => unexpected(&format!("'{word}'"), line),
            None => error!(Invalid, "it is cut off where '{word}' should follow"),
        })
    }

    /// Reads a `data` command, giving `consume` exactly its bytes and their number.
    pub fn data<T>(&mut self, consume: impl FnOnce(&mut dyn Read, u64) -> Result<T>) -> Result<T> {
        let header = self.required("data")?;
        let value = match header.strip_prefix(b"<<") {
            None => consume(
                self,
                number(&header).ok_or_else(|| unexpected("a length", &header))?,
            )?,
            Some(delimiter) => {
                let mut data = Vec::new();
                loop {
                    match self.raw_line()?.ok_or_else(|| {
                        error!(Invalid, "it is cut off before {}", shown(delimiter))
                    })? {
                        line if line == delimiter => {
                            break consume(&mut &data[..], data.len() as u64)?;
                        }
                        _ if data.len() > DELIMITED_BYTES => {
                            return Err(error!(
                                Limit,
                                "delimited data is over the limit of {} MiB",
                                DELIMITED_BYTES / MIB
                            ));
                        }
                        line => data.extend(line.into_iter().chain(*b"\n")),
                    }
                }
            }
        };
        if self
            .input
            .fill_buf()
            .is_ok_and(|next| next.starts_with(b"\n"))
        {
            self.raw_line()?;
        }
        Ok(value)
    }
}

/// Takes a path from the front of `text`. One that is not quoted runs to the end if it `is_last`,
/// and otherwise to the next space.
pub fn take_path(text: &[u8], is_last: bool) -> Result<(RepoPath, &[u8])> {
    let split = match text.first() {
        Some(b'"') => unquote(text).and_then(|(path, rest)| {
            Some((
                path,
                if is_last {
                    rest.is_empty().then_some(rest)
                } else {
                    rest.strip_prefix(b" ")
                }?,
            ))
        }),
        _ if is_last => Some((text.to_vec(), &b""[..])),
        _ => text.cut(b' ').map(|(path, rest)| (path.to_vec(), rest)),
    };
    let (path, rest) = split
        .map(|(path, rest)| (RepoPath::new(path), rest))
        .ok_or_else(|| unexpected("a path", text))?;
    if path.is_empty() {
        Ok((path, rest))
    } else {
        path.check_safe().map(|()| (path, rest))
    }
}
