//! `flog log`

use crate::cli::context::Context;
use crate::cli::selection::{Needs, Selected, WalkArgs};
use crate::cli::show::changes::DiffArgs;
use crate::cli::show::commits::{FormatArgs, Merges, Printer};
use crate::cli::show::json;
use crate::cli::{Exit, Outcome, Usage};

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
    #[command(flatten)]
    walk: WalkArgs,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    diff: DiffArgs,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.paged_repo()?;
    let (range, spec) = args.walk.parse(&repo)?;
    if args.follow && spec.items().len() != 1 {
        return Err(Usage("--follow needs exactly one path").into());
    }
    let diff = args.diff.unless(args.format.quiet);
    let mut printer = Printer::new(&repo, &args.format, &diff, &spec)?;
    printer.merges = if args.walk.first_parent {
        Merges::FirstParent
    } else {
        Merges::Nothing
    };
    if args.graph {
        printer.draw_graph();
    }
    let is_kept = |selected: &Selected| printer.keeps(selected);
    let needs = Needs {
        graph: args.graph,
        follow: args.follow,
        filter: diff.filters().then_some(&is_kept),
    };
    let mut commits = args.walk.select(&repo, &range, &spec, needs)?;
    if args.format.json {
        json::print_all(
            &mut context.out,
            commits.map(|selected| Ok(printer.to_json(&selected?)?)),
        )?;
    } else {
        commits.try_for_each(|selected| printer.write(&mut context.out, &selected?))?;
    }
    Ok(Exit::Done)
}
