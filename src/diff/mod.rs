//! Comparing and merging bytes: line diffs, edit distance, three-way text merge and patch text.
//!
//! A line ends at LF and nowhere else, as in git.

pub mod binary;
pub mod combined;
pub mod distance;
pub mod hunks;
pub mod lines;
pub mod merge;
mod sift;
pub mod similarity;
mod slide;
pub mod words;

use crate::base::limits::DIFF_BYTES;

/// Whether content is compared as a whole and not by lines: it is too large, or has a NUL early on.
pub fn is_binary(content: &[u8]) -> bool {
    content.len() > DIFF_BYTES || memchr::memchr(0, &content[..content.len().min(8000)]).is_some()
}
