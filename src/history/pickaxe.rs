//! Finding the changes that add or remove some text, as `-S` and `-G` do.

use std::collections::HashMap;
use std::sync::Mutex;

use regex::bytes::Regex;

use crate::base::error::Result;
use crate::base::limits::DIFF_BYTES;
use crate::base::parallel;
use crate::diff::lines::{self, DiffOptions};
use crate::history::changes::Change;
use crate::history::content::Content;
use crate::history::renames::ReadNew;
use crate::history::text_pair::TextPair;
use crate::object::{IdMap, ObjectId, Version};
use crate::store::Store;

/// What a change must do with the pattern.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dig {
    /// Change how often it occurs.
    Count,
    /// Add or remove a line that has it.
    Lines,
}

pub struct Pickaxe {
    pattern: Regex,
    dig: Dig,
    /// How often it occurs in each blob seen. One commit's old version is another's new one.
    counts: Mutex<IdMap<usize>>,
    /// Whether a changed line has it, for each pair of blobs that has been compared.
    verdicts: Mutex<HashMap<[Option<ObjectId>; 2], bool>>,
}

/// Gives the content of a change's old or new version.
struct Sides<'a> {
    store: &'a Store,
    read_new: ReadNew<'a>,
    change: &'a Change,
}

impl Sides<'_> {
    fn old(&self) -> Result<Content> {
        let Some(version) = self.change.old else {
            return Ok(Content::empty());
        };
        Content::stored(self.store, version)
    }

    fn present(&self) -> Result<Content> {
        let Some(version) = self.change.new else {
            return Ok(Content::empty());
        };
        (self.read_new)(&self.change.path, version)
    }
}

impl Pickaxe {
    pub fn new(pattern: Regex, dig: Dig) -> Self {
        Self {
            pattern,
            dig,
            counts: Mutex::default(),
            verdicts: Mutex::default(),
        }
    }

    /// Whether `change` is one that is sought. A file too large to search counts as empty.
    pub fn finds(&self, store: &Store, read_new: ReadNew, change: &Change) -> Result<bool> {
        let sides = Sides {
            store,
            read_new,
            change,
        };
        let before = self.count(change.old, || sides.old())?;
        let after = self.count(change.new, || sides.present())?;
        if self.dig == Dig::Count || before + after == 0 {
            return Ok(before != after);
        }

        let ids = [change.old, change.new].map(|side| side.map(|version| version.id));
        if let Some(&verdict) = parallel::lock(&self.verdicts).get(&ids) {
            return Ok(verdict);
        }
        let verdict = self.is_in_changed_line(&sides)?;
        parallel::lock(&self.verdicts).insert(ids, verdict);
        Ok(verdict)
    }

    /// False unless both sides are texts that a diff would show.
    fn is_in_changed_line(&self, sides: &Sides) -> Result<bool> {
        let old = sides.old()?.text_within(DIFF_BYTES)?;
        let new = sides.present()?.text_within(DIFF_BYTES)?;
        let (Some(old), Some(new)) = (old, new) else {
            return Ok(false);
        };
        let texts = TextPair::load(old, new)?;
        let (old, new) = (texts.old.lines(), texts.new.lines());
        let has_it = |line: &&[u8]| {
            self.pattern
                .is_match(line.strip_suffix(b"\n").unwrap_or(line))
        };
        let changes = lines::diff(&old, &new, DiffOptions::default());
        Ok(changes
            .into_iter()
            .any(|change| old[change.old].iter().chain(&new[change.new]).any(has_it)))
    }

    /// For [`Dig::Lines`], only 0 has a meaning: that no line has the pattern.
    fn count(&self, version: Option<Version>, open: impl Fn() -> Result<Content>) -> Result<usize> {
        let Some(Version { id, .. }) = version else {
            return Ok(0);
        };
        if let Some(&count) = parallel::lock(&self.counts).get(&id) {
            return Ok(count);
        }
        let content = open()?;
        let count = match self.dig {
            Dig::Count => {
                let bytes = content.load_for_search()?.unwrap_or_default();
                self.pattern.find_iter(&bytes).count()
            }
            // Looking first would mean reading it twice.
            Dig::Lines if content.is_large() => 1,
            Dig::Lines => self.pattern.is_match(&content.load()?).into(),
        };
        parallel::lock(&self.counts).insert(id, count);
        Ok(count)
    }
}
