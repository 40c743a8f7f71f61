//! Revisions that ask the operation log: `NAME@{n}`, `@{-n}` and `ORIG_HEAD`.

use bstr::ByteSlice;

use crate::base::error::{Result, error};
use crate::object::ObjectId;
use crate::repo::Repo;
use crate::repo::job::Job;
use crate::repo::operation::Operation;
use crate::repo::refs::{Ref, RefName, Target};

/// Where HEAD was before the last reset, merge or rebase.
pub fn original_head(repo: &Repo) -> Result<Option<ObjectId>> {
    let job = Job::in_progress(repo.disk())?;
    let mut operations = repo.log().operations();
    while let Some(operation) = operations.next() {
        let operation = operation?;
        if job.is_some() && starts_a_job(&operation) {
            break;
        }
        // The later steps of a job in progress leave it as it is.
        let is_big_move = is_reset(&operation) || (job.is_none() && is_join(&operation));
        if !is_big_move {
            continue;
        }
        if let Some(id) = starting_point(&operation) {
            return Ok(Some(id));
        }
        // It did not move HEAD, which was where the command before had left it.
        return match operations.next() {
            Some(before) => Ok(before?.head),
            None => Ok(None),
        };
    }
    Ok(job.map(|job| job.original))
}

fn is_reset(operation: &Operation) -> bool {
    operation.description.starts_with_str("reset:")
}

fn is_join(operation: &Operation) -> bool {
    ["merge", "rebase"]
        .iter()
        .any(|start| operation.description.starts_with_str(start))
}

fn starts_a_job(operation: &Operation) -> bool {
    let change = operation.job.as_ref();
    change.is_some_and(|change| !change.old.as_ref().is_some_and(Job::blocks_others))
}

/// Where HEAD was at the start of the job that `operation` went on with, or else before it.
fn starting_point(operation: &Operation) -> Option<ObjectId> {
    let job = operation
        .job
        .as_ref()
        .and_then(|change| change.old.as_ref());
    if let Some(job) = job.filter(|job| job.blocks_others() && !is_reset(operation)) {
        return Some(job.original);
    }
    let arrival = operation.head.map(Target::Id);
    let moved = operation.refs.iter().find(|change| change.new == arrival)?;
    moved.old.as_ref()?.id()
}

/// What HEAD held before the `count`-th last switch of branch.
pub fn previous_checkout(repo: &Repo, count: usize) -> Result<Option<Target>> {
    let is_branch = |target: &Option<Target>| matches!(target, Some(Target::Branch(_)));
    let mut switches = 0;
    for operation in repo.log().operations() {
        if let Some(change) = operation?.change_of(&RefName::head())
            && change.old.is_some()
            && (is_branch(&change.old) || is_branch(&change.new))
        {
            switches += 1;
            if switches >= count {
                return Ok(change.old.clone());
            }
        }
    }
    Ok(None)
}

/// `HEAD@{count}`: the commit at HEAD before its last `count` moves.
pub fn head_before(repo: &Repo, count: usize) -> Result<Option<ObjectId>> {
    let mut commit = repo.head()?.commit;
    let mut moves = 0;
    for operation in repo.log().operations() {
        let operation = operation?;
        if moves == count {
            return Ok(operation.head);
        }
        if let Some(change) = operation.head_move() {
            commit = change.old.as_ref().and_then(Target::id);
            moves += 1;
        }
    }
    Ok(if moves == count { commit } else { None })
}

/// `NAME@{count}`: what a ref held before its last `count` moves.
pub fn ref_before(repo: &Repo, now: &Ref, count: usize) -> Result<Option<ObjectId>> {
    if count == 0 {
        return Ok(Some(now.id));
    }
    let mut moves = 0;
    for operation in repo.log().operations() {
        if let Some(change) = operation?.change_of(&now.name) {
            moves += 1;
            if moves == count {
                return Ok(change.old.as_ref().and_then(Target::id));
            }
        }
    }
    Ok(None)
}

/// `name`, or for `-` the branch or commit that HEAD was on before the last switch.
pub fn with_dash_spelled_out(repo: &Repo, name: &[u8]) -> Result<Vec<u8>> {
    if name != b"-" && name != b"@{-1}" {
        return Ok(name.to_vec());
    }
    match previous_checkout(repo, 1)? {
        Some(Target::Branch(branch)) => Ok(branch.short().to_vec()),
        Some(commit) => Ok(commit.to_text()),
        None => Err(error!(NotFound, "there is no earlier branch to go back to")),
    }
}
