//! Putting unsaved work aside. As in git, a stash is a commit of the working files whose parents
//! are HEAD, a commit of the index and, perhaps, a commit of untracked files.

mod apply;
mod push;
mod stack;

pub use self::apply::{ApplyOptions, apply};
pub use self::push::{StagedChanges, StashScope, create, push};
pub use self::stack::{awaited, clear, discard, find};
