//! `apply`: making the changes of a patch in the working tree, the index or both.
//!
//! Every file is patched in memory first, so either all of a patch applies or nothing changes. No
//! path may lie outside the working tree, in a repository's own directory or beyond a link.

use std::collections::{BTreeMap, HashSet};
use std::fmt::Display;

use super::{Worktree, WorktreeTransaction, describe, files};
use crate::base::error::{Error, Result, error};
use crate::base::limits::MIB;
use crate::base::os::FileKind;
use crate::base::quote::shown;
use crate::diff::hunks::Sign;
use crate::diff::merge::{self, Favour, Markers};
use crate::diff::patch::{FilePatch, Fitting, PATCH_BYTES, apply_hunks};
use crate::object::{IdPrefix, Kind, Mode, ObjectId, RepoPath, Version};
use crate::repo::index::{Index, IndexEdit, Slot};
use crate::repo::operation::FileTransition;
use crate::repo::{Repo, settings};
use crate::worktree::plan::OverwritePolicy;

const MARKER_SIZE: usize = 7;

/// What is patched.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PatchTarget {
    Files,
    Index,
    /// The two must agree beforehand.
    Both,
}

#[derive(Clone, Copy)]
pub struct PatchOptions {
    pub target: PatchTarget,
    pub fitting: Fitting,
    /// Merge a patch that does not fit, if the version that it was made from is here.
    pub merges: bool,
    /// Only find out whether it applies.
    pub dry_run: bool,
}

/// Applies `patches`, and returns the paths that a merge has left in conflict.
pub fn apply(repo: &Repo, patches: &[FilePatch], options: PatchOptions) -> Result<Vec<RepoPath>> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    let mut patcher = Patcher {
        worktree: transaction.worktree,
        index: transaction.index()?,
        options,
        leaving: patches
            .iter()
            .filter(|patch| patch.old.path != patch.new.path && !patch.is_copy)
            .filter_map(|patch| patch.old.path.as_ref())
            .collect(),
        files: BTreeMap::new(),
        conflicts: Vec::new(),
    };
    for patch in patches {
        patcher.patch(patch)?;
    }
    patcher.check_directories()?;

    let Patcher {
        files, conflicts, ..
    } = patcher;
    let in_conflict = conflicts.iter().map(|edit| edit.path.clone()).collect();
    let description = describe("apply", files.keys());
    if options.target != PatchTarget::Index {
        transaction.request_files(
            files.values().cloned().collect(),
            OverwritePolicy::Refuse("apply the patch"),
        )?;
    }
    if options.target != PatchTarget::Files {
        transaction.stage_versions(files.into_values().map(|file| (file.key, file.new)))?;
        transaction.stage(conflicts)?;
    }
    if options.dry_run {
        repo.store.discard();
    } else {
        transaction.commit(description)?;
    }
    Ok(in_conflict)
}

struct Patcher<'a> {
    worktree: Worktree<'a>,
    index: &'a Index,
    options: PatchOptions,
    /// The paths that the patches delete or rename, and that so may take another file.
    leaving: HashSet<&'a RepoPath>,
    /// Each path met so far, with what it held at the start and holds now.
    files: BTreeMap<RepoPath, FileTransition>,
    conflicts: Vec<IndexEdit>,
}

fn refusal(path: &RepoPath, cause: impl Display) -> Error {
    error!(Refused, "the patch does not apply to {path}: {cause}")
}

