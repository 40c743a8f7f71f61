//! What flog says to `flog serve-store`, and what it hears back. Neither side trusts the other.
//!
//! The server opens with the line `flog-store 1`, and the client answers with the same. The number
//! is the protocol's version. All else is frames: a tag byte, a length of four bytes with the most
//! significant first, and that many bytes, at most 256 KiB.
//!
//! | Tag | Frame | Holds |
//! |---|---|---|
//! | `R` | request | Words, as below |
//! | `D` | data | One byte or more of a body |
//! | `E` | end | The result, if there is one |
//! | `F` | failure | A word for its kind, a space and the message |
//!
//! The client sends `R D* E` and then reads `D* E` or `D* F`. It ends by closing its stream.
//!
//! | Request | Its body | The reply's body | Result |
//! |---|---|---|---|
//! | `read` | | The manifest | Its version; empty if there is none |
//! | `swap [VERSION]` | The manifest | | `done` or `conflict` |
//! | `get NAME SIZE START END` | | Exactly those bytes | |
//! | `put NAME SIZE` | The file | | |
//! | `list` | | Names, one a line | |
//! | `delete` | Names, one a line | | |
//!
//! A manifest or a list of names is at most 64 MiB.

use std::fmt;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::ops::Range;

use crate::base::error::{Error, ErrorKind, Result, error};
use crate::base::limits::MIB;
use crate::base::quote::printable;
use crate::base::text::Cut;
use crate::remote::storage::contract::ManifestVersion;
use crate::remote::storage::file_name::FileName;
use crate::remote::storage::pieces::PIECE_BYTES;
use crate::remote::storage::retry::Passing;

pub const LIST_BYTES: usize = 64 * MIB;
pub const SWAP_DONE: &str = "done";
pub const SWAP_CONFLICT: &str = "conflict";

const GREETING: &[u8] = b"flog-store 1\n";
const ANY_VERSIONS_GREETING: &[u8] = b"flog-store ";
/// The most that a frame other than data may hold.
const TEXT_BYTES: usize = 4096;
/// The kinds of failure that the other side tells apart. Any other is `io`.
const FAILURE_WORDS: [(ErrorKind, &str); 3] = [
    (ErrorKind::NotFound, "missing"),
    (ErrorKind::Damaged, "damaged"),
    (ErrorKind::Limit, "limit"),
];

/// What the client asks for.
pub enum Request {
    Read,
    Swap(Option<ManifestVersion>),
    Get {
        name: FileName,
        size: u64,
        range: Range<u64>,
    },
    Put {
        name: FileName,
        size: u64,
    },
    List,
    Delete,
}

/// A frame as it was received.
pub enum Frame {
    Request(Request),
    Data(Vec<u8>),
    End(String),
    Failure(Error),
}

/// Both directions of a connection. What is sent waits in a buffer until its message ends.
pub struct Wire<R, W: Write> {
    input: BufReader<R>,
    output: BufWriter<W>,
}

impl Request {
    fn parse(text: &str) -> Option<Self> {
        let words: Vec<&str> = text.split(' ').collect();
        Some(match words[..] {
            ["read"] => Self::Read,
            ["swap"] => Self::Swap(None),
            ["swap", version] => Self::Swap(Some(ManifestVersion(version.to_owned()))),
            ["get", name, size, start, end] => Self::Get {
                name: FileName::parse(name)?,
                size: size.parse().ok()?,
                range: start.parse().ok()?..end.parse().ok()?,
            },
            ["put", name, size] => Self::Put {
                name: FileName::parse(name)?,
                size: size.parse().ok()?,
            },
            ["list"] => Self::List,
            ["delete"] => Self::Delete,
            _ => return None,
        })
    }
}

impl fmt::Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Read => write!(f, "read"),
            Self::Swap(None) => write!(f, "swap"),
            Self::Swap(Some(version)) => write!(f, "swap {}", version.0),
            Self::Get { name, size, range } => {
                write!(f, "get {name} {size} {} {}", range.start, range.end)
            }
            Self::Put { name, size } => write!(f, "put {name} {size}"),
            Self::List => write!(f, "list"),
            Self::Delete => write!(f, "delete"),
        }
    }
}

impl<R: Read, W: Write> Wire<R, W> {
    pub fn new(input: R, output: W) -> Self {
        Self {
            input: BufReader::new(input),
            output: BufWriter::new(output),
        }
    }

    pub fn input(&mut self) -> &mut R {
        self.input.get_mut()
    }

    /// Closes both streams, without waiting to write what is still in the buffer.
    pub fn close(self) {
        drop(self.output.into_parts());
    }

