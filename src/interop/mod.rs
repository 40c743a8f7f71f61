//! The ways in from git and back out: whole repositories, and fast-import streams.

pub mod arrivals;
pub mod export;
pub mod fast_export;
pub mod fast_import;
mod from_git;
pub mod git;
pub mod import;
pub mod intake;
mod left_behind;
pub mod new_directories;
pub mod new_repository;
pub mod own_history;
pub mod sending;