impl Patcher<'_> {
    fn patch(&mut self, patch: &FilePatch) -> Result<()> {
        let path = patch.path();
        if [patch.old.mode, patch.new.mode].contains(&Some(Mode::Submodule)) {
            return Err(refusal(&path, "it is a submodule"));
        }
        let source = self.source_of(patch)?;
        let id = self.patched_content(patch, source)?;
        if let Some(old) = &patch.old.path
            && patch.old.path != patch.new.path
            && !patch.is_copy
        {
            let file = self.file(old)?;
            // An earlier rename may have put another file there already.
            if patch.new.path.is_none() || file.new == file.old {
                file.new = None;
            }
        }
        if patch.new.path.is_none() {
            let leaves_lines = id != ObjectId::of(Kind::Blob, b"")
                && !(patch.hunks.is_empty() && patch.old.id.is_empty());
            return if leaves_lines {
                Err(refusal(&path, "it has more in it than the patch deletes"))
            } else {
                Ok(())
            };
        }
        let is_leaving = self.leaving.contains(&path);
        let file = self.file(&path)?;
        if patch.old.path != patch.new.path
            && file.new.is_some()
            && !(is_leaving && file.new == file.old)
        {
            return Err(refusal(&path, "it exists already"));
        }
        let mode = patch
            .new
            .mode
            .or(source.map(|version| version.mode))
            .unwrap_or(Mode::File);
        file.new = Some(Version { mode, id });
        Ok(())
    }

    /// The version that `patch` starts from. A rename or a copy takes the one from before any patch.
    fn source_of(&mut self, patch: &FilePatch) -> Result<Option<Version>> {
        let Some(path) = &patch.old.path else {
            return Ok(None);
        };
        let file = self.file(path)?;
        let moves = patch.new.path.is_some() && patch.new.path != patch.old.path;
        match if moves {
            file.old.or(file.new)
        } else {
            file.new
        } {
            None if !patch.is_from_git
                && patch.count(Sign::Removed) + patch.count(Sign::Context) == 0 =>
            {
                Ok(None)
            }
            None => Err(refusal(path, "there is no such file")),
            Some(version)
                if patch
                    .old
                    .mode
                    .is_some_and(|mode| !mode.same_type(version.mode)) =>
            {
                Err(refusal(path, "it is of another type"))
            }
            found => Ok(found),
        }
    }

    /// The state of `path`, which is read when it is first met.
    fn file(&mut self, path: &RepoPath) -> Result<&mut FileTransition> {
        let old = if self.files.contains_key(path) {
            None
        } else {
            self.present_version(path)?
        };
        Ok(self.files.entry(path.clone()).or_insert(FileTransition {
            key: path.clone(),
            old,
            new: old,
        }))
    }

    /// A working file is stored, so that `undo` can bring it back.
    fn present_version(&self, path: &RepoPath) -> Result<Option<Version>> {
        path.check_safe()?;
        let staged = self.index.version(path);
        if self.options.target != PatchTarget::Files
            && staged.is_none()
            && self.index.get(path).is_some()
        {
            return Err(refusal(path, "it has an unresolved conflict"));
        }
        if self.options.target == PatchTarget::Index {
            return Ok(staged);
        }
        let is_file = self.worktree.link_above(path).is_none()
            && self.worktree.look(path)?.and_then(files::mode_of).is_some();
        let working = if is_file {
            Some(files::store(self.worktree, path, staged)?.version)
        } else {
            None
        };
        if self.options.target == PatchTarget::Both && working != staged {
            return Err(refusal(path, "it does not match the index"));
        }
        Ok(working)
    }

    /// Refuses a new file beneath a link or a file, or in the place of a directory, that stays.
    fn check_directories(&self) -> Result<()> {
        for (path, _) in self.files.iter().filter(|(_, file)| file.new.is_some()) {
            for above in path.ancestors() {
                let is_no_directory = match self.files.get(above) {
                    Some(file) => file.new.is_some(),
                    None if self.options.target == PatchTarget::Index => false,
                    None => self
                        .worktree
                        .look(above)?
                        .is_some_and(|info| info.kind != FileKind::Directory),
                };
                if is_no_directory {
                    return Err(refusal(
                        path,
                        format_args!("{} is a link or a file", shown(above)),
                    ));
                }
            }
            let mut clashing = self
                .index
                .clashing_with(path)
                .filter(|_| self.options.target != PatchTarget::Files);
            if let Some(entry) = clashing.find(|entry| {
                self.files
                    .get(&entry.path)
                    .is_none_or(|file| file.new.is_some())
            }) {
                return Err(refusal(path, format_args!("{} is in the way", entry.path)));
            }
        }
        Ok(())
    }

    /// Stores what `patch` makes of `source`.
    fn patched_content(&mut self, patch: &FilePatch, source: Option<Version>) -> Result<ObjectId> {
        let path = patch.path();
        let source_id = source.map(|version| version.id);
        if patch.is_binary {
            return self.patched_binary(patch, source_id);
        }
        if let Some(id) = source_id
            && patch.hunks.is_empty()
        {
            return Ok(id);
        }
        let text = self.read(&path, source_id)?;
        match apply_hunks(&text, &patch.hunks, self.options.fitting) {
            Ok(patched) => self.store(&path, &patched, source_id),
            Err(line) => match source {
                Some(ours)
                    if self.options.merges
                        && let Some(id) = self.merged(patch, ours, &text)? =>
                {
                    Ok(id)
                }
                _ => Err(refusal(
                    &path,
                    format_args!("the hunk at line {line} does not fit")).with_hint("--3way merges it, and --ignore-whitespace looks past line ends and spacing")),
            },
        }
    }

    fn patched_binary(&self, patch: &FilePatch, source: Option<ObjectId>) -> Result<ObjectId> {
        let path = patch.path();
        if source.is_some_and(|id| id.hex() != patch.old.id) {
            return Err(
                refusal(&path, "it is binary, and the patch lacks its whole id")
                    .with_hint("make the patch from this version, with 'flog diff --binary'"),
            );
        }
        let expected = ObjectId::from_hex(patch.new.id);
        let id = match (&patch.new.binary, expected) {
            _ if patch.new.path.is_none() => return Ok(ObjectId::of(Kind::Blob, b"")),
            (Some(hunk), _) => self.store(
                &path,
                &hunk.apply(&self.read(&path, source.filter(|_| hunk.is_delta))?)?,
                source,
            )?,
            (None, Some(id)) if self.worktree.repo.store.open_as(Kind::Blob, id).is_ok() => id,
            (None, _) => {
                return Err(refusal(&path, "the patch lacks its content")
                    .with_hint("make the patch with 'flog diff --binary'"));
            }
        };
        if Some(id) != expected {
            return Err(refusal(
                &path,
                "the result does not have the id that the patch gives",
            ));
        }
        Ok(id)
    }

    /// Applies `patch` to the version that it was made from, and merges the result with `ours`.
    fn merged(
        &mut self,
        patch: &FilePatch,
        ours: Version,
        our_text: &[u8],
    ) -> Result<Option<ObjectId>> {
        let repo = self.worktree.repo;
        let path = patch.path();
        let Some(prefix) = IdPrefix::parse(patch.old.id) else {
            return Ok(None);
        };
        let [base] = repo.store.matching(prefix)?[..] else {
            return Ok(None);
        };
        let base_text = self.read(&path, Some(base))?;
        let Ok(their_text) = apply_hunks(&base_text, &patch.hunks, self.options.fitting) else {
            return Ok(None);
        };
        let markers = Markers {
            style: settings::CONFLICT_STYLE.get(&repo.config)?,
            size: MARKER_SIZE,
            base_label: b"base",
            our_label: b"ours",
            their_label: b"theirs",
            favour: Favour::Neither,
        };
        let merged = merge::merge(&base_text, our_text, &their_text, markers);
        if !merged.is_clean {
            let stages = [base, ours.id, self.store(&path, &their_text, None)?]
                .map(|id| Some(Version { id, ..ours }));
            self.conflicts.push(IndexEdit::new(
                path.clone(),
                Some(Slot::Conflict(Box::new(stages))),
            ));
        }
        self.store(&path, &merged.to_vec(), Some(ours.id)).map(Some)
    }

    fn read(&self, path: &RepoPath, id: Option<ObjectId>) -> Result<Vec<u8>> {
        let mut content = Vec::new();
        let Some(id) = id else { return Ok(content) };
        let blob = self.worktree.repo.store.open_as(Kind::Blob, id)?;
        if blob.size() > PATCH_BYTES as u64 {
            return Err(error!(
                Limit,
                "cannot patch {path}: it is over the limit of {} MiB",
                PATCH_BYTES / MIB
            ));
        }
        blob.stream(|piece| {
            content.extend_from_slice(piece);
            Ok(())
        })?;
        Ok(content)
    }

    fn store(
        &self,
        path: &RepoPath,
        content: &[u8],
        previous: Option<ObjectId>,
    ) -> Result<ObjectId> {
        files::store_content(self.worktree.repo, path, content, previous)
    }
}
