//! A store in a directory of this machine.
//!
//! Files are written straight under their names, since nothing reads one until a manifest lists
//! it. The manifest is replaced under a lock. Reading writes nothing, no link inside the store is
//! followed, and the umask decides all permissions.

use std::fs::{self, File, TryLockError};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use xxhash_rust::xxh3::xxh3_128;

use super::contract::{
    FILES, MANIFEST, MANIFEST_BYTES, ManifestVersion, Sink, Storage, StoredManifest, Swap,
};
use super::failures::{damaged_store, missing_file, oversized_manifest, short_file};
use super::file_name::FileName;
use super::pieces::{self, PIECE_BYTES};
use crate::base::error::{Error, IoContext, Result, error};
use crate::base::os::{self, FileKind};
use crate::base::quote::shown;
use crate::remote::traffic::Traffic;
use crate::store::disk;
use crate::store::fault::{self, Call};

const LOCK: &str = "lock";
/// The next manifest, until it is whole. Only the holder of the lock touches it.
const NEXT_MANIFEST: &str = "flog-manifest.new";
/// What a store whose making was cut short may hold.
pub const UNFINISHED_NAMES: [&str; 3] = [FILES, LOCK, NEXT_MANIFEST];
/// The lock is held only while one small file is written.
const LOCK_WAIT: Duration = Duration::from_secs(30);
const LOCK_PAUSE: Duration = Duration::from_millis(2);

/// The directory need not exist until something is written.
pub struct DirectoryStorage {
    root: PathBuf,
    traffic: Arc<Traffic>,
}

/// A file of the store that is being written. If the disk fails, it is removed.
pub struct NewFile {
    file: File,
    path: PathBuf,
}

impl DirectoryStorage {
    pub fn new(root: &Path, traffic: Arc<Traffic>) -> Self {
        Self {
            root: root.to_owned(),
            traffic,
        }
    }

    /// Starts to write the file `name`. What an earlier try left is written over and not removed:
    /// the bytes are the same, and that try may still be running.
    pub fn create(&self, name: FileName) -> Result<NewFile> {
        let directory = self.files()?;
        create_directories(&directory)?;
        let path = directory.join(name.to_string());
        let file = open_to_write(&path)?;
        Ok(NewFile { file, path })
    }

    /// The path of `files/`, which may be missing but is no link.
    fn files(&self) -> Result<PathBuf> {
        let path = self.root.join(FILES);
        match os::info(&path).if_present("examine", &path)? {
            Some(info) if info.kind != FileKind::Directory => Err(wrong_kind(&path, "directory")),
            _ => Ok(path),
        }
    }

    fn current_manifest(&self) -> Result<Option<StoredManifest>> {
        let path = self.root.join(MANIFEST);
        let Some(file) = open_to_read(&path)? else {
            return Ok(None);
        };
        let size = os::file_info(&file).doing("read", &path)?.size;
        if size > MANIFEST_BYTES as u64 {
            return Err(oversized_manifest());
        }
        let bytes = os::read_at(&file, 0, size as usize).doing("read", &path)?;
        let version = version_of(&bytes);
        Ok(Some(StoredManifest { bytes, version }))
    }

    /// Waits for the store's lock, which lasts until the file is closed.
    fn lock(&self) -> Result<File> {
        let path = self.root.join(LOCK);
        let file = open_to_write(&path)?;
        let start = Instant::now();
        while start.elapsed() < LOCK_WAIT {
            match file.try_lock() {
                Ok(()) => return Ok(file),
                Err(TryLockError::WouldBlock) => thread::sleep(LOCK_PAUSE),
                Err(TryLockError::Error(cause)) => return Err(cause).doing("lock", &path),
            }
        }
        let seconds = LOCK_WAIT.as_secs();
        Err(error!(
            Io,
            "another flog command has held the store for {seconds} seconds"
        )
        .with_hint("let it finish or end it; the lock goes when the command does"))
    }

    /// The caller holds the lock.
    fn replace_manifest(&self, bytes: &[u8]) -> Result<()> {
        let path = self.root.join(NEXT_MANIFEST);
        if os::info(&path).is_ok() {
            disk::remove(&path).doing("remove", &path)?;
        }
        fault::before(Call::Create, &path).doing("write", &path)?;
        let next = NewFile {
            file: os::create_file(&path, false).doing("write", &path)?,
            path: path.clone(),
        };
        next.append(bytes)?;
        next.sync_and_close()?;
        let manifest = self.root.join(MANIFEST);
        disk::rename(&path, &manifest).doing("write", &manifest)?;
        disk::sync_all(&[&self.root])
    }
}

impl Storage for DirectoryStorage {
    fn read_manifest(&self) -> Result<Option<StoredManifest>> {
        self.traffic.add_request();
        let manifest = self.current_manifest()?;
        if let Some(manifest) = &manifest {
            self.traffic.add_received(manifest.bytes.len());
        }
        Ok(manifest)
    }

