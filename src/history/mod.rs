//! Questions about history: revision syntax, graph walks, merge bases, tree diffs, renames, blame.

pub mod ancestry;
pub mod blame;
pub mod changes;
pub mod pathspec;
pub mod renames;
pub mod revision;
pub mod syntax;
pub mod trees;
pub mod walk;
