//! What a child that stands for a remote writes to its standard error.

use std::io::{BufRead, BufReader, Read};
use std::process::ChildStderr;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::base::error::{Error, Result};
use crate::base::parallel::lock;
use crate::base::quote::printable;

/// How long the last words get to arrive. A process that the child left may hold the stream open.
const LAST_WORDS_WAIT: Duration = Duration::from_millis(200);
const LINE_BYTES: u64 = 300;
const LINES_KEPT: usize = 4;

/// The last lines, which a thread gathers.
pub struct Complaints {
    lines: Arc<Mutex<Vec<String>>>,
    reader: JoinHandle<()>,
}

impl Complaints {
    /// Each line also goes to `show`, as it comes.
    pub fn gather(errors: ChildStderr, show: impl Fn(&str) + Send + 'static) -> Result<Self> {
        let lines = Arc::new(Mutex::new(Vec::new()));
        let shared = lines.clone();
        let reader = thread::Builder::new()
            .spawn(move || keep_last_lines(errors, &shared, &show))
            .map_err(|cause| Error::io("cannot start a thread", &cause))?;
        Ok(Self { lines, reader })
    }

    pub fn last_words(&self) -> String {
        let start = Instant::now();
        while !self.reader.is_finished() && start.elapsed() < LAST_WORDS_WAIT {
            thread::sleep(Duration::from_millis(1));
        }
        lock(&self.lines).join("; ")
    }
}

fn keep_last_lines(errors: ChildStderr, lines: &Mutex<Vec<String>>, show: &dyn Fn(&str)) {
    let mut errors = BufReader::new(errors);
    while let Some(line) = next_line(&mut errors) {
        if line.is_empty() {
            continue;
        }
        show(&line);
        let mut lines = lock(lines);
        if lines.len() == LINES_KEPT {
            lines.remove(0);
        }
        lines.push(line);
    }
}

/// The next line, or as much of a long one as is worth showing, made safe for a terminal.
fn next_line(errors: &mut impl BufRead) -> Option<String> {
    let mut line = Vec::new();
    match errors.take(LINE_BYTES).read_until(b'\n', &mut line) {
        Ok(0) | Err(_) => None,
        Ok(_) => Some(printable(line.trim_ascii())),
    }
}
