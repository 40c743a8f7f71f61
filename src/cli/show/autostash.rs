//! Bringing back the changes that a pull put aside, and saying how that went.

use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::stderr::tell;
use crate::merge::autostash::{Autostash, Return};
use crate::repo::Repo;

/// Runs a command that may end a job, and then brings back any changes that were waiting for that.
/// `undo` takes back both as one, under the command's `name`.
pub fn around(
    context: &mut Context,
    repo: &Repo,
    name: &str,
    command: impl FnOnce(&mut Context) -> Outcome,
) -> Outcome {
    let waiting = Autostash::waiting(repo);
    if waiting.is_some() {
        repo.group_operations(name.as_bytes());
    }
    let exit = command(context)?;
    bring_back(context, repo, waiting, exit)
}

/// Brings back `autostash` if its job has ended. Gives `exit`, unless that leaves conflicts.
pub fn bring_back(
    context: &mut Context,
    repo: &Repo,
    autostash: Option<Autostash>,
    exit: Exit,
) -> Outcome {
    match autostash
        .map(|autostash| autostash.bring_back(repo))
        .transpose()?
    {
        None | Some(Return::Taken) => {}
        Some(Return::Waiting) => {
            context.hint("your unsaved changes are in the stash, and come back when this ends")
        }
        Some(Return::Applied) => context.say("Applied autostash."),
        Some(Return::Conflicts(conflicts)) => {
            for conflict in conflicts {
                tell("", &conflict.describe());
            }
            tell("error", "your unsaved changes came back with conflicts");
            context.hint("they are also safe in the stash; fix the files, then run 'flog reset' and 'flog stash drop'");
            return Ok(Exit::No);
        }
    }
    Ok(exit)
}

/// Like [`around`], for a command that starts a job: unsaved changes are first put aside for it.
/// They come back even if the command is refused.
pub fn with_changes_aside(
    context: &mut Context,
    repo: &Repo,
    name: &str,
    command: impl FnOnce(&mut Context) -> Outcome,
) -> Outcome {
    let autostash = Autostash::put_aside_for(repo, name)?;
    let outcome = command(context);
    let exit = bring_back(
        context,
        repo,
        autostash,
        *outcome.as_ref().unwrap_or(&Exit::No),
    );
    outcome.and(exit)
}
