//! Carries out planned changes to the working tree.
//!
//! Whatever can fail for lack of space or a damaged object happens before any existing file is
//! touched: replacements are written aside and files with free places are created. Only then come
//! removals and renames. Nothing is ever written through a link.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::io::ErrorKind::{AlreadyExists, CrossesDevices};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::plan::files_beneath;
use super::rename;
use super::status::for_files;
use crate::base::error::{IoContext, Result, error};
use crate::base::os::{self, FileInfo, FileKind};
use crate::object::{Kind, Mode, RepoPath, Version};
use crate::repo::Repo;
use crate::repo::moves::Move;
use crate::repo::operation::{FileTransition, Transition};
use crate::store::disk;
use crate::store::fault::{self, Call};

/// A file to write.
#[derive(Clone, Copy)]
pub struct NewFile<'a> {
    pub path: &'a RepoPath,
    pub version: Version,
    /// If not those that the umask gives.
    permissions: Option<u32>,
}

/// What becomes of a directory whose last file is removed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EmptiedDirectories {
    Go,
    Stay,
}

/// Changes that are ready to be made.
pub struct Prepared<'a> {
    repo: &'a Repo,
    shifts: &'a [FileTransition],
    moves: &'a [Move],
    permissions: HashMap<&'a [u8], u32>,
    removals: Vec<&'a FileTransition>,
    /// Regular files whose places are free.
    fresh: Vec<NewFile<'a>>,
    /// The rest, written aside. A submodule has nothing to write.
    aside: Vec<(NewFile<'a>, Option<TempPath>)>,
    /// Directories that are known to be real ones.
    directories: HashSet<&'a [u8], foldhash::fast::RandomState>,
}

/// What was done.
#[derive(Default)]
pub struct Applied<'a> {
    pub written: Vec<(NewFile<'a>, FileInfo)>,
    pub unsynced: Vec<PathBuf>,
}

pub fn prepare<'a>(
    repo: &'a Repo,
    shifts: &'a [FileTransition],
    moves: &'a [Move],
    permissions: &'a [Transition<RepoPath, u32>],
) -> Result<Prepared<'a>> {
    let permissions: HashMap<&[u8], u32> = permissions
        .iter()
        .filter_map(|shift| Some((&shift.key[..], shift.new?)))
        .collect();
    let arriving: HashSet<&RepoPath> = moves.iter().map(|planned| &planned.to).collect();
    let removals: Vec<&FileTransition> = shifts
        .iter()
        .filter(|shift| shift.new.is_none() && !arriving.contains(&shift.key))
        .collect();
    let is_going = |path: &[u8]| {
        removals
            .binary_search_by(|shift| (*shift.key).cmp(path))
            .is_ok()
    };
    let (mut fresh, mut aside) = (Vec::new(), Vec::new());
    let mut parent_exists = (&b"/"[..], false);
    for FileTransition {
        key: path,
        old,
        new,
    } in shifts
    {
        let Some(version) = *new else { continue };
        if parent_exists.0 != path.split().0 {
            parent_exists = (path.split().0, repo.work_path(path.split().0).exists());
        }
        let is_free = old.is_none()
            && moves.is_empty()
            && !path.ancestors().any(is_going)
            && !(parent_exists.1 && repo.work_path(path).is_dir());
        if is_free && version.mode.is_regular() {
            &mut fresh
        } else {
            &mut aside
        }
        .push(NewFile {
            path,
            version,
            permissions: permissions.get(&path[..]).copied(),
        });
    }
    repo.reporter()
        .stage("writing files", (fresh.len() + aside.len()) as u64);
    sort_for_reading(repo, &mut fresh)?;
    sort_for_reading(repo, &mut aside)?;
    let write_aside = |&new @ NewFile { path, version, .. }: &NewFile<'a>| {
        let temporary = match version.mode {
            Mode::Submodule | Mode::Directory => None,
            Mode::Link => {
                let target = repo
                    .store
                    .read(Kind::Blob, version.id)
                    .map_err(|error| error.during(format_args!("cannot write {path}")))?;
                Some(
                    repo.disk()
                        .make_temp(|link| os::create_link(&target, link))
                        .map_err(|error| error.during(path))?
                        .into_temp_path(),
                )
            }
            mode => {
                let file = repo
                    .disk()
                    .make_temp(|file| os::create_file(file, mode == Mode::Executable))?;
                fill(repo, file.as_file(), file.path(), new)?;
                Some(file.into_temp_path())
            }
        };
        Ok((new, temporary))
    };
    Ok(Prepared {
        repo,
        shifts,
        moves,
        permissions,
        removals,
        fresh,
        aside: for_files(&aside, write_aside)?,
        directories: HashSet::default(),
    })
}

