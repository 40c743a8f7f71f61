//! The limits on input. `docs/limits.md` states each one.

use super::error::{Result, error};

/// One mebibyte.
pub const MIB: usize = 1 << 20;
/// Directories inside one another.
pub const DIRECTORY_DEPTH: usize = 1024;
/// Files and directories in one commit.
pub const PATHS: u64 = 10_000_000;
/// Bytes in one tree.
pub const TREE_BYTES: usize = 64 * MIB;
/// Bytes in one commit or tag.
pub const COMMIT_BYTES: usize = 16 * MIB;
/// Bytes in one command line of a stream.
pub const STREAM_LINE: usize = MIB;
/// Bytes in a settings, ignore or message file.
pub const TEXT_FILE_BYTES: usize = 16 * MIB;
/// Above this size a diff treats a text as binary, as git's does.
pub const DIFF_BYTES: usize = 512 * MIB;
/// Above this size a merge treats a text as binary, as git's does, and blame declines it.
pub const MERGE_BYTES: usize = 1023 * MIB;
/// Above this size a binary file is not read for blame, or in search of a rename or a string.
pub const BINARY_BYTES: usize = 32 * MIB;
/// Above this size a file is stored as shared blocks.
pub const LARGE_FILE: usize = 8 * MIB;
/// The most that a loose or packed object may expand to.
pub const OBJECT_BYTES: usize = 64 * MIB;
/// The most that a delta in a pack from git may make, or be applied to.
pub const GIT_DELTA_BYTES: usize = 2048 * MIB;
/// Containers inside one another that are unfolded.
pub const DOCUMENT_DEPTH: usize = 4;
/// Beyond a first allowance, a document is unfolded only if it expands at most this many times.
pub const DOCUMENT_EXPANSION: usize = 100;
/// The most that a document is unfolded to.
pub const UNFOLDED_BYTES: usize = 1024 * MIB;
/// Deltas between any version and a whole copy.
pub const DELTA_DEPTH: u32 = 50;

/// Refuses a directory that lies deeper than [`DIRECTORY_DEPTH`].
pub fn check_depth(depth: usize) -> Result<()> {
    if depth > DIRECTORY_DEPTH {
        return Err(error!(
            Limit,
            "directory depth is over the limit of {DIRECTORY_DEPTH}"
        ));
    }
    Ok(())
}
