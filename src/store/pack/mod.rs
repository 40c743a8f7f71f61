//! Packs: immutable files of compressed frames behind a searchable manifest.
//!
//! `docs/pack-format.md` defines the bytes. Within a pack an object is known by its position.
//!
//! To write one, a [`builder`] gathers records in one of three encodings ([`bodies`], [`trees`],
//! [`commits`]), full frames wait in a [`scratch`] file, and [`writer`] puts them behind a
//! [`manifest`]. To read one, open a [`Pack`] on any source of bytes.

pub mod bodies;
pub mod builder;
mod caches;
pub mod codec;
pub mod commits;
mod compose;
mod decoder;
pub mod delta;
pub mod document;
mod expanded;
pub mod frame;
mod glimpse;
pub mod manifest;
pub mod pieced;
pub mod quick_documents;
mod read_ahead;
mod reader;
pub mod scratch;
mod set;
mod shelf;
mod streams;
mod table;
pub mod trees;
pub mod writer;

pub use self::caches::Caches;
pub use self::decoder::MAX_DERIVATION;
pub use self::reader::{Ancestor, Pack};
pub use self::set::{PackSet, names};
pub use self::shelf::Shelf;

/// Where packs lie under `.flog`.
pub const DIRECTORY: &str = "objects/pack";

/// An object's index in its pack. Past the last one come the ids that it only names, and
/// likewise the pieces of long files and documents.
pub type Position = u32;

#[cfg(test)]
mod tests;
