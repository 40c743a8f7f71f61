//! `flog rev-list`: the ids of the commits that `log` would show.

use std::io::{self, Write};

use crate::base::error::Result;
use crate::cli::context::Context;
use crate::cli::output::Out;
use crate::cli::walk_args::WalkArgs;
use crate::cli::{Exit, Outcome, Usage};
use crate::history::labels::LabelFilter;
use crate::history::range_sides::{RangeSide, RangeSides};
use crate::history::selection::SelectedCommit;
use crate::object::ObjectId;

/// List the ids of commits, newest first
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog rev-list --count HEAD\n  flog rev-list --parents --merges main..fix\n  flog rev-list --left-right --count 'HEAD...@{u}'"
)]
pub struct Args {
    /// Print only how many there are
    #[arg(long)]
    count: bool,
    /// Print each commit's parents after it
    #[arg(long)]
    parents: bool,
    /// Shorten each commit's own id
    #[arg(long)]
    abbrev_commit: bool,
    /// Print nothing; only check that the commits can be read
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    walk: WalkArgs,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    if args.walk.words.is_empty() && !args.walk.names_refs() {
        return Err(Usage("rev-list needs a revision, or --all").into());
    }
    context.hush(args.quiet);
    let repo = context.repo()?;
    let out = &mut context.out;
    let scope = args.walk.scope(&repo)?;
    // Limited to paths, a commit's parents are its nearest ancestors that are listed too.
    let rewrites_parents = args.parents && !scope.paths.is_everything();
    let mut query = args.walk.query(&repo, &scope, &LabelFilter::default())?;
    query.link_ancestors = rewrites_parents;

    let commits = query.run(&repo.store)?;
    if args.count {
        write_count(out, commits, scope.sides.as_ref())?;
        return Ok(Exit::Done);
    }
    for selected in commits {
        let selected = selected?;
        if let Some(sides) = &scope.sides {
            out.put(sides.of(selected.id).mark())?;
        }
        if args.abbrev_commit {
            out.put(repo.store.short(selected.id))?;
        } else {
            out.put(selected.id.hex())?;
        }
        if rewrites_parents {
            write_parents(out, &selected.linked)?;
        } else if args.parents {
            write_parents(out, &selected.commit.parents)?;
        }
        out.put("\n")?;
    }
    Ok(Exit::Done)
}

/// How many `commits` there are, or with `sides` how many on the left and on the right.
fn write_count(
    out: &mut Out,
    commits: impl Iterator<Item = Result<SelectedCommit>>,
    sides: Option<&RangeSides>,
) -> anyhow::Result<()> {
    let mut total = 0;
    let mut on_the_left = 0;
    for selected in commits {
        let id = selected?.id;
        total += 1;
        if sides.is_some_and(|sides| sides.of(id) == RangeSide::Left) {
            on_the_left += 1;
        }
    }
    match sides {
        Some(_) => writeln!(out, "{on_the_left}\t{}", total - on_the_left)?,
        None => writeln!(out, "{total}")?,
    }
    Ok(())
}

fn write_parents(out: &mut Out, parents: &[ObjectId]) -> io::Result<()> {
    parents
        .iter()
        .try_for_each(|parent| write!(out, " {parent}"))
}
