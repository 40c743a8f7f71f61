//! Carries out planned changes to the working tree.
//!
//! Whatever can fail for lack of space or a damaged object happens before any existing file is
//! touched: replacements are written aside and files with free places are created. Only then come
//! removals, moves and renames. Nothing is ever written through a link.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fs;
use std::io::ErrorKind::{AlreadyExists, CrossesDevices};
use std::path::PathBuf;

use tempfile::TempPath;

use super::files::{self, map_in_parallel};
use super::plan::{self, Creation};
use super::writing::NewFile;
use super::{Worktree, rename};
use crate::base::error::{IoContext, Result};
use crate::base::os::{self, FileInfo, FileKind};
use crate::object::{Mode, RepoPath};
use crate::repo::operation::{FileTransition, Move, PermissionTransition};
use crate::store::{Store, disk};

/// What becomes of a directory whose last file is removed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EmptiedDirectories {
    Go,
    Stay,
}

/// Changes that are ready to be made.
pub struct PreparedFiles<'a> {
    pub emptied_directories: EmptiedDirectories,
    /// Files that must still look like this once the fresh files have been created.
    pub watched: &'a [(RepoPath, FileInfo)],
    worktree: Worktree<'a>,
    transitions: &'a [FileTransition],
    moves: &'a [Move],
    /// The permissions that some files and directories must get.
    permissions: HashMap<&'a [u8], u32>,
    /// Sorted by path. A file that a move replaces is not among them.
    removals: Vec<&'a FileTransition>,
    /// Regular files whose places are free.
    fresh: Vec<NewFile<'a>>,
    /// The rest, written aside. A submodule has nothing to write.
    aside: Vec<(NewFile<'a>, Option<TempPath>)>,
    /// Directories that are known to be real ones.
    directories: HashSet<&'a [u8], foldhash::fast::RandomState>,
}

/// What was done.
pub struct AppliedFiles<'a> {
    /// Each file written, with how it looks now.
    pub written: Vec<(NewFile<'a>, FileInfo)>,
    /// The directories and files that have to be synced.
    pub unsynced: Vec<PathBuf>,
}

/// Writes aside whatever the sorted `transitions` put in place of something else. The working tree
/// is not touched.
pub fn prepare<'a>(
    worktree: Worktree<'a>,
    transitions: &'a [FileTransition],
    moves: &'a [Move],
    permissions: &'a [PermissionTransition],
    creation: Creation,
) -> Result<PreparedFiles<'a>> {
    let repo = worktree.repo;
    let replaced_by_moves: HashSet<&RepoPath> = moves.iter().map(|planned| &planned.to).collect();
    let is_removal =
        |file: &&FileTransition| file.new.is_none() && !replaced_by_moves.contains(&file.key);
    let mut prepared = PreparedFiles {
        emptied_directories: EmptiedDirectories::Go,
        watched: &[],
        worktree,
        transitions,
        moves,
        permissions: permissions
            .iter()
            .filter_map(|change| Some((&change.key[..], change.new?)))
            .collect(),
        removals: transitions.iter().filter(is_removal).collect(),
        fresh: Vec::new(),
        aside: Vec::new(),
        directories: HashSet::default(),
    };
    repo.store
        .fetch_absent(transitions.iter().filter_map(|file| Some(file.new?.id)))?;
    let mut replacements = prepared.sort_out_fresh_files(creation);
    repo.reporter().stage(
        "writing files",
        (prepared.fresh.len() + replacements.len()) as u64,
    );
    sort_for_reading(&repo.store, &mut prepared.fresh)?;
    sort_for_reading(&repo.store, &mut replacements)?;
    prepared.aside = map_in_parallel(&replacements, |&file| Ok((file, file.write_aside(repo)?)))?;
    Ok(prepared)
}

/// Puts files in pack order, so that each frame is expanded once.
fn sort_for_reading(store: &Store, files: &mut [NewFile]) -> Result<()> {
    let set = store.packs()?;
    files.sort_by_cached_key(|file| set.place_of(file.version.id));
    Ok(())
}

