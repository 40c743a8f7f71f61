//! Choosing the commits that `log` and `rev-list` list. The steps come in a fixed order: walk,
//! sort, filter, skip, limit, reverse. History is read only as far as the caller asks for commits,
//! unless the order needs all of it first.

use std::cmp::Reverse;

use bstr::ByteSlice;
use gix_glob::wildmatch;

use super::changes::Change;
use super::commit_filter::CommitFilter;
use super::follow::FollowedFile;
use super::pathspec::Pathspec;
use super::reach;
use super::walk::{self, CommitRange, TieBreak, Walk, WalkedCommit};
use crate::base::error::Result;
use crate::history::revision::{self, Peeled};
use crate::object::{Commit, IdMap, IdSet, Kind, ObjectId, RepoPath};
use crate::repo::Repo;
use crate::repo::refs::{RefName, RefSpace};
use crate::store::Store;

/// A commit that is left out hands at most this many links on to its children.
const MOST_LINKS_HANDED_ON: usize = 2;

/// A commit to show.
pub struct SelectedCommit {
    pub id: ObjectId,
    pub commit: Commit,
    /// Its nearest ancestors that are selected too, if [`CommitQuery::link_ancestors`] asked.
    pub linked: Vec<ObjectId>,
    /// What it did to the file that is being followed.
    pub followed: Option<Change>,
}

impl SelectedCommit {
    /// A commit that was named, and not found by a walk.
    pub fn read(store: &Store, id: ObjectId) -> Result<Self> {
        Ok(Self {
            id,
            commit: store.commit(id)?,
            linked: Vec::new(),
            followed: None,
        })
    }
}

/// The order in which commits are listed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CommitOrder {
    /// By date, as the walk meets them. A wrong clock can put a parent before its child.
    AsWalked,
    /// No parent before its children, and each line of history together.
    Topological,
    /// No parent before its children, and otherwise by date.
    ByDate,
}

/// A test of the caller's own that a commit must pass.
pub type CommitTest<'a> = &'a dyn Fn(&SelectedCommit) -> Result<bool>;

type Stream<'a, T> = Box<dyn Iterator<Item = Result<T>> + 'a>;

/// Which commits to list, and in what order.
pub struct CommitQuery<'a> {
    pub range: &'a CommitRange,
    /// Only commits that change these paths.
    pub paths: &'a Pathspec,
    /// Take `paths` as one file, and follow it across renames.
    pub follow: bool,
    pub first_parent: bool,
    /// List only the range's tips, and none of their ancestors.
    pub only_tips: bool,
    /// List only these commits, and those that give the shape of history between them.
    pub outline_of: Option<IdSet>,
    /// Commits older than this many seconds since 1970 end their line of history.
    pub since: Option<i64>,
    pub filter: CommitFilter,
    pub extra_test: Option<CommitTest<'a>>,
    pub order: CommitOrder,
    /// Fill in [`SelectedCommit::linked`]. No parent then comes before its children.
    pub link_ancestors: bool,
    pub skip: usize,
    pub max_count: Option<usize>,
    pub reverse: bool,
}

/// A commit that the walk passed, and the verdict on it.
struct Judged {
    selected: SelectedCommit,
    is_kept: bool,
}

/// The range that reaches every ref, and HEAD.
pub fn whole_history(repo: &Repo) -> Result<CommitRange> {
    let mut tips = revision::ref_tips(repo)?;
    if let Some(head) = repo.head()?.commit {
        tips.push(head);
    }
    Ok(CommitRange {
        tips,
        hidden: Vec::new(),
    })
}

/// Whether a ref's short `name` matches `pattern`. One with no wildcard is a folder.
pub fn fits_folder(pattern: &[u8], name: &RefName) -> bool {
    if pattern.find_byteset("*?[").is_none() {
        return RepoPath::new(name.short())
            .beneath(pattern.strip_suffix(b"/").unwrap_or(pattern))
            .is_some();
    }
    wildmatch(
        pattern.into(),
        name.short().into(),
        wildmatch::Mode::empty(),
    )
}

/// The commits of the refs in `space` that [fit](fits_folder) `pattern`.
pub fn tips_in(repo: &Repo, space: RefSpace, pattern: &[u8]) -> Result<Vec<ObjectId>> {
    let mut tips = Vec::new();
    for found in repo.refs().list(&[space])? {
        if fits_folder(pattern, &found.name)
            && let Peeled {
                kind: Kind::Commit,
                id,
            } = revision::peel_tags(&repo.store, found.id)?
        {
            tips.push(id);
        }
    }
    Ok(tips)
}

/// The range that `revisions` name together, or the history of HEAD if there are none.
pub fn range_or_head(repo: &Repo, revisions: &[&[u8]]) -> Result<CommitRange> {
    let mut range = CommitRange::default();
    if revisions.is_empty() {
        range.tips.push(repo.head()?.require_commit()?);
    }
    for revision in revisions {
        revision::extend_range(repo, &mut range, revision)?;
    }
    Ok(range)
}

