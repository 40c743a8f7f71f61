//! Standard output: buffered, perhaps paged, and safe on a terminal.
//!
//! On a terminal everything but [`Out::raw`] has its control characters made visible, so no name,
//! message or line of a file can move the cursor or retitle the window.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;

use anstyle::{AnsiColor, Style};
use bstr::ByteSlice;

use super::context::variable;
use super::reporter::Terminal;
use crate::base::os;
use crate::base::quote::{self, printable};
use crate::base::text::Cut;

pub const PLAIN: Style = Style::new();
pub const BOLD: Style = Style::new().bold();
pub const RED: Style = AnsiColor::Red.on_default();
pub const GREEN: Style = AnsiColor::Green.on_default();
pub const YELLOW: Style = AnsiColor::Yellow.on_default();
pub const CYAN: Style = AnsiColor::Cyan.on_default();

const BUFFER_BYTES: usize = 64 << 10;

/// How text is to look.
#[derive(Clone, Copy)]
pub struct Look {
    pub colour: bool,
    pub quote_non_ascii: bool,
    /// The terminal's width, if output goes to one.
    pub columns: Option<usize>,
}

pub struct Out {
    pub style: Look,
    buffer: Vec<u8>,
    sink: Sink,
    reporter: Option<Arc<Terminal>>,
}

enum Sink {
    Stdout(File),
    /// Standard output through a pager that starts with the first output. `None` for the usual one.
    Unpaged(File, Option<OsString>),
    Pager(Child),
    Memory,
    Nowhere,
}

impl Out {
    pub fn stdout(reporter: Arc<Terminal>) -> io::Result<Self> {
        let columns = io::stdout()
            .is_terminal()
            .then(|| os::terminal_width().unwrap_or(80));
        let style = Look {
            colour: false,
            quote_non_ascii: true,
            columns,
        };
        Ok(Self {
            style,
            buffer: Vec::new(),
            sink: Sink::Stdout(os::raw_stdout()?),
            reporter: Some(reporter),
        })
    }

    /// Collects text in memory.
    pub fn memory(style: Look) -> Self {
        Self {
            style,
            buffer: Vec::new(),
            sink: Sink::Memory,
            reporter: None,
        }
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.buffer
    }

    pub fn is_terminal(&self) -> bool {
        self.style.columns.is_some()
    }

    pub fn is_muted(&self) -> bool {
        matches!(self.sink, Sink::Nowhere)
    }

    pub fn mute(&mut self) {
        self.sink = Sink::Nowhere;
    }

    pub fn page_with(&mut self, pager: Option<OsString>) {
        self.sink = match std::mem::replace(&mut self.sink, Sink::Nowhere) {
            Sink::Stdout(file)
                if pager
                    .as_ref()
                    .is_none_or(|pager| !pager.is_empty() && pager != "cat") =>
            {
                Sink::Unpaged(file, pager)
            }
            other => other,
        };
    }

