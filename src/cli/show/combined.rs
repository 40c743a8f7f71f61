//! git's `diff --cc` format: one file against several parents, for a merge or a conflict.

use std::io;

use bytes::Bytes;

use super::hunk;
use super::patch::{NO_FILE, PatchWriter, prefixed, write_header_line};
use crate::base::error::Result;
use crate::cli::output::{BOLD, Out};
use crate::diff::combined::{self, CombinedHunk, Row};
use crate::diff::hunks::Sign;
use crate::history::content::Content;
use crate::history::merge_changes::CombinedChange;
use crate::object::{ObjectId, Version};
use crate::repo::Repo;
use crate::worktree::file_pair::{ContentSource, FileSide};

/// A row has a bit for each of at most this many parents.
const MOST_PARENTS: usize = 63;

/// The content of a text file in each parent, and in the result.
struct CombinedTexts {
    parents: Vec<Bytes>,
    new: Bytes,
}

/// Writes the patch. A committed merge's file is left out if each place in it follows a parent.
pub fn write(
    writer: &PatchWriter,
    out: &mut Out,
    change: &CombinedChange,
    new_source: ContentSource,
) -> anyhow::Result<()> {
    let Some(texts) = read_texts(writer.repo, change, new_source)? else {
        write_header(writer.repo, out, change, new_source)?;
        return Ok(out.put("Binary files differ\n")?);
    };
    let parents: Vec<&[u8]> = texts.parents.iter().map(|text| &text[..]).collect();
    let hunks = combined::combine(&parents, &texts.new, writer.options, writer.context_lines);
    if hunks.is_empty() && !modes_differ(change) && new_source == ContentSource::Store {
        return Ok(());
    }
    write_header(writer.repo, out, change, new_source)?;
    write_labels(writer, out, change)?;
    if change.new.is_some() {
        for hunk in &hunks {
            write_hunk(out, hunk, parents.len())?;
        }
    }
    Ok(())
}

/// `None` if any version is binary or too large to compare.
fn read_texts(
    repo: &Repo,
    change: &CombinedChange,
    new_source: ContentSource,
) -> Result<Option<CombinedTexts>> {
    let mut parents = Vec::new();
    for &version in &change.parents {
        match FileSide::stored(change.path, version).text(repo)? {
            Some(text) => parents.push(text),
            None => return Ok(None),
        }
    }
    let new = FileSide {
        path: change.path,
        version: change.new,
        source: new_source,
    };
    let Some(new) = new.text(repo)? else {
        return Ok(None);
    };
    let load = |text: &Content| text.load().map_err(|error| error.during(change.path));
    Ok(Some(CombinedTexts {
        parents: parents.iter().map(load).collect::<Result<_>>()?,
        new: load(&new)?,
    }))
}

fn octal_mode(version: Option<Version>) -> &'static str {
    version.map_or("000000", |version| version.mode.octal())
}

fn modes_differ(change: &CombinedChange) -> bool {
    let new_mode = octal_mode(change.new);
    change
        .parents
        .iter()
        .any(|&parent| octal_mode(parent) != new_mode)
}

fn is_added(change: &CombinedChange) -> bool {
    change.parents.iter().all(Option::is_none)
}

fn short_id(repo: &Repo, version: Option<Version>) -> String {
    repo.store
        .short(version.map_or(ObjectId::ZERO, |version| version.id))
}

/// The lines that give the path, the ids and any change of mode.
fn write_header(
    repo: &Repo,
    out: &mut Out,
    change: &CombinedChange,
    new_source: ContentSource,
) -> io::Result<()> {
    out.styled_line(BOLD, &[b"diff --cc ", &out.quoted(change.path)])?;
    let old_ids: Vec<String> = change
        .parents
        .iter()
        .map(|&parent| short_id(repo, parent))
        .collect();
    let new_id = match new_source {
        ContentSource::Store => short_id(repo, change.new),
        ContentSource::WorkingTree => short_id(repo, None),
    };
    write_header_line(out, format!("index {}..{new_id}", old_ids.join(",")))?;
    if modes_differ(change) {
        write_header_line(out, mode_line(change))?;
    }
    Ok(())
}

fn mode_line(change: &CombinedChange) -> String {
    let old_modes: Vec<&str> = change.parents.iter().copied().map(octal_mode).collect();
    let old_modes = old_modes.join(",");
    let new_mode = octal_mode(change.new);
    if change.new.is_none() {
        format!("deleted file mode {old_modes}")
    } else if is_added(change) {
        format!("new file mode {new_mode}")
    } else {
        format!("mode {old_modes}..{new_mode}")
    }
}

fn write_labels(writer: &PatchWriter, out: &mut Out, change: &CombinedChange) -> io::Result<()> {
    let old = if is_added(change) {
        NO_FILE.to_vec()
    } else {
        prefixed(out, writer.old_prefix, change.path)
    };
    let new = match change.new {
        Some(_) => prefixed(out, writer.new_prefix, change.path),
        None => NO_FILE.to_vec(),
    };
    out.styled_line(BOLD, &[b"--- ", &old])?;
    out.styled_line(BOLD, &[b"+++ ", &new])
}

fn write_hunk(out: &mut Out, hunk: &CombinedHunk, parent_count: usize) -> io::Result<()> {
    let fence = "@".repeat(parent_count + 1);
    let mut ranges = String::new();
    for (side, range) in hunk.ranges.iter().enumerate() {
        let sign = if side < parent_count { '-' } else { '+' };
        ranges += &format!("{sign}{},{} ", range.start + 1, range.len());
    }
    hunk::write_header(out, &format!("{fence} {ranges}{fence}"), hunk.heading)?;
    for row in &hunk.rows {
        write_row(out, row, parent_count)?;
    }
    Ok(())
}

/// A line after one column for each parent, which is marked if the line differs there.
fn write_row(out: &mut Out, row: &Row, parent_count: usize) -> io::Result<()> {
    let sign = if row.is_lost {
        Sign::Removed
    } else if row.parents != 0 {
        Sign::Added
    } else {
        Sign::Context
    };
    let mut marks = vec![b' '; parent_count.min(MOST_PARENTS)];
    for (parent, mark) in marks.iter_mut().enumerate() {
        if row.parents & (1 << parent) != 0 {
            *mark = hunk::mark_of(sign);
        }
    }
    hunk::write_line(out, sign, &marks, row.line)
}
