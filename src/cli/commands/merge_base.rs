//! `flog merge-base`

use std::io::Write;

use crate::base::error::Result;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::{Exit, Outcome};
use crate::history::ancestry;
use crate::object::Kind;

/// Find the best common ancestor of commits
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog merge-base main fix\n  flog merge-base --is-ancestor v1.0 HEAD && echo included"
)]
pub struct Args {
    /// Print every best common ancestor
    #[arg(short, long)]
    all: bool,
    /// Print nothing, and exit with 0 if the first commit leads to the second
    #[arg(long, conflicts_with = "all")]
    is_ancestor: bool,
    /// The first is compared with all the others
    #[arg(value_name = "COMMIT", required = true, num_args = 2..)]
    names: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let commits = args
        .names
        .iter()
        .map(|name| repo.resolve_as(Kind::Commit, name))
        .collect::<Result<Vec<_>>>()?;
    if args.is_ancestor {
        return Ok(Exit::done_if(ancestry::is_ancestor(
            &repo.store,
            commits[0],
            &commits[1..],
        )?));
    }
    let bases = ancestry::merge_bases(&repo.store, &commits[..1], &commits[1..])?;
    bases
        .iter()
        .take(if args.all { usize::MAX } else { 1 })
        .try_for_each(|id| writeln!(context.out, "{id}"))?;
    Ok(Exit::done_if(!bases.is_empty()))
}
