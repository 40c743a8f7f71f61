//! Making a stash, and taking what it holds out of the index and the working tree.

use std::collections::BTreeMap;

use super::stack;
use crate::base::error::Result;
use crate::base::os::FileKind;
use crate::history::changes::Change;
use crate::history::new_commit::write_commit;
use crate::history::pathspec::Pathspec;
use crate::history::trees;
use crate::object::{ObjectId, RepoPath, Version};
use crate::repo::Repo;
use crate::repo::job::Job;
use crate::repo::operation::FileTransition;
use crate::repo::refs::{Head, RefName};
use crate::worktree::checkout::differences_from;
use crate::worktree::files::{self, map_in_parallel};
use crate::worktree::plan::OverwritePolicy;
use crate::worktree::respelling::Respellings;
use crate::worktree::scan::{Ignored, Untracked, UntrackedKind};
use crate::worktree::status::Status;
use crate::worktree::{Versions, Worktree, WorktreeTransaction};

/// Which files a stash takes.
#[derive(Clone, Copy)]
pub enum StashScope {
    Tracked,
    /// Untracked ones too, but not ignored ones.
    WithUntracked,
    /// Ignored ones too.
    Everything,
}

/// What becomes of the staged changes, which the stash has either way.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum StagedChanges {
    Go,
    Stay,
}

/// Stashes the changes within `spec`, and returns the stash's title. `None` if there are none.
pub fn push(
    repo: &Repo,
    spec: &Pathspec,
    scope: StashScope,
    staged: StagedChanges,
    message: Option<&[u8]>,
) -> Result<Option<Vec<u8>>> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    let head = transaction.refs.head()?;
    let base = head.require_commit()?;
    let mut work = UnsavedWork::find(&transaction, base, spec, scope)?;
    if work.is_empty() {
        return Ok(None);
    }

    let StashNames { origin, title } = StashNames::new(repo, &head, message)?;
    let stored = work.store_files(&transaction)?;
    let id = stored.commit(&mut transaction, base, &origin, &title)?;
    transaction
        .refs
        .set_ref(&stack::next_name(repo)?, Some(id))?;

    if staged == StagedChanges::Stay {
        work.staged.clear();
    }
    work.take_out(&mut transaction, stored)?;
    // With only some paths put aside, the rest of a merge is still there to be committed.
    if spec.is_everything() && staged == StagedChanges::Go {
        end_stopped_step(&mut transaction)?;
    }
    transaction.commit("stash")?;
    Ok(Some(title))
}

/// Makes the commit of a stash of the tracked files, and changes nothing else. `None` if nothing differs.
pub fn create(repo: &Repo, message: Option<&[u8]>) -> Result<Option<ObjectId>> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    let head = transaction.refs.head()?;
    let base = head.require_commit()?;
    let work = UnsavedWork::find(
        &transaction,
        base,
        &Pathspec::default(),
        StashScope::Tracked,
    )?;
    if work.is_empty() {
        return Ok(None);
    }
    let StashNames { origin, title } = StashNames::new(repo, &head, message)?;
    let id = work
        .store_files(&transaction)?
        .commit(&mut transaction, base, &origin, &title)?;
    repo.store.flush()?;
    Ok(Some(id))
}

/// What a stash's commits are called.
struct StashNames {
    /// The branch and the commit that it is made on.
    origin: Vec<u8>,
    title: Vec<u8>,
}

impl StashNames {
    fn new(repo: &Repo, head: &Head, message: Option<&[u8]>) -> Result<Self> {
        let base = head.require_commit()?;
        let branch = head
            .branch
            .as_ref()
            .map_or(&b"(no branch)"[..], RefName::short);
        let subject = repo.store.commit(base)?.subject();
        let origin = [
            branch,
            b": ",
            repo.store.short(base).as_bytes(),
            b" ",
            &subject,
        ]
        .concat();
        let title = match message {
            Some(message) => [b"On ", branch, b": ", message].concat(),
            None => [b"WIP on ", &origin[..]].concat(),
        };
        Ok(Self { origin, title })
    }
}

/// Forgets the merge or pick whose result has been stashed, and says so if that ends the job.
fn end_stopped_step(transaction: &mut WorktreeTransaction) -> Result<()> {
    let repo = transaction.repo;
    if let Ok(Some(job)) = Job::in_progress(repo.disk())
        && !job.has_more_steps()
    {
        let command = job.kind.command();
        repo.reporter().notice(&format!(
            "the {command} is no longer in progress; 'flog undo' brings it back"
        ));
    }
    transaction.refs.drop_stopped_step()
}

/// All that differs from HEAD within a pathspec.
struct UnsavedWork {
    /// The paths whose staged version is not HEAD's, with HEAD's.
    staged: Versions,
    unstaged: Vec<Change>,
    untracked: Vec<RepoPath>,
}

impl UnsavedWork {
    fn find(
        transaction: &WorktreeTransaction,
        head: ObjectId,
        spec: &Pathspec,
        scope: StashScope,
    ) -> Result<Self> {
        let index = transaction.index()?;
        index.require_resolved("stash")?;
        let (listing, ignored) = match scope {
            StashScope::Tracked => (Untracked::No, Ignored::Skipped),
            StashScope::WithUntracked => (Untracked::Files, Ignored::Skipped),
            StashScope::Everything => (Untracked::Files, Ignored::Included),
        };
        let status = Status::of(transaction.worktree, index, spec, listing, ignored)?;
        status.require_complete()?;
        let other_files = status
            .others
            .into_iter()
            .filter(|other| other.kind == UntrackedKind::File);
        let work = Self {
            staged: differences_from(transaction, transaction.repo.tree_of(Some(head))?, spec)?,
            unstaged: status.unstaged,
            untracked: other_files.map(|other| other.path).collect(),
        };
        let staged_paths = work.staged.iter().map(|(path, _)| path);
        spec.require_matches(index.paths().chain(&work.untracked).chain(staged_paths))?;
        Ok(work)
    }

