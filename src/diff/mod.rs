//! Comparing and merging bytes: line diffs, edit distance, three-way text merge and patch text.
//!
//! A line ends at LF and nowhere else, as in git.

mod align;
pub mod binary;
pub mod coarse_profile;
pub mod combined;
pub mod distance;
pub mod hunks;
mod ignored_space;
mod indentation;
mod large;
pub mod lines;
pub mod merge;
pub mod patch;
pub mod search;
mod sift;
pub mod similarity;
mod slide;
pub mod text;
pub mod whitespace;
pub mod words;

/// How much of a file is searched for a NUL.
pub const PROBED_BYTES: usize = 8000;

/// Whether content has a NUL early on, and so is compared as a whole and not by lines.
pub fn is_binary(content: &[u8]) -> bool {
    let start = &content[..content.len().min(PROBED_BYTES)];
    memchr::memchr(0, start).is_some()
}
