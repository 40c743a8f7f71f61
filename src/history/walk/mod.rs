//! Walking commits as `log` and `rev-list` do: newest first, perhaps only where some paths changed,
//! and then perhaps reordered by descent.

mod by_date;
mod by_descent;
mod paths;

pub use self::by_date::{CommitRange, Walk, WalkedCommit};
pub use self::by_descent::{TieBreak, children_first, parents_first};
