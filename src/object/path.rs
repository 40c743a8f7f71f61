//! Paths inside a repository: bytes, with `/` between names and none at either end.

use std::borrow::Borrow;
use std::fmt;
use std::ops::Deref;

use bstr::ByteSlice;

use crate::base::error::{Result, error};
use crate::base::limits;
use crate::base::quote::shown;
use crate::base::text::Cut;

/// The repository directories and their short names on Windows. U+FB02 is the ligature that case
/// folding turns into "fl".
const RESERVED_NAMES: [&str; 5] = [".git", ".flog", ".\u{fb02}og", "git~1", "flog~1"];

/// A path from the top of the working tree. The empty path is the top itself.
///
/// History may hold any path. Call [`check_safe`](Self::check_safe) before one touches the disk.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RepoPath(Box<[u8]>);

impl RepoPath {
    pub fn new(bytes: impl Into<Box<[u8]>>) -> Self {
        Self(bytes.into())
    }

    /// The path of `name` inside this directory.
    pub fn join(&self, name: &[u8]) -> Self {
        if self.is_empty() {
            Self::new(name)
        } else {
            Self::new([self, &b"/"[..], name].concat())
        }
    }

    /// The directory that holds this path, and the name within it.
    pub fn split(&self) -> (&[u8], &[u8]) {
        self.rcut(b'/').unwrap_or((b"", self))
    }

    /// The directory that holds this path.
    pub fn directory(&self) -> &[u8] {
        let (directory, _) = self.split();
        directory
    }

    /// The last name of the path.
    pub fn name(&self) -> &[u8] {
        let (_, name) = self.split();
        name
    }

    /// The names between the slashes, outermost first. The empty path has one, which is empty.
    pub fn names(&self) -> impl Iterator<Item = &[u8]> {
        self.parts(b'/')
    }

    /// The directories above this path, outermost first, without the top.
    pub fn ancestors(&self) -> impl DoubleEndedIterator<Item = &[u8]> {
        memchr::memchr_iter(b'/', self).map(|at| &self[..at])
    }

    /// What follows `directory`, if this path lies beneath it.
    pub fn beneath(&self, directory: &[u8]) -> Option<&[u8]> {
        if directory.is_empty() {
            return Some(self);
        }
        self.strip_prefix(directory)?.strip_prefix(b"/")
    }

    /// Refuses a path that would leave the working tree or enter `.flog` or `.git`.
    pub fn check_safe(&self) -> Result<()> {
        limits::check_depth(self.ancestors().count())?;
        if self.names().all(is_safe_name) {
            return Ok(());
        }
        Err(error!(
            Invalid,
            "the path {self} is not safe to put in a working tree"
        ))
    }
}

/// Whether a file or directory may be called `name` in a working tree.
pub fn is_safe_name(name: &[u8]) -> bool {
    if matches!(name, b"" | b"." | b"..") {
        return false;
    }
    name.find_byteset(b"/\0").is_none() && !is_reserved(name)
}

/// Whether some file system would take `name` for `.flog` or `.git`.
fn is_reserved(name: &[u8]) -> bool {
    // The first byte rules out most names.
    let may_be_reserved = matches!(
        name.first(),
        Some(b'.' | b'g' | b'G' | b'f' | b'F' | 0x80..)
    );
    may_be_reserved
        && RESERVED_NAMES
            .iter()
            .any(|reserved| is_taken_for(name, reserved))
}

/// Whether some file system would take `name` for `reserved`, which is in lower case.
fn is_taken_for(name: &[u8], reserved: &str) -> bool {
    let mut letters = name
        .chars()
        .filter(|&letter| !is_skipped_by_hfs(letter))
        .flat_map(char::to_lowercase);
    for expected in reserved.chars() {
        if letters.next() != Some(expected) {
            return false;
        }
    }
    // NTFS and FAT drop stream names, and trailing dots and spaces.
    letters
        .take_while(|letter| !matches!(letter, ':' | '\\'))
        .all(|letter| matches!(letter, '.' | ' '))
}

/// Whether HFS+ leaves this code point out when it compares names.
fn is_skipped_by_hfs(letter: char) -> bool {
    matches!(
        letter,
        '\u{200c}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{206a}'..='\u{206f}' | '\u{feff}'
    )
}

impl Deref for RepoPath {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl Borrow<[u8]> for RepoPath {
    fn borrow(&self) -> &[u8] {
        &self.0
    }
}

/// Quoted, for messages.
impl fmt::Display for RepoPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&shown(&self.0))
    }
}

impl fmt::Debug for RepoPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ways_out_of_the_working_tree_are_unsafe() {
        let unsafe_paths = [
            "",
            "/a",
            "a/",
            "a//b",
            "..",
            "a/../b",
            ".",
            ".flog/x",
            "a/.FLOG",
            ".Git",
            ".git. ",
            "GIT~1",
            ".g\u{200c}it",
            ".git::$INDEX_ALLOCATION",
            "a\0",
        ];
        for path in unsafe_paths {
            assert!(
                RepoPath::new(path.as_bytes()).check_safe().is_err(),
                "{path}"
            );
        }
        for path in [
            ".gitignore",
            ".flogignore",
            "...",
            "a/git",
            "back\\slash",
            ".github/x",
        ] {
            assert!(
                RepoPath::new(path.as_bytes()).check_safe().is_ok(),
                "{path}"
            );
        }
    }
}
