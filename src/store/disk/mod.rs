//! The one way anything under `.flog` is written: temporary file, sync, rename, sync the directory.
//!
//! A [`Batch`] syncs all its files before it renames any, so a file that has its name has its
//! bytes. When [`Batch::commit`] returns, the names are durable too. The caller holds the
//! repository lock.

mod calls;
mod temp_file;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, LazyLock};

use tempfile::NamedTempFile;

pub use self::calls::{create_directory, remove, rename, sync_all, write};
pub use self::temp_file::{ClosedFile, TempFile};
use super::fault::{self, Call};
use super::parity::Protection;
pub use crate::base::durable::close;
use crate::base::error::{IoContext, Result, error};
use crate::base::janitor::Janitor;
use crate::base::os::{self, FileKind};
use crate::base::quote::shown;

const TEMP_DIRECTORY: &str = "tmp";
/// How the names of this process's temporary files start.
static TEMP_START: LazyLock<String> = LazyLock::new(|| format!("{:016x}", os::random()));

/// Directories whose entries have changed, and which therefore need syncing.
type ChangedDirectories = BTreeSet<PathBuf>;

/// A repository's `.flog` directory. Every `name` is a path inside it.
#[derive(Clone)]
pub struct Disk {
    root: PathBuf,
    /// Files that lie elsewhere and are only read, by their names here.
    borrowed: Arc<BTreeMap<PathBuf, PathBuf>>,
    /// Whether this process holds the write lock.
    is_locked: Arc<AtomicBool>,
    protection: Arc<Protection>,
}

/// Changes that become durable together. Each is atomic; the set is not.
#[must_use]
pub struct Batch<'a> {
    disk: &'a Disk,
    /// What is synced before anything is removed or renamed.
    unsynced: Vec<PathBuf>,
    removals: Vec<PathBuf>,
    renames: Vec<Rename>,
}

struct Rename {
    file: ClosedFile,
    target: PathBuf,
}

impl Disk {
    pub fn new(root: PathBuf) -> Self {
        Self {
            root,
            borrowed: Arc::default(),
            is_locked: Arc::default(),
            protection: Arc::new(Protection::none()),
        }
    }

    /// The same disk, whose packs and segments get parity.
    pub fn protected(self, protection: Protection) -> Self {
        Self {
            protection: Arc::new(protection),
            ..self
        }
    }

    pub fn protection(&self) -> &Protection {
        &self.protection
    }

    /// The same disk, on which each name in `borrowed` leads to the file at its path.
    pub fn borrowing(self, borrowed: BTreeMap<PathBuf, PathBuf>) -> Self {
        Self {
            borrowed: Arc::new(borrowed),
            ..self
        }
    }

    /// Whether this process holds the write lock. The lock itself keeps this true.
    pub fn is_locked(&self) -> &AtomicBool {
        &self.is_locked
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        match self.borrowed.get(name.as_ref()) {
            Some(elsewhere) => elsewhere.clone(),
            None => self.root.join(name),
        }
    }

    /// The whole of a small file, or `None` if there is no regular file of that name.
    pub fn read(&self, name: impl AsRef<Path>) -> Result<Option<Vec<u8>>> {
        let path = self.path(name);
        let Some(mut file) = os::open_file(&path).if_present("read", &path)? else {
            return Ok(None);
        };
        let info = os::file_info(&file).doing("read", &path)?;
        if info.kind != FileKind::File {
            return Ok(None);
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).doing("read", &path)?;
        Ok(Some(bytes))
    }

    /// The names in a directory that are UTF-8, sorted. A missing directory is empty.
    pub fn list(&self, directory: impl AsRef<Path>) -> Result<Vec<String>> {
        let path = self.path(&directory);
        let borrowed = self
            .borrowed
            .keys()
            .filter(|name| name.parent() == Some(directory.as_ref()));
        let mut names: Vec<String> = borrowed
            .filter_map(|name| Some(name.file_name()?.to_str()?.to_owned()))
            .collect();
        for entry in fs::read_dir(&path)
            .if_present("list", &path)?
            .into_iter()
            .flatten()
        {
            if let Ok(name) = entry.doing("list", &path)?.file_name().into_string() {
                names.push(name);
            }
        }
        names.sort_unstable();
        Ok(names)
    }

    /// The size of a file, or 0 if that cannot be told.
    pub fn size_of(&self, name: impl AsRef<Path>) -> u64 {
        os::info(&self.path(name)).map_or(0, |file| file.size)
    }

    /// The size of all files in a directory.
    pub fn room_in(&self, directory: &str) -> Result<u64> {
        let names = self.list(directory)?;
        Ok(names
            .iter()
            .map(|name| self.size_of(Path::new(directory).join(name)))
            .sum())
    }

    /// Sets a file's time to now, if it exists and that is allowed.
    pub fn touch(&self, name: impl AsRef<Path>) {
        if let Ok(file) = os::open_file(&self.root.join(name)) {
            let _ = os::file_system_time(&file);
        }
    }

    pub fn temp_file(&self) -> Result<TempFile> {
        let file = self.make_temp(|path| os::create_file(path, false))?;
        Ok(TempFile(file))
    }

