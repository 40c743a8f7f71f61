//! Output that several commands share.

pub mod changes;
pub mod commits;
mod format;
pub mod json;
pub mod outcome;
mod patch;
mod stat;
pub mod status;
