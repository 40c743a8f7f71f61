//! Reports of what a command did.

use std::io::Write;

use super::changes::Presenter;
use super::diff_args::DiffArgs;
use crate::base::error::Result;
use crate::base::quote::printable;
use crate::base::report::counted;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::output::Out;
use crate::cli::stderr::tell;
use crate::history::changes;
use crate::history::pathspec::Pathspec;
use crate::merge::Conflict;
use crate::naming::DeletedRef;
use crate::naming::offers::Updates;
use crate::object::ObjectId;
use crate::repo::Repo;
use crate::repo::refs::RefName;
use crate::worktree::file_pair::ContentSource;

/// With more changed files than this, a summary counts the files and not their lines.
const COUNTED_FILES: usize = 500;

/// A commit's short id and subject.
pub fn title(repo: &Repo, id: ObjectId) -> Result<String> {
    let subject = printable(&repo.store.commit(id)?.subject());
    Ok(format!("{} {subject}", repo.store.short(id)))
}

/// The short id that a deleted ref held.
pub fn former_value(repo: &Repo, deleted: &DeletedRef) -> String {
    match deleted.was {
        Some(id) => repo.store.short(id),
        None => "damaged".to_owned(),
    }
}

/// Says how much differs between two commits, in the form that `args` ask for.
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
    let old_tree = repo.tree_of(old)?;
    let new_tree = repo.tree_of(Some(new))?;
    let changes = changes::between(&repo.store, old_tree, new_tree, &Pathspec::default())?;
    if changes.len() > COUNTED_FILES {
        writeln!(out, " {} changed", counted(changes.len(), "file"))?;
        return Ok(());
    }
    let presenter = Presenter::new(repo, args, ContentSource::Store)?;
    presenter.write(out, &presenter.prepare(changes)?)
}

/// Announces a new commit on `branch`, or on a detached HEAD for none.
pub fn write_commit(
    out: &mut Out,
    repo: &Repo,
    id: ObjectId,
    branch: Option<&RefName>,
) -> anyhow::Result<()> {
    let commit = repo.store.commit(id)?;
    let place = branch.map_or(&b"detached HEAD"[..], RefName::short);
    let root = if commit.parents.is_empty() {
        " (root-commit)"
    } else {
        ""
    };
    let rest = format!("{root} {}] ", repo.store.short(id));
    out.line(&[b"[", place, rest.as_bytes(), &commit.subject()])?;
    let parent = commit.parents.first().copied();
    // The commit is made, so being unable to describe it is no failure.
    if commit.parents.len() < 2
        && let Err(error) = write_summary(out, repo, parent, id, &DiffArgs::totals_only())
    {
        tell("note", &error.to_string());
    }
    Ok(())
}

/// Lists conflicts, and says what to do `next`.
pub fn write_conflicts(context: &mut Context, conflicts: &[Conflict], next: &str) -> Outcome {
    for conflict in conflicts {
        writeln!(context.out, "{}", conflict.describe())?;
    }
    // So that the list comes before the error when both go to one place.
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
    for (name, refusal) in &updates.refused {
        tell(
            "error",
            &format!("cannot update {name}: {}", refusal.reason()),
        );
    }
    if updates
        .refused
        .iter()
        .any(|(_, refusal)| refusal.yields_to_force())
    {
        context.hint("--force sets them anyway");
    }
    Exit::done_if(updates.refused.is_empty())
}
