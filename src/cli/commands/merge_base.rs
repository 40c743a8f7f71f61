//! `flog merge-base`: common ancestors. The answer is "no" if there are none.

use std::io::Write;

use crate::base::error::Result;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::{Exit, Outcome};
use crate::history::ancestry;
use crate::history::revision;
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
        .map(|name| revision::resolve_as(&repo, Kind::Commit, name))
        .collect::<Result<Vec<_>>>()?;
    let (&first, others) = commits.split_first().expect("clap requires two commits");
    if args.is_ancestor {
        let is_ancestor = ancestry::is_ancestor(&repo.store, first, others)?;
        return Ok(Exit::done_if(is_ancestor));
    }
    let mut bases = ancestry::merge_bases(&repo.store, &[first], others)?;
    if !args.all {
        bases.truncate(1);
    }
    for id in &bases {
        writeln!(context.out, "{id}")?;
    }
    Ok(Exit::done_if(!bases.is_empty()))
}
