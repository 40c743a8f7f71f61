//! Looking after a repository: collection, checking and statistics.

pub mod absent;
pub mod auto;
pub mod fsck;
pub mod gc;
mod kept_blocks;
pub mod repair;
pub mod replace;
mod roots;
pub mod stats;
#[cfg(test)]
mod tests;
