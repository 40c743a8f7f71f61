//! Progress bars and notices on standard error. A bar shows only on a terminal, and only once the
//! work has taken long enough to wonder about.

use std::io::{self, IsTerminal};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use bstr::ByteSlice;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::stderr::tell;
use crate::base::parallel::lock;
use crate::base::quote::printable;
use crate::base::report::Reporter;

/// How long a command runs before it shows a bar.
const DELAY: Duration = Duration::from_millis(400);

/// Shows the library's progress and notices to the person at the terminal.
pub struct TerminalReporter {
    shows_progress: AtomicBool,
    started: Instant,
    /// The bar of the stage under way.
    bar: Mutex<Option<ProgressBar>>,
    /// Whether that bar counts bytes.
    is_transfer: AtomicBool,
}

impl Default for TerminalReporter {
    fn default() -> Self {
        Self {
            shows_progress: io::stderr().is_terminal().into(),
            started: Instant::now(),
            bar: Mutex::default(),
            is_transfer: AtomicBool::new(false),
        }
    }
}

impl TerminalReporter {
    pub fn hide_progress(&self) {
        self.shows_progress.store(false, Ordering::Relaxed);
    }

    fn shows_progress(&self) -> bool {
        self.shows_progress.load(Ordering::Relaxed)
    }

    /// Takes the bar off the screen, to make way for other output.
    pub fn clear(&self) {
        if let Some(bar) = lock(&self.bar).take() {
            bar.finish_and_clear();
        }
    }

    /// Starts a stage. Its bar is not drawn yet.
    fn begin(&self, name: &'static str, total: u64, template: &str) {
        if !self.shows_progress() {
            return;
        }
        self.clear();
        let style = ProgressStyle::with_template(template)
            .expect("every template is valid")
            .progress_chars("=> ");
        let bar = ProgressBar::with_draw_target(Some(total), ProgressDrawTarget::hidden());
        *lock(&self.bar) = Some(bar.with_style(style).with_message(name));
    }

    fn tell_above_bar(&self, label: &str, text: &str) {
        match &*lock(&self.bar) {
            Some(bar) => bar.suspend(|| tell(label, text)),
            None => tell(label, text),
        }
    }

    fn step(&self, steps: u64) {
        if self.shows_progress()
            && let Some(bar) = &*lock(&self.bar)
        {
            if bar.is_hidden() && self.started.elapsed() > DELAY {
                bar.set_draw_target(ProgressDrawTarget::stderr());
            }
            bar.inc(steps);
        }
    }
}

impl Reporter for TerminalReporter {
    fn stage(&self, name: &'static str, total: u64) {
        self.is_transfer.store(false, Ordering::Relaxed);
        self.begin(
            name,
            total,
            match total {
                0 => "{msg}: {human_pos}",
                _ => "{msg:18} [{bar:30}] {human_pos}/{human_len}",
            },
        );
    }

    fn advance(&self, steps: u64) {
        if !self.is_transfer.load(Ordering::Relaxed) {
            self.step(steps);
        }
    }

    fn transfer(&self, name: &'static str, total: u64) {
        self.is_transfer.store(true, Ordering::Relaxed);
        self.begin(name, total, match total {
            0 => "{msg}: {binary_bytes}, {binary_bytes_per_sec}",
            _ => "{msg:18} [{bar:30}] {binary_bytes}/{binary_total_bytes}, {binary_bytes_per_sec}",
        });
    }

    fn transferred(&self, bytes: u64) {
        if self.is_transfer.load(Ordering::Relaxed) {
            self.step(bytes);
        }
    }

    fn notice(&self, message: &str) {
        self.tell_above_bar("note", message);
    }

    fn warning(&self, message: &str) {
        self.tell_above_bar("warning", message);
    }

    fn remote_says(&self, line: &[u8]) {
        // A tab is harmless, and hooks lay out their messages with it.
        let line = line.replace(b"\t", b"    ");
        self.tell_above_bar("remote", &printable(&line));
    }
}
