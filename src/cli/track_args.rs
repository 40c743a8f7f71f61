//! The flags with which `branch`, `switch` and `checkout` choose a new branch's upstream.

use crate::naming::upstreams::Tracking;

#[derive(clap::Args)]
pub struct TrackArgs {
    /// Make the new branch follow the one it starts from; the default if that is a remote's
    #[arg(short, long, overrides_with = "no_track")]
    track: bool,
    /// Give the new branch no upstream
    #[arg(long)]
    no_track: bool,
}

impl TrackArgs {
    pub fn is_given(&self) -> bool {
        self.track || self.no_track
    }

    pub fn chosen(&self) -> Tracking {
        if self.track {
            Tracking::Always
        } else if self.no_track {
            Tracking::Never
        } else {
            Tracking::IfRemote
        }
    }
}
