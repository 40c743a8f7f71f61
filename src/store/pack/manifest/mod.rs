//! The start of a pack: a header and five tables that lead from an id to a position to a frame.
//!
//! The search keys hold only a few bits of each id, and give candidates. The whole id is stored
//! once, by position, unless it is cheap to derive by hashing the object.

mod encode;
mod header;
mod layout;
mod lookup;
#[cfg(any(test, fuzzing))]
mod reseal;

pub use self::encode::{IdStorage, ObjectEntry, encode};
pub use self::header::{Features, PackPurpose, PackSummary, Recipe};
pub use self::layout::{Counts, FrameInfo};
pub use self::lookup::Manifest;
#[cfg(any(test, fuzzing))]
pub use self::reseal::with_right_checksums;
