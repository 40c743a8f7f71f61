//! Remembering what a working file looked like, so that an unchanged one need not be read.

use xxhash_rust::xxh3::xxh3_64;

use crate::base::os::FileInfo;

/// The coarsest step of any file system's clock, in nanoseconds.
const COARSEST_TICK: i64 = 2_000_000_000;

/// What a file looked like when it was known to hold the staged version. Zero means not known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stat {
    pub(super) size_plus_one: u64,
    pub(super) fingerprint: u64,
}

impl Stat {
    /// For a file that was read after the file system's clock showed `since`. One that changed in
    /// that tick or later could change again without its times showing it, and so is not vouched for.
    pub fn of(info: FileInfo, since: Option<i64>) -> Self {
        let is_settled = since.is_some_and(|since| {
            let tick = since..since.saturating_add(COARSEST_TICK);
            info.changed < since && !tick.contains(&info.modified)
        });
        Self {
            size_plus_one: info.size + 1,
            fingerprint: if is_settled { fingerprint(info) } else { 0 },
        }
    }

    /// Whether the file is as it was, and so still holds the staged version.
    pub fn vouches_for(self, info: FileInfo) -> bool {
        self.fingerprint == fingerprint(info)
    }

    /// Whether the size alone shows that the file holds something else.
    pub fn rules_out(self, info: FileInfo) -> bool {
        self.size_plus_one != 0 && self.size_plus_one != info.size + 1
    }
}

/// A hash of a file's size, times and inode. It is never zero.
fn fingerprint(info: FileInfo) -> u64 {
    let fields = [
        info.size,
        info.modified as u64,
        info.changed as u64,
        info.inode,
    ];
    xxh3_64(fields.map(u64::to_le_bytes).as_flattened()) | 1
}
