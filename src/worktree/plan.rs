//! Works out what a change to the working tree would overwrite, before anything is written.
//!
//! The result lists every file that will be replaced or removed, with what it holds now. Unsaved
//! content among it is either refused or stored first, so that `undo` can bring it back.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::ignore::Ignores;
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
    /// Like `Force`, for files that have just been stashed. They must not change any more.
    Stash,
    /// Leave it alone, unless it is the start of a write that was cut short.
    Resume,
}

/// What will be done to the working files.
#[derive(Default)]
pub struct Plan {
    /// Sorted by path.
    pub files: Vec<FileTransition>,
    pub moves: Vec<Move>,
    /// What the permissions were of what is kept for undo.
    pub permissions: Vec<PermissionTransition>,
    /// The files that may go because of what they held, with how they looked then.
    pub watched: Vec<(RepoPath, FileInfo)>,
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
        obstacles: BTreeMap::new(),
        plan: Plan::default(),
    };
    for request in requests {
        match planner.request(request) {
            Err(error)
                if policy == OverwritePolicy::Resume && error.kind() == ErrorKind::Refused =>
            {
                worktree
                    .repo
                    .reporter()
                    .notice(&format!("{error}; leaving it as it is"));
            }
            planned => planned?,
        }
    }
    let mut plan = planner.plan;
    plan.files.extend(planner.obstacles.into_values());
    plan.files.sort_by(|a, b| a.key.cmp(&b.key));
    Ok(plan)
}

/// Fails if a file has been written to since it was planned for. Planning and preparing can take
/// long, and this is the last look before anything is overwritten.
pub(super) fn check_unchanged(worktree: Worktree, watched: &[(RepoPath, FileInfo)]) -> Result<()> {
    for (path, before) in watched {
        if worktree.look(path)?.is_some_and(|now| now != *before) {
            return Err(error!(
                Refused,
                "{path} was edited while the command ran, so nothing was changed"
            )
            .with_hint("run the command again"));
        }
    }
    Ok(())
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
    /// What is in the way of new files, beyond the requested paths.
    obstacles: BTreeMap<RepoPath, FileTransition>,
    plan: Plan,
}

fn is_submodule(version: Option<Version>) -> bool {
    version.is_some_and(|version| version.mode == Mode::Submodule)
}

impl Planner<'_> {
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
        let old = match found {
            Found::Nothing => None,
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

    /// Plans the removal of a file that is in the way of another, unless it is going anyway.
    fn clear(&mut self, path: RepoPath, info: FileInfo) -> Result<()> {
        let requests = self.requests;
        if let Ok(at) = requests.binary_search_by(|request| request.key.cmp(&path)) {
            if requests[at].new.is_some() {
                return Err(error!(
                    Invalid,
                    "{path} would be both a file and a directory"
                ));
            }
            // If it is left alone for its edits, the file that needs its place must be too.
            if self.policy == OverwritePolicy::Resume {
                self.give_way(&requests[at], info)?;
            }
        } else if !self.obstacles.contains_key(&path) {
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
        if let Some(version) = self.harmless_content(request, info)? {
            self.plan.watched.push((request.key.clone(), info));
            return Ok(version);
        }
        let path = &request.key;
        let is_tracked = self.index.get(path).is_some();
        match self.policy {
            OverwritePolicy::Force => self.keep(path, info),
            OverwritePolicy::Stash => {
                self.plan.watched.push((path.clone(), info));
                self.keep(path, info)
            }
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
            OverwritePolicy::Resume if self.is_half_written(request, info) => Ok(NOT_KEPT),
            OverwritePolicy::Resume => Err(error!(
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

    /// Stores an unsaved file for `undo`, unless it is too large or no file at all.
    fn keep(&mut self, path: &RepoPath, info: FileInfo) -> Result<Version> {
        let repo = self.worktree.repo;
        self.plan.permissions.push(PermissionTransition {
            key: path.clone(),
            old: Some(info.permissions),
            new: None,
        });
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
