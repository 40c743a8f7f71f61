//! What a collection does about files that fail to read.
//!
//! Only damage lets it go on without an object. Any other failure may pass, so it stops there.

use crate::base::error::{ErrorKind, Result};

/// `None` if the stored bytes are at fault. A failure of the system stays an error.
pub fn unless_damaged<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(error) if error.kind() == ErrorKind::Io => Err(error),
        Err(_) => Ok(None),
    }
}
