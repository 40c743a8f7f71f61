//! Brings the three versions of each renamed file together under its new name, so that one side's
//! edits follow the other's rename. Renames that cannot be followed become conflicts.

use super::contents::FileMerger;
use super::files::{UnsettledFile, UnsettledFiles, Versions};
use crate::base::error::Result;
use crate::merge::conflict::Reason;
use crate::merge::moves::Moves;
use crate::merge::sides::{Side, ThreeWay};
use crate::object::RepoPath;

/// Follows every rename: first ours, then those that only they made.
pub fn follow(
    merger: &FileMerger,
    files: &mut UnsettledFiles,
    our_moves: &Moves,
    their_moves: &Moves,
) -> Result<()> {
    let renamed_by_us = our_moves.files.keys();
    let only_by_them = their_moves
        .files
        .keys()
        .filter(|from| !our_moves.files.contains_key(*from));
    for from in renamed_by_us.chain(only_by_them) {
        let paths = ThreeWay {
            base: from,
            ours: our_moves.path_of(from),
            theirs: their_moves.path_of(from),
        };
        let renamed = RenamedFile::at(paths, files);
        if renamed.has_two_new_names() {
            renamed.keep_under_both_names(merger, files)?;
        } else {
            renamed.gather_under_new_name(merger, files)?;
        }
    }
    Ok(())
}

/// A file that at least one side renamed: where each party has it, and as what.
struct RenamedFile<'a> {
    paths: ThreeWay<&'a RepoPath>,
    versions: Versions,
}

impl<'a> RenamedFile<'a> {
    fn at(paths: ThreeWay<&'a RepoPath>, files: &UnsettledFiles) -> Self {
        let versions = Versions {
            base: versions_at(files, paths.base).base,
            ours: versions_at(files, paths.ours).ours,
            theirs: versions_at(files, paths.theirs).theirs,
        };
        Self { paths, versions }
    }

    fn is_renamed_by(&self, side: Side) -> bool {
        self.paths[side] != self.paths.base
    }

    fn has_two_new_names(&self) -> bool {
        self.is_renamed_by(Side::Ours)
            && self.is_renamed_by(Side::Theirs)
            && self.paths.ours != self.paths.theirs
    }

    /// Whether `side` still has the file, and has not put one of another type in its place.
    fn survives_on(&self, side: Side) -> bool {
        match (self.versions.base, self.versions[side]) {
            (Some(base), Some(own)) => own.mode.same_type(base.mode),
            _ => false,
        }
    }

    /// The three versions as one file to merge.
    fn gathered(&self) -> UnsettledFile {
        UnsettledFile {
            versions: self.versions,
            paths: Some(self.paths.map(RepoPath::clone)),
            conflict: None,
        }
    }

    /// Puts the merged content under each side's name. All three paths are in conflict.
    fn keep_under_both_names(&self, merger: &FileMerger, files: &mut UnsettledFiles) -> Result<()> {
        let from = self.paths.base;
        let merged = merger.merge_in_advance(self.paths.ours, &self.gathered())?;
        // Binary files that could not be merged each keep their own content.
        let is_unmerged = merged == self.versions.ours && self.versions.trivial_merge().is_none();
        for side in Side::BOTH {
            let file = file_at(files, self.paths[side]);
            file.versions[side] = if is_unmerged {
                self.versions[side]
            } else {
                merged
            };
            file.conflict = Some(Reason::RenameRename(from.clone()));
        }
        file_at(files, from).conflict = Some(Reason::RenameRename(from.clone()));
        Ok(())
    }

    /// Takes the versions from the old path to the new, which one side chose or both alike.
    fn gather_under_new_name(&self, merger: &FileMerger, files: &mut UnsettledFiles) -> Result<()> {
        let renamer = if self.is_renamed_by(Side::Ours) {
            Side::Ours
        } else {
            Side::Theirs
        };
        let other = renamer.other();
        let survives = self.survives_on(other);

        let at_old_path = file_at(files, self.paths.base);
        at_old_path.versions.base = None;
        if survives {
            at_old_path.versions[other] = None;
        }

        let at_new_path = file_at(files, self.paths[renamer]);
        let meets_unrelated_file =
            at_new_path.versions[other].is_some() && !self.is_renamed_by(other);
        if meets_unrelated_file {
            // The two are then merged as if each side had added its own.
            if survives {
                at_new_path.versions[renamer] =
                    merger.merge_in_advance(self.paths[renamer], &self.gathered())?;
            }
        } else if survives {
            *at_new_path = UnsettledFile {
                conflict: at_new_path.conflict.take(),
                ..self.gathered()
            };
        } else {
            at_new_path.versions.base = self.versions.base;
            at_new_path.conflict = Some(Reason::RenameDelete(self.paths.base.clone()));
        }
        Ok(())
    }
}

/// The versions at `path`, of which there are none if no side changed it.
fn versions_at(files: &UnsettledFiles, path: &RepoPath) -> Versions {
    match files.get(path) {
        Some(file) => file.versions,
        None => Versions::default(),
    }
}

/// The file at `path`, which is made with no versions if there is none.
fn file_at<'f>(files: &'f mut UnsettledFiles, path: &RepoPath) -> &'f mut UnsettledFile {
    files.entry(path.clone()).or_default()
}
