//! Finds what a stream has no way to say about a commit, a tag or a tree.

use std::collections::{HashMap, HashSet};

use bstr::ByteSlice;

use super::losses::Loss;
use crate::base::error::Result;
use crate::base::limits;
use crate::base::shared_ends::common_lines;
use crate::base::text::Cut;
use crate::object::tree::{self, Entry};
use crate::object::{IdSet, Kind, ObjectId, commit, tag};
use crate::store::Store;

/// What is lost from the headers of the commit `id`.
pub fn commit_header_losses(store: &Store, id: ObjectId) -> Result<Vec<Loss>> {
    let body = store.read(Kind::Commit, id)?;
    let after_links = commit::split_links(&body)?.rest;
    let mut names = header_names(after_links);
    let mut losses = Vec::new();
    let is_signature = |name: &[u8]| name.starts_with(b"gpgsig");
    if names.iter().any(|name| is_signature(name)) {
        losses.push(Loss::CommitSignature);
        names.retain(|name| !is_signature(name));
    }
    // flog leaves out a committer who is also the author.
    let is_usual = matches!(
        names[..],
        [b"author", b""]
            | [b"author", b"committer", b""]
            | [b"author", b"encoding", b""]
            | [b"author", b"committer", b"encoding", b""]
    );
    if !is_usual {
        losses.push(Loss::OtherHeaders);
    }
    Ok(losses)
}

/// Whether the tag `id` has no headers but its name and its tagger.
pub fn has_usual_tag_headers(store: &Store, id: ObjectId) -> Result<bool> {
    let body = store.read(Kind::Tag, id)?;
    let after_links = tag::split_links(&body)?.rest;
    Ok(matches!(
        header_names(after_links)[..],
        [b"tag", b""] | [b"tag", b"tagger", b""]
    ))
}

/// The first word of each header in `text`, and an empty one for the line that ends them.
fn header_names(text: &[u8]) -> Vec<&[u8]> {
    let mut names: Vec<&[u8]> = Vec::new();
    for line in text.lines_with_terminator() {
        if line == b"\n" {
            names.push(b"");
            break;
        }
        match line.cut(b' ') {
            // A signature runs over several lines, and is one loss.
            Some((b"", _)) if names.last().is_some_and(|name| name.starts_with(b"gpgsig")) => {}
            Some((b"", _)) | None => names.push(line),
            Some((name, _)) => names.push(name),
        }
    }
    names
}

/// What is lost from the parts of the tree `new` that differ from the tree `old`.
pub fn tree_losses(store: &Store, old: ObjectId, new: ObjectId) -> Result<Vec<Loss>> {
    let mut check = TreeCheck {
        store,
        seen: IdSet::default(),
        losses: Vec::new(),
    };
    check.directory(old, new, 0)?;
    Ok(check.losses)
}

/// A walk over the directories that one commit changes.
struct TreeCheck<'a> {
    store: &'a Store,
    seen: IdSet,
    losses: Vec<Loss>,
}

impl TreeCheck<'_> {
    /// Notes the losses in the entries of `new` that `old` lacks, and beneath them.
    fn directory(&mut self, old: ObjectId, new: ObjectId, depth: usize) -> Result<()> {
        if old == new || !self.seen.insert(new) {
            return Ok(());
        }
        limits::check_depth(depth)?;
        let old_body = self.store.read(Kind::Tree, old)?;
        let new_body = self.store.read(Kind::Tree, new)?;
        // Only what lies between the bytes that both share at each end can differ.
        let (head, tail) = common_lines(&old_body, &new_body);
        let entries = entries_around(&new_body, head, tail)?;
        if !is_strictly_ordered(&entries) {
            self.losses.push(Loss::DisorderedTree);
        }
        let mut old_directories = HashMap::new();
        for entry in entries_around(&old_body, head, tail)? {
            if entry.version.mode.is_directory() {
                old_directories.insert(entry.name, entry.version.id);
            }
        }
        for Entry {
            name,
            version,
            git_mode,
        } in entries
        {
            if git_mode.is_some() {
                self.losses.push(Loss::UnusualMode);
            }
            if !version.mode.is_directory() {
                continue;
            }
            if version.id == ObjectId::EMPTY_TREE {
                self.losses.push(Loss::EmptyDirectory);
            }
            let before = old_directories
                .get(&name)
                .copied()
                .unwrap_or(ObjectId::EMPTY_TREE);
            self.directory(before, version.id, depth + 1)?;
        }
        Ok(())
    }
}

/// The entries of `body` between its first `head` and last `tail` bytes, with the neighbour on each
/// side, against which their order shows.
fn entries_around(body: &[u8], head: usize, tail: usize) -> Result<Vec<Entry<'_>>> {
    let tail_start = body.len() - tail;
    let before = body[..head]
        .lines_with_terminator()
        .next_back()
        .unwrap_or_default();
    let after = body[tail_start..]
        .lines_with_terminator()
        .next()
        .unwrap_or_default();
    tree::entries(&body[head - before.len()..tail_start + after.len()]).collect()
}

/// Whether `entries` are in git's order, with no name twice. A file and a directory of one name
/// need not be neighbours in that order.
fn is_strictly_ordered(entries: &[Entry]) -> bool {
    let mut names = HashSet::new();
    entries.is_sorted_by(|a, b| a.order(b).is_lt())
        && entries.iter().all(|entry| names.insert(&entry.name))
}
