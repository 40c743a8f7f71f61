//! `flog init`

use std::path::PathBuf;

use crate::base::os;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::repo::opening;

/// Start a repository
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  flog init\n  flog init -b main data")]
pub struct Args {
    /// The name of the first branch
    #[arg(short = 'b', long, value_name = "NAME")]
    initial_branch: Option<Word>,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// Where to start it
    #[arg(default_value = ".", value_name = "DIR")]
    directory: PathBuf,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let branch = opening::first_branch(args.initial_branch.as_deref(), &context.env)?;
    let existed = opening::exists_at(&args.directory);
    let repo = opening::init(&args.directory, &branch, context.env.clone())?;
    if existed && args.initial_branch.is_some() {
        repo.reporter()
            .notice("the repository exists already, so its branch stays as it is");
    }
    let start: &[u8] = if existed {
        b"Found an existing"
    } else {
        b"Initialized an empty"
    };
    let place = os::bytes(repo.disk().root());
    context.out.line(&[start, b" flog repository in ", place])?;
    Ok(Exit::Done)
}
