//! Makes an operation happen as a whole or not at all, whatever fails and whenever a crash comes.
//!
//! The operation is first written to the log as pending. Then its changes are made, and then it
//! becomes an entry. A failure on the way takes the changes back. After a crash, whoever next
//! takes the write lock finds the pending operation and finishes it.

use super::lock::WriteLock;
use super::operation::Operation;
use super::refs::RefName;
use super::{Repo, config, format, job, setting_edits};
use crate::base::error::{ErrorKind, Result, error};
use crate::base::quote::shown;
use crate::store::disk::Batch;

/// Brings about the state after an operation, whatever part of it is there already.
pub trait Replay {
    fn replay(&self, operation: &Operation) -> Result<()>;
}

/// Replays operations that change only refs and the job in progress.
pub struct RefsOnly<'r>(pub &'r Repo);

impl Replay for RefsOnly<'_> {
    fn replay(&self, operation: &Operation) -> Result<()> {
        if operation.touches_working_tree() {
            return Err(error!(
                Invalid,
                "it changes a working tree, and there is none here"
            ));
        }
        publish_refs(self.0, operation, self.0.disk().batch())
    }
}

/// Waits for the write lock, and finishes any command that was interrupted.
pub fn lock(repo: &Repo, replayer: &dyn Replay) -> Result<WriteLock> {
    let lock = WriteLock::acquire(repo)?;
    recover(repo, replayer)?;
    Ok(lock)
}

/// Lets a reader finish an interrupted command, so that it does not see it half done. It does not
/// wait, since whoever holds the lock will do the same.
pub fn settle(repo: &Repo, replayer: &dyn Replay) {
    if repo.log().has_pending()
        && let Some(_lock) = WriteLock::try_acquire(repo)
        && let Err(error) = recover(repo, replayer)
    {
        repo.reporter().notice(&error.to_string());
    }
}

/// Carries out `operation`, whose objects are flushed. `publish` makes its changes durably, and
/// `replayer` takes them back if that fails.
pub fn run(
    repo: &Repo,
    operation: &Operation,
    replayer: &dyn Replay,
    publish: impl FnOnce() -> Result<()>,
) -> Result<()> {
    if operation.needs_newest_format() {
        format::raise(repo.disk(), repo.reporter())?;
    }
    let log = repo.log();
    let new_head = operation
        .change_of(&RefName::head())
        .and_then(|change| change.new.clone());
    let head = match new_head {
        Some(target) => target,
        None => repo.refs().head_target()?,
    };
    let attempt = || {
        log.begin(operation, head)?;
        publish()?;
        log.end_pending()
    };
    let Err(error) = attempt() else {
        return Ok(());
    };
    if log.has_pending() && take_back(repo, operation, replayer).is_err() {
        return Err(
            error.with_hint("the command is half done; the next flog command will finish it")
        );
    }
    Err(error)
}

/// Adds the refs, the job and the settings of `operation` to `batch`, and commits it. What is right already is
/// not written, so taking an operation back needs no room on a full disk.
pub fn publish_refs(repo: &Repo, operation: &Operation, mut batch: Batch) -> Result<()> {
    let mut files = Vec::new();
    if let Some(change) = &operation.job {
        for name in [job::FILE, job::MESSAGE_FILE] {
            let kept_here = change.new.as_ref().filter(|job| job.file_name() == name);
            files.push((name.as_ref(), kept_here.map(|job| job.encode())));
        }
    }
    if !operation.settings.is_empty() {
        files.push((
            config::FILE.as_ref(),
            Some(setting_edits::file_after(repo.disk(), &operation.settings)?),
        ));
    }
    // HEAD sorts first and goes last, so that it never names a branch that is yet to come.
    for change in operation.refs.iter().rev() {
        files.push((
            change.key.file_name(),
            change.new.as_ref().map(|target| target.to_file()),
        ));
    }

    let mut removes_any = false;
    for (name, content) in &files {
        if content.is_none() && repo.disk().read(name)?.is_some() {
            batch.remove(name);
            removes_any = true;
        }
    }
    for (name, content) in &files {
        let Some(content) = content else { continue };
        // On a disk that folds case, a file that looks right may be one of those being removed.
        if removes_any || repo.disk().read(name)?.as_ref() != Some(content) {
            batch.put(name, content)?;
        }
    }
    batch.commit()
}

fn take_back(repo: &Repo, operation: &Operation, replayer: &dyn Replay) -> Result<()> {
    replayer.replay(&operation.reversed())?;
    repo.log().drop_pending()
}

/// Finishes the pending operation, if there is one. One that cannot be finished is taken back.
fn recover(repo: &Repo, replayer: &dyn Replay) -> Result<()> {
    let reporter = repo.reporter();
    let operation = match repo.log().pending() {
        Ok(Some(operation)) => operation,
        Ok(None) => return Ok(()),
        Err(error) if error.kind() == ErrorKind::Damaged => {
            reporter.notice("the journal of an interrupted command is damaged; 'flog status' shows how far it got");
            return repo.log().drop_pending();
        }
        Err(error) => return Err(error),
    };
    let name = shown(&operation.description);
    let Err(error) = replayer.replay(&operation) else {
        repo.log().end_pending()?;
        reporter.notice(&format!(
            "finished the interrupted {name}; 'flog undo' takes it back"
        ));
        return Ok(());
    };
    if take_back(repo, &operation, replayer).is_err() {
        return Err(error.during(format_args!("cannot finish the interrupted {name}")));
    }
    reporter.notice(&format!("took back the interrupted {name}: {error}"));
    Ok(())
}
