//! `flog reset`

use std::io::Write;

use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome, Usage};
use crate::cli::selection::{pathspec, revisions_and_paths};
use crate::cli::show::outcome;
use crate::history::revision;
use crate::object::Kind;
use crate::worktree::WorktreeTransaction;
use crate::worktree::reset::{self, ResetMode};

/// Move the current branch, or unstage files
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog reset notes.md\n  flog reset --soft HEAD~1\n  flog reset --hard v1.0"
)]
pub struct Args {
    /// Move the branch only
    #[arg(long, group = "mode")]
    soft: bool,
    /// Also set the index; the default
    #[arg(long, group = "mode")]
    mixed: bool,
    /// Also set the tracked files; undo brings back what this overwrites
    #[arg(long, group = "mode")]
    hard: bool,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// Where to; HEAD by default
    #[arg(value_name = "REVISION")]
    words: Vec<Word>,
    /// Only set these paths in the index
    #[arg(last = true, value_name = "PATH")]
    paths: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo()?;
    let mode = if args.hard {
        ResetMode::Hard
    } else if args.soft {
        ResetMode::Soft
    } else {
        ResetMode::Mixed
    };
    let mut transaction = WorktreeTransaction::begin(&repo)?;
    // Before the first commit HEAD names nothing, and still means what it does when left out.
    let is_unborn = || repo.head().is_ok_and(|head| head.commit.is_none());
    let words = match &args.words[..] {
        [first, rest @ ..] if **first == *b"HEAD" && is_unborn() => rest,
        words => words,
    };
    let (revisions, paths) = revisions_and_paths(&repo, words, &args.paths)?;
    if revisions.len() > 1 || (!paths.is_empty() && mode != ResetMode::Mixed) {
        return Err(
            Usage("reset takes one revision, and paths only without --soft and --hard").into(),
        );
    }
    let name = revisions.first().map(|name| &name[..]);

    if let Some(first_path) = paths.first() {
        let tree = match name {
            Some(name) => revision::resolve_as(&repo, Kind::Tree, name)?,
            None => repo.head_tree()?,
        };
        reset::reset_index(&mut transaction, tree, &pathspec(&repo, paths)?)?;
        transaction.commit([b"reset -- ", &first_path[..]].concat())?;
    } else if let Some(id) = reset::reset(transaction, name, mode)?
        && mode == ResetMode::Hard
    {
        writeln!(context.out, "HEAD is now at {}", outcome::title(&repo, id)?)?;
    }
    Ok(Exit::Done)
}
