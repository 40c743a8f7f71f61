//! Variables that hold text.

use crate::repo::Environment;

/// The value of the first of `names` that is set.
pub fn first_set(env: &Environment, names: &[&str]) -> Option<String> {
    let value = names.iter().find_map(|name| (env.variable)(name))?;
    Some(value.to_string_lossy().into_owned())
}
