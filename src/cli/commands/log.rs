//! `flog log`: the commits that the flags choose, written as the walk finds them.

use crate::cli::context::Context;
use crate::cli::show::changes::Presenter;
use crate::cli::show::commit_changes::{CommitChanges, MergeView};
use crate::cli::show::commits::CommitPrinter;
use crate::cli::show::diff_args::DiffArgs;
use crate::cli::show::format_args::FormatArgs;
use crate::cli::show::json;
use crate::cli::walk_args::WalkArgs;
use crate::cli::{Outcome, Usage};
use crate::history::mailmap::Mailmap;
use crate::history::selection::SelectedCommit;
use crate::worktree::file_pair::ContentSource;

/// Show commits, newest first
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog log --oneline --graph --all\n  flog log -p -3 -- data.csv\n  flog log --format='%h %an %s' v1..main"
)]
pub struct Args {
    /// Draw the lines of history
    #[arg(long, conflicts_with_all = ["reverse", "json", "nul"])]
    graph: bool,
    /// Follow one file across renames
    #[arg(long)]
    follow: bool,
    /// List faults of white space and conflict markers in added lines, and exit with 2 if there are any
    #[arg(long, conflicts_with = "json")]
    check: bool,

    #[command(flatten)]
    walk: WalkArgs,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    diff: DiffArgs,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.paged_repo()?;
    let scope = args.walk.scope(&repo)?;
    if args.follow && scope.paths.items().len() != 1 {
        return Err(Usage("--follow needs exactly one path").into());
    }
    let mut diff = args.diff.unless(args.format.quiet);
    diff.ignores_case = args.walk.regexp_ignore_case;
    diff.checks = args.check;
    let changes = CommitChanges {
        presenter: Presenter::new(&repo, &diff, ContentSource::Store)?,
        paths: &scope.paths,
        merges: if args.walk.first_parent {
            MergeView::FirstParent
        } else {
            MergeView::Nothing
        },
    };
    let mut printer = CommitPrinter::new(&args.format, &changes)?;
    if args.graph {
        printer.draw_graph();
    }
    if let Some(sides) = &scope.sides {
        printer.mark_sides(sides);
    }

    let has_wanted_changes = |selected: &SelectedCommit| Ok(!changes.of(selected)?.is_empty());
    let mut query = args
        .walk
        .query(&repo, &scope, &args.format.label_filter())?;
    let matches_people = !query.filter.authors.is_empty() || !query.filter.committers.is_empty();
    if matches_people && args.format.maps_people(&repo)? {
        query.filter.mailmap = Mailmap::read(&repo);
    }
    query.follow = args.follow;
    query.link_ancestors = args.graph;
    if diff.filters() {
        query.extra_test = Some(&has_wanted_changes);
    }
    let commits = query.run(&repo.store)?;

    if args.format.json {
        let values = commits.map(|selected| {
            let selected = selected?;
            let mut value = changes.commit_json(&selected)?;
            if let Some(sides) = &scope.sides {
                value["side"] = sides.of(selected.id).word().into();
            }
            Ok(value)
        });
        json::print_all(&mut context.out, values)?;
    } else {
        for selected in commits {
            printer.write(&mut context.out, &selected?)?;
        }
    }
    Ok(changes.presenter.exit())
}
