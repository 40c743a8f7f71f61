//! The names of a store's immutable files.

use std::fmt;

use crate::base::os;

/// `<epoch>-<32 random digits>`. No two writers ever choose the same, and none leads elsewhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileName {
    /// The store's epoch when the file was written.
    pub epoch: u64,
    random: u128,
}

impl FileName {
    pub fn fresh(epoch: u64) -> Self {
        Self {
            epoch,
            random: u128::from(os::random()) << 64 | u128::from(os::random()),
        }
    }

    /// `None` unless `text` is exactly how some name is written.
    pub fn parse(text: &str) -> Option<Self> {
        let (epoch, random) = text.split_once('-')?;
        let name = Self {
            epoch: epoch.parse().ok()?,
            random: u128::from_str_radix(random, 16).ok()?,
        };
        (name.to_string() == text).then_some(name)
    }
}

impl fmt::Display for FileName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{:032x}", self.epoch, self.random)
    }
}