impl<'a> PreparedFiles<'a> {
    /// Puts the files whose places are free in `fresh`, and returns the other files to write.
    fn sort_out_fresh_files(&mut self, creation: Creation) -> Vec<NewFile<'a>> {
        let mut replacements = Vec::new();
        // Files come directory by directory, and one in a new directory needs no look of its own.
        let mut last_directory = None;
        let mut directory_exists = false;
        for FileTransition {
            key: path,
            old,
            new,
        } in self.transitions
        {
            let Some(version) = *new else { continue };
            let directory = path.directory();
            if last_directory != Some(directory) {
                last_directory = Some(directory);
                directory_exists = self.worktree.path(directory).exists();
            }
            let is_free = old.is_none()
                && creation == Creation::First
                && self.moves.is_empty()
                && !path.ancestors().any(|above| self.is_being_removed(above))
                && !(directory_exists && self.worktree.path(path).is_dir());
            let file = NewFile {
                path,
                version,
                permissions: self.permissions.get(&path[..]).copied(),
            };
            if is_free && version.mode.is_regular() {
                self.fresh.push(file);
            } else {
                replacements.push(file);
            }
        }
        replacements
    }

    fn is_being_removed(&self, path: &[u8]) -> bool {
        self.removals
            .binary_search_by(|file| (*file.key).cmp(path))
            .is_ok()
    }

    /// Makes the changes. Nothing is synced yet.
    pub fn apply(mut self) -> Result<AppliedFiles<'a>> {
        let mut written = self.create_fresh_files()?;
        if !written.is_empty() {
            // That may have taken long.
            plan::check_unchanged(self.worktree, self.watched)?;
        }
        self.remove_files()?;
        if self.emptied_directories == EmptiedDirectories::Go {
            self.remove_emptied_directories();
        }
        for planned in self.moves {
            self.make_directories_above(&planned.to)?;
            rename::carry_out(self.worktree, planned, self.transitions)?;
        }
        // Links come last, so that none can stand in for a directory where letter case is ignored.
        self.aside
            .sort_by_key(|(file, _)| file.version.mode == Mode::Link);
        for (file, temporary) in std::mem::take(&mut self.aside) {
            self.make_directories_above(file.path)?;
            match temporary {
                Some(temporary) => written.push((file, self.put_in_place(file, temporary)?)),
                None => self.make_submodule_directory(file.path)?,
            }
        }
        Ok(AppliedFiles {
            unsynced: self.paths_to_sync(&written),
            written,
        })
    }

    fn create_fresh_files(&mut self) -> Result<Vec<(NewFile<'a>, FileInfo)>> {
        let mut paths: Vec<&RepoPath> = self.fresh.iter().map(|file| file.path).collect();
        paths.sort_unstable();
        for path in paths {
            self.make_directories_above(path)?;
        }
        let worktree = self.worktree;
        map_in_parallel(&self.fresh, |&file| Ok((file, file.create(worktree)?)))
    }

    /// The directories above all that changed, and then the regular files written.
    fn paths_to_sync(&self, written: &[(NewFile, FileInfo)]) -> Vec<PathBuf> {
        let written_paths = written.iter().map(|(file, _)| file.path);
        let removed_paths = self.removals.iter().map(|file| &file.key);
        let moved_paths = self
            .moves
            .iter()
            .flat_map(|planned| [&planned.from, &planned.to]);
        let mut directories = BTreeSet::<&[u8]>::new();
        for path in written_paths.chain(removed_paths).chain(moved_paths) {
            directories.insert(b"");
            directories.extend(path.ancestors());
        }
        let mut paths: Vec<PathBuf> = directories
            .into_iter()
            .map(|path| self.worktree.path(path))
            .collect();
        paths.retain(|directory| !directory.is_symlink());
        let regular_files = written
            .iter()
            .filter(|(file, _)| file.version.mode.is_regular());
        paths.extend(regular_files.map(|(file, _)| self.worktree.path(file.path)));
        paths
    }

    fn make_directories_above(&mut self, path: &'a RepoPath) -> Result<()> {
        path.ancestors()
            .try_for_each(|directory| self.make_directory(directory))
    }

    /// Makes a directory unless there is one. A link to one will not do.
    fn make_directory(&mut self, directory: &'a [u8]) -> Result<()> {
        if !self.directories.insert(directory) {
            return Ok(());
        }
        let on_disk = self.worktree.path(directory);
        match disk::create_directory(&on_disk) {
            Err(cause) if cause.kind() == AlreadyExists && self.is_directory(directory) => {
                return Ok(());
            }
            made => made.doing("create the directory", &on_disk)?,
        }
        if let Some(&bits) = self.permissions.get(directory) {
            os::set_directory_permissions(&on_disk, bits)
                .doing("create the directory", &on_disk)?;
        }
        Ok(())
    }

    fn is_directory(&self, path: &[u8]) -> bool {
        matches!(self.worktree.look(path), Ok(Some(info)) if info.kind == FileKind::Directory)
    }

    fn remove_file(&self, path: &RepoPath) -> Result<()> {
        let on_disk = self.worktree.path(path);
        disk::remove(&on_disk).if_present("remove", &on_disk)?;
        Ok(())
    }

    fn remove_files(&self) -> Result<()> {
        for FileTransition { key: path, old, .. } in &self.removals {
            match old {
                // As in git, a submodule's directory goes only if it is empty.
                Some(version) if version.mode == Mode::Submodule => {
                    let _ = fs::remove_dir(self.worktree.path(path));
                }
                Some(_) => self.remove_file(path)?,
                None => {}
            }
        }
        Ok(())
    }

    /// Removes the directories above the removed files that are empty now, the deepest first.
    fn remove_emptied_directories(&mut self) {
        let mut candidates = BTreeSet::new();
        for FileTransition { key: path, .. } in &self.removals {
            let directory = path.directory();
            if !candidates.contains(directory) && self.worktree.link_above(path).is_none() {
                candidates.extend(path.ancestors());
            }
        }
        let prefix = &self.worktree.dir.prefix;
        for directory in candidates.into_iter().rev() {
            let holds_the_user = **prefix == *directory || prefix.beneath(directory).is_some();
            if !holds_the_user && fs::remove_dir(self.worktree.path(directory)).is_ok() {
                self.directories.remove(directory);
            }
        }
    }

    /// A submodule is checked out as an empty directory, in place of any file.
    fn make_submodule_directory(&mut self, path: &'a RepoPath) -> Result<()> {
        if !self.is_directory(path) {
            self.remove_file(path)?;
        }
        self.make_directory(path)
    }

    /// Gives a file that was written aside its name, and says how it looks.
    fn put_in_place(&mut self, file: NewFile<'a>, mut temporary: TempPath) -> Result<FileInfo> {
        if self.is_directory(file.path) {
            self.remove_empty_tree(file.path)?;
        }
        let on_disk = self.worktree.path(file.path);
        match disk::rename(&temporary, &on_disk) {
            Err(cause) if cause.kind() == CrossesDevices => {
                self.remove_file(file.path)?;
                return file.create(self.worktree);
            }
            renamed => renamed.doing("write", &on_disk)?,
        }
        temporary.disable_cleanup(true);
        os::info(&on_disk).doing("examine", &on_disk)
    }

    /// Removes a directory that holds nothing but directories. A file in it makes this fail.
    fn remove_empty_tree(&mut self, top: &RepoPath) -> Result<()> {
        // It may be empty, or gone under another spelling though the system still remembers it.
        let on_disk = self.worktree.path(top);
        self.directories.clear();
        if fs::remove_dir(&on_disk)
            .if_present("remove", &on_disk)
            .is_ok()
        {
            return Ok(());
        }
        let inside = files::beneath(self.worktree, top)?;
        let deepest_first = inside.iter().rev().map(|(path, _)| path);
        for directory in deepest_first.chain([top]) {
            let on_disk = self.worktree.path(directory);
            fs::remove_dir(&on_disk).doing("remove", &on_disk)?;
        }
        Ok(())
    }
}
