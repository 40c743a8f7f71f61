//! Standard output: buffered, perhaps paged, and safe on a terminal.
//!
//! On a terminal everything but [`Out::raw`] has its control characters made visible, so no name,
//! message or line of a file can move the cursor or retitle the window.
//!
//! A reader that goes away, as `head` does, is no error: the rest of the output is dropped, and the
//! command runs on to its true exit status. [`Out::stop_when_unread`] asks for an error instead.

use std::ffi::OsString;
use std::fs::File;
use std::io::ErrorKind::BrokenPipe;
use std::io::{self, IsTerminal, Write};
use std::sync::Arc;

use anstyle::{AnsiColor, Style};
use bstr::ByteSlice;

use super::pager::Pager;
use super::reporter::TerminalReporter;
use crate::base::os;
use crate::base::quote::{self, printable};
use crate::base::text::Cut;

pub const PLAIN: Style = Style::new();
pub const BOLD: Style = Style::new().bold();
pub const RED: Style = AnsiColor::Red.on_default();
pub const GREEN: Style = AnsiColor::Green.on_default();
pub const YELLOW: Style = AnsiColor::Yellow.on_default();
pub const BLUE: Style = AnsiColor::Blue.on_default();
pub const MAGENTA: Style = AnsiColor::Magenta.on_default();
pub const CYAN: Style = AnsiColor::Cyan.on_default();

/// The escape sequence that ends a style, as git spells it.
pub const RESET: &[u8] = b"\x1b[m";
/// The width to lay text out for when there is no terminal to ask.
pub const USUAL_COLUMNS: usize = 80;

const BUFFER_BYTES: usize = 64 << 10;
/// A piece this long that overflows the buffer is written directly, which saves copying it.
const DIRECT_BYTES: usize = BUFFER_BYTES / 4;

/// How text is to look.
#[derive(Clone, Copy)]
pub struct Appearance {
    pub colour: bool,
    pub quote_non_ascii: bool,
    /// The terminal's width, if output goes to one.
    pub columns: Option<usize>,
}

/// How a path is written in a listing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PathForm {
    /// In quotes and with escapes, if it has unusual characters.
    Quoted,
    /// As it is, and then a NUL.
    NulTerminated,
}

impl PathForm {
    /// The form that `-z`, or the lack of it, asks for.
    pub fn nul_terminated_if(is_asked: bool) -> Self {
        if is_asked {
            Self::NulTerminated
        } else {
            Self::Quoted
        }
    }
}

/// Where a command writes its output. Call [`finish`](Self::finish) at the end.
pub struct Out {
    pub style: Appearance,
    buffer: Vec<u8>,
    sink: Sink,
    /// Its progress bar is taken off the screen before anything is written.
    reporter: Option<Arc<TerminalReporter>>,
    /// Whether a write has found that nobody reads any more.
    reader_left: bool,
    stops_when_unread: bool,
}

/// Where the buffer is emptied to.
enum Sink {
    Stdout(File),
    /// A pager is to start with the first output: this shell command, or the usual one.
    BeforePager {
        stdout: File,
        command: Option<OsString>,
    },
    Pager(Pager),
    /// The buffer is never emptied.
    Memory,
    Nowhere,
}

impl Out {
    pub fn stdout(reporter: Arc<TerminalReporter>) -> io::Result<Self> {
        let columns = if io::stdout().is_terminal() {
            Some(os::terminal_width().unwrap_or(USUAL_COLUMNS))
        } else {
            None
        };
        Ok(Self {
            style: Appearance {
                colour: false,
                quote_non_ascii: true,
                columns,
            },
            buffer: Vec::new(),
            sink: Sink::Stdout(os::raw_stdout()?),
            reporter: Some(reporter),
            reader_left: false,
            stops_when_unread: false,
        })
    }

