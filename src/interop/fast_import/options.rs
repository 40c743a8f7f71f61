//! What a stream's `feature` commands ask for.

use super::signature::DateFormat;
use crate::base::error::{Result, error};
use crate::base::quote::shown;

/// How a stream wants to be read.
#[derive(Default)]
pub struct StreamOptions {
    pub dates: DateFormat,
    /// Whether branches may move backwards and tags be replaced.
    pub force: bool,
    /// Whether an end without `done` means that the stream was cut off.
    pub needs_done: bool,
}

impl StreamOptions {
    /// Obeys `feature <feature>`, or refuses it.
    pub fn require_feature(&mut self, feature: &[u8]) -> Result<()> {
        match feature {
            b"done" => self.needs_done = true,
            b"force" => self.force = true,
            b"date-format=raw" | b"date-format=raw-permissive" => self.dates = DateFormat::Raw,
            b"date-format=rfc2822" => self.dates = DateFormat::Rfc2822,
            b"date-format=now" => self.dates = DateFormat::Now,
            // These only ask whether a command is known.
            b"alias" | b"get-mark" | b"cat-blob" | b"ls" | b"notes" => {}
            // These only say where a marks file would be.
            b"relative-marks" | b"no-relative-marks" => {}
            // Marks files among them: a stream must not choose files to read or write.
            _ => {
                let feature = shown(feature);
                return Err(error!(
                    Unsupported,
                    "the feature {feature} is not supported"
                ));
            }
        }
        Ok(())
    }
}
