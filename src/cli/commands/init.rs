//! `flog init`

use std::path::PathBuf;

use crate::base::os;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::remote::address::without_password;
use crate::remote::{self, upkeep};
use crate::repo::opening;
use crate::repo::refs::RefName;

/// Start a repository
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog init\n  flog init -b main data\n  flog init --bare host:data.flog"
)]
pub struct Args {
    /// The name of the first branch; with --bare, the default branch of a new or an existing store
    #[arg(short = 'b', long, value_name = "NAME")]
    initial_branch: Option<Word>,
    /// Make a store to push to, at a path or at any address that can be written
    #[arg(long)]
    bare: bool,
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
    if args.bare {
        return make_store(&args, branch, context);
    }
    remote::opening::refuse_store(&args.directory)?;
    let existed = opening::exists_at(&args.directory);
    let repo = opening::init(&args.directory, &branch, context.env.clone())?;
    if existed && args.initial_branch.is_some() {
        repo.reporter()
            .notice("the repository exists already, so its branch stays as it is");
    }
    let place = os::bytes(repo.disk().root());
    context
        .out
        .line(&[start_of_line(existed), b" flog repository in ", place])?;
    Ok(Exit::Done)
}

fn make_store(args: &Args, branch: RefName, context: &mut Context) -> Outcome {
    let address = os::bytes(&args.directory);
    let store = upkeep::place_for_store(address, &context.env)?;
    let existed = !store.create(branch.clone())?;
    if existed && args.initial_branch.is_some() && store.set_default_branch(&branch)? {
        context
            .env
            .reporter
            .notice(&format!("its default branch is now {branch}"));
    }
    context.out.line(&[
        start_of_line(existed),
        b" flog store in ",
        &without_password(address),
    ])?;
    Ok(Exit::Done)
}

fn start_of_line(existed: bool) -> &'static [u8] {
    if existed {
        b"Found an existing"
    } else {
        b"Initialized an empty"
    }
}
