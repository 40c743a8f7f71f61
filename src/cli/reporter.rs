//! Progress bars and notices on standard error. A bar shows only on a terminal, and only once the
//! work has taken long enough to wonder about.

use std::io::IsTerminal;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::base::parallel::lock;
use crate::base::report::Reporter;

const DELAY: Duration = Duration::from_millis(400);

pub struct Terminal {
    shows_progress: AtomicBool,
    started: Instant,
    bar: Mutex<Option<ProgressBar>>,
}

impl Default for Terminal {
    fn default() -> Self {
        Self {
            shows_progress: std::io::stderr().is_terminal().into(),
            started: Instant::now(),
            bar: Mutex::default(),
        }
    }
}

impl Terminal {
    pub fn hide_progress(&self) {
        self.shows_progress.store(false, Ordering::Relaxed);
    }

    /// Takes the bar off the screen, to make way for other output.
    pub fn clear(&self) {
        lock(&self.bar)
            .take()
            .into_iter()
            .for_each(|bar| bar.finish_and_clear());
    }
}

impl Reporter for Terminal {
    fn stage(&self, name: &'static str, total: u64) {
        if self.shows_progress.load(Ordering::Relaxed) {
            self.clear();
            let template = if total == 0 {
                "{msg}: {human_pos}"
            } else {
                "{msg:18} [{bar:30}] {human_pos}/{human_len}"
            };
            let style = ProgressStyle::with_template(template)
                .expect("both templates are valid")
                .progress_chars("=> ");
            *lock(&self.bar) = Some(
                ProgressBar::with_draw_target(Some(total), ProgressDrawTarget::hidden())
                    .with_style(style)
                    .with_message(name),
            );
        }
    }

    fn advance(&self, steps: u64) {
        if self.shows_progress.load(Ordering::Relaxed)
            && let Some(bar) = &*lock(&self.bar)
        {
            if bar.is_hidden() && self.started.elapsed() > DELAY {
                bar.set_draw_target(ProgressDrawTarget::stderr());
            }
            bar.inc(steps);
        }
    }

    fn notice(&self, message: &str) {
        let tell = || super::tell("note", message);
        lock(&self.bar)
            .as_ref()
            .map_or_else(tell, |bar| bar.suspend(tell));
    }
}
