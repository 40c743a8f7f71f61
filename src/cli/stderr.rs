//! Messages on standard error. Their control characters are always made visible.

use std::io::{self, Write};

use crate::base::quote::printable;

/// Writes the line `label: text`, or only the text if the label is empty.
pub fn tell(label: &str, text: &str) {
    let text = printable(text.as_bytes());
    let line = if label.is_empty() {
        format!("{text}\n")
    } else {
        format!("{label}: {text}\n")
    };
    // If even this fails there is nobody left to tell.
    let _ = io::stderr().write_all(line.as_bytes());
}
