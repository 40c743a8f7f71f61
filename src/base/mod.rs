//! What every layer stands on: errors, limits, encodings, threads and the operating system.

pub mod binary;
pub mod child;
pub mod durable;
pub mod error;
pub mod janitor;
pub mod limits;
pub mod os;
pub mod parallel;
pub mod quote;
pub mod ranges;
pub mod report;
pub mod shared_ends;
pub mod spelling;
pub mod text;