    fn is_empty(&self) -> bool {
        self.staged.is_empty() && self.unstaged.is_empty() && self.untracked.is_empty()
    }

    fn store_files(&self, transaction: &WorktreeTransaction) -> Result<StoredFiles> {
        let worktree = transaction.worktree;
        Ok(StoredFiles {
            tracked: self.store_tracked_files(transaction)?,
            untracked: map_in_parallel(&self.untracked, |path| store_file(worktree, path, None))?,
        })
    }

    /// Stores the files that differ from the index, and gives what they hold.
    fn store_tracked_files(&self, transaction: &WorktreeTransaction) -> Result<Versions> {
        let worktree = transaction.worktree;
        let index = transaction.index()?;
        let mut versions = map_in_parallel(&self.unstaged, |change| match change.new {
            Some(_) => store_file(worktree, &change.path, change.old),
            None => Ok((change.path.clone(), None)),
        })?;
        let added = self.staged.iter().filter(|(_, in_head)| in_head.is_none());
        let mut added = Respellings::among(worktree, added.map(|(path, _)| path));
        // A file that is no longer tracked, but that HEAD has, is about to be overwritten.
        for (path, _) in &self.staged {
            if index.get(path).is_none() && is_file(worktree, path) && added.of(path)?.is_none() {
                versions.push(store_file(worktree, path, None)?);
            }
        }
        Ok(versions)
    }

    /// Sets its paths back to HEAD, in the index and in the working tree. Refuses if a file no
    /// longer holds what was `stored`.
    fn take_out(self, transaction: &mut WorktreeTransaction, stored: StoredFiles) -> Result<()> {
        // The last version given for a path counts.
        let mut in_head = BTreeMap::new();
        in_head.extend(self.untracked.into_iter().map(|path| (path, None)));
        in_head.extend(
            self.unstaged
                .into_iter()
                .map(|change| (change.path, change.old)),
        );
        in_head.extend(self.staged.iter().cloned());
        let stashed: BTreeMap<_, _> = stored.untracked.into_iter().chain(stored.tracked).collect();

        let index = transaction.index()?;
        let mut requests = Vec::new();
        for (key, new) in in_head {
            let old = match stashed.get(&key) {
                Some(&version) => version,
                None => index.version(&key),
            };
            requests.push(FileTransition { key, old, new });
        }
        transaction.request_files(requests, OverwritePolicy::Stash)?;
        transaction.stage_versions(self.staged)
    }
}

/// What the working files held when they were stored, where the index does not have it.
struct StoredFiles {
    tracked: Versions,
    untracked: Versions,
}

impl StoredFiles {
    /// Makes a stash of them and the index on the commit `base`, which `origin` describes.
    fn commit(
        &self,
        transaction: &mut WorktreeTransaction,
        base: ObjectId,
        origin: &[u8],
        title: &[u8],
    ) -> Result<ObjectId> {
        let repo = transaction.repo;
        let commit = |tree, parents: &[ObjectId], title: &[u8]| {
            write_commit(repo, tree, parents, None, &[title, b"\n"].concat())
        };

        let index_tree = transaction.write_tree()?;
        let mut parents = vec![
            base,
            commit(index_tree, &[base], &[b"index on ", origin].concat())?,
        ];
        if !self.untracked.is_empty() {
            let tree = trees::edited(&repo.store, ObjectId::EMPTY_TREE, &self.untracked)?;
            parents.push(commit(
                tree,
                &[],
                &[b"untracked files on ", origin].concat(),
            )?);
        }
        commit(
            trees::edited(&repo.store, index_tree, &self.tracked)?,
            &parents,
            title,
        )
    }
}

fn store_file(
    worktree: Worktree,
    path: &RepoPath,
    previous: Option<Version>,
) -> Result<(RepoPath, Option<Version>)> {
    let stored = files::store(worktree, path, previous)?;
    Ok((path.clone(), Some(stored.version)))
}

/// Whether something other than a directory is at `path`, with no link on the way.
fn is_file(worktree: Worktree, path: &RepoPath) -> bool {
    let is_there =
        matches!(worktree.look(path), Ok(Some(info)) if info.kind != FileKind::Directory);
    is_there && worktree.link_above(path).is_none()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::worktree::tests::Scratch;

    #[test]
    fn an_edit_made_after_the_files_were_stored_stops_the_stash() {
        for edited in ["a", "b", "untracked"] {
            let scratch = Scratch::with_unsaved_work();
            let mut transaction = WorktreeTransaction::begin(&scratch.repo).unwrap();
            let head = scratch.repo.head().unwrap().require_commit().unwrap();
            let scope = StashScope::WithUntracked;
            let work = UnsavedWork::find(&transaction, head, &Pathspec::default(), scope).unwrap();
            let stored = work.store_files(&transaction).unwrap();
            scratch.write(edited, "late edit");
            let refusal = work.take_out(&mut transaction, stored).unwrap_err();
            assert!(refusal.to_string().contains("edited while the command ran"));
        }
    }
}
