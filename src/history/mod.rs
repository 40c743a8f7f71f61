//! Questions about history: revision syntax, graph walks, choosing commits, merge bases, tree
//! diffs and listings, renames and blame.

pub mod ancestry;
pub mod annotation;
pub mod archive;
pub mod blame;
pub mod change_filter;
pub mod changes;
pub mod commit_filter;
mod date_queue;
pub mod first_parent;
pub mod follow;
pub mod halving;
pub mod labels;
mod likely_moves;
pub mod line_ranges;
pub mod mailmap;
pub mod merge_changes;
pub mod named;
pub mod new_commit;
pub mod new_objects;
pub mod newest_first;
pub mod pathspec;
pub mod pickaxe;
pub mod range_sides;
pub mod reach;
pub mod reflog;
pub mod renames;
pub mod revision;
pub mod selection;
pub mod snapshots;
pub mod standing;
pub mod syntax;
pub mod tracking;
pub mod tree_listing;
pub mod trees;
pub mod walk;
