//! Reports of what a command did.

use std::io::Write;

use super::changes::{DiffArgs, Presenter};
use crate::base::error::Result;
use crate::base::quote::printable;
use crate::base::report::counted;
use crate::cli::context::Context;
use crate::cli::output::Out;
use crate::cli::{Exit, tell};
use crate::history::changes;
use crate::history::pathspec::Pathspec;
use crate::merge::Conflict;
use crate::object::{ObjectId, RepoPath};
use crate::repo::Repo;
use crate::worktree::ref_updates::Updates;

/// With more changed files than this, a summary counts the files and not their lines.
const COUNTED_FILES: usize = 500;

/// A commit's short id and subject.
pub fn title(repo: &Repo, id: ObjectId) -> Result<String> {
    Ok(format!(
        "{} {}",
        repo.store.short(id),
        printable(&repo.store.commit(id)?.subject())
    ))
}

/// How much differs between two commits.
pub fn write_summary(
    out: &mut Out,
    repo: &Repo,
    old: Option<ObjectId>,
    new: ObjectId,
    args: &DiffArgs,
) -> anyhow::Result<()> {
    if out.is_muted() {
        return Ok(());
    }
    let changes = changes::between(
        &repo.store,
        repo.tree_of(old)?,
        repo.tree_of(Some(new))?,
        &Pathspec::default(),
    )?;
    if changes.len() > COUNTED_FILES {
        return Ok(writeln!(
            out,
            " {} changed",
            counted(changes.len(), "file")
        )?);
    }
    let presenter = Presenter::new(repo, args, false)?;
    presenter.write(out, &presenter.prepare(changes)?)
}

/// Announces a new commit. It is made, so being unable to describe it is no failure.
pub fn write_commit(out: &mut Out, repo: &Repo, id: ObjectId) -> anyhow::Result<()> {
    let (commit, branch) = (repo.store.commit(id)?, repo.head()?.branch);
    let place = branch
        .as_ref()
        .map_or(&b"detached HEAD"[..], |branch| branch.short());
    let root: &[u8] = if commit.parents.is_empty() {
        b" (root-commit) "
    } else {
        b" "
    };
    out.line(&[
        b"[",
        place,
        root,
        repo.store.short(id).as_bytes(),
        b"] ",
        &commit.subject(),
    ])?;
    if commit.parents.len() < 2
        && let Err(error) = write_summary(
            out,
            repo,
            commit.parents.first().copied(),
            id,
            &DiffArgs::totals_only(),
        )
    {
        tell("note", &error.to_string());
    }
    Ok(())
}

/// Lists conflicts and says how to go on.
pub fn write_conflicts(
    context: &mut Context,
    conflicts: &[Conflict],
    next: &str,
) -> anyhow::Result<Exit> {
    conflicts
        .iter()
        .try_for_each(|conflict| writeln!(context.out, "{}", conflict.describe()))?;
    let _ = context.out.flush();
    tell(
        "error",
        &format!("stopped with {}", counted(conflicts.len(), "conflict")),
    );
    context.hint(next);
    Ok(Exit::No)
}

/// Says which refs an import or export changed and which it left alone.
pub fn write_updates(context: &mut Context, updates: &Updates) -> Exit {
    context.say(&match &updates.changed[..] {
        [] if updates.refused.is_empty() => "Everything is up to date".to_owned(),
        [only] => format!("Updated {only}"),
        changed => format!("Updated {} branches and tags", changed.len()),
    });
    updates
        .refused
        .iter()
        .for_each(|(name, reason)| tell("error", &format!("cannot update {name}: {reason}")));
    if updates.refused.iter().any(|(_, reason)| {
        [Updates::NOT_FORWARD, Updates::TAG_EXISTS, Updates::DAMAGED].contains(reason)
    }) {
        context.hint("--force sets them anyway");
    }
    Exit::done_if(updates.refused.is_empty())
}

/// Describes a command on some paths, for the operation log.
pub fn on_paths<'a>(command: &str, mut paths: impl Iterator<Item = &'a RepoPath>) -> Vec<u8> {
    let first = paths.next().map(|path| path.to_vec()).unwrap_or_default();
    let more = Some(paths.count())
        .filter(|&more| more > 0)
        .map(|more| format!(" and {more} more"));
    [
        command.as_bytes(),
        b": ",
        &first,
        more.unwrap_or_default().as_bytes(),
    ]
    .concat()
}
