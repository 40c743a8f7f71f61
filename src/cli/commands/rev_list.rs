//! `flog rev-list`

use std::io::Write;

use crate::cli::context::Context;
use crate::cli::selection::{Needs, WalkArgs};
use crate::cli::{Exit, Outcome, Usage};

/// List the ids of commits, newest first
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog rev-list --count HEAD\n  flog rev-list --parents --merges main..fix"
)]
pub struct Args {
    /// Print only how many there are
    #[arg(long)]
    count: bool,
    /// Print each commit's parents after it
    #[arg(long)]
    parents: bool,
    /// Print nothing; only check that the commits can be read
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    walk: WalkArgs,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    if args.walk.words.is_empty() && !args.walk.all {
        return Err(Usage("rev-list needs a revision, or --all").into());
    }
    context.hush(args.quiet);
    let (repo, out) = (context.repo()?, &mut context.out);
    let (range, spec) = args.walk.parse(&repo)?;
    // Limited to paths, a commit's parents are its nearest ancestors that are listed too.
    let rewrites = args.parents && !spec.is_everything();
    let mut count = 0;
    for selected in args.walk.select(
        &repo,
        &range,
        &spec,
        Needs {
            graph: rewrites,
            ..Needs::default()
        },
    )? {
        let selected = selected?;
        count += 1;
        if !args.count {
            out.put(selected.id.hex())?;
            let parents = if rewrites {
                &selected.linked
            } else {
                &selected.commit.parents
            };
            parents
                .iter()
                .filter(|_| args.parents)
                .try_for_each(|parent| write!(out, " {parent}"))?;
            out.put("\n")?;
        }
    }
    if args.count {
        writeln!(out, "{count}")?;
    }
    Ok(Exit::Done)
}
