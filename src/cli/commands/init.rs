//! `flog init`

use std::path::PathBuf;

use crate::base::os;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::{Exit, Outcome};
use crate::repo::config::Config;
use crate::repo::refs::RefSpace;
use crate::repo::{Repo, settings};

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
    let usual = settings::DEFAULT_BRANCH
        .get(&Config::load(&context.env, None)?)?
        .unwrap_or_default();
    let branch =
        RefSpace::Branches.new_name(args.initial_branch.as_deref().unwrap_or(usual.as_bytes()))?;
    let existed = Repo::exists_at(&args.directory);
    let repo = Repo::init(&args.directory, &branch, context.env.clone())?;
    if existed && args.initial_branch.is_some() {
        repo.reporter()
            .notice("the repository exists already, so its branch stays as it is");
    }
    context.out.line(&[
        if existed {
            b"Found an existing"
        } else {
            b"Initialized an empty"
        },
        b" flog repository in ",
        os::bytes(repo.disk().root()),
    ])?;
    Ok(Exit::Done)
}
