//! Frames of commits: links as positions, people from a list, times as differences, and armoured
//! signatures decoded. Whatever does not fit those shapes stays text, so every commit comes back
//! byte for byte.

mod armour;
mod codes;
mod read;
mod write;

pub use self::read::CommitFrame;
pub use self::write::CommitFrameBuilder;
