//! All that `status` reports: where HEAD is, the job in progress, and each path that differs
//! between HEAD, the index and the working tree.

use std::collections::BTreeMap;

use super::status::Status;
use crate::base::error::Result;
use crate::history::changes;
use crate::history::pathspec::Pathspec;
use crate::history::renames::RenameSearch;
use crate::history::standing::Standing;
use crate::object::{Mode, RepoPath, Version};
use crate::repo::Repo;
use crate::repo::index::{Index, Slot};
use crate::repo::job::Job;
use crate::repo::refs::Head;

/// What the two sides of a merge did to a path that is in conflict.
#[derive(Clone, Copy)]
pub enum UnmergedState {
    BothDeleted,
    AddedByUs,
    DeletedByThem,
    AddedByThem,
    DeletedByUs,
    BothAdded,
    BothModified,
}

impl UnmergedState {
    /// Tells the state from which stages a slot has. `None` if it is not in conflict.
    fn of(slot: &Slot) -> Option<Self> {
        let Slot::Conflict(stages) = slot else {
            return None;
        };
        // The base, ours and theirs.
        Some(match **stages {
            [_, None, None] => Self::BothDeleted,
            [None, Some(_), None] => Self::AddedByUs,
            [Some(_), Some(_), None] => Self::DeletedByThem,
            [None, None, Some(_)] => Self::AddedByThem,
            [Some(_), None, Some(_)] => Self::DeletedByUs,
            [None, Some(_), Some(_)] => Self::BothAdded,
            [Some(_), Some(_), Some(_)] => Self::BothModified,
        })
    }
}

/// How a tracked path differs.
#[derive(Default)]
pub struct PathState {
    /// git's letter for the change from HEAD to the index.
    pub staged: Option<char>,
    /// git's letter for the change from the index to the working file.
    pub unstaged: Option<char>,
    /// Where HEAD has the file, if a rename is staged.
    pub renamed_from: Option<RepoPath>,
    pub conflict: Option<UnmergedState>,
    /// For a rename, how many percent of the file are the same.
    pub similarity: u32,
    /// What HEAD has, if something else is staged.
    pub replaced: Option<Version>,
    /// The working file's mode, if it differs from the index and is not gone.
    pub file_mode: Option<Mode>,
}

/// Whether a staged rename is told from a deletion and an addition.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Renames {
    Found,
    Ignored,
}

/// The state of a checkout.
pub struct StatusOverview {
    pub head: Head,
    /// `None` unless the current branch has an upstream.
    pub standing: Option<Standing>,
    pub progress: Option<Job>,
    /// The tracked paths that differ anywhere.
    pub changed: BTreeMap<RepoPath, PathState>,
    /// In this list and the next, a directory ends in a slash.
    pub untracked: Vec<RepoPath>,
    pub ignored: Vec<RepoPath>,
}

impl StatusOverview {
    /// Adds what is staged within `paths` to what `scanned` found in the working tree.
    pub fn new(
        repo: &Repo,
        index: &Index,
        paths: &Pathspec,
        scanned: &Status,
        renames: Renames,
    ) -> Result<Self> {
        let head = repo.head()?;
        let mut overview = Self {
            changed: staged_states(repo, &head, index, paths, renames)?,
            standing: Standing::of_head(repo, &head),
            head,
            progress: Job::in_progress(repo.disk())?,
            untracked: Vec::new(),
            ignored: Vec::new(),
        };
        for change in &scanned.unstaged {
            let state = overview.changed.entry(change.path.clone()).or_default();
            state.unstaged = Some(change.status());
            state.file_mode = change.new.map(|version| version.mode);
        }
        for other in &scanned.others {
            if other.ignored {
                overview.ignored.push(other.listed());
            } else {
                overview.untracked.push(other.listed());
            }
        }
        Ok(overview)
    }

    /// Leaves out the paths that are a submodule and nothing else, but for those in conflict.
    pub fn hide_submodules(&mut self, index: &Index) {
        self.changed.retain(|path, state| {
            let mut versions = state.replaced.into_iter().chain(index.version(path));
            state.conflict.is_some() || versions.any(|version| version.mode != Mode::Submodule)
        });
    }

    pub fn has_conflicts(&self) -> bool {
        self.changed.values().any(|state| state.conflict.is_some())
    }

    /// Whether nothing is changed or untracked. Ignored files do not count.
    pub fn is_clean(&self) -> bool {
        self.changed.is_empty() && self.untracked.is_empty()
    }
}

/// The paths in which the index differs from HEAD. Those in conflict take no part in renames.
fn staged_states(
    repo: &Repo,
    head: &Head,
    index: &Index,
    paths: &Pathspec,
    renames: Renames,
) -> Result<BTreeMap<RepoPath, PathState>> {
    let mut states = BTreeMap::new();
    let mut resolved = Vec::new();
    for change in changes::staged(&repo.store, repo.tree_of(head.commit)?, index, paths)? {
        let entry = index.get(&change.path);
        let conflict = entry.and_then(|entry| UnmergedState::of(&entry.slot));
        if conflict.is_some() {
            let state = PathState {
                conflict,
                ..PathState::default()
            };
            states.insert(change.path, state);
        } else {
            resolved.push(change);
        }
    }
    if renames == Renames::Found {
        resolved = RenameSearch::new(&repo.store).detect(resolved)?;
    }
    for change in resolved {
        let state = PathState {
            staged: Some(change.status()),
            replaced: change.old,
            similarity: change
                .renamed
                .as_ref()
                .map_or(0, |source| source.similarity),
            renamed_from: change.renamed.map(|source| source.from),
            ..PathState::default()
        };
        states.insert(change.path, state);
    }
    Ok(states)
}
