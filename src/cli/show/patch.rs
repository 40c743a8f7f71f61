//! Patches in git's format, which `git apply` and `patch` accept.

use std::io;

use super::hunk::{self, WordDiff};
use crate::base::error::{Result, output_error};
use crate::cli::output::{BOLD, Out};
use crate::diff::binary::Literal;
use crate::diff::hunks;
use crate::diff::lines::{self, DiffOptions};
use crate::history::text_pair::TextPair;
use crate::repo::Repo;
use crate::worktree::file_pair::{FilePair, FileSide};
use crate::worktree::member_changes::{self, MemberChange};

/// The mode of a side on which the file does not exist.
pub const NO_MODE: &str = "000000";
/// The label of a side on which the file does not exist.
pub const NO_FILE: &[u8] = b"/dev/null";

/// Writes the patch for one file at a time.
pub struct PatchWriter<'a> {
    pub repo: &'a Repo,
    pub options: DiffOptions,
    pub context_lines: usize,
    pub word_diff: Option<WordDiff>,
    /// Put in the content of binary files, and do not only say that they differ.
    pub with_binary: bool,
    /// Compare documents member by member.
    pub unfolds: bool,
    pub whole_ids: bool,
    /// What stands before the paths of each side, such as `a/`.
    pub old_prefix: &'a [u8],
    pub new_prefix: &'a [u8],
}

/// One of the lines above a file's hunks.
pub fn write_header_line(out: &mut Out, text: impl AsRef<[u8]>) -> io::Result<()> {
    out.styled_line(BOLD, &[text.as_ref()])
}

/// A path with `a/` or `b/` before it, quoted as a whole.
pub fn prefixed(out: &Out, prefix: &[u8], path: &[u8]) -> Vec<u8> {
    out.quoted(&[prefix, path].concat())
}

/// What a side is called in the `---` and `+++` lines.
fn label(out: &Out, prefix: &[u8], pair: &FilePair, side: FileSide) -> Vec<u8> {
    match side.version {
        Some(_) => prefixed(out, prefix, pair.name(side)),
        None => NO_FILE.to_vec(),
    }
}