/// Puts files in pack order, so that each frame is expanded once.
fn sort_for_reading(repo: &Repo, files: &mut [NewFile]) -> Result<()> {
    let set = repo.store.packs()?;
    files.sort_by_cached_key(|NewFile { version, .. }| {
        set.packs
            .iter()
            .enumerate()
            .find_map(|(at, pack)| Some((at, pack.find(version.id).ok()??)))
    });
    Ok(())
}

fn fill(
    repo: &Repo,
    file: &std::fs::File,
    on_disk: &Path,
    NewFile {
        path,
        version,
        permissions,
    }: NewFile,
) -> Result<()> {
    permissions
        .map(|bits| os::set_permissions(file, bits))
        .transpose()
        .doing("write", on_disk)?;
    let content = repo.store.open_as(Kind::Blob, version.id);
    let write = |piece: &[u8]| {
        disk::write(file, on_disk, piece)
            .map_err(|cause| crate::base::error::Error::io("the write failed", &cause))
    };
    repo.reporter().advance(1);
    content
        .and_then(|content| content.stream(write))
        .map_err(|error| error.during(format_args!("cannot write {path}")))
}

impl<'a> Prepared<'a> {
    pub fn apply(mut self, emptied: EmptiedDirectories) -> Result<Applied<'a>> {
        let (repo, fresh) = (self.repo, std::mem::take(&mut self.fresh));
        let mut by_path: Vec<&RepoPath> = fresh.iter().map(|file| file.path).collect();
        by_path.sort_unstable();
        by_path.into_iter().try_for_each(|path| {
            path.ancestors()
                .try_for_each(|directory| self.make_directory(directory))
        })?;
        let mut written = for_files(&fresh, |&file| Ok((file, create(repo, file)?)))?;

        self.remove()?;
        if emptied == EmptiedDirectories::Go {
            self.remove_emptied_directories();
        }
        for planned in self.moves {
            planned
                .to
                .ancestors()
                .try_for_each(|directory| self.make_directory(directory))?;
            rename::carry_out(repo, planned, self.shifts)?;
        }
        // Links come last, so that none can stand in for a directory where letter case is ignored.
        self.aside
            .sort_by_key(|(file, _)| file.version.mode == Mode::Link);
        for (file @ NewFile { path, .. }, temporary) in std::mem::take(&mut self.aside) {
            path.ancestors()
                .try_for_each(|directory| self.make_directory(directory))?;
            written.extend(self.put_in_place(file, temporary)?.map(|info| (file, info)));
        }

