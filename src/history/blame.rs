//! Finds the commit that brought in each line of a file, across renames.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use bytes::Bytes;

use super::changes;
use super::pathspec::Pathspec;
use super::renames::{Renames, comparable};
use super::trees;
use crate::base::error::{Result, error};
use crate::base::limits::{DIFF_BYTES, MIB};
use crate::diff::lines::{self, Change, Options};
use crate::object::{Commit, ObjectId, RepoPath, Version};
use crate::store::Store;

/// Neighbouring lines that came from one commit.
#[derive(Clone, Debug)]
pub struct Blamed {
    /// Lines of the file as it was asked about.
    pub lines: Range<usize>,
    /// `None` for lines that are not committed yet.
    pub commit: Option<ObjectId>,
    /// The file's path in that commit, and where the lines started there.
    pub path: RepoPath,
    pub first_line: usize,
    /// The commit's first parent that has the file, and its path there.
    pub previous: Option<(ObjectId, RepoPath)>,
}

/// Lines still in question: where they are in the final file, and where they start in a version.
type Span = (Range<usize>, usize);

/// A version of the file that may be to blame for some lines.
struct Suspect {
    commit: Commit,
    version: Version,
    content: Option<Bytes>,
    spans: Vec<Span>,
}

struct Blamer<'a> {
    store: &'a Store,
    options: Options,
    /// Newest last.
    queue: BTreeMap<(i64, Reverse<ObjectId>, RepoPath), Suspect>,
    blamed: Vec<Blamed>,
}

/// A file's content, unless it is too large to work on by lines.
pub fn content(store: &Store, path: &RepoPath, version: Version) -> Result<Bytes> {
    comparable(store, version)?.ok_or_else(|| {
        error!(
            Limit,
            "cannot blame {path}: it is over the limit of {} MiB",
            DIFF_BYTES / MIB
        )
    })
}

/// Blames `lines` of `text`, which is what the file at `path` is in `start` or has become since.
pub fn blame(
    store: &Store,
    start: ObjectId,
    path: &RepoPath,
    text: &[u8],
    lines: Range<usize>,
    options: Options,
) -> Result<Vec<Blamed>> {
    let mut blamer = Blamer {
        store,
        options,
        queue: BTreeMap::new(),
        blamed: Vec::new(),
    };
    let mut spans = Vec::from_iter((!lines.is_empty()).then(|| (lines.clone(), lines.start)));
    let commit = store.commit(start)?;
    if let Some(version) =
        trees::lookup(store, commit.tree, path)?.filter(|version| !version.mode.is_directory())
    {
        blamer.pass(
            text,
            &mut spans,
            (
                start,
                path.clone(),
                Suspect {
                    commit,
                    version,
                    content: None,
                    spans: Vec::new(),
                },
            ),
        )?;
    }
    blamer.settle(None, path, Some((start, path.clone())), spans);
    while let Some(((_, Reverse(id), path), suspect)) = blamer.queue.pop_last() {
        blamer.examine(id, path, suspect)?;
    }
    let mut blamed = blamer.blamed;
    blamed.sort_by_key(|part| part.lines.start);
    blamed.dedup_by(|next, kept| {
        let continues = (next.commit, &next.path, next.first_line)
            == (kept.commit, &kept.path, kept.first_line + kept.lines.len());
        kept.lines.end = if continues {
            next.lines.end
        } else {
            kept.lines.end
        };
        continues
    });
    Ok(blamed)
}

/// Where the file that `new_tree` has at `path` was in `old_tree`, if it was renamed.
pub fn renamed_from(
    store: &Store,
    old_tree: ObjectId,
    new_tree: ObjectId,
    path: &RepoPath,
) -> Result<Option<changes::Change>> {
    let mut all = changes::between(store, old_tree, new_tree, &Pathspec::default())?;
    all.retain(|change| change.new.is_none() || change.path == *path);
    Ok(Renames::new(store)
        .detect(all)?
        .into_iter()
        .find(|change| change.renamed.is_some()))
}

