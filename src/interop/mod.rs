//! The ways in from git and back out: whole repositories, and fast-import streams.

mod arrivals;
pub mod convert;
pub mod export;
pub mod fast_export;
pub mod fast_import;
mod git;
mod git_ids;
pub mod import;
mod left_behind;
pub mod new_directories;
pub mod new_repository;
