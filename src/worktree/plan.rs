//! Works out what a change to the working tree would overwrite, before anything is written.
//!
//! The result lists every file that will be replaced or removed, with what it holds now. Unsaved
//! content among it is either refused or stored first, so that `undo` can bring it back.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::Read;

use walkdir::WalkDir;

use super::files;
use super::ignore::Ignores;
use crate::base::error::{Error, IoContext, Result, error};
use crate::base::os::{self, FileInfo, FileKind};
use crate::base::report::human_size;
use crate::object::{Kind, Mode, ObjectId, RepoPath, Version, is_safe_name};
use crate::repo::index::Index;
use crate::repo::moves::Move;
use crate::repo::operation::{FileTransition, Transition};
use crate::repo::{Repo, settings};

/// What to do about a file that does not hold what was expected.
#[derive(Clone, Copy)]
pub enum Policy<'a> {
    /// Refuse the named action. Only ignored files give way.
    Refuse(&'a str),
    /// Refuse the named action, unless the file already holds its new content.
    Reverse(&'a str),
    /// Keep it for `undo`, and overwrite it.
    Force,
    /// Like `Force`, for files that have just been stored. They must not change any more.
    Stash,
    /// Leave it alone, unless it is the start of a write that was cut short.
    Resume,
}

/// What is on disk at a path.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Found {
    Nothing,
    Directory,
    File(FileInfo),
}

struct Planner<'a> {
    repo: &'a Repo,
    index: &'a Index,
    policy: Policy<'a>,
    requests: &'a [FileTransition],
    directories: HashMap<Vec<u8>, Found, foldhash::fast::RandomState>,
    ignores: Ignores<'a>,
    /// What is in the way of new files, beyond the requested paths.
    obstacles: BTreeMap<RepoPath, FileTransition>,
    permissions: Vec<Transition<RepoPath, u32>>,
    watched: Vec<(RepoPath, FileInfo)>,
    /// The paths that a move frees before anything is written there.
    vacated: HashSet<&'a [u8]>,
}

pub struct Plan {
    /// Sorted by path.
    pub files: Vec<FileTransition>,
    /// What the permissions were of the files that were kept.
    pub permissions: Vec<Transition<RepoPath, u32>>,
    /// The files that may go because of what they held, with how they looked then.
    pub watched: Vec<(RepoPath, FileInfo)>,
}

/// Plans `requests`, which are sorted. In each, `old` is what may be overwritten without loss.
pub fn plan(
    repo: &Repo,
    index: &Index,
    requests: &[FileTransition],
    moves: &[Move],
    policy: Policy,
) -> Result<Plan> {
    let (directories, obstacles, permissions) = Default::default();
    let mut planner = Planner {
        repo,
        index,
        policy,
        requests,
        directories,
        ignores: Ignores::new(repo),
        obstacles,
        permissions,
        watched: Vec::new(),
        vacated: moves.iter().map(|planned| &planned.from[..]).collect(),
    };
    let mut shifts = Vec::new();
    for request in requests {
        match planner.request(request) {
            Err(error)
                if matches!(policy, Policy::Resume)
                    && error.kind() == crate::base::error::ErrorKind::Refused =>
            {
                repo.reporter()
                    .notice(&format!("{error}; leaving it as it is"));
            }
            planned => shifts.extend(planned?),
        }
    }
    shifts.extend(planner.obstacles.into_values());
    shifts.sort_by(|a, b| a.key.cmp(&b.key));
    Ok(Plan {
        files: shifts,
        permissions: planner.permissions,
        watched: planner.watched,
    })
}

