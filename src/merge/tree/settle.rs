//! Decides what each path ends up as, once renames have been followed.
//!
//! No file is dropped for want of a place. One that meets a file of another type, or a directory,
//! is set aside as `path~label`.

use bstr::ByteSlice;

use super::contents::{FileMerger, MergedFile};
use super::files::{SettledFile, SettledFiles, UnsettledFile, UnsettledFiles, Versions};
use crate::base::error::Result;
use crate::history::trees;
use crate::merge::conflict::Reason;
use crate::merge::sides::Side;
use crate::object::{ObjectId, RepoPath};

/// Merges each of `files`, and finds it a path that is free in `our_tree`.
pub fn settle(
    merger: &FileMerger,
    our_tree: ObjectId,
    files: UnsettledFiles,
) -> Result<SettledFiles> {
    let mut settler = Settler {
        merger,
        our_tree,
        settled: SettledFiles::new(),
        displaced: Vec::new(),
    };
    for (path, file) in files {
        settler.settle_file(path, file)?;
    }
    settler.make_way_for_directories()?;
    settler.rename_displaced()
}

/// The paths settled so far, and the files that still need one.
struct Settler<'a> {
    merger: &'a FileMerger<'a>,
    our_tree: ObjectId,
    settled: SettledFiles,
    displaced: Vec<DisplacedFile>,
}

/// A file that cannot stay at its path.
struct DisplacedFile {
    path: RepoPath,
    /// The side that it came from.
    side: Side,
    file: SettledFile,
}

impl Settler<'_> {
    fn settle_file(&mut self, path: RepoPath, file: UnsettledFile) -> Result<()> {
        let Versions { base, ours, theirs } = file.versions;
        let merged = if matches!(file.conflict, Some(Reason::RenameDelete(_))) {
            // The renamed file stays, even if its content is still the base's.
            MergedFile::clean(ours.or(theirs))
        } else if let Some(version) = file.versions.trivial_merge() {
            MergedFile::clean(version)
        } else if let (Some(ours), Some(theirs)) = (ours, theirs)
            && ours.mode.same_type(theirs.mode)
        {
            self.merger.merge(&path, &file)?
        } else if self.merger.makes_virtual_base() {
            // A virtual base takes no side, so that the real merge still sees the conflict.
            MergedFile::clean(base)
        } else if ours.is_some() && theirs.is_some() {
            self.keep_both_types(path, file.versions);
            return Ok(());
        } else {
            MergedFile {
                version: ours.or(theirs),
                conflict: Some(Reason::ModifyDelete),
            }
        };
        let settled = SettledFile {
            version: merged.version,
            conflict: merged.conflict.or(file.conflict),
            stages: file.versions,
        };
        self.settled.insert(path, settled);
        Ok(())
    }

    /// Keeps two files of different types. Theirs gives way if it is a regular file, or else ours.
    fn keep_both_types(&mut self, path: RepoPath, versions: Versions) {
        let giving_way = match versions.theirs {
            Some(theirs) if theirs.mode.is_regular() => Side::Theirs,
            _ => Side::Ours,
        };
        self.displaced.push(DisplacedFile {
            path: path.clone(),
            side: giving_way,
            file: one_of_two_types(versions, giving_way),
        });
        let staying = one_of_two_types(versions, giving_way.other());
        self.settled.insert(path, staying);
    }

    /// Displaces each file whose path is also needed for a directory.
    fn make_way_for_directories(&mut self) -> Result<()> {
        let blocked: Vec<RepoPath> = self
            .settled
            .iter()
            .filter(|(path, file)| file.version.is_some() && self.has_files_beneath(path))
            .map(|(path, _)| path.clone())
            .collect();
        for path in blocked {
            let side = match trees::lookup(self.merger.store, self.our_tree, &path)? {
                Some(ours) if !ours.mode.is_directory() => Side::Ours,
                _ => Side::Theirs,
            };
            if let Some(mut file) = self.settled.remove(&path) {
                file.conflict = Some(Reason::FileDirectory(path.clone()));
                self.displaced.push(DisplacedFile { path, side, file });
            }
        }
        Ok(())
    }

    /// Whether the merge leaves a file or a conflict inside `directory`.
    fn has_files_beneath(&self, directory: &RepoPath) -> bool {
        let first_inside = directory.join(b"");
        self.settled
            .range(first_inside..)
            .take_while(|(path, _)| path.beneath(directory).is_some())
            .any(|(_, file)| file.version.is_some() || file.conflict.is_some())
    }

    /// Gives each displaced file the name `path~label`, with `_0` added until it is free.
    fn rename_displaced(mut self) -> Result<SettledFiles> {
        let store = self.merger.store;
        for DisplacedFile { path, side, file } in self.displaced {
            let label = self.merger.labels[side].replace("/", "_");
            let mut new_path = RepoPath::new([&path, &b"~"[..], &label].concat());
            while self.settled.contains_key(&new_path)
                || trees::lookup(store, self.our_tree, &new_path)?.is_some()
            {
                new_path = RepoPath::new([&new_path, &b"_0"[..]].concat());
            }
            self.settled.insert(new_path, file);
        }
        Ok(self.settled)
    }
}

/// The version of `side` as a conflict of its own, with the base if that is of its type.
fn one_of_two_types(versions: Versions, side: Side) -> SettledFile {
    let mut stages = Versions::default();
    stages[side] = versions[side];
    if let (Some(base), Some(own)) = (versions.base, versions[side])
        && own.mode.same_type(base.mode)
    {
        stages.base = Some(base);
    }
    SettledFile {
        version: versions[side],
        conflict: Some(Reason::DistinctTypes),
        stages,
    }
}