        let changed = written
            .iter()
            .map(|(file, _)| file.path)
            .chain(self.removals.iter().map(|shift| &shift.key))
            .chain(
                self.moves
                    .iter()
                    .flat_map(|planned| [&planned.from, &planned.to]),
            );
        let directories: BTreeSet<&[u8]> = changed
            .flat_map(|path| path.ancestors().chain([&b""[..]]))
            .collect();
        let files = written
            .iter()
            .filter(|(file, _)| file.version.mode.is_regular())
            .map(|(file, _)| file.path);
        let directories = directories
            .into_iter()
            .map(|path| repo.work_path(path))
            .filter(|path| !path.is_symlink());
        Ok(Applied {
            unsynced: directories
                .chain(files.map(|path| repo.work_path(path)))
                .collect(),
            written,
        })
    }

    fn make_directory(&mut self, directory: &'a [u8]) -> Result<()> {
        if self.directories.insert(directory) {
            let on_disk = self.repo.work_path(directory);
            match disk::create_directory(&on_disk) {
                Err(cause)
                    if cause.kind() == AlreadyExists
                        && os::info(&on_disk)
                            .is_ok_and(|info| info.kind == FileKind::Directory) => {}
                made => {
                    made.doing("create the directory", &on_disk)?;
                    if let Some(&bits) = self.permissions.get(directory) {
                        os::set_directory_permissions(&on_disk, bits)
                            .doing("create the directory", &on_disk)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn remove(&mut self) -> Result<()> {
        let repo = self.repo;
        for FileTransition { key: path, old, .. } in &self.removals {
            let on_disk = repo.work_path(path);
            match old.map(|version| version.mode) {
                // As in git, a submodule's directory goes only if it is empty.
                Some(Mode::Submodule) => drop(std::fs::remove_dir(on_disk)),
                Some(_) => drop(disk::remove(&on_disk).if_present("remove", &on_disk)?),
                None => {}
            }
        }
        Ok(())
    }

    fn remove_emptied_directories(&mut self) {
        let repo = self.repo;
        let emptied: BTreeSet<&RepoPath> = self.removals.iter().map(|shift| &shift.key).collect();
        let behind_link = |path: &RepoPath| {
            path.ancestors()
                .any(|above| repo.work_path(above).is_symlink())
        };
        let mut directories = BTreeSet::new();
        for path in emptied {
            if !directories.contains(path.split().0) && !behind_link(path) {
                directories.extend(path.ancestors());
            }
        }
        // The directory that the user stands in stays.
        let is_current = |directory: &[u8]| {
            *repo.prefix == *directory || repo.prefix.beneath(directory).is_some()
        };
        for directory in directories
            .into_iter()
            .rev()
            .filter(|directory| !is_current(directory))
        {
            if std::fs::remove_dir(repo.work_path(directory)).is_ok() {
                self.directories.remove(directory);
            }
        }
    }

    fn put_in_place(
        &mut self,
        file @ NewFile { path, .. }: NewFile<'a>,
        temporary: Option<TempPath>,
    ) -> Result<Option<FileInfo>> {
        let on_disk = self.repo.work_path(path);
        let is_directory = os::info(&on_disk).is_ok_and(|info| info.kind == FileKind::Directory);
        let Some(mut temporary) = temporary else {
            if !is_directory {
                disk::remove(&on_disk).if_present("remove", &on_disk)?;
            }
            return self.make_directory(path).map(|()| None);
        };
        if is_directory {
            let inside = files_beneath(self.repo, path)?
                .into_iter()
                .rev()
                .map(|(path, _)| self.repo.work_path(&path));
            inside
                .chain([on_disk.clone()])
                .try_for_each(|empty| std::fs::remove_dir(&empty).doing("remove", &empty))?;
            self.directories.clear();
        }
        match disk::rename(&temporary, &on_disk) {
            Err(cause) if cause.kind() == CrossesDevices => {
                disk::remove(&on_disk).if_present("remove", &on_disk)?;
                return create(self.repo, file).map(Some);
            }
            renamed => renamed.doing("write", &on_disk)?,
        }
        temporary.disable_cleanup(true);
        os::info(&on_disk).doing("examine", &on_disk).map(Some)
    }
}

/// Writes a file where there is none.
fn create(repo: &Repo, new @ NewFile { path, version, .. }: NewFile) -> Result<FileInfo> {
    let on_disk = repo.work_path(path);
    fault::before(Call::Create, &on_disk).doing("create", &on_disk)?;
    if version.mode == Mode::Link {
        let target = repo.store.read(Kind::Blob, version.id)?;
        return os::create_link(&target, &on_disk)
            .and_then(|()| os::info(&on_disk))
            .doing("create", &on_disk);
    }
    let file = match os::create_file(&on_disk, version.mode == Mode::Executable) {
        Err(cause) if cause.kind() == AlreadyExists => {
            return Err(error!(
                Io,
                "cannot create {path}: another file has that name"
            ));
        }
        created => created.doing("create", &on_disk)?,
    };
    fill(repo, &file, &on_disk, new).inspect_err(|_| drop(std::fs::remove_file(&on_disk)))?;
    os::file_info(&file).doing("examine", &on_disk)
}
