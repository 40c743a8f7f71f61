//! `flog check-ref-format`

use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::repo::refs::{self, RefSpace};

/// Exit with 0 if a ref may have this name
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog check-ref-format refs/heads/fix\n  flog check-ref-format --branch fix"
)]
pub struct Args {
    /// Take it for a new branch's name, and print it; exit with 128 if it will not do
    #[arg(long)]
    branch: bool,
    /// Allow a name with no slash in it
    #[arg(long)]
    allow_onelevel: bool,
    /// The name
    name: Word,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    if args.branch {
        context
            .out
            .line(&[RefSpace::BRANCHES.new_name(&args.name)?.short()])?;
        return Ok(Exit::Done);
    }
    let has_levels = args.allow_onelevel || args.name.contains(&b'/');
    Ok(Exit::done_if(
        has_levels && *args.name != *b"@" && refs::is_valid_name(&args.name),
    ))
}
