//! Comparing and merging bytes: line diffs, edit distance, three-way text merge and patch text.
//!
//! A line ends at LF and nowhere else, as in git.

mod align;
pub mod binary;
pub mod combined;
pub mod distance;
pub mod hunks;
mod indentation;
pub mod lines;
pub mod merge;
pub mod patch;
pub mod search;
mod sift;
pub mod similarity;
mod slide;
pub mod whitespace;
pub mod words;

use crate::base::limits::DIFF_BYTES;

/// How much of a file is searched for a NUL.
const PROBED_BYTES: usize = 8000;

/// Whether content is compared as a whole and not by lines: it is too large, or has a NUL early on.
pub fn is_binary(content: &[u8]) -> bool {
    let start = &content[..content.len().min(PROBED_BYTES)];
    content.len() > DIFF_BYTES || memchr::memchr(0, start).is_some()
}
