//! `flog cherry-pick`

use super::picking::PickArgs;
use crate::cli::Outcome;
use crate::cli::context::Context;
use crate::repo::progress::Activity;

/// Apply the changes of other commits here
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog cherry-pick fix\n  flog cherry-pick -x main..fix\n  flog cherry-pick --continue"
)]
pub struct Args {
    /// Say in the message which commit it came from
    #[arg(short = 'x')]
    note_origin: bool,
    #[command(flatten)]
    pick: PickArgs,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    args.pick
        .run(context, Activity::CherryPick, args.note_origin)
}
