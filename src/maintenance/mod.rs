//! Looking after a repository: collection, checking and statistics.

pub mod auto;
pub mod fsck;
pub mod gc;
mod replace;
mod roots;
pub mod stats;
#[cfg(test)]
mod tests;
