//! `flog revert`

use super::picking::PickArgs;
use crate::cli::context::Context;
use crate::cli::exit::Outcome;
use crate::repo::job::JobKind;

/// Make commits that take earlier ones back
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  flog revert HEAD\n  flog revert --no-edit -m 1 3f2a9c1")]
pub struct Args {
    #[command(flatten)]
    pick: PickArgs,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    args.pick.run(context, &args.pick.request(JobKind::Revert))
}
