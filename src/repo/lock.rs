//! The repository's locks. The operating system releases them when a process ends, however it ends.
//!
//! Writers take turns on `.flog/lock`. Readers wait for nobody; they hold a shared lease on
//! `.flog/format` so that a collection can tell that it should not drop anything just now.

use std::fs::{File, TryLockError};
use std::time::{Duration, Instant};

use super::config::Config;
use super::{Repo, settings};
use crate::base::error::{IoContext, Result, error};
use crate::base::os;
use crate::base::report::Reporter;
use crate::store::disk::Disk;

const FILE: &str = "lock";
/// A wait shorter than this is not worth a notice.
const QUIET_WAIT: Duration = Duration::from_millis(300);
/// How long a collection waits for readers to finish.
const READER_WAIT: Duration = Duration::from_secs(2);

/// Tries `attempt` until it gets the lock or `timeout` has passed.
fn poll(
    timeout: Duration,
    mut attempt: impl FnMut() -> Result<(), TryLockError>,
) -> std::io::Result<bool> {
    let start = Instant::now();
    loop {
        match attempt() {
            Ok(()) => return Ok(true),
            Err(TryLockError::Error(cause)) => return Err(cause),
            Err(TryLockError::WouldBlock) if start.elapsed() >= timeout => return Ok(false),
            Err(TryLockError::WouldBlock) => {
                std::thread::sleep(
                    (start.elapsed() / 8)
                        .clamp(Duration::from_millis(1), Duration::from_millis(25)),
                );
            }
        }
    }
}

fn wait_for(
    disk: &Disk,
    config: &Config,
    reporter: &dyn Reporter,
    attempt: impl Fn() -> Result<(), TryLockError>,
) -> Result<()> {
    let seconds = settings::LOCK_TIMEOUT.get(config)?;
    let timeout = Duration::from_secs(seconds);
    let waited = |timeout| poll(timeout, &attempt).doing("lock", &disk.path(FILE));
    if waited(QUIET_WAIT.min(timeout))? {
        return Ok(());
    }
    reporter.notice("waiting for another flog command to finish");
    if waited(timeout)? {
        return Ok(());
    }
    Err(error!(
        Io,
        "another flog command has held the repository for {seconds} seconds"
    )
    .with_hint("let it finish or end it; the lock goes when the command does"))
}

/// The right to change the repository.
pub struct WriteLock(File);

impl WriteLock {
    fn open(disk: &Disk) -> Result<Self> {
        os::open_or_create(&disk.path(FILE))
            .map(Self)
            .doing("write to", disk.root())
    }

    pub fn wait(disk: &Disk, config: &Config, reporter: &dyn Reporter) -> Result<Self> {
        let lock = Self::open(disk)?;
        wait_for(disk, config, reporter, || lock.0.try_lock())?;
        disk.clear_temp_files().map(|()| lock)
    }
}

/// Tells a collection that this process may be reading anything.
pub struct ReadLease(File);

impl ReadLease {
    pub(super) fn take(disk: &Disk) -> Result<Self> {
        let path = disk.path("format");
        let file = File::open(&path).doing("read", &path)?;
        // Without locks, as on some read-only mounts, there can be no writer either.
        let _ = file.lock_shared();
        Ok(Self(file))
    }
}

impl Repo {
    /// Waits for the other writers.
    pub fn lock(&self) -> Result<WriteLock> {
        // A writer that is only waiting reads nothing, and must not hold up pruning.
        let _ = self.lease.0.unlock();
        let lock = WriteLock::wait(self.disk(), &self.config, self.reporter());
        let _ = self.lease.0.lock_shared();
        self.store.refresh().and(lock)
    }

    /// Like [`lock`](Self::lock), for a command that has written objects which nothing names yet.
    /// It keeps its lease while it waits, so that no collection drops them.
    pub fn lock_again(&self) -> Result<WriteLock> {
        let lock = WriteLock::wait(self.disk(), &self.config, self.reporter())?;
        self.store.refresh()?;
        Ok(lock)
    }

    /// The write lock, if it can be had at once.
    pub fn try_lock(&self) -> Option<WriteLock> {
        let lock = WriteLock::open(self.disk())
            .ok()
            .filter(|lock| lock.0.try_lock().is_ok())?;
        self.disk().clear_temp_files().ok().map(|()| lock)
    }

    /// Keeps writers out for as long as the result lives. Works on a read-only repository.
    pub fn hold_still(&self) -> Result<Option<File>> {
        let Ok(file) = os::open_file(&self.disk().path(FILE)) else {
            return Ok(None);
        };
        wait_for(self.disk(), &self.config, self.reporter(), || {
            file.try_lock_shared()
        })?;
        Ok(Some(file))
    }

    /// Whether no other process is reading. One that starts later sees the present refs.
    pub fn is_only_reader(&self, _: &WriteLock) -> bool {
        // NFS grants an exclusive lock only on a file that is open for writing.
        let writable = os::open_for_update(&self.disk().path("format"));
        let probe = writable.as_ref().unwrap_or(&self.lease.0);
        let _ = self.lease.0.unlock();
        let alone = poll(READER_WAIT, || probe.try_lock()).unwrap_or(false);
        drop(writable);
        let _ = self.lease.0.lock_shared();
        alone
    }

    /// The time by the clock of the repository's file system, or `None` if it is read-only.
    pub fn file_system_time(&self) -> Option<i64> {
        os::file_system_time(&WriteLock::open(self.disk()).ok()?.0).ok()
    }
}
