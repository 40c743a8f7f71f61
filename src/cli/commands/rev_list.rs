//! `flog rev-list`: the ids of the commits that `log` would show.

use std::io::{self, Write};

use crate::cli::context::Context;
use crate::cli::output::Out;
use crate::cli::walk_args::WalkArgs;
use crate::cli::{Exit, Outcome, Usage};
use crate::object::ObjectId;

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
    let repo = context.repo()?;
    let out = &mut context.out;
    let scope = args.walk.scope(&repo)?;
    // Limited to paths, a commit's parents are its nearest ancestors that are listed too.
    let rewrites_parents = args.parents && !scope.paths.is_everything();
    let mut query = args.walk.query(&repo, &scope)?;
    query.link_ancestors = rewrites_parents;

    let mut count = 0;
    for selected in query.run(&repo.store)? {
        let selected = selected?;
        if args.count {
            count += 1;
        } else if rewrites_parents {
            write_commit(out, selected.id, &selected.linked)?;
        } else if args.parents {
            write_commit(out, selected.id, &selected.commit.parents)?;
        } else {
            write_commit(out, selected.id, &[])?;
        }
    }
    if args.count {
        writeln!(out, "{count}")?;
    }
    Ok(Exit::Done)
}

fn write_commit(out: &mut Out, id: ObjectId, parents: &[ObjectId]) -> io::Result<()> {
    out.put(id.hex())?;
    for parent in parents {
        write!(out, " {parent}")?;
    }
    out.put("\n")
}
