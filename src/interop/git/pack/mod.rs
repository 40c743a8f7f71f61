//! git's pack format: written for git to take in, and read when a git server sends one.

mod delta;
mod reader;
#[cfg(test)]
mod tests;
mod writer;

pub use self::reader::{Bases, OutsideBase, ReceivedPack};
pub use self::writer::{GitPackWriter, PackSink};