    fn swap_manifest(&self, expected: Option<&ManifestVersion>, bytes: &[u8]) -> Result<Swap> {
        self.traffic.add_request();
        self.traffic.add_sent(bytes.len());
        if expected.is_none() {
            create_directories(&self.files()?)?;
        }
        let _lock = self.lock()?;
        let current = self.current_manifest()?.map(|manifest| manifest.version);
        if current.as_ref() != expected {
            return Ok(Swap::Conflict);
        }
        self.replace_manifest(bytes)?;
        Ok(Swap::Done)
    }

    fn download(&self, name: FileName, size: u64, range: Range<u64>, sink: Sink) -> Result<()> {
        self.traffic.add_request();
        let path = self.files()?.join(name.to_string());
        let file = open_to_read(&path)?.ok_or_else(|| missing_file(name))?;
        if os::file_info(&file).doing("read", &path)?.size < size {
            return Err(short_file(name));
        }
        for piece in pieces::cut(range.start..range.end.min(size), PIECE_BYTES) {
            let length = (piece.end - piece.start) as usize;
            let bytes = os::read_at(&file, piece.start, length).doing("read", &path)?;
            self.traffic.add_received(length);
            sink(piece.start, &bytes)?;
        }
        Ok(())
    }

    fn upload(&self, name: FileName, file: &File, size: u64) -> Result<()> {
        self.traffic.add_request();
        let new_file = self.create(name)?;
        for piece in pieces::cut(0..size, PIECE_BYTES) {
            let bytes = pieces::read(file, piece)?;
            new_file.append(&bytes)?;
            self.traffic.add_sent(bytes.len());
        }
        new_file.finish()
    }

    fn list(&self) -> Result<Vec<FileName>> {
        self.traffic.add_request();
        let directory = self.files()?;
        let Some(entries) = fs::read_dir(&directory).if_present("list", &directory)? else {
            return Ok(Vec::new());
        };
        let mut names = Vec::new();
        for entry in entries {
            let name = entry.doing("list", &directory)?.file_name();
            if let Some(name) = name.to_str().and_then(FileName::parse) {
                names.push(name);
            }
        }
        Ok(names)
    }

    fn delete(&self, names: &[FileName]) -> Result<()> {
        if names.is_empty() {
            return Ok(());
        }
        self.traffic.add_request();
        let directory = self.files()?;
        for name in names {
            let path = directory.join(name.to_string());
            disk::remove(&path).if_present("remove", &path)?;
        }
        disk::sync_all(&[directory])
    }
}

impl NewFile {
    pub fn append(&self, bytes: &[u8]) -> Result<()> {
        disk::write(&self.file, &self.path, bytes).map_err(|cause| abandon(&self.path, cause))
    }

    /// Makes the file and its name durable.
    pub fn finish(self) -> Result<()> {
        let directory = parent_of(&self.path).to_owned();
        self.sync_and_close()?;
        disk::sync_all(&[directory])
    }

    fn sync_and_close(self) -> Result<()> {
        let Self { file, path } = self;
        sync_and_close(file, &path).map_err(|cause| abandon(&path, cause))
    }
}

/// The version of a manifest that is a plain file: a hash of its bytes.
pub fn version_of(manifest: &[u8]) -> ManifestVersion {
    ManifestVersion(format!("{:032x}", xxh3_128(manifest)))
}

fn sync_and_close(file: File, path: &Path) -> io::Result<()> {
    fault::before(Call::Sync, path)?;
    file.sync_all()?;
    fault::before(Call::Close, path)?;
    disk::close(file)
}

/// Gives back the room of a file that could not be written, and returns the error for it.
fn abandon(path: &Path, cause: io::Error) -> Error {
    let _ = disk::remove(path);
    Error::io(&format!("cannot write {}", shown(os::bytes(path))), &cause)
}

/// Creates what is missing of `directory`, durably.
fn create_directories(directory: &Path) -> Result<()> {
    let parent = parent_of(directory);
    if directory.is_dir() || parent == directory {
        return Ok(());
    }
    create_directories(parent)?;
    match disk::create_directory(directory) {
        // Another writer was quicker.
        Err(_) if directory.is_dir() => {}
        made => made.doing("create", directory)?,
    }
    disk::sync_all(&[parent])
}

fn parent_of(path: &Path) -> &Path {
    match path.parent() {
        Some(parent) if !parent.as_os_str().is_empty() => parent,
        _ => Path::new("."),
    }
}

fn open_to_read(path: &Path) -> Result<Option<File>> {
    refuse_unless_plain(path)?;
    os::open_file(path).if_present("read", path)
}

fn open_to_write(path: &Path) -> Result<File> {
    refuse_unless_plain(path)?;
    fault::before(Call::Create, path).doing("write", path)?;
    os::open_or_create(path).doing("write", path)
}

/// Fails if `path` is a link, or anything else but a plain file or nothing.
fn refuse_unless_plain(path: &Path) -> Result<()> {
    match os::info(path).if_present("examine", path)? {
        Some(info) if info.kind != FileKind::File => Err(wrong_kind(path, "plain file")),
        _ => Ok(()),
    }
}

fn wrong_kind(path: &Path, kind: &str) -> Error {
    damaged_store(&format!("{} is not a {kind}", shown(os::bytes(path))))
        .with_hint("flog follows no link inside a store")
}
