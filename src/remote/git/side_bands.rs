//! Taking apart an answer in which a git server has mixed data with messages for the user.
//!
//! gitoxide's own reader drops the line end from a packet's text, after which a packet that ends a
//! line cannot be told from one that stops in the middle of it.

use bstr::ByteSlice;
use gix_transport::client::blocking_io::ReadlineBufRead;

use super::session::broken;
use crate::base::error::{Result, error};
use crate::base::report::Reporter;

const DATA: u8 = 1;
const MESSAGE: u8 = 2;
const LAST_MESSAGE: u8 = 3;
/// A longer line is shown in pieces.
const LINE_BYTES: usize = 1 << 12;

/// Reads an answer to its end. Its data goes to `sink`, and its messages to `reporter` line by line.
pub fn read(
    answer: &mut dyn ReadlineBufRead,
    reporter: &dyn Reporter,
    sink: &mut dyn FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let mut messages = Messages {
        reporter,
        unfinished: Vec::new(),
    };
    while let Some(packet) = answer.readline() {
        let packet = packet.map_err(|cause| broken(&cause))?;
        match packet.map_err(|cause| broken(&cause))?.as_slice() {
            Some([DATA, data @ ..]) => sink(data)?,
            Some([MESSAGE, text @ ..]) => messages.add(text),
            Some([LAST_MESSAGE, text @ ..]) => {
                messages.add(text);
                return Err(error!(Io, "the server gave up"));
            }
            _ => return Err(error!(Io, "the server's answer makes no sense")),
        }
    }
    Ok(())
}

/// Gathers a server's text into lines.
struct Messages<'a> {
    reporter: &'a dyn Reporter,
    unfinished: Vec<u8>,
}

impl Messages<'_> {
    fn add(&mut self, text: &[u8]) {
        for piece in text.lines_with_terminator() {
            self.unfinished.extend_from_slice(piece);
            if piece.ends_with(b"\n") || self.unfinished.len() > LINE_BYTES {
                self.end_line();
            }
        }
    }

    fn end_line(&mut self) {
        let line = std::mem::take(&mut self.unfinished);
        // A meter rewrites its line, and only its last state is of interest.
        let last_state = line.trim_ascii_end().rsplit_str("\r").next();
        self.reporter.remote_says(last_state.unwrap_or_default());
    }
}

impl Drop for Messages<'_> {
    fn drop(&mut self) {
        if !self.unfinished.is_empty() {
            self.end_line();
        }
    }
}
