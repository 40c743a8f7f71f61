//! From the files that differ to the changes that are reported: renames are paired up, and kinds
//! of change that are not wanted are dropped.

use super::changes::Change;
use super::renames::{ReadNew, RenameSearch};
use crate::base::error::Result;
use crate::history::pickaxe::Pickaxe;
use crate::store::Store;

/// Which changes are reported, and which count as renames.
pub struct ChangeFilter {
    /// How alike a rename's two files must be, in hundredths of a percent. `None` finds no renames.
    pub least_rename_score: Option<u32>,
    /// Status letters: in upper case the only ones to keep, in lower case those to drop.
    pub letters: String,
    pub pickaxe: Option<Pickaxe>,
    /// Whether one change that the pickaxe finds keeps all the others.
    pub keeps_all_if_found: bool,
}

impl ChangeFilter {
    /// Pairs up renames among `changes`, and keeps the wanted ones. `read_new` gives the content
    /// of a new version.
    pub fn apply(
        &self,
        store: &Store,
        mut changes: Vec<Change>,
        read_new: ReadNew,
    ) -> Result<Vec<Change>> {
        // Pairing files up never makes a find, so with none the search for renames is spared.
        if self.pickaxe.is_some() && self.found(store, &changes, read_new)?.is_empty() {
            return Ok(Vec::new());
        }
        if let Some(least_score) = self.least_rename_score {
            let renames = RenameSearch {
                least_score,
                read_new: Some(read_new),
                ..RenameSearch::new(store)
            };
            changes = renames.detect(changes)?;
        }
        if self.pickaxe.is_some() {
            let found = self.found(store, &changes, read_new)?;
            if found.is_empty() || !self.keeps_all_if_found {
                changes = found;
            }
        }
        if !self.letters.is_empty() {
            changes.retain(|change| self.keeps(change.status()));
        }
        Ok(changes)
    }

    /// Those of `changes` that the pickaxe finds.
    fn found(&self, store: &Store, changes: &[Change], read_new: ReadNew) -> Result<Vec<Change>> {
        let mut found = Vec::new();
        for change in changes {
            if let Some(pickaxe) = &self.pickaxe
                && pickaxe.finds(store, read_new, change)?
            {
                found.push(change.clone());
            }
        }
        Ok(found)
    }

    fn keeps(&self, status: char) -> bool {
        let names_wanted = self
            .letters
            .chars()
            .any(|letter| letter.is_ascii_uppercase());
        let is_wanted = !names_wanted || self.letters.contains(status);
        is_wanted && !self.letters.contains(status.to_ascii_lowercase())
    }
}
