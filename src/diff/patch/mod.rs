//! Patches as text: reading git's format and plain unified diffs, and applying them to content.

mod binary;
mod headers;
mod hunks;

use crate::base::error::{Error, Result, error};
use crate::base::limits::MIB;
use crate::diff::hunks::Sign;
use crate::diff::lines;
use crate::object::{Mode, RepoPath};

#[cfg(test)]
mod tests;

pub use self::binary::BinaryHunk;
pub use self::hunks::{Fitting, PatchHunk, apply_hunks};

/// The most that a patch, or a file that it makes, may hold.
pub const PATCH_BYTES: usize = 1024 * MIB;

/// One side of a file's patch.
#[derive(Debug, Default)]
pub struct PatchSide<'a> {
    /// `None` where the file does not exist.
    pub path: Option<RepoPath>,
    pub mode: Option<Mode>,
    /// The digits of its id, as many as the patch gives.
    pub id: &'a [u8],
    /// What makes this side's content from the other's, for a binary file.
    pub binary: Option<BinaryHunk>,
}

/// The changes to one file.
#[derive(Debug, Default)]
pub struct FilePatch<'a> {
    pub old: PatchSide<'a>,
    pub new: PatchSide<'a>,
    /// Whether the old path stays, if the new one is another.
    pub is_copy: bool,
    /// For a rename or a copy, how many percent of the file are the same.
    pub similarity: u32,
    pub is_binary: bool,
    /// Whether it has git's header. Its paths are then from the top of the working tree.
    pub is_from_git: bool,
    pub hunks: Vec<PatchHunk<'a>>,
}

impl FilePatch<'_> {
    /// The path that it is known by.
    pub fn path(&self) -> RepoPath {
        self.new
            .path
            .as_ref()
            .or(self.old.path.as_ref())
            .cloned()
            .unwrap_or_default()
    }

    /// Makes it the patch that takes it back.
    pub fn reverse(&mut self) {
        std::mem::swap(&mut self.old, &mut self.new);
        self.hunks.iter_mut().for_each(PatchHunk::reverse);
        if std::mem::take(&mut self.is_copy) {
            self.new.path = None;
        }
    }

    /// How many of its lines have this sign.
    pub fn count(&self, sign: Sign) -> usize {
        self.hunks
            .iter()
            .flat_map(|hunk| &hunk.lines)
            .filter(|(other, _)| *other == sign)
            .count()
    }
}

/// The lines of a patch, read from the front.
struct Reader<'a> {
    lines: Vec<&'a [u8]>,
    at: usize,
}

impl<'a> Reader<'a> {
    /// The line that is `ahead` of the next, without its line end.
    fn peek(&self, ahead: usize) -> Option<&'a [u8]> {
        let line = self.lines.get(self.at + ahead)?;
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        Some(line.strip_suffix(b"\r").unwrap_or(line))
    }

    fn starts(&self, ahead: usize, start: &str) -> bool {
        self.peek(ahead)
            .is_some_and(|line| line.starts_with(start.as_bytes()))
    }

    /// Takes the next line if it begins with `start`, and gives the rest of it.
    fn take(&mut self, start: &str) -> Option<&'a [u8]> {
        let rest = self.peek(0)?.strip_prefix(start.as_bytes())?;
        self.at += 1;
        Some(rest)
    }

    fn corrupt(&self, cause: &str) -> Error {
        error!(
            Invalid,
            "the patch is corrupt at line {}: {cause}",
            self.at + 1
        )
    }
}

/// The patches in `text`. What stands around them, such as a mail's text, is passed over. Paths
/// lose their first `strip` parts, or one if they have a directory and that is not given.
pub fn parse(text: &[u8], strip: Option<usize>) -> Result<Vec<FilePatch<'_>>> {
    let mut reader = Reader {
        lines: lines::split(text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text)),
        at: 0,
    };
    let mut patches = Vec::new();
    while reader.peek(0).is_some() {
        let mut patch = if reader.starts(0, "diff --git ") {
            headers::read_git(&mut reader, strip.unwrap_or(1))?
        } else if reader.starts(0, "--- ") && reader.starts(1, "+++ ") && reader.starts(2, "@@ -") {
            headers::read_plain(&mut reader, strip)?
        } else if reader.starts(0, "@@ -") {
            return Err(reader.corrupt("a hunk belongs to no file"));
        } else {
            reader.at += 1;
            continue;
        };
        read_body(&mut reader, &mut patch)?;
        patches.push(patch);
    }
    Ok(patches)
}

fn read_body<'a>(reader: &mut Reader<'a>, patch: &mut FilePatch<'a>) -> Result<()> {
    if reader.take("GIT binary patch").is_some() {
        patch.is_binary = true;
        patch.new.binary = BinaryHunk::read(reader)?;
        patch.old.binary = BinaryHunk::read(reader)?;
    } else if reader.take("Binary files ").is_some() {
        patch.is_binary = true;
    }
    while reader.starts(0, "@@ -") {
        patch.hunks.push(PatchHunk::read(reader)?);
    }
    let says_nothing = patch.old.path == patch.new.path
        && patch.old.mode == patch.new.mode
        && patch.hunks.is_empty()
        && !patch.is_binary;
    if says_nothing {
        return Err(reader.corrupt("a file has no changes"));
    }
    Ok(())
}
