//! The changes that are shown under a commit. No tree is compared unless the flags need it.

use serde_json::Value;

use super::changes::Presenter;
use super::json;
use crate::base::error::Result;
use crate::cli::output::Out;
use crate::history::changes::{self, Change};
use crate::history::pathspec::Pathspec;
use crate::history::selection::SelectedCommit;
use crate::history::{first_parent, merge_changes};
use crate::object::Commit;

/// What is shown of a merge's changes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MergeView {
    Nothing,
    FirstParent,
    /// The files that differ from every parent.
    Combined,
}

/// Finds and writes the changes of commits.
pub struct CommitChanges<'a> {
    pub presenter: Presenter<'a>,
    pub paths: &'a Pathspec,
    pub merges: MergeView,
}

impl CommitChanges<'_> {
    /// The commit's changes against its first parent, with renames found and the filter applied.
    pub fn of(&self, selected: &SelectedCommit) -> Result<Vec<Change>> {
        let args = self.presenter.args;
        let is_needed = args.shows_anything() || args.filters();
        let is_merge = selected.commit.parents.len() > 1;
        if !is_needed || (is_merge && self.merges == MergeView::Nothing) {
            return Ok(Vec::new());
        }
        let found = match &selected.followed {
            Some(change) => vec![change.clone()],
            None => {
                first_parent::changes(&self.presenter.repo.store, &selected.commit, self.paths)?
            }
        };
        self.presenter.prepare(found)
    }

    /// Whether `commit` is a merge that is shown against all its parents.
    pub fn is_combined(&self, commit: &Commit) -> bool {
        commit.parents.len() > 1 && self.merges == MergeView::Combined
    }

    /// Writes the changes that [`of`](Self::of) gave for `commit`.
    pub fn write(&self, out: &mut Out, commit: &Commit, found: &[Change]) -> anyhow::Result<()> {
        let presenter = &self.presenter;
        if !self.is_combined(commit) {
            return presenter.write(out, found);
        }
        // As in git, even a combined merge is counted against its first parent.
        presenter.write_only_counts(out, found)?;
        if presenter.args.shows_patch() || presenter.args.lists_names() {
            for change in merge_changes::against_all(found, &self.against_later_parents(commit)?) {
                presenter.write_combined(out, &change)?;
            }
        }
        Ok(())
    }

    /// A merge's changes against each parent but the first.
    fn against_later_parents(&self, merge: &Commit) -> Result<Vec<Vec<Change>>> {
        let store = &self.presenter.repo.store;
        let mut each = Vec::new();
        for &parent in &merge.parents[1..] {
            let found =
                changes::between(store, store.commit(parent)?.tree, merge.tree, self.paths)?;
            each.push(self.presenter.prepare(found)?);
        }
        Ok(each)
    }

    /// The commit as JSON, with its changes if the flags ask for any.
    pub fn commit_json(&self, selected: &SelectedCommit) -> Result<Value> {
        let mut value = json::commit(selected.id, &selected.commit);
        if self.presenter.args.shows_anything() {
            let found = self.of(selected)?;
            value["changes"] = self.presenter.to_json(self.presenter.pairs(&found))?.into();
        }
        Ok(value)
    }
}
