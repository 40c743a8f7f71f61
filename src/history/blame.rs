//! Finds the commit that brought in each line of a file, across renames.
//!
//! Lines are handed from each version to the parents that have them too, newest commit first. A
//! commit is blamed for the lines that none of its parents takes.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use bytes::Bytes;

use super::content::Content;
use super::{ancestry, follow, snapshots, trees};
use crate::base::error::{Result, error};
use crate::base::limits::{BINARY_BYTES, MERGE_BYTES, MIB};
use crate::diff::lines::{self, DiffOptions, LineChange};
use crate::object::{Commit, IdSet, ObjectId, RepoPath, Version};
use crate::store::Store;

/// A file in a commit.
#[derive(Clone, Debug)]
pub struct CommittedFile {
    pub commit: ObjectId,
    pub path: RepoPath,
}

/// Neighbouring lines that came from one commit. Lines are numbered from 0.
#[derive(Clone, Debug)]
pub struct BlamedLines {
    /// Lines of the file as it was asked about.
    pub lines: Range<usize>,
    /// `None` for lines that are not committed yet.
    pub commit: Option<ObjectId>,
    /// The file's path in that commit.
    pub path: RepoPath,
    /// Where the lines started there.
    pub first_line: usize,
    /// The file in the commit's first parent that has it.
    pub previous: Option<CommittedFile>,
    /// Whether the search ended at that commit, and did not look at its parents.
    pub is_at_boundary: bool,
}

/// A text to blame, and where its history starts.
pub struct BlameSubject {
    pub path: RepoPath,
    pub text: Bytes,
    /// The committed file that the text is, or was made from. The commit need not have it.
    pub start: CommittedFile,
    /// Lines that these commits have are traced no further.
    pub hidden: Vec<ObjectId>,
}

/// Neighbouring lines that are still in question.
struct Span {
    /// Where they are in the subject.
    lines: Range<usize>,
    /// Where they start in the version that now holds them.
    first_line: usize,
}

/// A version of the file that may be to blame for some lines.
struct Suspect {
    file: CommittedFile,
    commit: Commit,
    version: Version,
    /// Its content, if that has been read already.
    content: Option<Bytes>,
    spans: Vec<Span>,
}

/// Orders suspects so that the newest is last.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct QueueKey {
    time: i64,
    commit: Reverse<ObjectId>,
    path: RepoPath,
}

struct Blamer<'a> {
    store: &'a Store,
    options: DiffOptions,
    queue: BTreeMap<QueueKey, Suspect>,
    blamed: Vec<BlamedLines>,
    boundary: IdSet,
}

/// All of the file at `path`, unless it is too large to work on by lines.
pub fn load(path: &RepoPath, content: &Content) -> Result<Bytes> {
    if let Some(text) = content.load_for_search()? {
        return Ok(text);
    }
    let (limit, kind) = if content.is_text()? {
        (MERGE_BYTES / MIB, "text")
    } else {
        (BINARY_BYTES / MIB, "binary")
    };
    Err(error!(
        Limit,
        "cannot blame {path}: it is over the limit of {limit} MiB for a {kind} file"
    ))
}

/// Like [`load`], for a stored file.
pub fn content(store: &Store, path: &RepoPath, version: Version) -> Result<Bytes> {
    load(path, &Content::stored(store, version)?)
}

/// Blames the `wanted` lines of `subject`, and gives them in order. The ranges must not overlap.
pub fn blame(
    store: &Store,
    subject: &BlameSubject,
    wanted: &[Range<usize>],
    options: DiffOptions,
) -> Result<Vec<BlamedLines>> {
    snapshots::fetch_versions(store, subject.start.commit, &subject.start.path)?;
    let mut blamer = Blamer {
        store,
        options,
        queue: BTreeMap::new(),
        blamed: Vec::new(),
        boundary: ancestry::boundary(store, &[subject.start.commit], &subject.hidden)?,
    };
    blamer.begin(subject, wanted)?;
    while let Some((_, suspect)) = blamer.queue.pop_last() {
        blamer.examine(suspect)?;
    }
    Ok(sorted_and_joined(blamer.blamed))
}

/// Sorts `parts`, and joins those that are neighbours both now and where they came from.
fn sorted_and_joined(mut parts: Vec<BlamedLines>) -> Vec<BlamedLines> {
    parts.sort_by_key(|part| part.lines.start);
    parts.dedup_by(|next, kept| {
        let continues = next.commit == kept.commit
            && next.path == kept.path
            && next.first_line == kept.first_line + kept.lines.len();
        if continues {
            kept.lines.end = next.lines.end;
        }
        continues
    });
    parts
}

impl Suspect {
    /// A suspect that holds no lines yet.
    fn new(file: CommittedFile, commit: Commit, version: Version) -> Self {
        Self {
            file,
            commit,
            version,
            content: None,
            spans: Vec::new(),
        }
    }
}

