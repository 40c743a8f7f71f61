//! How the library tells its caller about progress and things worth knowing, without printing.

/// Receives progress and notices. Every method may be called from any thread.
pub trait Reporter: Send + Sync {
    /// A stage of long work begins. `total` is 0 when it is not known.
    fn stage(&self, _name: &'static str, _total: u64) {}
    /// The current stage did `steps` more.
    fn advance(&self, _steps: u64) {}
    /// A stage begins that moves `total` bytes to or from a remote, or 0 if that is not known.
    fn transfer(&self, _name: &'static str, _total: u64) {}
    /// This many more bytes went to or came from a remote.
    fn transferred(&self, _bytes: u64) {}
    /// Something the user should know, though the work goes on.
    fn notice(&self, _message: &str) {}
    /// Something that the user should act on, though the work goes on.
    fn warning(&self, _message: &str) {}
    /// A line that a server has for the user.
    fn remote_says(&self, _line: &[u8]) {}
}

/// Reports nothing.
pub struct Silent;

impl Reporter for Silent {}

/// A byte count as people read it: "512 B", "1.5 MiB".
pub fn human_size(bytes: u64) -> String {
    const STEP: f64 = 1024.0;
    let mut value = bytes as f64;
    if value < STEP {
        return format!("{bytes} B");
    }
    for unit in ["KiB", "MiB", "GiB"] {
        value /= STEP;
        if value < STEP {
            return format!("{value:.1} {unit}");
        }
    }
    format!("{:.1} TiB", value / STEP)
}

/// "1 file", "2 files".
pub fn counted(count: usize, noun: &str) -> String {
    let ending = if count == 1 { "" } else { "s" };
    format!("{count} {noun}{ending}")
}
