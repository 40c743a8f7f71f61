//! `flog cherry-pick`

use super::picking::PickArgs;
use crate::cli::context::Context;
use crate::cli::exit::Outcome;
use crate::merge::picking::PickRequest;
use crate::repo::job::JobKind;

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
    let request = PickRequest {
        note_origin: args.note_origin,
        ..args.pick.request(JobKind::CherryPick)
    };
    args.pick.run(context, &request)
}
