//! Output that commands share, or that is too much for a command's own file.

pub mod arrival;
pub mod autostash;
pub mod blame;
pub mod branches;
mod change_json;
pub mod changes;
mod combined;
pub mod commit_changes;
mod commit_header;
mod commit_style;
pub mod commits;
pub mod derivation;
pub mod diff_args;
mod format;
pub mod format_args;
mod graph;
mod hunk;
pub mod json;
pub mod objects;
pub mod outcome;
mod patch;
mod stat;
mod stat_bars;
pub mod status;
pub mod status_long;
pub mod transfer;
pub mod upstream;
