//! Where a repository's room goes: in all, by path, and among the versions of one file.
//!
//! Nothing here writes, and a working tree and an index are not needed.

mod chains;
mod meter;
mod paths;
mod shifts;
mod totals;
mod versions;

pub use self::meter::StorageForm;
pub use self::paths::{PathUsage, by_path};
pub use self::shifts::Shifts;
pub use self::totals::{RepoTotals, stored_bytes, totals};
pub use self::versions::{FileVersions, StoredVersion, versions_of};
