//! Undo and redo. Each is an entry in the log itself, so the log only ever grows at its end.
//!
//! Both refuse rather than overwrite anything that has changed since.

use std::fmt::Display;

use super::moving_back::{self, FittedMoves};
use super::plan::OverwritePolicy;
use super::{WorktreeTransaction, rename};
use crate::base::error::{Error, Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::object::ObjectId;
use crate::repo::Repo;
use crate::repo::index::IndexEdit;
use crate::repo::operation::{
    Direction, FileTransition, IndexTransition, Move, Operation, RefTransition, SettingTransition,
};
use crate::repo::refs::{RefName, RefSpace};
use crate::repo::transaction::RefTransaction;

/// Takes back the last operation, and returns its description.
pub fn undo(repo: &Repo) -> Result<Vec<u8>> {
    reverse(repo, Direction::Undo, "undo")
}

/// Does again the last operation that was undone, and returns its description.
pub fn redo(repo: &Repo) -> Result<Vec<u8>> {
    reverse(repo, Direction::Redo, "redo")
}

/// Reverses the next operation, and those that the same command made. Each is a step of its own.
fn reverse(repo: &Repo, direction: Direction, verb: &str) -> Result<Vec<u8>> {
    let transaction = WorktreeTransaction::begin(repo)?;
    let Some(operation) = next_to_reverse(repo, direction)? else {
        return Err(error!(Refused, "there is nothing to {verb}"));
    };
    if operation.is_push {
        return Err(pass_over_push(transaction.refs, &operation)?);
    }
    reverse_one(transaction, &operation, direction, verb)?;
    let Some(group) = operation.group else {
        return Ok(operation.description);
    };
    loop {
        let transaction = WorktreeTransaction::begin(repo)?;
        match next_to_reverse(repo, direction)? {
            Some(next) if next.group.as_ref() == Some(&group) => {
                reverse_one(transaction, &next, direction, verb)?
            }
            _ => return Ok(group.description),
        }
    }
}

/// Logs that `push` has had its turn, so that it does not bar the way to earlier operations. Gives
/// the refusal to report.
fn pass_over_push(mut refs: RefTransaction, push: &Operation) -> Result<Error> {
    refs.direction = Direction::Undo;
    refs.is_push = true;
    refs.commit(&push.description)?;
    Ok(error!(Refused, "undo cannot take back a push: others may have fetched it already")
        .with_hint("nothing has changed; another 'flog undo' takes back the command before it, and 'flog push --force-with-lease' then moves the remote back too"))
}

/// Commits the opposite of `operation`: its files, index entries, refs, job and settings.
fn reverse_one(
    mut transaction: WorktreeTransaction,
    operation: &Operation,
    direction: Direction,
    verb: &str,
) -> Result<()> {
    let action = format!("{verb} {}", shown(&operation.description));
    if operation.changes_files_elsewhere(transaction.repo) {
        let hint = match &operation.other_work_tree {
            Some(root) => format!("add --work-tree {}", shown(os::bytes(root))),
            None => "leave out --work-tree".to_owned(),
        };
        return Err(
            error!(Refused, "cannot {action}: it ran in another working tree").with_hint(hint),
        );
    }
    let back = operation.reversed();
    let worktree = transaction.worktree;
    // A directory whose old place has been made again goes back into it entry by entry.
    let fitted = FittedMoves::of(worktree, &back.moves)?;
    plan_files(&mut transaction, &back, &fitted.moves, &action)?;
    transaction.plan.permissions = back.permissions;
    stage(&mut transaction, back.index, &action)?;
    set_refs(&mut transaction.refs, back.refs, &action)?;
    if let Some(change) = back.job {
        transaction.refs.set_job(change.new)?;
    }
    set_settings(&mut transaction.refs, back.settings)?;
    transaction.refs.direction = direction;
    transaction.refs.group = operation.group.clone();
    let _lock = transaction.commit(&operation.description)?;
    moving_back::remove_emptied(worktree, &fitted.emptied);
    Ok(())
}

/// The entry that an undo or a redo would reverse: the newest that has not been reversed yet.
fn next_to_reverse(repo: &Repo, direction: Direction) -> Result<Option<Operation>> {
    // Each earlier undo (or redo) has used up one entry before it.
    let mut used_up = 0;
    for operation in repo.log().operations() {
        let operation = operation?;
        if direction == Direction::Redo && operation.direction == Direction::Do {
            break;
        }
        // A push that was passed over was not undone, so there is nothing of it to redo.
        if direction == Direction::Redo && operation.is_push {
            continue;
        }
        if operation.direction == direction {
            used_up += 1;
        } else if used_up > 0 {
            used_up -= 1;
        } else {
            return Ok(Some(operation));
        }
    }
    Ok(None)
}

/// Plans the files of `operation`, with `moves` in place of its own.
fn plan_files(
    transaction: &mut WorktreeTransaction,
    operation: &Operation,
    moves: &[Move],
    action: &str,
) -> Result<()> {
    let mut files = operation.files.clone();
    let was_not_kept =
        |file: &mut FileTransition| file.new.is_some_and(|version| version.id == ObjectId::ZERO);
    for file in files.extract_if(.., was_not_kept) {
        let notice = format!("{} was too large to keep, and does not come back", file.key);
        transaction.repo.reporter().notice(&notice);
    }
    // This also drops from `files` any file that only a move which is not needed would replace.
    let triage = rename::triage(transaction.worktree, moves, &mut files)?;
    if let Some(blocked) = triage.blocked.first() {
        return Err(
            error!(Refused, "cannot {action}: {} is in the way", blocked.to)
                .with_hint("move that file out of the way, then try again"),
        );
    }
    // Tracked files that no move can bring back are written from the store.
    if !operation.moves.is_empty() {
        let worktree = transaction.worktree;
        files.extend(moving_back::files_left_behind(
            worktree,
            operation,
            &triage.possible,
        )?);
        files.sort_by(|a, b| a.key.cmp(&b.key));
    }
    transaction.plan.moves = triage.possible;
    // An operation on refs alone can be reversed with the index damaged.
    if !files.is_empty() {
        transaction.request_files(files, OverwritePolicy::Reverse(action))?;
    }
    Ok(())
}

fn stage(
    transaction: &mut WorktreeTransaction,
    changes: Vec<IndexTransition>,
    action: &str,
) -> Result<()> {
    for change in &changes {
        let staged = transaction
            .index()?
            .get(&change.key)
            .map(|entry| &entry.slot);
        if staged != change.old.as_ref() && staged != change.new.as_ref() {
            return Err(changed_outside(action, &change.key));
        }
    }
    transaction.stage(
        changes
            .into_iter()
            .map(|change| IndexEdit::new(change.key, change.new)),
    )
}

fn set_refs(
    refs: &mut RefTransaction,
    mut changes: Vec<RefTransition>,
    action: &str,
) -> Result<()> {
    // Deletions first, since one name may make room for another.
    changes.sort_by_key(|change| change.new.is_some());
    for change in changes {
        let now = refs.repo.refs().target(&change.key)?;
        if now != change.old && now != change.new {
            // A push has moved it since, and it still tells what the remote holds.
            if change.key.is(RefSpace::REMOTES) {
                continue;
            }
            return Err(changed_outside(action, &change.key));
        }
        // HEAD has no state before only if it was damaged.
        if change.new.is_some() || change.key != RefName::head() {
            refs.set_target(&change.key, change.new)?;
        }
    }
    Ok(())
}

/// A setting that has been given another value since keeps that.
fn set_settings(refs: &mut RefTransaction, changes: Vec<SettingTransition>) -> Result<()> {
    for change in changes {
        let now = refs.settings.file()?.get_all(&change.key)?;
        let new = change.new.unwrap_or_default();
        if now == change.old.unwrap_or_default() {
            refs.settings.set_all(&change.key, new)?;
        } else if now != new {
            let key = shown(&change.key);
            refs.repo.reporter().notice(&format!(
                "the setting {key} has changed since, and stays as it is"
            ));
        }
    }
    Ok(())
}

fn changed_outside(action: &str, what: &dyn Display) -> Error {
    error!(
        Refused,
        "cannot {action}: {what} was changed outside the operation log"
    )
}