impl Planner<'_> {
    fn look(&self, path: &[u8]) -> Result<Found> {
        if self.vacated.contains(path) {
            return Ok(Found::Nothing);
        }
        let on_disk = self.repo.work_path(path);
        Ok(match os::info(&on_disk).if_present("examine", &on_disk)? {
            None => Found::Nothing,
            Some(info) if info.kind == FileKind::Directory => Found::Directory,
            Some(info) => Found::File(info),
        })
    }

    /// The outermost of the directories above `path` that is not one, if any.
    fn broken_ancestor<'p>(&mut self, path: &'p RepoPath) -> Result<Option<(&'p [u8], Found)>> {
        for ancestor in path.ancestors() {
            let found = match self.directories.get(ancestor) {
                Some(&found) => found,
                None => {
                    let found = self.look(ancestor)?;
                    *self.directories.entry(ancestor.to_vec()).or_insert(found)
                }
            };
            if found != Found::Directory {
                return Ok(Some((ancestor, found)));
            }
        }
        Ok(None)
    }

    fn request(&mut self, request: &FileTransition) -> Result<Option<FileTransition>> {
        let FileTransition {
            key: path,
            old: expected,
            new,
        } = request;
        path.check_safe()?;
        let is_submodule = |version: &Option<Version>| {
            version.is_some_and(|version| version.mode == Mode::Submodule)
        };
        let old = match self.broken_ancestor(path)? {
            Some((ancestor, Found::File(info))) if new.is_some() => {
                self.clear(RepoPath::new(ancestor), info).map(|()| None)?
            }
            Some(_) => None,
            None => match self.look(path)? {
                Found::Nothing => None,
                Found::File(info) => Some(self.overwrite(request, info)?),
                Found::Directory if is_submodule(new) => return Ok(None),
                Found::Directory if new.is_none() => expected.filter(|_| is_submodule(expected)),
                Found::Directory => self.clear_directory(path).map(|()| None)?,
            },
        };
        // A tracked file that is gone already may leave directories to remove.
        Ok(
            (old != *new || (new.is_none() && expected.is_some())).then(|| FileTransition {
                key: path.clone(),
                old,
                new: *new,
            }),
        )
    }

    /// Plans the removal of a file that is in the way of another, unless it is going anyway.
    fn clear(&mut self, path: RepoPath, info: FileInfo) -> Result<()> {
        let request = match self
            .requests
            .binary_search_by(|request| request.key.cmp(&path))
        {
            Ok(at) if self.requests[at].new.is_some() => {
                return Err(error!(
                    Invalid,
                    "{path} would be both a file and a directory"
                ));
            }
            Ok(at) if matches!(self.policy, Policy::Resume) => {
                return self.overwrite(&self.requests[at], info).map(drop);
            }
            Ok(_) => return Ok(()),
            Err(_) => FileTransition {
                key: path,
                old: None,
                new: None,
            },
        };
        if !self.obstacles.contains_key(&request.key) {
            let old = Some(self.overwrite(&request, info)?);
            self.obstacles
                .insert(request.key.clone(), FileTransition { old, ..request });
        }
        Ok(())
    }

    fn clear_directory(&mut self, directory: &RepoPath) -> Result<()> {
        for (path, info) in files_beneath(self.repo, directory)? {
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

    /// What the file holds, once it is settled that it may go.
    fn overwrite(&mut self, request: &FileTransition, info: FileInfo) -> Result<Version> {
        let (path, entry) = (&request.key, self.index.get(&request.key));
        let known = entry
            .filter(|entry| files::is_known_clean(entry, info))
            .and_then(|entry| entry.slot.version());
        let worth_hashing =
            files::mode_of(info).is_some() && (request.old.is_some() || request.new.is_some());
        let holds = match known {
            None if worth_hashing => Some(self.repo.hash_file(path)?.0),
            known => known,
        };
        let is_new = holds == request.new && !matches!(self.policy, Policy::Refuse(_));
        if let Some(version) = holds.filter(|_| holds == request.old || is_new) {
            self.watched.push((path.clone(), info));
            return Ok(version);
        }
        match self.policy {
            Policy::Force => self.keep(path, info),
            Policy::Stash => {
                self.watched.push((path.clone(), info));
                self.keep(path, info)
            }
            Policy::Refuse(_) if entry.is_none() && self.ignores.is_ignored(path, false)? => {
                self.keep(path, info)
            }
            Policy::Resume
                if [request.new, request.old]
                    .into_iter()
                    .flatten()
                    .any(|version| self.is_start_of(path, info, version)) =>
            {
                Ok(Version {
                    mode: Mode::File,
                    id: ObjectId::ZERO,
                })
            }
            Policy::Resume => Err(error!(
                Refused,
                "{path} was edited after the command was interrupted"
            )),
            Policy::Reverse(action) => Err(error!(
                Refused,
                "cannot {action}: {path} has been edited since"
            )
            .with_hint("move that file out of the way, then try again")),
            Policy::Refuse(action) if entry.is_some() => Err(unsaved(action, path)),
            Policy::Refuse(action) => Err(error!(
                Refused,
                "cannot {action}: the untracked file {path} would be overwritten"
            )
            .with_hint("move or remove it, or put it aside with 'flog stash -u'")),
        }
    }

    fn keep(&mut self, path: &RepoPath, info: FileInfo) -> Result<Version> {
        self.permissions.push(Transition {
            key: path.clone(),
            old: Some(info.permissions),
            new: None,
        });
        let limit = settings::UNDO_FILE_SIZE.get(&self.repo.config)?;
        match files::mode_of(info) {
            Some(_) if info.size <= limit => {
                return Ok(self.repo.store_file(path, self.index.version(path))?.0);
            }
            Some(_) => self.repo.reporter().notice(&format!(
                "{path} is over undo.maxFileSize ({}), so undo cannot bring it back",
                human_size(limit)
            )),
            None => {}
        }
        Ok(Version {
            mode: Mode::File,
            id: ObjectId::ZERO,
        })
    }

    /// Whether the file holds the first bytes of `version` and nothing else.
    fn is_start_of(&self, path: &RepoPath, info: FileInfo, version: Version) -> bool {
        let compare = || -> Result<bool> {
            let (content, on_disk) = (
                self.repo.store.open_as(Kind::Blob, version.id)?,
                self.repo.work_path(path),
            );
            let (mut file, mut same) = (
                os::open_file(&on_disk).doing("read", &on_disk)?,
                info.size <= content.size(),
            );
            content.stream(|piece| {
                let mut held = Vec::new();
                (&mut file)
                    .take(piece.len() as u64)
                    .read_to_end(&mut held)
                    .doing("read", &on_disk)?;
                same &= piece.starts_with(&held);
                Ok(())
            })?;
            Ok(same)
        };
        info.kind == FileKind::File && compare().unwrap_or(false)
    }
}

/// Fails if a file has been written to since it was planned for. Planning and preparing can take
/// long, and this is the last look before anything is overwritten.
pub fn check_unchanged(repo: &Repo, watched: &[(RepoPath, FileInfo)]) -> Result<()> {
    for (path, before) in watched {
        let on_disk = repo.work_path(path);
        let now = os::info(&on_disk).if_present("examine", &on_disk)?;
        if now.is_some_and(|now| now != *before) {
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

/// Everything inside a directory of the working tree, each directory before what it holds.
pub fn files_beneath(repo: &Repo, directory: &RepoPath) -> Result<Vec<(RepoPath, FileInfo)>> {
    let top = repo.work_path(directory);
    let describe = |entry: Result<walkdir::DirEntry, walkdir::Error>| {
        let entry = entry.doing("list", &top)?;
        let path = directory.join(os::bytes(
            entry.path().strip_prefix(&top).unwrap_or(entry.path()),
        ));
        Ok((path, os::info(entry.path()).doing("examine", entry.path())?))
    };
    WalkDir::new(&top)
        .min_depth(1)
        .sort_by_file_name()
        .into_iter()
        .map(describe)
        .collect()
}
