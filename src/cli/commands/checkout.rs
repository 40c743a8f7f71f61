//! `flog checkout`

use super::moving::{self, Move};
use super::restore::Sides;
use crate::base::error::Result;
use crate::base::report::counted;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::selection::pathspec;
use crate::cli::{Exit, Outcome, Usage};
use crate::object::Kind;
use crate::worktree::Transaction;
use crate::worktree::checkout::{Restore, Source};

/// Switch to a branch or commit, or restore files
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog checkout main\n  flog checkout -b fix v1.0\n  flog checkout HEAD~2 -- data.csv"
)]
pub struct Args {
    /// Make this branch and switch to it
    #[arg(short = 'b', value_name = "BRANCH", group = "new")]
    create: Option<Word>,
    /// Like -b, and move the branch if it exists
    #[arg(short = 'B', value_name = "BRANCH", group = "new")]
    force_create: Option<Word>,
    /// Go to the commit without being on a branch
    #[arg(long, group = "new")]
    detach: bool,
    /// Throw away unsaved changes; undo brings them back
    #[arg(short, long)]
    force: bool,
    #[command(flatten)]
    sides: Sides,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// A branch, a commit, or - for the branch before; then perhaps paths
    #[arg(value_name = "REVISION")]
    words: Vec<Word>,
    /// Restore these files from the revision, or from the index
    #[arg(last = true, value_name = "PATH")]
    paths: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo()?;
    let create = args
        .create
        .as_deref()
        .map(|name| (name, false))
        .or(args.force_create.as_deref().map(|name| (name, true)));
    let moves = create.is_some() || args.detach;
    let is_tracked = |word: &Word| -> Result<bool> {
        let Ok(spec) = pathspec(&repo, std::slice::from_ref(word)) else {
            return Ok(false);
        };
        Ok(repo
            .index()?
            .entries()
            .iter()
            .any(|entry| spec.matches(&entry.path)))
    };
    let (name, paths) = match (&args.words[..], &args.paths[..]) {
        ([], paths) => (None, paths),
        ([first, ..], []) if !moves && repo.try_resolve(first)?.is_none() && is_tracked(first)? => {
            (None, &args.words[..])
        }
        ([name, paths @ ..], []) => (Some(&name[..]), paths),
        ([name], paths) => (Some(&name[..]), paths),
        _ => return Err(Usage("only one revision can stand before '--'").into()),
    };
    if paths.is_empty() && args.sides.stage().is_none() {
        return moving::go(
            context,
            &repo,
            Move {
                name,
                create,
                detach: args.detach,
                may_detach: true,
                force: args.force,
            },
        );
    } else if moves || paths.is_empty() || (name.is_some() && args.sides.stage().is_some()) {
        return Err(Usage(
            "restoring files takes paths, with either a revision or a side, and switches no branch",
        )
        .into());
    }
    let mut transaction = Transaction::begin(&repo)?;
    let source = name.map_or(Ok(Source::Index(args.sides.stage())), |name| {
        repo.resolve_as(Kind::Tree, name).map(Source::Tree)
    })?;
    let count = transaction.restore(
        source,
        &pathspec(&repo, paths)?,
        Restore {
            index: name.is_some(),
            files: true,
            remove_others: false,
        },
    )?;
    transaction.commit([b"checkout -- ", &paths[0][..]].concat())?;
    context.say(&format!("Updated {}", counted(count, "path")));
    Ok(Exit::Done)
}
