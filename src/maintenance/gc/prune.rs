//! How long a collection keeps what nothing reaches.

use crate::base::error::Result;
use crate::repo::lock::WriteLock;
use crate::repo::{Repo, settings};

const SECONDS_PER_DAY: i64 = 24 * 3600;
const NANOS_PER_SECOND: i64 = 1_000_000_000;

/// When the user wants unreachable objects to go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prune {
    AfterGrace,
    /// At once, and the operation log with them.
    Now,
    Never,
}

/// Which unreachable objects one collection keeps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Retention {
    /// None, nor the operation log.
    Nothing,
    /// Those whose files were written at this time or later, in seconds since 1970.
    WrittenSince(i64),
    Everything,
}

impl Retention {
    /// What `prune` comes to. Nothing is pruned while another command is reading.
    pub fn decide(repo: &Repo, lock: &WriteLock, prune: Prune) -> Result<Self> {
        let grace = settings::GRACE_DAYS.get(&repo.config)? as i64 * SECONDS_PER_DAY;
        let asked = match prune {
            Prune::Never => return Ok(Self::Everything),
            Prune::AfterGrace => Self::WrittenSince(repo.env.now - grace),
            Prune::Now => Self::Nothing,
        };
        if lock.is_only_reader(repo) {
            return Ok(asked);
        }
        repo.reporter()
            .notice("another flog command is reading, so nothing is pruned this time");
        Ok(Self::Everything)
    }

    /// Whether the operation log stays, and so keeps objects alive.
    pub fn keeps_log(self) -> bool {
        self != Self::Nothing
    }

    /// Whether a file is within its grace period. `modified` is in nanoseconds since 1970.
    pub fn spares(self, modified: i64) -> bool {
        match self {
            Self::Nothing => false,
            Self::WrittenSince(cutoff) => modified / NANOS_PER_SECOND >= cutoff,
            Self::Everything => true,
        }
    }
}
