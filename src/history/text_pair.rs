//! Loads the two sides of a changed text.

use super::content::{Content, load_all};
use crate::base::error::Result;
use crate::diff::text::{Borrower, Text, has_long_lines};

/// How much of a large text is read to see how long its lines are.
const SAMPLED_BYTES: usize = 64 << 10;

/// The content of both sides of a text file.
#[derive(Default)]
pub struct TextPair {
    pub old: Text,
    pub new: Text,
}

impl TextPair {
    /// Both must be texts that fit in memory. Large ones hold the long lines that they share once.
    pub fn load(old: Content, new: Content) -> Result<Self> {
        if old.is_large() && new.is_large() && has_long_lines(&old.start(SAMPLED_BYTES)?) {
            return Self::load_sharing(old, &new);
        }
        let [old, new] = load_all([&old, &new])?.map(Text::from);
        Ok(Self { old, new })
    }

    fn load_sharing(old: Content, new: &Content) -> Result<Self> {
        let lender = old.load()?;
        // What the store has cached for it need not be held while the other is read.
        drop(old);
        let mut borrower = Borrower::new(&lender, new.size() as usize);
        new.stream(&mut |piece| {
            borrower.update(piece);
            Ok(())
        })?;
        Ok(Self {
            new: borrower.finish(),
            old: lender.into(),
        })
    }
}
