//! How alike the two files of a possible rename are. Small files are profiled once and exactly.
//! A pair with a large file in it is compared coarsely, and read only if the sizes allow a rename.

use std::cell::OnceCell;

use super::content::Content;
use crate::base::error::Result;
use crate::diff::coarse_profile::{CoarseProfile, Profiler};
use crate::diff::similarity::{ContentProfile, sizes_allow};

/// A file that is to be compared with others. Its content is not kept.
pub struct Comparand<'a> {
    open: Box<dyn Fn() -> Result<Content> + 'a>,
    size: u64,
    /// `None` for a large file.
    exact: Option<ContentProfile>,
    /// Made when first needed. It holds `None` for a binary file that is too large to read.
    coarse: OnceCell<Option<CoarseProfile>>,
}

impl<'a> Comparand<'a> {
    /// `open` gives the file's content, and may be called again later.
    pub fn new(open: impl Fn() -> Result<Content> + 'a) -> Result<Self> {
        let content = open()?;
        let exact = if content.is_large() {
            None
        } else {
            Some(ContentProfile::of(&content.load()?))
        };
        Ok(Self {
            open: Box::new(open),
            size: content.size(),
            exact,
            coarse: OnceCell::new(),
        })
    }

    /// The share of the larger file that both have, in hundredths of a percent. 0 if their sizes
    /// alone show that it is below `least`.
    pub fn score(&self, other: &Self, least: u32) -> Result<u32> {
        if !sizes_allow(self.size, other.size, least) {
            return Ok(0);
        }
        if let (Some(ours), Some(theirs)) = (&self.exact, &other.exact) {
            return Ok(ours.score(theirs));
        }
        if let Some(ours) = self.coarse()?
            && let Some(theirs) = other.coarse()?
        {
            return Ok(ours.score(theirs));
        }
        Ok(0)
    }

    fn coarse(&self) -> Result<Option<&CoarseProfile>> {
        if let Some(profile) = self.coarse.get() {
            return Ok(profile.as_ref());
        }
        let profile = coarse_profile(&(self.open)()?)?;
        Ok(self.coarse.get_or_init(|| profile).as_ref())
    }
}

fn coarse_profile(content: &Content) -> Result<Option<CoarseProfile>> {
    if !content.is_searchable()? {
        return Ok(None);
    }
    let mut profiler = if content.is_text()? {
        Profiler::for_text()
    } else {
        Profiler::for_binary()
    };
    content.stream(&mut |piece| {
        profiler.update(piece);
        Ok(())
    })?;
    Ok(Some(profiler.finish()))
}
