//! The one way anything under `.flog` is written: temporary file, sync, rename, sync the directory.
//!
//! A [`Batch`] syncs all its files before it renames any, so a file that has its name has its
//! bytes. When [`Batch::commit`] returns, the names are durable too. The caller holds the
//! repository lock.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

use super::fault::{self, Call};
use crate::base::durable;
pub use crate::base::durable::close;
use crate::base::error::{IoContext, Result, error};
use crate::base::os::{self, FileKind};
use crate::base::quote::shown;

/// From this many files on, one flush of the file system is quicker than one for each.
const SYNC_ALL_FROM: usize = 200;

/// A repository's `.flog` directory.
#[derive(Clone)]
pub struct Disk {
    root: PathBuf,
}

/// A file that vanishes unless a [`Batch`] gives it a name.
pub struct TempFile(NamedTempFile);

/// A temporary file that is complete. If closing it failed, so does the batch that takes it.
pub struct ClosedFile {
    path: TempPath,
    outcome: Result<()>,
}

/// Changes that become durable together. Each is atomic; the set is not.
#[must_use]
pub struct Batch<'a> {
    disk: &'a Disk,
    unsynced: Vec<PathBuf>,
    removals: Vec<PathBuf>,
    renames: Vec<(ClosedFile, PathBuf)>,
}

impl Disk {
    pub fn new(root: PathBuf) -> Self {
        Self { root }
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.root.join(name)
    }

    /// The whole of a small file, or `None` if it does not exist.
    pub fn read(&self, name: impl AsRef<Path>) -> Result<Option<Vec<u8>>> {
        let path = self.path(name);
        let Some(file) = os::open_file(&path).if_present("read", &path)? else {
            return Ok(None);
        };
        let info = os::file_info(&file).doing("read", &path)?;
        if info.kind != FileKind::File {
            return Ok(None);
        }
        let mut bytes = Vec::new();
        io::Read::read_to_end(&mut &file, &mut bytes).doing("read", &path)?;
        Ok(Some(bytes))
    }

    /// The names in a directory that are UTF-8, sorted. A missing directory is empty.
    pub fn list(&self, directory: impl AsRef<Path>) -> Result<Vec<String>> {
        let (path, mut names) = (self.path(directory), Vec::new());
        for entry in fs::read_dir(&path)
            .if_present("list", &path)?
            .into_iter()
            .flatten()
        {
            names.extend(entry.doing("list", &path)?.file_name().into_string());
        }
        names.sort_unstable();
        Ok(names)
    }

    pub fn temp_file(&self) -> Result<TempFile> {
        self.make_temp(|path| os::create_file(path, false))
            .map(TempFile)
    }

    /// Lets `make` create something under a fresh temporary name.
    pub fn make_temp<T>(&self, make: impl Fn(&Path) -> io::Result<T>) -> Result<NamedTempFile<T>> {
        let directory = self.path("tmp");
        let make = |path: &Path| fault::before(Call::Create, path).and_then(|()| make(path));
        tempfile::Builder::new()
            .make_in(&directory, make)
            .doing("write in", &directory)
    }

    /// Removes what interrupted commands left. Call it once the lock is held.
    pub fn clear_temp_files(&self) -> Result<()> {
        self.make_directories(&self.path("tmp"), &mut BTreeSet::new())?;
        for name in self.list("tmp")? {
            let path = self.path("tmp").join(name);
            fs::remove_file(&path)
                .or_else(|_| fs::remove_dir_all(&path))
                .if_present("remove", &path)?;
        }
        Ok(())
    }

    pub fn batch(&self) -> Batch<'_> {
        Batch {
            disk: self,
            unsynced: Vec::new(),
            removals: Vec::new(),
            renames: Vec::new(),
        }
    }

    /// Replaces one file, durably.
    pub fn write(&self, name: impl AsRef<Path>, bytes: &[u8]) -> Result<()> {
        let mut batch = self.batch();
        batch.put(name, bytes)?;
        batch.commit()
    }

    /// Renames one file within its directory, durably.
    pub fn rename(&self, from: &str, to: &str) -> Result<()> {
        let to = self.path(to);
        rename(&self.path(from), &to).doing("write", &to)?;
        sync_all(&[to.parent().unwrap_or(&self.root)])
    }

    /// Creates what is missing of `directory`, noting the directories that changed. A link on
    /// the way is refused, since a copied repository could use one to write anywhere.
    fn make_directories(&self, directory: &Path, changed: &mut BTreeSet<PathBuf>) -> Result<()> {
        let Some(parent) = directory.parent().filter(|_| directory != self.root) else {
            return Ok(());
        };
        self.make_directories(parent, changed)?;
        match os::info(directory).if_present("examine", directory)? {
            Some(info) if info.kind == FileKind::Directory => Ok(()),
            Some(_) => Err(error!(
                Invalid,
                "{} is not a directory",
                shown(os::bytes(directory))
            )),
            None => {
                changed.insert(parent.to_owned());
                match create_directory(directory) {
                    Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => Ok(()),
                    made => made.doing("create", directory),
                }
            }
        }
    }
}

impl TempFile {
    pub fn append(&self, bytes: &[u8]) -> Result<()> {
        write(self.file(), self.path(), bytes).doing("write", self.path())
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        fault::before(Call::Write, self.path())
            .and_then(|()| os::write_at(self.file(), offset, bytes))
            .doing("write", self.path())
    }

