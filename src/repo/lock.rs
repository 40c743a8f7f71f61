//! The repository's locks. The operating system releases them when a process ends, however it ends.
//!
//! Writers take turns on the file `lock`. Readers wait for nobody; they hold a shared lease on the
//! file `format`, so that a collection can tell that it should not drop anything just now.

use std::fs::{File, TryLockError};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::config::Config;
use super::{Repo, format, settings};
use crate::base::error::{IoContext, Result, error};
use crate::base::os;
use crate::base::report::Reporter;
use crate::store::disk::Disk;

const FILE: &str = "lock";
/// A wait shorter than this is not worth a notice.
const QUIET_WAIT: Duration = Duration::from_millis(300);
/// How long a collection waits for readers to finish.
const READER_WAIT: Duration = Duration::from_secs(2);
const SHORTEST_PAUSE: Duration = Duration::from_millis(1);
const LONGEST_PAUSE: Duration = Duration::from_millis(25);

/// The right to change the repository. `journal::lock` is the usual way to get it.
pub struct WriteLock {
    file: File,
    /// The disk, once it is locked.
    held: Option<Disk>,
}

impl Drop for WriteLock {
    fn drop(&mut self) {
        if let Some(disk) = &self.held {
            disk.is_locked().store(false, Ordering::SeqCst);
        }
    }
}

impl WriteLock {
    fn open(disk: &Disk) -> Result<Self> {
        let file = os::open_or_create(&disk.path(FILE)).doing("write to", disk.root())?;
        Ok(Self { file, held: None })
    }

    /// Takes note that the file has been locked, and clears the temporary files that others left.
    fn start_holding(mut self, disk: &Disk) -> Result<Self> {
        disk.is_locked().store(true, Ordering::SeqCst);
        self.held = Some(disk.clone());
        disk.clear_temp_files()?;
        Ok(self)
    }

    /// Waits for the other writers, and clears the temporary files that any of them left.
    pub fn wait(disk: &Disk, config: &Config, reporter: &dyn Reporter) -> Result<Self> {
        let lock = Self::open(disk)?;
        wait_for(disk, config, reporter, || lock.file.try_lock())?;
        lock.start_holding(disk)
    }

    /// Like [`wait`](Self::wait), unless this process has the lock already.
    pub fn unless_held(
        disk: &Disk,
        config: &Config,
        reporter: &dyn Reporter,
    ) -> Result<Option<Self>> {
        if disk.is_locked().load(Ordering::SeqCst) {
            return Ok(None);
        }
        Ok(Some(Self::wait(disk, config, reporter)?))
    }

    /// Like [`wait`](Self::wait), for an open repository.
    pub(super) fn acquire(repo: &Repo) -> Result<Self> {
        if repo
            .shown_store
            .as_ref()
            .is_some_and(|store| !store.is_writable)
        {
            return Err(error!(
                Invalid,
                "this is a store, which only pushes and fetches change"
            )
            .with_hint("work in a clone of it: 'flog clone STORE DIR'"));
        }
        let wait = || Self::wait(repo.disk(), &repo.config, repo.reporter());
        // A writer that is only waiting reads nothing, and must not hold up pruning.
        let lock = if repo.lease.is_pinned.load(Ordering::Relaxed) {
            wait()?
        } else {
            repo.lease.while_released(wait)?
        };
        repo.store.refresh()?;
        repo.store.forget_promised();
        Ok(lock)
    }

    /// The lock, if it can be had at once.
    pub fn try_acquire(repo: &Repo) -> Option<Self> {
        let lock = Self::open(repo.disk()).ok()?;
        lock.file.try_lock().ok()?;
        lock.start_holding(repo.disk()).ok()
    }

    /// Whether no other process is reading. One that starts later sees the present refs.
    pub fn is_only_reader(&self, repo: &Repo) -> bool {
        repo.lease.while_released(|| {
            // NFS grants an exclusive lock only on a file that is open for writing.
            let writable = os::open_for_update(&repo.disk().path(format::FILE));
            let file = writable.as_ref().unwrap_or(&repo.lease.file);
            poll(READER_WAIT, || file.try_lock()).unwrap_or(false)
        })
    }
}

/// Keeps writers out for as long as it lives. Works on a read-only repository.
pub struct WritersKeptOut {
    _lock: Option<File>,
}

/// Waits for the present writer, and keeps the next ones waiting.
pub fn keep_writers_out(repo: &Repo) -> Result<WritersKeptOut> {
    let file = os::open_file(&repo.disk().path(FILE)).ok();
    if let Some(file) = &file {
        wait_for(repo.disk(), &repo.config, repo.reporter(), || {
            file.try_lock_shared()
        })?;
    }
    Ok(WritersKeptOut { _lock: file })
}

/// Tells a collection that this process may be reading anything.
pub struct ReadLease {
    file: File,
    /// Whether it is kept even while the process waits for the write lock.
    is_pinned: AtomicBool,
}

impl ReadLease {
    pub(super) fn take(disk: &Disk) -> Result<Self> {
        let path = disk.path(format::FILE);
        let file = File::open(&path).doing("read", &path)?;
        // Without locks, as on some read-only mounts, there can be no writer either.
        let _ = file.lock_shared();
        Ok(Self {
            file,
            is_pinned: AtomicBool::new(false),
        })
    }

    fn while_released<T>(&self, work: impl FnOnce() -> T) -> T {
        let _ = self.file.unlock();
        let outcome = work();
        let _ = self.file.lock_shared();
        outcome
    }
}

/// Keeps every collection from pruning until this process ends. It is for a command that gives up
/// the write lock while it relies on objects which nothing names yet.
pub fn hold_off_pruning(repo: &Repo) {
    repo.lease.is_pinned.store(true, Ordering::Relaxed);
}

/// The time by the clock of the repository's file system, or `None` if it is read-only.
pub fn file_system_time(repo: &Repo) -> Option<i64> {
    let lock_file = WriteLock::open(repo.disk()).ok()?;
    os::file_system_time(&lock_file.file).ok()
}

/// Tries `attempt` until it gets the lock or `timeout` has passed. True if it got it.
fn poll(
    timeout: Duration,
    attempt: impl Fn() -> Result<(), TryLockError>,
) -> std::io::Result<bool> {
    let start = Instant::now();
    loop {
        match attempt() {
            Ok(()) => return Ok(true),
            Err(TryLockError::Error(cause)) => return Err(cause),
            Err(TryLockError::WouldBlock) if start.elapsed() >= timeout => return Ok(false),
            Err(TryLockError::WouldBlock) => {
                let pause = start.elapsed() / 8;
                std::thread::sleep(pause.clamp(SHORTEST_PAUSE, LONGEST_PAUSE));
            }
        }
    }
}

/// Tries `attempt` for as long as the settings allow, with a notice if it takes a while.
fn wait_for(
    disk: &Disk,
    config: &Config,
    reporter: &dyn Reporter,
    attempt: impl Fn() -> Result<(), TryLockError>,
) -> Result<()> {
    let seconds = settings::LOCK_TIMEOUT.get(config)?;
    let timeout = Duration::from_secs(seconds);
    let path = disk.path(FILE);
    if poll(QUIET_WAIT.min(timeout), &attempt).doing("lock", &path)? {
        return Ok(());
    }
    reporter.notice("waiting for another flog command to finish");
    if poll(timeout, &attempt).doing("lock", &path)? {
        return Ok(());
    }
    Err(error!(
        Io,
        "another flog command has held the repository for {seconds} seconds"
    )
    .with_hint("let it finish or end it; the lock goes when the command does"))
}
