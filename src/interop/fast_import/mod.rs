//! Reads git's fast-import stream. No ref moves until the whole stream has been read.

mod commands;
mod files;
mod names;
mod options;
mod queries;
mod session;
mod signature;
mod stream;

use std::io::{BufRead, Write};

use self::names::RefChanges;
use self::options::StreamOptions;
use self::session::Session;
use super::arrivals;
use crate::base::error::Result;
use crate::naming::Force;
use crate::naming::offers::{Refusal, Updates};
use crate::repo::Repo;
use crate::repo::refs::RefName;
use crate::worktree::WorktreeTransaction;
use crate::worktree::checkout;

/// What a stream asks for, once its objects are stored.
pub struct StreamRequests {
    refs: RefChanges,
    options: StreamOptions,
}

/// What importing a stream did.
pub struct ImportedStream {
    pub updates: Updates,
    /// Whether the stream asked for no summary.
    pub quiet: bool,
}

/// What the command line asks of an import. The stream can ask for the same.
#[derive(Clone, Copy, Default)]
pub struct ImportFlags {
    /// Branches may move backwards, and tags be replaced.
    pub force: bool,
    /// The stream must end in `done`.
    pub needs_done: bool,
}

/// Imports the stream `input`, and answers its queries on `output`.
pub fn import(
    repo: &Repo,
    input: &mut dyn BufRead,
    output: &mut dyn Write,
    flags: ImportFlags,
) -> Result<ImportedStream> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    let StreamRequests { refs, options } = read(repo, input, output, flags)?;
    let roots = arrivals::roots(repo, None, &refs.set)?;
    arrivals::pack_new(repo, transaction.refs.lock(), &roots)?;

    // Deletions come first, since one may make room for a new name.
    let deletions = delete_refs(&mut transaction, refs.deleted)?;
    let force = Force::when(flags.force || options.force);
    let mut updates = checkout::take_offers(&mut transaction, &refs.set, force)?;
    updates.changed.extend(deletions.changed);
    updates.refused.extend(deletions.refused);
    transaction.commit("fast-import")?;
    Ok(ImportedStream {
        updates,
        quiet: options.quiet,
    })
}

/// Stores the objects of a stream, and moves no ref.
pub fn read<'a>(
    repo: &'a Repo,
    input: &'a mut dyn BufRead,
    output: &'a mut dyn Write,
    flags: ImportFlags,
) -> Result<StreamRequests> {
    let mut session = Session::new(repo, input, output);
    session.options.needs_done = flags.needs_done;
    repo.reporter().stage("reading commits", 0);
    if let Err(error) = commands::run_all(&mut session) {
        let error = session.stream.locate(error);
        return Err(error.with_hint("no branch or tag was changed"));
    }
    Ok(StreamRequests {
        refs: session.names.into_ref_changes()?,
        options: session.options,
    })
}

/// Plans to delete those of `names` that exist, but for the current branch.
fn delete_refs(transaction: &mut WorktreeTransaction, names: Vec<RefName>) -> Result<Updates> {
    let current_branch = transaction.refs.head()?.branch;
    let mut updates = Updates::default();
    for name in names {
        // A ref that cannot be read is there all the same.
        if let Ok(None) = transaction.repo.refs().id(&name) {
            continue;
        }
        if current_branch.as_ref() == Some(&name) {
            updates.refused.push((name, Refusal::Current));
        } else {
            transaction.refs.set_ref(&name, None)?;
            updates.changed.push(name);
        }
    }
    Ok(updates)
}
