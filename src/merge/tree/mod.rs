//! The three-way merge of trees. It looks only at paths that a side changed, and the same inputs
//! always give the same result.
//!
//! The steps: line up the versions at each changed path (`files`), follow the renames of
//! directories and then of files (`directory_renames`, `file_renames`), decide each path (`settle`,
//! with `contents` for files that both sides changed), and edit our tree to match (`edits`).

mod contents;
mod directory_renames;
mod edits;
mod file_renames;
mod files;
mod settle;

use self::contents::FileMerger;
use self::directory_renames::AddingSide;
use self::edits::TreeEdits;
use self::files::{SettledFiles, UnsettledFiles};
use super::MergedTree;
use super::conflict::Conflict;
use super::moves::Moves;
use super::sides::{Side, ThreeWay};
use crate::base::error::{Result, error};
use crate::diff::merge::{ConflictStyle, Favour};
use crate::history::ancestry;
use crate::history::changes::{self, Change};
use crate::history::pathspec::Pathspec;
use crate::object::ObjectId;
use crate::repo::config::Config;
use crate::store::Store;

/// How deep merges of merge bases may nest.
const MOST_NESTED: usize = 1000;
/// What conflict markers call a base that was merged from several.
const VIRTUAL_BASE_LABEL: &str = "merged common ancestors";
/// What they call the base, ours and theirs in the merges that make such a base.
const NESTED_LABELS: ThreeWay<&str> = ThreeWay {
    base: VIRTUAL_BASE_LABEL,
    ours: "Temporary merge branch 1",
    theirs: "Temporary merge branch 2",
};

/// The settings of a merge. Merged files and trees are written to `store`.
#[derive(Clone)]
pub struct TreeMerger<'a> {
    pub store: &'a Store,
    /// Says how large files share blocks.
    pub config: &'a Config,
    pub style: ConflictStyle,
    pub favour: Favour,
    /// What conflict markers call each party.
    pub labels: ThreeWay<Vec<u8>>,
    /// 0 for the merge that was asked for, more for the merges that make its base.
    pub nesting: usize,
}

impl TreeMerger<'_> {
    /// Merges two commits. Several best common ancestors are first merged into one virtual base.
    pub fn commits(&self, ours: ObjectId, theirs: ObjectId) -> Result<MergedTree> {
        let our_tree = self.store.commit(ours)?.tree;
        self.histories(&[ours], our_tree, theirs)
    }

    /// Merges the commit `theirs` into `our_tree`, which stands for all the commits `ours`.
    fn histories(
        &self,
        ours: &[ObjectId],
        our_tree: ObjectId,
        theirs: ObjectId,
    ) -> Result<MergedTree> {
        if self.nesting > MOST_NESTED {
            return Err(error!(
                Limit,
                "criss-cross merges are nested deeper than the limit of {MOST_NESTED}"
            ));
        }
        let mut bases = ancestry::merge_bases(self.store, ours, &[theirs])?;
        bases.reverse();
        let base_tree = self.base_tree(&bases)?;
        let merger = self.with_label_for(&bases);
        let their_tree = self.store.commit(theirs)?.tree;
        merger.trees(ThreeWay {
            base: base_tree,
            ours: our_tree,
            theirs: their_tree,
        })
    }

    /// The one tree that stands for `bases`, which come oldest first. Each is merged into those
    /// before it, and conflicts stay in the files.
    fn base_tree(&self, bases: &[ObjectId]) -> Result<ObjectId> {
        let Some(&oldest) = bases.first() else {
            return Ok(ObjectId::EMPTY_TREE);
        };
        let nested = Self {
            labels: NESTED_LABELS.map(Vec::from),
            nesting: self.nesting + 1,
            favour: Favour::Neither,
            ..*self
        };
        let mut tree = self.store.commit(oldest)?.tree;
        for next in 1..bases.len() {
            tree = nested.histories(&bases[..next], tree, bases[next])?.tree;
        }
        Ok(tree)
    }

    /// These settings, with the base named after the commits that it was made from.
    fn with_label_for(&self, bases: &[ObjectId]) -> Self {
        let mut merger = self.clone();
        merger.labels.base = match *bases {
            [] => "empty tree".into(),
            [only] => self.store.short(only).into(),
            _ => VIRTUAL_BASE_LABEL.into(),
        };
        merger
    }

    /// Merges three trees: the base, ours and theirs.
    pub fn trees(&self, roots: ThreeWay<ObjectId>) -> Result<MergedTree> {
        if let Some(tree) = roots.trivial_merge() {
            return Ok(MergedTree::clean(tree));
        }
        let everything = Pathspec::default();
        let our_changes =
            changes::between_for_checkout(self.store, roots.base, roots.ours, &everything)?;
        let their_changes =
            changes::between_for_checkout(self.store, roots.base, roots.theirs, &everything)?;
        let mut files = files::line_up(&our_changes, &their_changes);
        let edits = TreeEdits::starting_from(&files);
        self.follow_renames(&mut files, roots, &our_changes, &their_changes)?;
        let settled = settle::settle(&self.file_merger(), roots.ours, files)?;
        let conflicts = conflicts_among(&settled);
        let tree = edits.apply(self.store, roots.ours, settled)?;
        Ok(MergedTree { tree, conflicts })
    }

    /// Finds what each side renamed, and moves the versions in `files` to where they belong.
    fn follow_renames(
        &self,
        files: &mut UnsettledFiles,
        roots: ThreeWay<ObjectId>,
        our_changes: &[Change],
        their_changes: &[Change],
    ) -> Result<()> {
        let file_merger = self.file_merger();
        let mut our_moves = Moves::find(self.store, roots.ours, our_changes, their_changes)?;
        let mut their_moves = Moves::find(self.store, roots.theirs, their_changes, our_changes)?;
        // Following a directory is a guess, and nobody is there to confirm it in a virtual base.
        if !file_merger.makes_virtual_base() {
            let ours = AddingSide {
                side: Side::Ours,
                tree: roots.ours,
                moves: &mut our_moves,
            };
            directory_renames::follow(self.store, files, ours, &their_moves)?;
            let theirs = AddingSide {
                side: Side::Theirs,
                tree: roots.theirs,
                moves: &mut their_moves,
            };
            directory_renames::follow(self.store, files, theirs, &our_moves)?;
        }
        file_renames::follow(&file_merger, files, &our_moves, &their_moves)
    }

    fn file_merger(&self) -> FileMerger<'_> {
        FileMerger {
            store: self.store,
            config: self.config,
            style: self.style,
            favour: self.favour,
            labels: self.labels.as_ref().map(Vec::as_slice),
            nesting: self.nesting,
        }
    }
}

/// The conflicts, sorted by path.
fn conflicts_among(settled: &SettledFiles) -> Vec<Conflict> {
    let mut conflicts = Vec::new();
    for (path, file) in settled {
        if let Some(reason) = &file.conflict {
            conflicts.push(Conflict {
                path: path.clone(),
                reason: reason.clone(),
                stages: file.stages.into_array(),
            });
        }
    }
    conflicts
}