impl Blamer<'_> {
    /// Hands the wanted lines to the starting commit. Those that it lacks are not committed yet.
    fn begin(&mut self, subject: &BlameSubject, wanted: &[Range<usize>]) -> Result<()> {
        let mut spans: Vec<Span> = wanted
            .iter()
            .map(|lines| Span {
                lines: lines.clone(),
                first_line: lines.start,
            })
            .collect();
        let start = &subject.start;
        let mut previous = None;
        let commit = self.store.commit(start.commit)?;
        if let Some(version) = trees::lookup(self.store, commit.tree, &start.path)?
            && !version.mode.is_directory()
        {
            let committed = Suspect::new(start.clone(), commit, version);
            spans = self.hand_over(&subject.text, spans, committed)?;
            previous = Some(start.clone());
        }
        self.settle(None, &subject.path, previous, spans);
        Ok(())
    }

    /// Hands the suspect's lines to its parents, and blames it for those that are left.
    fn examine(&mut self, suspect: Suspect) -> Result<()> {
        if self.boundary.contains(&suspect.file.commit) {
            self.settle(
                Some(suspect.file.commit),
                &suspect.file.path,
                None,
                suspect.spans,
            );
            return Ok(());
        }
        let mut parents = Vec::new();
        for &id in &suspect.commit.parents {
            let Some(mut parent) = self.in_parent(&suspect, id)? else {
                continue;
            };
            if parent.version.id == suspect.version.id {
                // The same content takes every line, and nothing need be read.
                parent.content = suspect.content;
                parent.spans = suspect.spans;
                self.enqueue(parent);
                return Ok(());
            }
            parents.push(parent);
        }
        let file = suspect.file;
        let text = match suspect.content {
            Some(text) => text,
            None => content(self.store, &file.path, suspect.version)?,
        };
        let previous = parents.first().map(|parent| parent.file.clone());
        let mut spans = suspect.spans;
        for parent in parents {
            if !spans.is_empty() {
                spans = self.hand_over(&text, spans, parent)?;
            }
        }
        self.settle(Some(file.commit), &file.path, previous, spans);
        Ok(())
    }

    /// The child's file as the commit `parent` has it, under the same name or an earlier one.
    fn in_parent(&self, child: &Suspect, parent: ObjectId) -> Result<Option<Suspect>> {
        let commit = self.store.commit(parent)?;
        let mut file = CommittedFile {
            commit: parent,
            path: child.file.path.clone(),
        };
        if let Some(version) = trees::lookup(self.store, commit.tree, &file.path)?
            && version.mode.same_type(child.version.mode)
        {
            return Ok(Some(Suspect::new(file, commit, version)));
        }
        let Some(rename) =
            follow::rename_to(self.store, commit.tree, child.commit.tree, &file.path)?
        else {
            return Ok(None);
        };
        file.path = rename.old_path().clone();
        Ok(rename
            .old
            .map(|version| Suspect::new(file, commit, version)))
    }

    /// Gives `parent` the lines of `spans` that it shares with `text`, and returns the rest.
    fn hand_over(
        &mut self,
        text: &[u8],
        spans: Vec<Span>,
        mut parent: Suspect,
    ) -> Result<Vec<Span>> {
        let older = content(self.store, &parent.file.path, parent.version)?;
        let changes = lines::diff_texts(&older, text, self.options);
        let mut changed = Vec::new();
        for span in spans {
            split_span(span, &changes, &mut parent.spans, &mut changed);
        }
        parent.content = Some(older);
        self.enqueue(parent);
        Ok(changed)
    }

    /// Queues a suspect that holds any lines. One that is waiting already gains them.
    fn enqueue(&mut self, mut suspect: Suspect) {
        if suspect.spans.is_empty() {
            return;
        }
        let key = QueueKey {
            time: suspect.commit.time,
            commit: Reverse(suspect.file.commit),
            path: suspect.file.path.clone(),
        };
        self.queue
            .entry(key)
            .and_modify(|waiting| waiting.spans.append(&mut suspect.spans))
            .or_insert(suspect);
    }

    /// Blames `spans` on `commit` for good.
    fn settle(
        &mut self,
        commit: Option<ObjectId>,
        path: &RepoPath,
        previous: Option<CommittedFile>,
        spans: Vec<Span>,
    ) {
        for span in spans {
            self.blamed.push(BlamedLines {
                lines: span.lines,
                commit,
                path: path.clone(),
                first_line: span.first_line,
                previous: previous.clone(),
                is_at_boundary: commit.is_some_and(|id| self.boundary.contains(&id)),
            });
        }
    }
}

impl Span {
    /// Cuts off the first `count` lines, or all if there are fewer.
    fn take_front(&mut self, count: usize) -> Self {
        let count = count.min(self.lines.len());
        let front = Self {
            lines: self.lines.start..self.lines.start + count,
            first_line: self.first_line,
        };
        self.lines.start += count;
        self.first_line += count;
        front
    }
}

/// Cuts a span of the new text at the edges of `changes`. The pieces inside a change go to
/// `changed`. The others go to `inherited`, numbered as in the old text.
fn split_span(
    mut rest: Span,
    changes: &[LineChange],
    inherited: &mut Vec<Span>,
    changed: &mut Vec<Span>,
) {
    let mut passed = changes.partition_point(|change| change.new.end <= rest.first_line);
    while !rest.lines.is_empty() {
        let at = rest.first_line;
        let unchanged_count = match changes.get(passed) {
            Some(next) if next.new.end <= at => {
                passed += 1;
                continue;
            }
            Some(next) if next.new.start <= at => {
                changed.push(rest.take_front(next.new.end - at));
                continue;
            }
            Some(next) => next.new.start - at,
            None => rest.lines.len(),
        };
        let mut piece = rest.take_front(unchanged_count);
        if let Some(before) = changes[..passed].last() {
            piece.first_line = at - before.new.end + before.old.end;
        }
        inherited.push(piece);
    }
}
