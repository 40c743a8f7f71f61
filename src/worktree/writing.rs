//! Writing one stored version as a file: at its own place, or aside under a temporary name.

use std::fs::File;
use std::io::ErrorKind::AlreadyExists;
use std::path::Path;

use bytes::Bytes;
use tempfile::TempPath;

use super::Worktree;
use crate::base::error::{Error, IoContext, Result, error};
use crate::base::os::{self, FileInfo};
use crate::object::{Kind, Mode, RepoPath, Version};
use crate::repo::Repo;
use crate::store::disk;
use crate::store::fault::{self, Call};

/// A file to write.
#[derive(Clone, Copy)]
pub struct NewFile<'a> {
    pub path: &'a RepoPath,
    pub version: Version,
    /// If not those that the umask gives.
    pub permissions: Option<u32>,
}

impl NewFile<'_> {
    /// Writes it under a temporary name in the repository. A submodule has nothing to write.
    pub fn write_aside(self, repo: &Repo) -> Result<Option<TempPath>> {
        match self.version.mode {
            Mode::Submodule | Mode::Directory => Ok(None),
            Mode::Link => {
                let target = self.link_target(repo)?;
                let link = repo.disk().make_temp(|link| os::create_link(&target, link));
                Ok(Some(
                    link.map_err(|error| error.during(self.path))?
                        .into_temp_path(),
                ))
            }
            Mode::File | Mode::Executable => {
                let temporary = repo.disk().make_temp(|path| self.create_empty(path))?;
                let (file, path) = temporary.into_parts();
                self.fill(repo, file, &path)?;
                Ok(Some(path))
            }
        }
    }

    /// Writes it at its own place, where there must be nothing. A failure leaves nothing there.
    pub fn create(self, worktree: Worktree) -> Result<FileInfo> {
        let on_disk = worktree.path(self.path);
        fault::before(Call::Create, &on_disk).doing("create", &on_disk)?;
        if self.version.mode == Mode::Link {
            let target = self.link_target(worktree.repo)?;
            os::create_link(&target, &on_disk).doing("create", &on_disk)?;
            return os::info(&on_disk).doing("examine", &on_disk);
        }
        let file = match self.create_empty(&on_disk) {
            Err(cause) if cause.kind() == AlreadyExists => {
                return Err(error!(
                    Io,
                    "cannot create {}: another file has that name", self.path
                ));
            }
            created => created.doing("create", &on_disk)?,
        };
        let filled = self.fill(worktree.repo, file, &on_disk);
        if filled.is_err() {
            let _ = std::fs::remove_file(&on_disk);
        }
        filled
    }

    fn create_empty(self, on_disk: &Path) -> std::io::Result<File> {
        os::create_file(on_disk, self.version.mode == Mode::Executable)
    }

    fn link_target(self, repo: &Repo) -> Result<Bytes> {
        let target = repo.store.read(Kind::Blob, self.version.id);
        target.map_err(|error| self.failure(error))
    }

    /// Gives an empty file its permissions and its content, closes it, and says how it looks.
    fn fill(self, repo: &Repo, file: File, on_disk: &Path) -> Result<FileInfo> {
        if let Some(bits) = self.permissions {
            os::set_permissions(&file, bits).doing("write", on_disk)?;
        }
        repo.reporter().advance(1);
        let write_failed = |cause| Error::io("the write failed", &cause);
        let write_all = || {
            let content = repo.store.open_as(Kind::Blob, self.version.id)?;
            content.stream(|piece| disk::write(&file, on_disk, piece).map_err(write_failed))
        };
        write_all().map_err(|error| self.failure(error))?;
        let info = os::file_info(&file).doing("examine", on_disk)?;
        // A network file system may report a failed write only now.
        disk::close(file).map_err(|cause| self.failure(write_failed(cause)))?;
        Ok(info)
    }

    fn failure(self, error: Error) -> Error {
        error.during(format_args!("cannot write {}", self.path))
    }
}
