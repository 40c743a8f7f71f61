//! Works out what a change to the working tree would overwrite, before anything is written.
//!
//! The result lists every file that will be replaced or removed, with what it holds now. Unsaved
//! content among it is either refused or stored first, so that `undo` can bring it back.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::ignore::Ignores;
use super::respelling::Respellings;
use super::{Worktree, files};
use crate::base::error::{Error, ErrorKind, Result, error};
use crate::base::os::{FileInfo, FileKind};
use crate::base::report::human_size;
use crate::object::{Mode, ObjectId, RepoPath, Version, is_safe_name};
use crate::repo::index::Index;
use crate::repo::operation::{FileTransition, Move, PermissionTransition};
use crate::repo::settings;

/// Stands in the log for content that could not be kept.
const NOT_KEPT: Version = Version {
    mode: Mode::File,
    id: ObjectId::ZERO,
};

/// What to do about a file that does not hold what was expected.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OverwritePolicy<'a> {
    /// Refuse the named action. Only ignored files give way.
    Refuse(&'a str),
    /// Refuse the named action, unless the file already holds its new content.
    Reverse(&'a str),
    /// Keep it for `undo`, and overwrite it.
    Force,
    /// Refuse, since what was expected has just been stashed and this is a later edit. What is
    /// only in the way of other files is kept as with `Force`.
    Stash,
    /// Leave it alone, unless it is the start of a write that was cut short. That is never so
    /// at either end of these moves, since a rename is atomic.
    Resume(&'a [Move]),
}

/// When a file is created whose path has no file that it replaces.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Creation {
    #[default]
    First,
    /// Some such path is taken by a file that goes under another spelling.
    AfterRemovals,
}

/// What will be done to the working files.
#[derive(Default)]
pub struct Plan {
    /// Sorted by path.
    pub files: Vec<FileTransition>,
    pub moves: Vec<Move>,
    /// What the permissions were of what is kept for undo.
    pub permissions: Vec<PermissionTransition>,
    /// The files that will go, with how they looked before their content was checked or kept.
    pub watched: Vec<(RepoPath, FileInfo)>,
    pub creation: Creation,
}

impl Plan {
    /// If the file of `request` is planned already, gives it the new end and returns true.
    pub(super) fn redirect(&mut self, request: &FileTransition) -> bool {
        let Ok(at) = self
            .files
            .binary_search_by(|file| file.key.cmp(&request.key))
        else {
            return false;
        };
        self.files[at].new = request.new;
        true
    }

    /// Adds what `other` does to further files.
    pub(super) fn absorb(&mut self, other: Self) {
        self.files.extend(other.files);
        self.files.sort_by(|a, b| a.key.cmp(&b.key));
        self.files.dedup_by(|a, b| a.key == b.key);
        self.permissions.extend(other.permissions);
        self.watched.extend(other.watched);
        if other.creation == Creation::AfterRemovals {
            self.creation = other.creation;
        }
    }
}

/// Plans `requests`, which are sorted. In each, `old` is what may be overwritten without loss.
/// `moves` will be made before anything is written.
pub(super) fn plan(
    worktree: Worktree,
    index: &Index,
    requests: &[FileTransition],
    moves: &[Move],
    policy: OverwritePolicy,
) -> Result<Plan> {
    let mut planner = Planner {
        worktree,
        index,
        policy,
        requests,
        vacated: moves.iter().map(|planned| &planned.from[..]).collect(),
        directories: HashMap::default(),
        ignores: Ignores::new(worktree),
        removals: None,
        obstacles: BTreeMap::new(),
        plan: Plan::default(),
    };
    let mut left_alone = Vec::new();
    for request in requests {
        match planner.request(request) {
            Err(error) if planner.is_resuming() && error.kind() == ErrorKind::Refused => {
                left_alone.push((request, error));
            }
            planned => planned?,
        }
    }
    if !left_alone.is_empty() {
        tell_of_files_left_alone(worktree, requests, &left_alone)?;
    }
    let mut plan = planner.plan;
    plan.files.extend(planner.obstacles.into_values());
    plan.files.sort_by(|a, b| a.key.cmp(&b.key));
    Ok(plan)
}

/// Gives a notice for each refused request. A removal needs none if what it found is the file that
/// has been written under another spelling.
fn tell_of_files_left_alone(
    worktree: Worktree,
    requests: &[FileTransition],
    left_alone: &[(&FileTransition, Error)],
) -> Result<()> {
    let writes = requests.iter().filter(|request| request.new.is_some());
    let mut written = Respellings::among(worktree, writes.map(|request| &request.key));
    for (request, error) in left_alone {
        if request.new.is_some() || written.of(&request.key)?.is_none() {
            let notice = format!("{error}; leaving it as it is");
            worktree.repo.reporter().notice(&notice);
        }
    }
    Ok(())
}

/// Fails if a file has been written to since it was planned for. Planning and preparing can take
/// long, so this is called just before anything is overwritten.
pub(super) fn check_unchanged(worktree: Worktree, watched: &[(RepoPath, FileInfo)]) -> Result<()> {
    for (path, before) in watched {
        if worktree.look(path)?.is_some_and(|now| now != *before) {
            return Err(edited_meanwhile(path));
        }
    }
    Ok(())
}

fn edited_meanwhile(path: &RepoPath) -> Error {
    error!(
        Refused,
        "{path} was edited while the command ran, so nothing was changed"
    )
    .with_hint("run the command again")
}

/// The refusal to lose changes to a tracked file.
pub fn unsaved(action: &str, path: &RepoPath) -> Error {
    error!(Refused, "cannot {action}: {path} has unsaved changes")
        .with_hint("commit them, or put them aside with 'flog stash'")
}

/// What is on disk at a path.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Found {
    Nothing,
    Directory,
    /// Anything but a directory.
    File(FileInfo),
}

