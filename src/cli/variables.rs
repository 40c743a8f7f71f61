//! Environment variables. An empty one counts as unset.

use std::env;
use std::ffi::OsString;

/// A variable's value, unless it is unset or empty.
pub fn variable(name: &str) -> Option<OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}