    /// Lets `make` create something under a fresh temporary name.
    pub fn make_temp<T>(&self, make: impl Fn(&Path) -> io::Result<T>) -> Result<NamedTempFile<T>> {
        let directory = self.path(TEMP_DIRECTORY);
        let mut builder = tempfile::Builder::new();
        let made = builder.prefix(&*TEMP_START).make_in(&directory, |path| {
            fault::before(Call::Create, path)?;
            make(path)
        });
        made.doing("write in", &directory)
    }

    /// A file for reading and writing that goes when it is closed, however that comes about.
    pub fn unnamed_file(&self) -> Result<fs::File> {
        let directory = self.path(TEMP_DIRECTORY);
        tempfile::tempfile_in(&directory).doing("write in", &directory)
    }

    /// While it lives, temporary files go as soon as this process dies, and not with the next writer.
    pub fn janitor(&self) -> Janitor {
        Janitor::watch(&self.path(TEMP_DIRECTORY).join(&*TEMP_START))
    }

    /// Removes what interrupted commands left. Call it once the lock is held.
    pub fn clear_temp_files(&self) -> Result<()> {
        let directory = self.path(TEMP_DIRECTORY);
        self.make_directories(&directory, &mut ChangedDirectories::new())?;
        for name in self.list(TEMP_DIRECTORY)? {
            let path = directory.join(name);
            if fs::remove_file(&path).is_err() {
                fs::remove_dir_all(&path).if_present("remove", &path)?;
            }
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
        sync_all(&[self.directory_of(&to)])
    }

    fn directory_of<'a>(&'a self, path: &'a Path) -> &'a Path {
        path.parent().unwrap_or(&self.root)
    }

    /// Creates what is missing of `directory`. A link on the way is refused, since a copied
    /// repository could use one to write anywhere.
    fn make_directories(&self, directory: &Path, changed: &mut ChangedDirectories) -> Result<()> {
        if directory == self.root {
            return Ok(());
        }
        let parent = self.directory_of(directory);
        self.make_directories(parent, changed)?;
        if let Some(info) = os::info(directory).if_present("examine", directory)? {
            if info.kind != FileKind::Directory {
                let name = shown(os::bytes(directory));
                return Err(error!(Invalid, "{name} is not a directory"));
            }
            return Ok(());
        }
        changed.insert(parent.to_owned());
        match create_directory(directory) {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => Ok(()),
            made => made.doing("create", directory),
        }
    }

    /// Removes a file, and the directories that this empties.
    fn remove_and_tidy(&self, path: &Path, changed: &mut ChangedDirectories) -> Result<()> {
        let mut directory = self.directory_of(path);
        // Only for its check that no link leads elsewhere.
        self.make_directories(directory, changed)?;
        remove(path).if_present("remove", path)?;
        while !self.stays_when_empty(directory) && fs::remove_dir(directory).is_ok() {
            directory = self.directory_of(directory);
        }
        changed.insert(directory.to_owned());
        Ok(())
    }

    /// True of `.flog`, the directories directly inside it, those of ref spaces and that of packs.
    fn stays_when_empty(&self, directory: &Path) -> bool {
        let Ok(name) = directory.strip_prefix(&self.root) else {
            return true;
        };
        match name.components().count() {
            0 | 1 => true,
            2 => name.starts_with("refs") || name.ends_with("pack"),
            _ => false,
        }
    }

    /// Gives each file its name, creating directories as needed.
    fn rename_all(&self, renames: Vec<Rename>, changed: &mut ChangedDirectories) -> Result<()> {
        let mut prepared = BTreeSet::new();
        for Rename { mut file, target } in renames {
            let directory = self.directory_of(&target);
            if prepared.insert(directory.to_owned()) {
                self.make_directories(directory, changed)?;
            }
            rename(&file.path, &target).doing("write", &target)?;
            file.path.disable_cleanup(true);
        }
        changed.append(&mut prepared);
        Ok(())
    }
}

impl<'a> Batch<'a> {
    pub fn disk(&self) -> &'a Disk {
        self.disk
    }

    /// Has the file `name` hold `bytes`.
    pub fn put(&mut self, name: impl AsRef<Path>, bytes: &[u8]) -> Result<()> {
        let file = self.disk.temp_file()?;
        file.append(bytes)?;
        self.add(name, file.close());
        Ok(())
    }

    /// Gives a finished temporary file its name.
    pub fn add(&mut self, name: impl AsRef<Path>, file: ClosedFile) {
        self.unsynced.push(file.path.to_path_buf());
        let target = self.disk.root.join(name);
        self.renames.push(Rename { file, target });
    }

    /// Removes a file, and the directories that this empties below the top two levels.
    /// Removals come before renames, so that a file can take a directory's place.
    pub fn remove(&mut self, name: impl AsRef<Path>) {
        self.removals.push(self.disk.root.join(name));
    }

    /// Has other files and directories synced along with the batch's own.
    pub fn also_sync(&mut self, paths: impl IntoIterator<Item = PathBuf>) {
        self.unsynced.extend(paths);
    }

    /// Makes the changes, durably.
    pub fn commit(self) -> Result<()> {
        for rename in &self.renames {
            rename.file.outcome.clone()?;
        }
        sync_all(&self.unsynced)?;
        let mut changed = ChangedDirectories::new();
        for path in &self.removals {
            self.disk.remove_and_tidy(path, &mut changed)?;
        }
        self.disk.rename_all(self.renames, &mut changed)?;
        sync_all(&Vec::from_iter(changed))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing;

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