type Origin = (ObjectId, RepoPath, Suspect);

impl Blamer<'_> {
    fn settle(
        &mut self,
        commit: Option<ObjectId>,
        path: &RepoPath,
        previous: Option<(ObjectId, RepoPath)>,
        spans: Vec<Span>,
    ) {
        self.blamed
            .extend(spans.into_iter().map(|(lines, first_line)| Blamed {
                lines,
                commit,
                path: path.clone(),
                first_line,
                previous: previous.clone(),
            }));
    }

    fn enqueue(&mut self, (id, path, mut suspect): Origin) {
        let spans = std::mem::take(&mut suspect.spans);
        if !spans.is_empty() {
            let waiting = &mut self
                .queue
                .entry((suspect.commit.time, Reverse(id), path))
                .or_insert(suspect)
                .spans;
            if waiting.is_empty() {
                *waiting = spans
            } else {
                waiting.extend(spans)
            }
        }
    }

    fn examine(&mut self, id: ObjectId, path: RepoPath, mut suspect: Suspect) -> Result<()> {
        let mut origins = Vec::new();
        for &parent in &suspect.commit.parents {
            let commit = self.store.commit(parent)?;
            let same_path = trees::lookup(self.store, commit.tree, &path)?
                .filter(|version| version.mode.same_type(suspect.version.mode));
            let found = match same_path {
                Some(version) => Some((path.clone(), version)),
                None => renamed_from(self.store, commit.tree, suspect.commit.tree, &path)?
                    .and_then(|change| Some((change.renamed?.0, change.old?))),
            };
            match found {
                Some((path, version)) if version.id == suspect.version.id => {
                    self.enqueue((parent, path, Suspect { commit, ..suspect }));
                    return Ok(());
                }
                Some((path, version)) => origins.push((
                    parent,
                    path,
                    Suspect {
                        commit,
                        version,
                        content: None,
                        spans: Vec::new(),
                    },
                )),
                None => {}
            }
        }
        let text = suspect
            .content
            .map_or_else(|| content(self.store, &path, suspect.version), Ok)?;
        let previous = origins.first().map(|(id, path, _)| (*id, path.clone()));
        for origin in origins {
            if !suspect.spans.is_empty() {
                self.pass(&text, &mut suspect.spans, origin)?;
            }
        }
        self.settle(Some(id), &path, previous, suspect.spans);
        Ok(())
    }

    /// Hands the lines of `text` that `origin` has too over to it, leaving the rest in `spans`.
    fn pass(
        &mut self,
        text: &[u8],
        spans: &mut Vec<Span>,
        (id, path, mut origin): Origin,
    ) -> Result<()> {
        let older = content(self.store, &path, origin.version)?;
        let changes = lines::diff_texts(&older, text, self.options);
        for (mut lines, mut at) in std::mem::take(spans) {
            let mut next = changes.partition_point(|change| change.new.end <= at);
            while !lines.is_empty() {
                while changes.get(next).is_some_and(|change| change.new.end <= at) {
                    next += 1;
                }
                let Change { new, .. } = changes.get(next).cloned().unwrap_or(Change {
                    old: 0..0,
                    new: usize::MAX..usize::MAX,
                });
                let len = lines
                    .len()
                    .min(if at < new.start { new.start } else { new.end } - at);
                let part = lines.start..lines.start + len;
                match next.checked_sub(1).map(|before| &changes[before]) {
                    _ if at >= new.start => spans.push((part, at)),
                    Some(before) => origin
                        .spans
                        .push((part, at - before.new.end + before.old.end)),
                    None => origin.spans.push((part, at)),
                }
                (lines.start, at) = (lines.start + len, at + len);
            }
        }
        origin.content = Some(older);
        self.enqueue((id, path, origin));
        Ok(())
    }
}
