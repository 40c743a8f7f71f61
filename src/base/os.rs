//! Every call that is particular to Unix.

use std::ffi::OsStr;
use std::fs::{File, OpenOptions};
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::{self, AtFlags, FileType, Mode, OFlags};

/// The bytes of a path or argument.
pub fn bytes(name: &(impl AsRef<OsStr> + ?Sized)) -> &[u8] {
    name.as_ref().as_bytes()
}

/// The path that `bytes` spell.
pub fn path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

/// What a directory entry is. Links are never followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    File,
    Link,
    Directory,
    /// A socket, pipe or device.
    Special,
}

impl From<FileType> for FileKind {
    fn from(kind: FileType) -> Self {
        match kind {
            FileType::RegularFile => Self::File,
            FileType::Symlink => Self::Link,
            FileType::Directory => Self::Directory,
            _ => Self::Special,
        }
    }
}

/// What `lstat` says. Times are nanoseconds since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileInfo {
    pub kind: FileKind,
    pub permissions: u32,
    pub size: u64,
    pub modified: i64,
    pub changed: i64,
    pub inode: u64,
}

impl From<fs::Stat> for FileInfo {
    // The fields' types differ between systems.
    #[allow(clippy::unnecessary_cast)]
    fn from(stat: fs::Stat) -> Self {
        let time =
            |seconds: i64, nanos: i64| seconds.wrapping_mul(1_000_000_000).wrapping_add(nanos);
        Self {
            kind: FileType::from_raw_mode(stat.st_mode).into(),
            permissions: stat.st_mode as u32 & 0o777,
            size: stat.st_size as u64,
            modified: time(stat.st_mtime as i64, stat.st_mtime_nsec as i64),
            changed: time(stat.st_ctime as i64, stat.st_ctime_nsec as i64),
            inode: stat.st_ino as u64,
        }
    }
}

/// Describes `path` itself, not what it links to.
pub fn info(path: &Path) -> io::Result<FileInfo> {
    Ok(fs::lstat(path)?.into())
}

/// Describes an open file.
pub fn file_info(file: &File) -> io::Result<FileInfo> {
    Ok(fs::fstat(file)?.into())
}

/// An open directory, so that its entries are reached without walking their whole paths.
pub struct Directory(OwnedFd);

impl Directory {
    /// Opens `path`, unless its last part is a link.
    pub fn open(path: &Path) -> io::Result<Self> {
        let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::NOFOLLOW | OFlags::CLOEXEC;
        Ok(Self(fs::open(path, flags, Mode::empty())?))
    }

    pub fn info(&self, name: &[u8]) -> io::Result<FileInfo> {
        Ok(fs::statat(&self.0, name, AtFlags::SYMLINK_NOFOLLOW)?.into())
    }

    /// Lets [`list`](Self::list) start again from the first entry.
    pub fn rewind(&self) -> io::Result<()> {
        fs::seek(&self.0, fs::SeekFrom::Start(0))?;
        Ok(())
    }

    /// Calls `visit` with each entry but `.` and `..`, and its kind if the listing tells.
    pub fn list(&self, mut visit: impl FnMut(&[u8], Option<FileKind>)) -> io::Result<()> {
        let mut entry = |name: &[u8], kind: FileType| {
            if name != b"." && name != b".." {
                visit(name, (kind != FileType::Unknown).then(|| kind.into()));
            }
        };
        #[cfg(target_os = "linux")]
        {
            let mut buffer = Vec::with_capacity(32 << 10);
            let mut entries = fs::RawDir::new(&self.0, buffer.spare_capacity_mut());
            while let Some(next) = entries.next().transpose()? {
                entry(next.file_name().to_bytes(), next.file_type());
            }
        }
        #[cfg(not(target_os = "linux"))]
        for next in fs::Dir::read_from(&self.0)? {
            let next = next?;
            entry(next.file_name().to_bytes(), next.file_type());
        }
        Ok(())
    }
}

fn no_follow() -> OpenOptions {
    let mut options = OpenOptions::new();
    // NONBLOCK keeps a pipe that took a file's place from hanging the open.
    options.custom_flags((OFlags::NOFOLLOW | OFlags::NONBLOCK).bits() as i32);
    options
}

/// The permissions of a directory that only its owner may enter.
pub fn owner_only() -> std::fs::Permissions {
    std::os::unix::fs::PermissionsExt::from_mode(0o700)
}

/// Words that tell this very directory from any copy of it. `None` if it is another user's.
pub fn own_directory_mark(path: &Path) -> io::Result<Option<String>> {
    use std::os::unix::fs::MetadataExt;
    let directory = std::fs::metadata(path)?;
    let is_own = directory.uid() == rustix::process::geteuid().as_raw();
    let born = directory
        .created()
        .ok()
        .and_then(|time| time.duration_since(std::time::UNIX_EPOCH).ok());
    Ok(is_own.then(|| {
        format!(
            "{} {}",
            directory.ino(),
            born.unwrap_or_default().as_nanos()
        )
    }))
}

/// Opens a file to read, unless it is a link.
pub fn open_file(path: &Path) -> io::Result<File> {
    no_follow().read(true).open(path)
}

/// Opens a file to write, creating it if need be, unless it is a link.
pub fn open_or_create(path: &Path) -> io::Result<File> {
    no_follow()
        .write(true)
        .create(true)
        .truncate(false)
        .open(path)
}

