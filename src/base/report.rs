//! How the library tells its caller about progress and things worth knowing, without printing.

/// Receives progress and notices. Every method may be called from any thread.
pub trait Reporter: Send + Sync {
    /// A stage of long work begins. `total` is 0 when it is not known.
    fn stage(&self, _name: &'static str, _total: u64) {}
    /// The current stage did `steps` more.
    fn advance(&self, _steps: u64) {}
    /// Something the user should know, though the work goes on.
    fn notice(&self, _message: &str) {}
}

/// Reports nothing.
pub struct Silent;

impl Reporter for Silent {}

/// A byte count as people read it.
pub fn human_size(bytes: u64) -> String {
    let mut value = bytes as f64;
    for unit in ["KiB", "MiB", "GiB"] {
        value /= 1024.0;
        if bytes >= 1024 && value < 1024.0 {
            return format!("{value:.1} {unit}");
        }
    }
    if bytes < 1024 {
        format!("{bytes} B")
    } else {
        format!("{:.1} TiB", value / 1024.0)
    }
}

/// "1 file", "2 files".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