    pub fn send_greeting(&mut self) -> Result<()> {
        self.output.write_all(GREETING).map_err(broken)?;
        self.output.flush().map_err(broken)
    }

    pub fn receive_greeting(&mut self) -> Result<()> {
        let mut line = [0; GREETING.len()];
        self.input.read_exact(&mut line).map_err(broken)?;
        if line == GREETING {
            return Ok(());
        }
        if line.starts_with(ANY_VERSIONS_GREETING) {
            return Err(error!(
                Unsupported,
                "flog there speaks another version of the protocol"
            )
            .with_hint("install the same release on both sides"));
        }
        Err(error!(Invalid, "something other than flog answered")
            .with_hint("the shell's start-up files on the far side must print nothing"))
    }

    pub fn send_request(&mut self, request: &Request) -> Result<()> {
        self.send(b'R', request.to_string().as_bytes())
    }

    pub fn send_data(&mut self, bytes: &[u8]) -> Result<()> {
        for piece in bytes.chunks(PIECE_BYTES) {
            self.send(b'D', piece)?;
        }
        Ok(())
    }

    pub fn send_end(&mut self, result: &str) -> Result<()> {
        self.send(b'E', result.as_bytes())?;
        self.output.flush().map_err(broken)
    }

    pub fn send_failure(&mut self, error: &Error) -> Result<()> {
        let word = match FAILURE_WORDS.iter().find(|(kind, _)| *kind == error.kind()) {
            Some((_, word)) => word,
            None => "io",
        };
        let mut text = format!("{word} {error}").into_bytes();
        text.truncate(TEXT_BYTES);
        self.send(b'F', &text)?;
        self.output.flush().map_err(broken)
    }

    fn send(&mut self, tag: u8, payload: &[u8]) -> Result<()> {
        let length = (payload.len() as u32).to_be_bytes();
        for part in [&[tag][..], &length, payload] {
            self.output.write_all(part).map_err(broken)?;
        }
        Ok(())
    }

    /// Waits for the next frame or the end of the stream, and says which it is.
    pub fn has_ended(&mut self) -> Result<bool> {
        Ok(self.input.fill_buf().map_err(broken)?.is_empty())
    }

    pub fn receive(&mut self) -> Result<Frame> {
        let mut header = [0; 5];
        self.input.read_exact(&mut header).map_err(broken)?;
        let [tag, length @ ..] = header;
        let length = u32::from_be_bytes(length) as usize;
        let limit = if tag == b'D' { PIECE_BYTES } else { TEXT_BYTES };
        if length > limit {
            return Err(violation("a frame is too long"));
        }
        let mut payload = vec![0; length];
        self.input.read_exact(&mut payload).map_err(broken)?;
        match tag {
            b'R' => match Request::parse(&printable(&payload)) {
                Some(request) => Ok(Frame::Request(request)),
                None => Err(violation("a request makes no sense")),
            },
            b'D' if length > 0 => Ok(Frame::Data(payload)),
            b'E' => Ok(Frame::End(printable(&payload))),
            b'F' => Ok(Frame::Failure(parse_failure(&payload))),
            _ => Err(violation("a frame makes no sense")),
        }
    }
}

/// The body that lists `names`.
pub fn encode_names(names: &[FileName]) -> Vec<u8> {
    let lines: String = names.iter().map(|name| format!("{name}\n")).collect();
    lines.into_bytes()
}

pub fn decode_names(body: &[u8]) -> Result<Vec<FileName>> {
    String::from_utf8_lossy(body)
        .lines()
        .map(|line| FileName::parse(line).ok_or_else(|| violation("a name is not a store's")))
        .collect()
}

/// The error for something that the protocol does not allow.
pub fn violation(what: &str) -> Error {
    error!(Invalid, "the other side broke the protocol: {what}")
}

fn parse_failure(payload: &[u8]) -> Error {
    let (word, message) = payload.cut(b' ').unwrap_or((b"", payload));
    let kind = match FAILURE_WORDS
        .iter()
        .find(|(_, known)| known.as_bytes() == word)
    {
        Some((kind, _)) => *kind,
        None => ErrorKind::Io,
    };
    Error::new(kind, printable(message))
}

fn broken(cause: io::Error) -> Error {
    const ACTION: &str = "the connection failed";
    match cause.kind() {
        io::ErrorKind::TimedOut => Passing::Silent.error(ACTION, "it was silent for too long"),
        _ => Passing::Interrupted.error(ACTION, "the other side hung up"),
    }
}