struct Planner<'a> {
    worktree: Worktree<'a>,
    index: &'a Index,
    policy: OverwritePolicy<'a>,
    requests: &'a [FileTransition],
    /// The paths that a move frees before anything is written there.
    vacated: HashSet<&'a [u8]>,
    /// What has been found where directories should be.
    directories: HashMap<Vec<u8>, Found, foldhash::fast::RandomState>,
    ignores: Ignores<'a>,
    /// The paths that are to be removed. Gathered when a file is first found where none should be.
    removals: Option<Respellings<'a>>,
    /// What is in the way of new files, beyond the requested paths.
    obstacles: BTreeMap<RepoPath, FileTransition>,
    plan: Plan,
}

fn is_end_of_any(moves: &[Move], path: &RepoPath) -> bool {
    moves.iter().any(|one| one.from == *path || one.to == *path)
}

fn is_submodule(version: Option<Version>) -> bool {
    version.is_some_and(|version| version.mode == Mode::Submodule)
}

impl<'a> Planner<'a> {
    fn is_resuming(&self) -> bool {
        matches!(self.policy, OverwritePolicy::Resume(_))
    }

    fn request_for(&self, path: &RepoPath) -> Option<&'a FileTransition> {
        let requests = self.requests;
        let at = requests.binary_search_by(|request| request.key.cmp(path));
        Some(&requests[at.ok()?])
    }

    fn look(&self, path: &[u8]) -> Result<Found> {
        if self.vacated.contains(path) {
            return Ok(Found::Nothing);
        }
        Ok(match self.worktree.look(path)? {
            None => Found::Nothing,
            Some(info) if info.kind == FileKind::Directory => Found::Directory,
            Some(info) => Found::File(info),
        })
    }

    /// The outermost of the directories above `path` that is not one, with what is there.
    fn broken_ancestor<'p>(&mut self, path: &'p RepoPath) -> Result<Option<(&'p [u8], Found)>> {
        for ancestor in path.ancestors() {
            let found = match self.directories.get(ancestor) {
                Some(&found) => found,
                None => {
                    let found = self.look(ancestor)?;
                    self.directories.insert(ancestor.to_vec(), found);
                    found
                }
            };
            if found != Found::Directory {
                return Ok(Some((ancestor, found)));
            }
        }
        Ok(None)
    }

    /// Plans one file, and the removal of whatever is in its way.
    fn request(&mut self, request: &FileTransition) -> Result<()> {
        let FileTransition {
            key: ref path,
            old: expected,
            new,
        } = *request;
        path.check_safe()?;
        let found = match self.broken_ancestor(path)? {
            None => self.look(path)?,
            Some((ancestor, Found::File(info))) if new.is_some() => {
                self.clear(RepoPath::new(ancestor), info)?;
                Found::Nothing
            }
            Some(_) => Found::Nothing,
        };
        let is_creation = expected.is_none() && new.is_some();
        let old = match found {
            Found::Nothing => None,
            Found::File(info) if is_creation && self.goes_by_another_spelling(path, info)? => None,
            Found::File(info) => Some(self.give_way(request, info)?),
            Found::Directory if is_submodule(new) => return Ok(()),
            Found::Directory if new.is_some() => {
                self.clear_directory(path)?;
                None
            }
            Found::Directory if is_submodule(expected) => expected,
            Found::Directory => None,
        };
        // A tracked file that is gone already may leave directories to remove.
        let is_removal = new.is_none() && expected.is_some();
        if old != new || is_removal {
            self.plan.files.push(FileTransition {
                key: path.clone(),
                old,
                new,
            });
        }
        Ok(())
    }

    /// Whether the file found at `path` is one that is being removed, on a disk that folds case.
    fn goes_by_another_spelling(&mut self, path: &RepoPath, info: FileInfo) -> Result<bool> {
        let removals = self.removals.get_or_insert_with(|| {
            let removed = self.requests.iter().filter(|request| request.new.is_none());
            Respellings::among(self.worktree, removed.map(|request| &request.key))
        });
        let Some(removal) = removals.of(path)?.and_then(|other| self.request_for(other)) else {
            return Ok(false);
        };
        // If it is left alone for its edits, it does not go after all.
        if self.is_resuming() && self.give_way(removal, info).is_err() {
            return Ok(false);
        }
        self.plan.creation = Creation::AfterRemovals;
        Ok(true)
    }

    /// Plans the removal of a file that is in the way of another, unless it is going anyway.
    fn clear(&mut self, path: RepoPath, info: FileInfo) -> Result<()> {
        if let Some(request) = self.request_for(&path) {
            if request.new.is_some() {
                return Err(error!(
                    Invalid,
                    "{path} would be both a file and a directory"
                ));
            }
            // If it is left alone for its edits, the file that needs its place must be too.
            if self.is_resuming() {
                self.give_way(request, info)?;
            }
        } else if !self.obstacles.contains_key(&path)
            && !self.goes_by_another_spelling(&path, info)?
        {
            let mut removal = FileTransition {
                key: path.clone(),
                old: None,
                new: None,
            };
            removal.old = Some(self.give_way(&removal, info)?);
            self.obstacles.insert(path, removal);
        }
        Ok(())
    }

    /// Plans the removal of all that is in a directory whose place a file takes.
    fn clear_directory(&mut self, directory: &RepoPath) -> Result<()> {
        for (path, info) in files::beneath(self.worktree, directory)? {
            if !path.names().all(is_safe_name) {
                return Err(error!(
                    Refused,
                    "cannot replace {directory}: it holds another repository"
                )
                .with_hint("move it away first"));
            }
            if info.kind != FileKind::Directory {
                self.clear(path, info)?;
            }
        }
        Ok(())
    }

    /// Settles that the file of `request` may go, and gives what it holds.
    fn give_way(&mut self, request: &FileTransition, info: FileInfo) -> Result<Version> {
        let path = &request.key;
        self.plan.watched.push((path.clone(), info));
        if let Some(version) = self.harmless_content(request, info)? {
            if self.policy == OverwritePolicy::Stash && self.index.version(path) != Some(version) {
                self.keep_permissions(path, info);
            }
            return Ok(version);
        }
        let is_tracked = self.index.get(path).is_some();
        match self.policy {
            OverwritePolicy::Stash
                if files::mode_of(info).is_some() && self.request_for(path).is_some() =>
            {
                Err(edited_meanwhile(path))
            }
            OverwritePolicy::Force | OverwritePolicy::Stash => self.keep(path, info),
            OverwritePolicy::Refuse(action) if is_tracked => Err(unsaved(action, path)),
            OverwritePolicy::Refuse(_) if self.ignores.is_ignored(path, info.kind)? => {
                self.keep(path, info)
            }
            OverwritePolicy::Refuse(action) => Err(error!(
                Refused,
                "cannot {action}: the untracked file {path} would be overwritten"
            )
            .with_hint("move or remove it, or put it aside with 'flog stash -u'")),
            OverwritePolicy::Reverse(action) => Err(error!(
                Refused,
                "cannot {action}: {path} has been edited since"
            )
            .with_hint("move that file out of the way, then try again")),
            OverwritePolicy::Resume(moves)
                if !is_end_of_any(moves, path) && self.is_half_written(request, info) =>
            {
                Ok(NOT_KEPT)
            }
            OverwritePolicy::Resume(_) => Err(error!(
                Refused,
                "{path} was edited after the command was interrupted"
            )),
        }
    }

    /// What the file holds, if overwriting that loses nothing: it is what was expected, or under
    /// most policies, what is about to be written.
    fn harmless_content(
        &self,
        request: &FileTransition,
        info: FileInfo,
    ) -> Result<Option<Version>> {
        if request.old.is_none() && request.new.is_none() {
            return Ok(None);
        }
        let holds = match self.index.get(&request.key) {
            Some(entry) if files::is_known_clean(entry, info) => entry.slot.version(),
            _ if files::mode_of(info).is_some() => {
                Some(files::hash(self.worktree, &request.key)?.version)
            }
            _ => None,
        };
        let accepts_new = !matches!(self.policy, OverwritePolicy::Refuse(_));
        let is_harmless = holds == request.old || (accepts_new && holds == request.new);
        Ok(if is_harmless { holds } else { None })
    }

    /// Whether the file holds only the first bytes of its old or its new content.
    fn is_half_written(&self, request: &FileTransition, info: FileInfo) -> bool {
        let mut ends = [request.new, request.old].into_iter().flatten();
        info.kind == FileKind::File
            && ends.any(|version| {
                files::is_start_of(self.worktree, &request.key, version).unwrap_or(false)
            })
    }

    /// Notes the permissions of an unsaved file, so that a private one is private after `undo`.
    fn keep_permissions(&mut self, path: &RepoPath, info: FileInfo) {
        self.plan.permissions.push(PermissionTransition {
            key: path.clone(),
            old: Some(info.permissions),
            new: None,
        });
    }

    /// Stores an unsaved file for `undo`, unless it is too large or no file at all.
    fn keep(&mut self, path: &RepoPath, info: FileInfo) -> Result<Version> {
        let repo = self.worktree.repo;
        self.keep_permissions(path, info);
        let limit = settings::UNDO_FILE_SIZE.get(&repo.config)?;
        if files::mode_of(info).is_none() {
            return Ok(NOT_KEPT);
        }
        if info.size > limit {
            let limit = human_size(limit);
            repo.reporter().notice(&format!(
                "{path} is over undo.maxFileSize ({limit}), so undo cannot bring it back"
            ));
            return Ok(NOT_KEPT);
        }
        Ok(files::store(self.worktree, path, self.index.version(path))?.version)
    }
}
