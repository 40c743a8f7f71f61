//! What a stream's `feature` and `option` commands ask for.

use super::signature::DateFormat;
use super::stream::unexpected;
use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::base::text::{Cut, number};

/// How a stream wants to be read.
#[derive(Default)]
pub struct StreamOptions {
    pub dates: DateFormat,
    /// Whether branches may move backwards and tags be replaced.
    pub force: bool,
    /// Whether an end without `done` means that the stream was cut off.
    pub needs_done: bool,
    /// Whether to print no summary.
    pub quiet: bool,
}

/// What became of an `option` that is no error.
#[derive(PartialEq, Eq)]
pub enum OptionEffect {
    Obeyed,
    /// It tunes git's own importer, or is meant for another tool's.
    Ignored,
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

    /// Obeys `option <option>`, or refuses it. As in git, only those that start with `git` count.
    pub fn set_option(&mut self, option: &[u8]) -> Result<OptionEffect> {
        let Some(option) = option.strip_prefix(b"git ") else {
            return Ok(OptionEffect::Ignored);
        };
        match option {
            b"quiet" => self.quiet = true,
            b"stats" => self.quiet = false,
            // git takes this only from its command line.
            b"allow-unsafe-features" => return Ok(OptionEffect::Ignored),
            _ => {
                check_tuning(option)?;
                return Ok(OptionEffect::Ignored);
            }
        }
        Ok(OptionEffect::Obeyed)
    }
}

/// Refuses all but the well-formed options that set the shape of git's packs and its use of memory.
fn check_tuning(option: &[u8]) -> Result<()> {
    let digits = match option.cut(b'=') {
        Some((b"depth" | b"active-branches", count)) => count,
        Some((b"max-pack-size" | b"big-file-threshold", size)) => match size {
            [digits @ .., unit] if b"kmgKMG".contains(unit) => digits,
            digits => digits,
        },
        _ => {
            return Err(error!(
                Unsupported,
                "the option {} is not supported",
                shown(option)
            ));
        }
    };
    match number::<u64>(digits) {
        Some(_) => Ok(()),
        None => Err(unexpected("a number", option)),
    }
}
