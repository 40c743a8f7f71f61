//! `flog show`: each object that is named, in the form that suits its kind.

use crate::cli::Outcome;
use crate::cli::arguments::{Word, as_slices};
use crate::cli::context::Context;
use crate::cli::selection::{pathspec, revisions_and_paths_to_read};
use crate::cli::show::changes::Presenter;
use crate::cli::show::commit_changes::{CommitChanges, MergeView};
use crate::cli::show::commits::CommitPrinter;
use crate::cli::show::diff_args::DiffArgs;
use crate::cli::show::format_args::FormatArgs;
use crate::cli::show::{json, objects};
use crate::history::named;
use crate::worktree::file_pair::ContentSource;

/// Show commits, tags, directories or files
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog show\n  flog show --stat v1.0\n  flog show HEAD~10:data.csv > old.csv"
)]
pub struct Args {
    /// List faults of white space and conflict markers in added lines, and exit with 2 if there are any
    #[arg(long, conflicts_with = "json")]
    check: bool,
    /// What to show; HEAD by default
    #[arg(value_name = "OBJECT")]
    words: Vec<Word>,
    /// Only changes to these paths
    #[arg(last = true, value_name = "PATH")]
    paths: Vec<Word>,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    diff: DiffArgs,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.paged_repo()?;
    let store = &repo.store;
    let (revisions, paths) = revisions_and_paths_to_read(&repo, &args.words, &args.paths)?;
    let paths = pathspec(&repo, paths)?;
    let wanted = named::to_show(&repo, &as_slices(revisions))?;

    let mut diff = args.diff.or_patch().unless(args.format.quiet);
    diff.checks = args.check;
    let changes = CommitChanges {
        presenter: Presenter::new(&repo, &diff, ContentSource::Store)?,
        paths: &paths,
        merges: if args.format.json {
            MergeView::FirstParent
        } else {
            MergeView::Combined
        },
    };
    let mut printer = CommitPrinter::new(&args.format, &changes)?;
    for object in wanted {
        let peeled = object.peeled(store)?;
        if !peeled.concerns(store, &paths)? {
            continue;
        }
        if args.format.json {
            let value = objects::to_json(store, &changes, object.id)?;
            json::print(&mut context.out, &value)?;
        } else {
            objects::write(store, &mut printer, &mut context.out, &peeled)?;
        }
    }
    Ok(changes.presenter.exit())
}
