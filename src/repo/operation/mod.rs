//! What one command changed, with the state before and after. The same record is the journal that
//! lets an interrupted command finish, and the entry that `undo` reverses.

mod encoding;
mod moves;
mod transition;

use std::borrow::Cow;
use std::path::PathBuf;

pub use self::moves::Move;
pub use self::transition::{FileTransition, Transition};
use super::index::Slot;
use super::job::Job;
use super::refs::{RefName, RefSpace, Target};
use crate::object::{ObjectId, RepoPath, Version};
use crate::repo::Repo;

pub type RefTransition = Transition<RefName, Target>;
pub type IndexTransition = Transition<RepoPath, Slot>;
/// The permission bits of a file or directory.
pub type PermissionTransition = Transition<RepoPath, u32>;

/// A key of the repository's settings, with its values.
pub type SettingTransition = Transition<String, Vec<String>>;

/// Operations that one command made one after another, and that are undone together.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OperationGroup {
    pub id: u64,
    /// The command's own.
    pub description: Vec<u8>,
}

/// Whether an operation is a command's own, or reverses another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Direction {
    #[default]
    Do,
    Undo,
    Redo,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Operation {
    /// Seconds since 1970.
    pub time: i64,
    pub direction: Direction,
    pub description: Vec<u8>,
    /// The commit at HEAD afterwards.
    pub head: Option<ObjectId>,
    pub refs: Vec<RefTransition>,
    pub job: Option<Transition<(), Job>>,
    /// Sorted by path, as are `files`.
    pub index: Vec<IndexTransition>,
    pub files: Vec<FileTransition>,
    /// The exact permissions of what was kept for undo. A private file must stay private.
    pub permissions: Vec<PermissionTransition>,
    /// Made after the removals among `files`, and before the writes.
    pub moves: Vec<Move>,
    pub settings: Vec<SettingTransition>,
    pub group: Option<OperationGroup>,
    /// Whether it changed a remote, which cannot be taken back.
    pub is_push: bool,
    /// The top of the working tree whose files it changed, if not the repository's own. It is
    /// only ever compared, since the log may be somebody else's.
    pub other_work_tree: Option<PathBuf>,
}

/// An object that undoing or redoing an operation needs.
pub struct NeededObject<'a> {
    pub id: ObjectId,
    /// The file whose content it is, if it is one's.
    pub path: Option<&'a RepoPath>,
}

impl Operation {
    pub fn is_empty(&self) -> bool {
        self.refs.is_empty()
            && self.job.is_none()
            && self.settings.is_empty()
            && !self.is_push
            && !self.touches_working_tree()
    }

    /// Whether the first release would misread it, or prune what its refs hold.
    pub fn needs_newest_format(&self) -> bool {
        let mut jobs = self.job.iter().flat_map(Transition::states);
        self.is_extended()
            || self
                .refs
                .iter()
                .any(|change| change.key.needs_newest_format())
            || jobs.any(Job::needs_newest_format)
    }

    /// Whether it has any field that format 1 lacks.
    fn is_extended(&self) -> bool {
        !self.settings.is_empty()
            || self.group.is_some()
            || self.is_push
            || self.other_work_tree.is_some()
    }

    /// Whether it changes the index or any working file.
    pub fn touches_working_tree(&self) -> bool {
        !(self.index.is_empty() && self.files.is_empty() && self.moves.is_empty())
    }

    /// Whether it changes files in a working tree that is not the one of `repo`.
    pub fn changes_files_elsewhere(&self, repo: &Repo) -> bool {
        let changes_files = !self.files.is_empty() || !self.moves.is_empty();
        changes_files && self.other_work_tree.as_deref() != repo.other_work_tree()
    }

    /// How it changed the ref `name`, if it did.
    pub fn change_of(&self, name: &RefName) -> Option<&RefTransition> {
        self.refs.iter().find(|change| change.key == *name)
    }

    /// How it moved the branch that HEAD is on, or else HEAD itself.
    pub fn head_move(&self) -> Option<&RefTransition> {
        let arrival = self.head.map(Target::Id);
        let branch_move = self.refs.iter().find(|change| {
            change.key.is(RefSpace::BRANCHES) && change.old.is_some() && change.new == arrival
        });
        branch_move.or_else(|| self.change_of(&RefName::head()))
    }

    /// The changes that take everything back.
    pub fn reversed(&self) -> Self {
        Self {
            refs: self.refs.iter().map(Transition::reversed).collect(),
            job: self.job.as_ref().map(Transition::reversed),
            index: self.index.iter().map(Transition::reversed).collect(),
            files: self.files.iter().map(Transition::reversed).collect(),
            permissions: self.permissions.iter().map(Transition::reversed).collect(),
            moves: self.moves.iter().map(Move::reversed).collect(),
            settings: self.settings.iter().map(Transition::reversed).collect(),
            other_work_tree: self.other_work_tree.clone(),
            ..Self::default()
        }
    }

    /// The file transitions as they are logged, where a moved file counts at both its ends.
    pub fn logged_files(&self) -> Cow<'_, [FileTransition]> {
        if self.moves.is_empty() {
            return Cow::Borrowed(&self.files);
        }
        Cow::Owned(moves::with_stand_ins(&self.files, &self.moves, &self.index))
    }

    /// The objects that undoing or redoing it needs: commits and tags, then files' contents.
    pub fn objects(&self) -> Vec<NeededObject<'_>> {
        let in_refs = self
            .refs
            .iter()
            .flat_map(Transition::states)
            .filter_map(Target::id);
        let in_job = self
            .job
            .iter()
            .flat_map(Transition::states)
            .flat_map(Job::objects);
        let mut needed: Vec<NeededObject> = in_refs
            .chain(in_job)
            .chain(self.head)
            .map(|id| NeededObject { id, path: None })
            .collect();
        for change in &self.index {
            for slot in change.states() {
                let versions = slot.stages().map(|(_, version)| version);
                needed.extend(versions.filter_map(|version| content(version, &change.key)));
            }
        }
        for change in &self.files {
            needed.extend(
                change
                    .states()
                    .filter_map(|version| content(*version, &change.key)),
            );
        }
        needed.retain(|object| object.id != ObjectId::ZERO);
        needed
    }
}

/// The stored content of a file. A submodule has none.
fn content(version: Version, path: &RepoPath) -> Option<NeededObject<'_>> {
    let (_, id) = version.link()?;
    Some(NeededObject {
        id,
        path: Some(path),
    })
}