/// Creates a file that must not exist yet. The umask decides its permissions.
pub fn create_file(path: &Path, executable: bool) -> io::Result<File> {
    let mode = if executable { 0o777 } else { 0o666 };
    OpenOptions::new()
        .read(true)
        .write(true)
        .create_new(true)
        .mode(mode)
        .open(path)
}

pub fn set_permissions(file: &File, permissions: u32) -> io::Result<()> {
    file.set_permissions(std::fs::Permissions::from_mode(permissions & 0o777))
}

/// Sets a directory's permissions, leaving its owner able to fill it.
pub fn set_directory_permissions(path: &Path, permissions: u32) -> io::Result<()> {
    let directory = Directory::open(path)?;
    let inherited = fs::fstat(&directory.0)?.st_mode & 0o7000;
    let bits = (permissions & 0o777 | 0o700) as fs::RawMode;
    Ok(fs::fchmod(
        &directory.0,
        Mode::from_raw_mode(inherited | bits),
    )?)
}

pub fn create_link(target: &[u8], link: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(path(target), link)
}

pub fn read_at(file: &File, offset: u64, len: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; len];
    file.read_exact_at(&mut bytes, offset)?;
    Ok(bytes)
}

pub fn write_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    file.write_all_at(bytes, offset)
}

/// Touches `file` and returns the time that its file system gave it.
pub fn file_system_time(file: &File) -> io::Result<i64> {
    let now = fs::Timespec {
        tv_sec: 0,
        tv_nsec: fs::UTIME_NOW,
    };
    // Reading the time first makes kernels with fine-grained stamps use one.
    file_info(file)?;
    fs::futimens(
        file,
        &fs::Timestamps {
            last_access: now,
            last_modification: now,
        },
    )?;
    Ok(file_info(file)?.modified)
}

/// Flushes the whole file system that holds `file`. False where there is no such call.
pub fn sync_file_system(file: impl AsFd) -> io::Result<bool> {
    #[cfg(target_os = "linux")]
    fs::syncfs(&file)?;
    Ok(cfg!(target_os = "linux"))
}

/// The machine's name.
pub fn host_name() -> Vec<u8> {
    rustix::system::uname().nodename().to_bytes().to_vec()
}

/// The name that the password file gives this process's user.
pub fn login_name() -> Option<String> {
    let uid = rustix::process::getuid().as_raw().to_string();
    let users = std::fs::read_to_string("/etc/passwd").ok()?;
    let user = users
        .lines()
        .find(|line| line.split(':').nth(2) == Some(&uid))?;
    user.split(':').next().map(str::to_owned)
}

/// The width of the terminal on standard output.
pub fn terminal_width() -> Option<usize> {
    let size = rustix::termios::tcgetwinsize(io::stdout()).ok()?;
    (size.ws_col > 0).then_some(size.ws_col.into())
}

/// Standard output without the standard library's line buffer.
pub fn raw_stdout() -> io::Result<File> {
    Ok(io::stdout().as_fd().try_clone_to_owned()?.into())
}

/// Renames `from` to `to`, and fails with `AlreadyExists` if there is something at `to`. Where the
/// file system cannot promise that, it relies on the caller's own look beforehand.
pub fn rename_without_replacing(from: &Path, to: &Path) -> io::Result<()> {
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    {
        use rustix::io::Errno;
        match fs::renameat_with(fs::CWD, from, fs::CWD, to, fs::RenameFlags::NOREPLACE) {
            Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) => {}
            outcome => return Ok(outcome?),
        }
    }
    std::fs::rename(from, to)
}

/// Opens an existing file to read and write, unless it is a link.
pub fn open_for_update(path: &Path) -> io::Result<File> {
    no_follow().read(true).write(true).open(path)
}

/// A number that no other process will choose, except by a chance of one in 2^64.
pub fn random() -> u64 {
    use std::hash::{BuildHasher, RandomState};
    // The standard library keys each of these from the operating system's randomness.
    RandomState::new().hash_one(())
}

/// The first program called `name` on the PATH that is not the running one.
pub fn other_program(name: &str) -> PathBuf {
    let identity = |path: &Path| {
        let found = std::fs::metadata(path).ok()?;
        let is_program = found.is_file() && found.mode() & 0o111 != 0;
        is_program.then(|| (found.dev(), found.ino()))
    };
    let running = std::env::current_exe()
        .ok()
        .and_then(|path| identity(&path));
    let search_path = std::env::var_os("PATH").unwrap_or_default();
    let mut candidates = std::env::split_paths(&search_path)
        .filter(|directory| directory.is_absolute())
        .map(|directory| directory.join(name));
    candidates
        .find(|path| identity(path).is_some_and(|found| Some(found) != running))
        // Running it then fails as any missing program does.
        .unwrap_or_else(|| Path::new("/nonexistent").join(name))
}

/// Whether `path` leads to a file that somebody may run.
pub fn is_program(path: &Path) -> bool {
    path.metadata()
        .is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
}

/// Whether a program did not start because it is a script with no `#!` line.
pub fn is_no_binary(cause: &io::Error) -> bool {
    cause.raw_os_error() == Some(rustix::io::Errno::NOEXEC.raw_os_error())
}

/// Puts `command` in the place of this process. It returns only if that fails.
pub fn become_process(command: &mut std::process::Command) -> io::Error {
    std::os::unix::process::CommandExt::exec(command)
}

/// The permissions to make a file with, so that the umask alone decides.
pub fn usual_permissions() -> std::fs::Permissions {
    std::fs::Permissions::from_mode(0o666)
}