impl PatchWriter<'_> {
    pub fn write(&self, out: &mut Out, pair: &FilePair) -> anyhow::Result<()> {
        match pair.status {
            'U' => Ok(out.line(&[b"* Unmerged path ", pair.name(pair.new)])?),
            'T' => self.write_type_change(out, pair),
            _ => self.write_file(out, pair),
        }
    }

    /// A patch cannot turn a file into a link, so it deletes the one and adds the other.
    fn write_type_change(&self, out: &mut Out, pair: &FilePair) -> anyhow::Result<()> {
        let deletion = FilePair {
            new: FileSide::stored(pair.old.path, None),
            status: 'D',
            ..*pair
        };
        let addition = FilePair {
            old: FileSide::stored(pair.new.path, None),
            status: 'A',
            ..*pair
        };
        self.write_file(out, &deletion)?;
        self.write_file(out, &addition)
    }

    fn write_file(&self, out: &mut Out, pair: &FilePair) -> anyhow::Result<()> {
        let old_name = prefixed(out, self.old_prefix, pair.name(pair.old));
        let new_name = prefixed(out, self.new_prefix, pair.name(pair.new));
        out.styled_line(BOLD, &[b"diff --git ", &old_name, b" ", &new_name])?;
        write_mode_change(out, pair)?;
        write_rename(out, pair)?;
        if pair.old.id() == pair.new.id() {
            return Ok(());
        }
        if let Some(members) = self.members(pair)? {
            write_header_line(out, self.index_line(pair, self.whole_ids))?;
            return Ok(self.write_members(out, pair, &members)?);
        }
        let texts = pair.texts(self.repo)?;
        // git applies a binary patch only if it has whole ids to check.
        let whole_ids = self.whole_ids || (self.with_binary && texts.is_none());
        write_header_line(out, self.index_line(pair, whole_ids))?;
        match texts {
            Some(texts) => {
                let old = label(out, self.old_prefix, pair, pair.old);
                let new = label(out, self.new_prefix, pair, pair.new);
                Ok(self.write_hunks(out, [old, new], &texts)?)
            }
            None => self.write_binary(out, pair),
        }
    }

    /// The line with both ids, and with the mode if that is unchanged.
    fn index_line(&self, pair: &FilePair, whole_ids: bool) -> String {
        let [old, new] = [pair.old.id(), pair.new.id()].map(|id| {
            if whole_ids {
                id.to_string()
            } else {
                self.repo.store.short(id)
            }
        });
        match pair.new.mode() {
            Some(mode) if pair.old.mode() == Some(mode) => {
                format!("index {old}..{new} {}", mode.octal())
            }
            _ => format!("index {old}..{new}"),
        }
    }

    /// The members that differ, if the file is a document and those are asked for.
    pub fn members(&self, pair: &FilePair) -> Result<Option<Vec<MemberChange>>> {
        if !self.unfolds {
            return Ok(None);
        }
        member_changes::between(self.repo, pair)
    }

    /// Lists `members`, and then compares those that are text as if the document were a directory.
    fn write_members(
        &self,
        out: &mut Out,
        pair: &FilePair,
        members: &[MemberChange],
    ) -> io::Result<()> {
        if members.is_empty() {
            return write_header_line(out, "no member differs");
        }
        for member in members {
            let change: &[u8] = match member.status {
                'A' => b"new member ",
                'D' => b"deleted member ",
                _ => b"changed member ",
            };
            out.styled_line(BOLD, &[change, &out.quoted(&member.name)])?;
        }
        for member in members {
            let Some(texts) = &member.texts else { continue };
            let inside = |prefix, side: FileSide, status_without| {
                if member.status == status_without {
                    return NO_FILE.to_vec();
                }
                prefixed(out, prefix, &[pair.name(side), b"/", &member.name].concat())
            };
            let old = inside(self.old_prefix, pair.old, 'A');
            let new = inside(self.new_prefix, pair.new, 'D');
            self.write_hunks(out, [old, new], texts)?;
        }
        Ok(())
    }

    /// `labels` are what the old and the new side are called.
    fn write_hunks(&self, out: &mut Out, labels: [Vec<u8>; 2], texts: &TextPair) -> io::Result<()> {
        let old = texts.old.lines();
        let new = texts.new.lines();
        let edits = lines::diff(&old, &new, self.options);
        if edits.is_empty() {
            return Ok(());
        }
        write_label(out, b"--- ", &labels[0])?;
        write_label(out, b"+++ ", &labels[1])?;
        for hunk in hunks::streamed(&old, &new, &edits, self.context_lines) {
            if let Some(mode) = self.word_diff {
                hunk::write_by_words(out, &hunk.collected(), mode)?;
            } else {
                hunk::write_header(out, &hunk.header(), hunk.heading)?;
                hunk::write_lines(out, hunk.lines)?;
            }
        }
        Ok(())
    }

    fn write_binary(&self, out: &mut Out, pair: &FilePair) -> anyhow::Result<()> {
        if !self.with_binary {
            let old = label(out, self.old_prefix, pair, pair.old);
            let new = label(out, self.new_prefix, pair, pair.new);
            return Ok(out.line(&[b"Binary files ", &old, b" and ", &new, b" differ"])?);
        }
        out.put("GIT binary patch\n")?;
        // The old content comes second, for applying the patch in reverse.
        self.write_literal(out, pair.new)?;
        self.write_literal(out, pair.old)
    }

    /// Streams one side's whole content as a `literal` block.
    fn write_literal(&self, out: &mut Out, side: FileSide) -> anyhow::Result<()> {
        // A block starts with its size, which is known only once the stream has begun.
        let mut unstarted = Some(out);
        let mut block = None;
        side.stream(self.repo, |size, piece| {
            if let Some(out) = unstarted.take() {
                block = Some(Literal::start(out, size).map_err(output_error)?);
            }
            if let Some(block) = &mut block {
                block.write(piece).map_err(output_error)?;
            }
            Ok(())
        })?;
        if let Some(block) = block {
            block.finish()?;
        }
        Ok(())
    }
}

fn write_mode_change(out: &mut Out, pair: &FilePair) -> io::Result<()> {
    match (pair.old.mode(), pair.new.mode()) {
        (Some(old), Some(new)) if old != new => {
            write_header_line(out, format!("old mode {}", old.octal()))?;
            write_header_line(out, format!("new mode {}", new.octal()))
        }
        (Some(old), None) => write_header_line(out, format!("deleted file mode {}", old.octal())),
        (None, Some(new)) => write_header_line(out, format!("new file mode {}", new.octal())),
        _ => Ok(()),
    }
}

fn write_rename(out: &mut Out, pair: &FilePair) -> io::Result<()> {
    let Some(percent) = pair.similarity else {
        return Ok(());
    };
    write_header_line(out, format!("similarity index {percent}%"))?;
    out.styled_line(BOLD, &[b"rename from ", &out.quoted(pair.name(pair.old))])?;
    out.styled_line(BOLD, &[b"rename to ", &out.quoted(pair.name(pair.new))])
}

fn write_label(out: &mut Out, start: &[u8], label: &[u8]) -> io::Result<()> {
    out.styled(BOLD, [start, label].concat())?;
    if label.contains(&b' ') {
        // The tab tells `patch` where a name with spaces ends.
        out.put("\t")?;
    }
    out.put("\n")
}
