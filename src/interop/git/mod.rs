//! git's packs, and everything that is asked of the git executable.

pub mod objects;
pub mod pack;
pub mod process;
pub mod refs;
mod repository;
pub mod settings;
pub mod worktree;

pub use self::repository::{GitRepo, not_a_repository};