    /// Collects text in memory, for [`into_bytes`](Self::into_bytes).
    pub fn memory(style: Appearance) -> Self {
        Self {
            style,
            buffer: Vec::new(),
            sink: Sink::Memory,
            reporter: None,
            reader_left: false,
            stops_when_unread: false,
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

    /// Drops all further output, and any that is still buffered.
    pub fn mute(&mut self) {
        self.sink = Sink::Nowhere;
    }

    /// Makes writes fail once the reader has gone, for a command that then has nothing left to do.
    pub fn stop_when_unread(&mut self) {
        self.stops_when_unread = true;
    }

    /// Whether writes are failing because [`stop_when_unread`](Self::stop_when_unread) asked.
    pub fn has_stopped(&self) -> bool {
        self.reader_left && self.stops_when_unread
    }

    /// Sends output through this shell command, or with `None` through the usual pager.
    pub fn page_with(&mut self, command: Option<OsString>) {
        if command.as_deref().is_some_and(Pager::is_turned_off_by) {
            return;
        }
        self.sink = match std::mem::replace(&mut self.sink, Sink::Nowhere) {
            Sink::Stdout(stdout) => Sink::BeforePager { stdout, command },
            other => other,
        };
    }

    /// Writes bytes exactly as they are.
    pub fn raw(&mut self, bytes: &[u8]) -> io::Result<()> {
        let overflows = self.buffer.len() + bytes.len() >= BUFFER_BYTES;
        if overflows && !matches!(self.sink, Sink::Memory) {
            self.flush()?;
            if bytes.len() >= DIRECT_BYTES {
                return self.send(bytes);
            }
        }
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    /// Writes text, with its control characters made visible if it goes to a terminal.
    pub fn put(&mut self, text: impl AsRef<[u8]>) -> io::Result<()> {
        let text = text.as_ref();
        if !self.is_terminal() {
            return self.raw(text);
        }
        for (start, end, character) in text.char_indices() {
            let bytes = &text[start..end];
            match character {
                '\0' | '\t' | '\n' | ' '..='~' => self.raw(bytes)?,
                '\x01'..='\x1f' | '\x7f' => self.raw(&caret_notation(character as u8))?,
                _ => self.raw(printable(bytes).as_bytes())?,
            }
        }
        Ok(())
    }

    /// Writes `parts` one after another, and then a line end.
    pub fn line(&mut self, parts: &[&[u8]]) -> io::Result<()> {
        for part in parts {
            self.put(part)?;
        }
        self.raw(b"\n")
    }

    /// Writes text in `style` if colour is on, and plainly if not.
    pub fn styled(&mut self, style: Style, text: impl AsRef<[u8]>) -> io::Result<()> {
        if self.style.colour {
            self.always_styled(style, text.as_ref())
        } else {
            self.put(text)
        }
    }

    /// Writes text in `style`, even if colour is off.
    pub fn always_styled(&mut self, style: Style, text: &[u8]) -> io::Result<()> {
        if style == PLAIN || text.is_empty() {
            return self.put(text);
        }
        self.raw(style.render().to_string().as_bytes())?;
        self.put(text)?;
        self.raw(RESET)
    }

    pub fn styled_line(&mut self, style: Style, parts: &[&[u8]]) -> io::Result<()> {
        self.styled(style, parts.concat())?;
        self.raw(b"\n")
    }

    /// A path as git prints it: in quotes and with escapes, if it has unusual characters.
    pub fn quoted(&self, path: &[u8]) -> Vec<u8> {
        if !self.style.quote_non_ascii && is_plain_unicode(path) {
            path.to_vec()
        } else {
            quote::quote(path).into_owned()
        }
    }

    /// Ends a record with a path. `end` follows a quoted one.
    pub fn path(&mut self, path: &[u8], form: PathForm, end: u8) -> io::Result<()> {
        match form {
            PathForm::NulTerminated => {
                self.put(path)?;
                self.raw(b"\0")
            }
            PathForm::Quoted => {
                self.put(self.quoted(path))?;
                self.put([end])
            }
        }
    }

    /// Writes past the buffer.
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        if let Some(reporter) = &self.reporter {
            reporter.clear();
        }
        if bytes.is_empty() {
            return Ok(());
        }
        if !self.reader_left {
            match self.write_to_sink(bytes) {
                Err(cause) if cause.kind() == BrokenPipe => self.reader_left = true,
                other => return other,
            }
        }
        if self.stops_when_unread {
            return Err(BrokenPipe.into());
        }
        Ok(())
    }

    fn write_to_sink(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.start_pager_if_due();
        match &mut self.sink {
            Sink::Stdout(stdout) | Sink::BeforePager { stdout, .. } => stdout.write_all(bytes),
            Sink::Pager(pager) => pager.write(bytes),
            Sink::Memory | Sink::Nowhere => Ok(()),
        }
    }

    fn start_pager_if_due(&mut self) {
        self.sink = match std::mem::replace(&mut self.sink, Sink::Nowhere) {
            Sink::BeforePager { stdout, command } => match Pager::start(command.as_deref()) {
                Some(pager) => Sink::Pager(pager),
                None => Sink::Stdout(stdout),
            },
            other => other,
        };
    }

    /// Flushes, and waits for the user to leave the pager.
    pub fn finish(&mut self) -> io::Result<()> {
        // The command is over, so there is nothing left to stop.
        self.stops_when_unread = false;
        let flushed = self.flush();
        if let Sink::Pager(pager) = &mut self.sink {
            pager.wait()?;
        }
        flushed
    }
}

/// A control character as `cat -v` shows it, such as `^[` for escape.
fn caret_notation(control: u8) -> [u8; 2] {
    [b'^', control ^ 0x40]
}

/// Whether a path is UTF-8 with nothing in it that needs an escape.
fn is_plain_unicode(path: &[u8]) -> bool {
    let needs_escape = |c: char| c.is_control() || c == '"' || c == '\\';
    path.to_str().is_ok_and(|text| !text.contains(needs_escape))
}

impl Write for Out {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.put(bytes)?;
        Ok(bytes.len())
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
        self.0.raw(bytes)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// `path` as seen from the directory `from`. Both are from the top of the working tree.
pub fn relative(path: &[u8], from: &[u8]) -> Vec<u8> {
    let mut rest = path;
    let mut levels_up = 0;
    for name in from.parts(b'/').filter(|name| !name.is_empty()) {
        let (first, inside) = rest.cut(b'/').unwrap_or((rest, b""));
        if levels_up == 0 && first == name {
            rest = inside;
        } else {
            levels_up += 1;
        }
    }
    if levels_up == 0 && rest.is_empty() {
        return b"./".to_vec();
    }
    [&b"../".repeat(levels_up), rest].concat()
}