    pub fn file(&self) -> &File {
        self.0.as_file()
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn close(self) -> ClosedFile {
        let (file, path) = self.0.into_parts();
        let closed = fault::before(Call::Close, &path).and_then(|()| close(file));
        let outcome = closed.doing("write", &path);
        ClosedFile { path, outcome }
    }
}

impl Batch<'_> {
    pub fn put(&mut self, name: impl AsRef<Path>, bytes: &[u8]) -> Result<()> {
        let file = self.disk.temp_file()?;
        file.append(bytes)?;
        self.add(name, file.close());
        Ok(())
    }

    /// Gives a finished temporary file its name.
    pub fn add(&mut self, name: impl AsRef<Path>, file: ClosedFile) {
        self.unsynced.push(file.path.to_path_buf());
        self.renames.push((file, self.disk.path(name)));
    }

    /// Removes a file, and the directories that this empties below the top two levels.
    /// Removals come before renames, so that a file can take a directory's place.
    pub fn remove(&mut self, name: impl AsRef<Path>) {
        self.removals.push(self.disk.path(name));
    }

    /// Has other files and directories synced along with the batch's own.
    pub fn also_sync(&mut self, paths: impl IntoIterator<Item = PathBuf>) {
        self.unsynced.extend(paths);
    }

    pub fn commit(self) -> Result<()> {
        for (file, _) in &self.renames {
            file.outcome.clone()?;
        }
        sync_all(&self.unsynced)?;
        let (mut changed, mut checked) = (BTreeSet::new(), BTreeSet::new());
        let root = &self.disk.root;
        for path in &self.removals {
            let mut directory = path.parent().unwrap_or(root);
            self.disk.make_directories(directory, &mut changed)?;
            remove(path).if_present("remove", path)?;
            while !is_fixture(directory, root) && fs::remove_dir(directory).is_ok() {
                directory = directory.parent().unwrap_or(root);
            }
            changed.insert(directory.to_owned());
        }
        for (mut file, path) in self.renames {
            let directory = path.parent().unwrap_or(root);
            if checked.insert(directory.to_owned()) {
                self.disk.make_directories(directory, &mut changed)?;
            }
            rename(&file.path, &path).doing("write", &path)?;
            file.path.disable_cleanup(true);
        }
        changed.append(&mut checked);
        sync_all(&Vec::from_iter(changed))
    }
}

/// Whether `directory` stays even when it is empty.
fn is_fixture(directory: &Path, root: &Path) -> bool {
    let Ok(name) = directory.strip_prefix(root) else {
        return true;
    };
    let depth = name.components().count();
    depth < 2 || (depth == 2 && (name.starts_with("refs") || name.ends_with("pack")))
}

/// Flushes files and directories to the disk. One that has vanished needs no flush.
pub fn sync_all(paths: &[impl AsRef<Path>]) -> Result<()> {
    if paths.len() >= SYNC_ALL_FROM && sync_file_systems(paths)? {
        return Ok(());
    }
    for path in paths.iter().map(AsRef::as_ref) {
        if let Some(file) = File::open(path).if_present("sync", path)? {
            fault::before(Call::Sync, path).doing("sync", path)?;
            file.sync_all().doing("sync", path)?;
        }
    }
    Ok(())
}

/// Flushes each file system that holds one of `paths`. False if that could not be done, so that
/// the paths still need flushing one by one.
fn sync_file_systems(paths: &[impl AsRef<Path>]) -> Result<bool> {
    for path in one_on_each_device(paths, durable::device_of)? {
        let Some(file) = File::open(path).if_present("sync", path)? else {
            return Ok(false);
        };
        fault::before(Call::SyncAll, path).doing("sync", path)?;
        if !os::sync_file_system(&file).doing("sync", path)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The first of `paths` on each file system. Any path may be a mount point, so each is examined.
fn one_on_each_device(
    paths: &[impl AsRef<Path>],
    device_of: impl Fn(&Path) -> io::Result<u64>,
) -> Result<Vec<&Path>> {
    let mut devices = BTreeSet::new();
    let mut firsts = Vec::new();
    for path in paths.iter().map(AsRef::as_ref) {
        if let Some(device) = device_of(path).if_present("sync", path)?
            && devices.insert(device)
        {
            firsts.push(path);
        }
    }
    Ok(firsts)
}

pub fn write(mut file: &File, path: &Path, bytes: &[u8]) -> io::Result<()> {
    fault::before(Call::Write, path)?;
    file.write_all(bytes)
}

pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    fault::before(Call::Rename(from), to)?;
    fs::rename(from, to)
}

pub fn remove(path: &Path) -> io::Result<()> {
    fault::before(Call::Remove, path)?;
    fs::remove_file(path)
}

pub fn create_directory(path: &Path) -> io::Result<()> {
    fault::before(Call::Create, path)?;
    fs::create_dir(path)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing;

    #[test]
    fn every_file_system_among_the_paths_is_chosen_once() {
        let device_of = |path: &Path| {
            if path.ends_with("gone") {
                return Err(io::ErrorKind::NotFound.into());
            }
            Ok(u64::from(path.starts_with("work/mounted")))
        };
        let paths = ["gone", "work", "work/a", "work/mounted", "work/mounted/b"];
        let chosen = one_on_each_device(&paths, device_of).unwrap();
        assert_eq!(chosen, ["work", "work/mounted"].map(Path::new));
    }

    #[test]
    fn a_file_that_failed_to_close_stops_its_whole_batch() {
        let (store, _directory) = testing::store();
        let disk = store.disk();
        let mut file = disk.temp_file().unwrap().close();
        file.outcome = Err(error!(Io, "the write was lost"));
        let mut batch = disk.batch();
        batch.put("first", b"fine").unwrap();
        batch.add("second", file);
        assert!(batch.commit().is_err());
        assert_eq!(disk.list("").unwrap(), ["tmp"]);
    }
}
