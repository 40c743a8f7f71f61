//! Compressed documents as plain bytes, and back. No I/O.
//!
//! One edit changes every later byte of a deflate stream, so versions of a document share nothing
//! until they are *unfolded*. [`unfold`] writes a document's [`form`]: its bytes, with each stream
//! replaced by its content and a recipe. [`refold`] makes exactly the document of that again.
//! [`members()`] and [`glimpse()`] only inflate.
//!
//! Streams are found by their signatures wherever they lie ([`search`]), with one file for each
//! format. Nothing else of a container is parsed, so whatever is odd about it stays as it is.
//!
//! Both directions are fixed by [`CODEC`]: a parcel holds a delta against the form that its reader
//! makes of an earlier version. A change to any byte that either gives needs a new codec beside it.

mod base64;
mod budget;
mod deflate;
mod folding;
mod form;
mod glimpse;
mod gzip;
mod inflate;
pub mod members;
mod pdf;
mod png;
mod search;
#[cfg(test)]
mod tests;
mod unfolding;
mod zip;

pub use self::folding::refold;
pub use self::glimpse::{glimpse, glimpse_of_form};
pub use self::members::members;
pub use self::search::may_be_document;
pub use self::unfolding::{preview, unfold};

/// The number under which packs and parcels know this way of unfolding.
pub const CODEC: u8 = 1;
