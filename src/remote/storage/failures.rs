//! The errors that every kind of place reports in the same words.

use super::contract::MANIFEST_BYTES;
use super::file_name::FileName;
use crate::base::error::{Error, error};
use crate::base::limits::MIB;

pub fn missing_file(name: FileName) -> Error {
    error!(NotFound, "the store has no file '{name}'")
}

pub fn short_file(name: FileName) -> Error {
    damaged_store(&format!("the store's file '{name}' is cut short"))
}

/// Damage on the far side, which a check of this repository would not find.
pub fn damaged_store(message: &str) -> Error {
    error!(Damaged, "{message}").with_hint("if the store is a copy, copy it again")
}

pub fn oversized_manifest() -> Error {
    let limit = MANIFEST_BYTES / MIB;
    error!(
        Limit,
        "the store's manifest is over the limit of {limit} MiB"
    )
}