    /// Writes bytes exactly as they are.
    pub fn raw(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.buffer.len() + bytes.len() >= BUFFER_BYTES && !matches!(self.sink, Sink::Memory) {
            self.flush()?;
            if bytes.len() >= BUFFER_BYTES / 4 {
                return self.send(bytes);
            }
        }
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    pub fn put(&mut self, text: impl AsRef<[u8]>) -> io::Result<()> {
        let text = text.as_ref();
        if !self.is_terminal() {
            return self.raw(text);
        }
        for (start, end, character) in text.char_indices() {
            match character {
                '\0' | '\t' | '\n' => self.raw(&text[start..end])?,
                '\x01'..='\x1f' | '\x7f' => self.raw(&[b'^', character as u8 ^ 0x40])?,
                ' '..='~' => self.raw(&text[start..end])?,
                _ => self.raw(printable(&text[start..end]).as_bytes())?,
            }
        }
        Ok(())
    }

    pub fn line(&mut self, parts: &[&[u8]]) -> io::Result<()> {
        parts.iter().try_for_each(|part| self.put(part))?;
        self.raw(b"\n")
    }

    pub fn styled(&mut self, style: Style, text: impl AsRef<[u8]>) -> io::Result<()> {
        if !self.style.colour || style == PLAIN || text.as_ref().is_empty() {
            return self.put(text);
        }
        self.raw(style.render().to_string().as_bytes())?;
        self.put(text)?;
        self.raw(b"\x1b[m")
    }

    pub fn styled_line(&mut self, style: Style, parts: &[&[u8]]) -> io::Result<()> {
        self.styled(style, parts.concat())?;
        self.raw(b"\n")
    }

    /// A path as git prints it.
    pub fn quoted(&self, path: &[u8]) -> Vec<u8> {
        let is_plain =
            |text: &str| !text.contains(|c: char| c.is_control() || c == '"' || c == '\\');
        if !self.style.quote_non_ascii && path.to_str().is_ok_and(is_plain) {
            path.to_vec()
        } else {
            quote::quote(path).into_owned()
        }
    }

    /// Ends a record with a path: bare and with a NUL for `-z`, or else quoted and with `end`.
    pub fn path(&mut self, path: &[u8], nul: bool, end: u8) -> io::Result<()> {
        if nul {
            self.put([path, b"\0"].concat())
        } else {
            self.put([self.quoted(path), vec![end]].concat())
        }
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.reporter.iter().for_each(|reporter| reporter.clear());
        if bytes.is_empty() {
            return Ok(());
        }
        self.sink = match std::mem::replace(&mut self.sink, Sink::Nowhere) {
            Sink::Unpaged(file, pager) => {
                start_pager(pager).map_or(Sink::Stdout(file), Sink::Pager)
            }
            other => other,
        };
        match &mut self.sink {
            Sink::Stdout(file) | Sink::Unpaged(file, _) => file.write_all(bytes),
            Sink::Pager(pager) => pager
                .stdin
                .as_mut()
                .map_or(Ok(()), |input| input.write_all(bytes)),
            Sink::Memory | Sink::Nowhere => Ok(()),
        }
    }

    /// Flushes, and waits for the user to leave the pager.
    pub fn finish(&mut self) -> io::Result<()> {
        let flushed = self.flush();
        if let Sink::Pager(pager) = &mut self.sink {
            // The shell's status for a command that it cannot find or run.
            if matches!(pager.wait()?.code(), Some(126 | 127)) {
                return Err(io::Error::other(
                    "the pager did not start; set PAGER, or use --no-pager",
                ));
            }
        }
        flushed
    }
}

fn start_pager(pager: Option<OsString>) -> Option<Child> {
    let mut command = Command::new(if pager.is_some() { "sh" } else { "less" });
    command.args(
        pager
            .iter()
            .flat_map(|pager| ["-c".as_ref(), pager.as_os_str()]),
    );
    // Quit if it fits on the screen, pass colours through, and leave the text there.
    command
        .env("LESS", variable("LESS").unwrap_or_else(|| "FRX".into()))
        .stdin(Stdio::piped())
        .spawn()
        .ok()
}

impl Write for Out {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.put(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        if matches!(self.sink, Sink::Memory) {
            return Ok(());
        }
        let mut buffer = std::mem::take(&mut self.buffer);
        let sent = self.send(&buffer);
        buffer.clear();
        self.buffer = buffer;
        sent
    }
}

/// Passes everything through [`Out::raw`], for output that is data and not text.
pub struct Raw<'a>(pub &'a mut Out);

impl Write for Raw<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.raw(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// `path` as seen from the directory `from`. Both are from the top of the working tree.
pub fn relative(path: &[u8], from: &[u8]) -> Vec<u8> {
    let (mut rest, mut ups) = (path, 0);
    for name in from.parts(b'/').filter(|name| !name.is_empty()) {
        match rest
            .strip_prefix(name)
            .and_then(|rest| rest.strip_prefix(b"/").or(rest.is_empty().then_some(rest)))
        {
            Some(inside) if ups == 0 => rest = inside,
            _ => ups += 1,
        }
    }
    if ups == 0 && rest.is_empty() {
        b"./".to_vec()
    } else {
        [&b"../".repeat(ups), rest].concat()
    }
}
