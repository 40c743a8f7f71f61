//! Finding the changes that add or remove some text, as `-S` and `-G` do.

use std::sync::Mutex;

use bytes::Bytes;
use regex::bytes::Regex;

use crate::base::error::Result;
use crate::base::parallel;
use crate::diff::is_binary;
use crate::diff::lines::{self, DiffOptions};
use crate::history::changes::Change;
use crate::history::renames::{ReadNew, comparable_content};
use crate::object::{IdMap, Version};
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
}

/// Gives the content of a change's old or new version.
struct Sides<'a> {
    store: &'a Store,
    read_new: ReadNew<'a>,
    change: &'a Change,
}

impl Sides<'_> {
    fn old(&self) -> Result<Bytes> {
        let Some(version) = self.change.old else {
            return Ok(Bytes::new());
        };
        Ok(comparable_content(self.store, version)?.unwrap_or_default())
    }

    fn present(&self) -> Result<Bytes> {
        let Some(version) = self.change.new else {
            return Ok(Bytes::new());
        };
        Ok((self.read_new)(&self.change.path, version)?.unwrap_or_default())
    }
}

impl Pickaxe {
    pub fn new(pattern: Regex, dig: Dig) -> Self {
        Self {
            pattern,
            dig,
            counts: Mutex::default(),
        }
    }

    /// Whether `change` is one that is sought. A file too large to compare counts as empty.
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

        let (old, new) = (sides.old()?, sides.present()?);
        if is_binary(&old) || is_binary(&new) {
            return Ok(false);
        }
        let (old, new) = (lines::split(&old), lines::split(&new));
        let has_it = |line: &&[u8]| {
            self.pattern
                .is_match(line.strip_suffix(b"\n").unwrap_or(line))
        };
        let changes = lines::diff(&old, &new, DiffOptions::default());
        Ok(changes
            .into_iter()
            .any(|change| old[change.old].iter().chain(&new[change.new]).any(has_it)))
    }

    fn count(&self, version: Option<Version>, read: impl Fn() -> Result<Bytes>) -> Result<usize> {
        let Some(Version { id, .. }) = version else {
            return Ok(0);
        };
        if let Some(&count) = parallel::lock(&self.counts).get(&id) {
            return Ok(count);
        }
        let content = read()?;
        let count = match self.dig {
            Dig::Count => self.pattern.find_iter(&content).count(),
            Dig::Lines => self.pattern.is_match(&content).into(),
        };
        parallel::lock(&self.counts).insert(id, count);
        Ok(count)
    }
}
