//! Telling a ref that was lost from one that never was, by what the operation log remembers.

use std::collections::HashSet;

use super::log::OperationLog;
use super::refs::{RefName, Refs, Target};
use crate::base::error::{Error, Result, error};
use crate::base::quote::shown;
use crate::object::ObjectId;

/// Fails unless the log agrees that HEAD is on `branch` and that it has no commits yet.
pub(super) fn confirm_unborn(refs: Refs, log: OperationLog, branch: &RefName) -> Result<()> {
    let Ok(Some(logged)) = log.recent() else {
        return Ok(());
    };
    // Looking again tells damage from a command that finished meanwhile.
    let is_still_unborn = !log.has_pending()
        && refs.head_target()?.branch() == Some(branch)
        && refs.id(branch)?.is_none();
    if !is_still_unborn {
        return Ok(());
    }
    if logged.head.branch() != Some(branch) {
        let last_set = shown(logged.head.to_text());
        return Err(error!(
            Damaged,
            "the ref 'refs/HEAD' is damaged: there is no branch {branch}"
        )
        .with_hint(format!(
            "flog last set it to {last_set}; 'flog checkout' sets it again"
        )));
    }
    match logged.tip {
        Some(id) => Err(lost(branch, id)),
        None => Ok(()),
    }
}

/// Fails if a ref is gone that no logged command deleted. The caller keeps writers out.
pub fn check_none_is_lost(refs: Refs, log: OperationLog) -> Result<()> {
    let mut seen = HashSet::new();
    for operation in log.operations().map_while(Result::ok) {
        for change in operation.refs {
            let is_latest_change = seen.insert(change.key.clone());
            if is_latest_change
                && let Some(Target::Id(id)) = change.new
                && !refs.has_file(&change.key)
            {
                return Err(lost(&change.key, id));
            }
        }
    }
    Ok(())
}

fn lost(name: &RefName, id: ObjectId) -> Error {
    error!(
        Damaged,
        "the ref {} is missing; it held {id}",
        shown(name.as_bytes())
    )
    .with_hint(
        "make it again with 'flog branch NAME ID' or 'flog tag NAME ID'; it can then be deleted \
         if it is not wanted",
    )
}