impl<'a> CommitQuery<'a> {
    /// The commits, in order.
    pub fn run(self, store: &'a Store) -> Result<Stream<'a, SelectedCommit>> {
        let reverse = self.reverse;
        let max_count = self.max_count.unwrap_or(usize::MAX);
        let skip = self.skip;
        let limited = skipping(self.kept_commits(store)?, skip).take(max_count);
        if !reverse {
            return Ok(Box::new(limited));
        }
        let mut all = limited.collect::<Result<Vec<_>>>()?;
        all.reverse();
        Ok(stream_of(all))
    }

    /// Every commit that passes the tests.
    fn kept_commits(self, store: &'a Store) -> Result<Stream<'a, SelectedCommit>> {
        let link_ancestors = self.link_ancestors;
        let mut file = match self.paths.items().first() {
            Some(item) if self.follow => Some(FollowedFile::new(item.path.clone())),
            _ => None,
        };
        let steps = self.ordered_steps(store)?;
        let judged = steps.map(move |step| self.judge(store, step?, file.as_mut()));
        if link_ancestors {
            return Ok(stream_of(link_kept(judged.collect::<Result<_>>()?)));
        }
        Ok(Box::new(judged.filter_map(|judged| match judged {
            Ok(judged) if judged.is_kept => Some(Ok(judged.selected)),
            Ok(_) => None,
            Err(error) => Some(Err(error)),
        })))
    }

    fn ordered_steps(&self, store: &'a Store) -> Result<Stream<'a, WalkedCommit>> {
        if self.only_tips && self.range.hidden.is_empty() {
            return Ok(stream_of(tips_by_date(store, &self.range.tips)?));
        }
        let mut walk = Walk::new(store, self.range)?;
        walk.first_parent = self.first_parent;
        walk.since = self.since;
        // A followed file has other names further back, so its path cannot limit the walk.
        if !self.paths.is_everything() && !self.follow {
            walk.paths = Some(self.paths);
        }
        if self.order == CommitOrder::AsWalked && !self.link_ancestors && self.outline_of.is_none()
        {
            return Ok(Box::new(walk));
        }
        let steps = walk.collect::<Result<_>>()?;
        let tie_break = if self.order == CommitOrder::ByDate {
            TieBreak::NewestFirst
        } else {
            TieBreak::LineByLine
        };
        let mut steps = walk::children_first(steps, tie_break);
        if let Some(marked) = &self.outline_of {
            let outline = reach::outline(&steps, marked);
            let has_paths = !self.paths.is_everything();
            for step in &mut steps {
                step.relevant = marked.contains(&step.id)
                    || if has_paths {
                        step.relevant
                    } else {
                        outline.contains(&step.id)
                    };
            }
        }
        Ok(stream_of(steps))
    }

    fn judge(
        &self,
        store: &Store,
        step: WalkedCommit,
        file: Option<&mut FollowedFile>,
    ) -> Result<Judged> {
        let mut selected = SelectedCommit {
            id: step.id,
            commit: step.commit,
            linked: step.followed,
            followed: None,
        };
        let mut is_relevant = step.relevant;
        if let Some(file) = file {
            let is_merge = selected.linked.len() > 1;
            if !is_merge {
                selected.followed = file.change_in(store, &selected.commit)?;
            }
            is_relevant = selected.followed.is_some();
        }
        let mut is_kept = is_relevant && self.filter.passes(&selected.commit);
        if is_kept && let Some(test) = self.extra_test {
            is_kept = test(&selected)?;
        }
        Ok(Judged { selected, is_kept })
    }
}

/// Each of `tips` once, newest first.
fn tips_by_date(store: &Store, tips: &[ObjectId]) -> Result<Vec<WalkedCommit>> {
    let mut seen = IdSet::default();
    let mut steps = Vec::new();
    for &id in tips.iter().filter(|&&id| seen.insert(id)) {
        let commit = store.commit(id)?;
        steps.push(WalkedCommit {
            id,
            followed: commit.parents.clone(),
            commit,
            relevant: true,
        });
    }
    steps.sort_by_key(|step| Reverse(step.commit.time));
    Ok(steps)
}

fn stream_of<'a, T: 'a>(items: Vec<T>) -> Stream<'a, T> {
    Box::new(items.into_iter().map(Ok))
}

/// Passes over the first `count` items, but over no error among them.
fn skipping<T>(items: Stream<'_, T>, mut count: usize) -> impl Iterator<Item = Result<T>> {
    items.filter(move |item| {
        let is_skipped = item.is_ok() && count > 0;
        if is_skipped {
            count -= 1;
        }
        !is_skipped
    })
}

/// The commits that are kept, each linked past those that are not. Children must come first.
fn link_kept(judged: Vec<Judged>) -> Vec<SelectedCommit> {
    // For each commit, the kept ones that a link to it leads to.
    let mut stand_ins = IdMap::<Vec<ObjectId>>::default();
    let mut kept = Vec::new();
    for Judged {
        mut selected,
        is_kept,
    } in judged.into_iter().rev()
    {
        let mut linked = distinct_stand_ins(&selected.linked, &stand_ins);
        if is_kept {
            stand_ins.insert(selected.id, vec![selected.id]);
            selected.linked = linked;
            kept.push(selected);
        } else {
            linked.truncate(MOST_LINKS_HANDED_ON);
            stand_ins.insert(selected.id, linked);
        }
    }
    kept.reverse();
    kept
}

fn distinct_stand_ins(parents: &[ObjectId], stand_ins: &IdMap<Vec<ObjectId>>) -> Vec<ObjectId> {
    let mut distinct = Vec::new();
    for ids in parents.iter().filter_map(|parent| stand_ins.get(parent)) {
        for id in ids {
            if !distinct.contains(id) {
                distinct.push(*id);
            }
        }
    }
    distinct
}
