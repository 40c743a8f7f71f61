//! `flog reset`

use std::io::Write;

use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::selection::{pathspec, revisions_and_paths};
use crate::cli::show::outcome;
use crate::cli::{Exit, Outcome, Usage};
use crate::history::pathspec::Pathspec;
use crate::object::Kind;
use crate::repo::progress::Activity;
use crate::worktree::Transaction;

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
    let mut transaction = Transaction::begin(&repo)?;
    let is_unborn_head = |words: &[Word]| {
        words.first().is_some_and(|word| **word == *b"HEAD")
            && repo.head().is_ok_and(|head| head.commit.is_none())
    };
    let (revisions, paths) = revisions_and_paths(
        &repo,
        &args.words[usize::from(is_unborn_head(&args.words))..],
        &args.paths,
    )?;
    if revisions.len() > 1 || (!paths.is_empty() && (args.soft || args.hard)) {
        return Err(
            Usage("reset takes one revision, and paths only without --soft and --hard").into(),
        );
    }
    if let Some(first) = paths.first() {
        let tree = revisions.first().map_or_else(
            || repo.head_tree(),
            |name| repo.resolve_as(Kind::Tree, name),
        )?;
        transaction.reset_index(tree, &pathspec(&repo, paths)?)?;
        transaction.commit([b"reset -- ", &first[..]].concat())?;
        return Ok(Exit::Done);
    }
    let target = revisions.first().map_or_else(
        || Ok(repo.head()?.commit),
        |name| repo.resolve_as(Kind::Commit, name).map(Some),
    )?;
    let tree = repo.tree_of(target)?;
    if args.soft {
        transaction.index()?.require_resolved("reset softly")?;
        if repo
            .progress()?
            .is_some_and(|progress| progress.activity == Activity::Merge)
        {
            repo.require_idle("reset softly")?;
        }
    } else {
        transaction.salvage_index()?;
        if args.hard {
            transaction.reset_hard(tree)?
        } else {
            transaction.reset_index(tree, &Pathspec::default())?
        }
    }
    transaction.drop_stopped_step()?;
    target.map(|id| transaction.advance_head(id)).transpose()?;
    let mode = if args.hard {
        "--hard "
    } else if args.soft {
        "--soft "
    } else {
        ""
    };
    transaction.commit(
        [
            &b"reset: "[..],
            mode.as_bytes(),
            revisions.first().map_or(&b"HEAD"[..], |name| name),
        ]
        .concat(),
    )?;
    if let Some(id) = target.filter(|_| args.hard) {
        writeln!(context.out, "HEAD is now at {}", outcome::title(&repo, id)?)?;
    }
    Ok(Exit::Done)
}
