//! The working tree, and the transactions that change it together with the index and the refs.

mod apply;
pub mod blame;
pub mod checkout;
pub mod commit;
pub mod comparison;
pub mod editing;
pub mod file_listing;
pub mod file_pair;
pub mod files;
pub mod ignore;
pub mod named_blob;
mod mv;
pub mod overview;
pub mod plan;
pub mod ref_updates;
pub mod remove;
mod rename;
pub mod scan;
pub mod stage;
pub mod status;
pub mod transaction;
pub mod undo;

pub use self::transaction::Transaction;
