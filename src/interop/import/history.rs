//! The steps of an import into an open repository: copy the history, pack it, and plan the changes
//! to refs and files. Nothing that a user sees changes until the transaction is committed.

use super::objects::{self, FromGit};
use super::{known, omissions};
use crate::base::error::{Error, Result};
use crate::history::pathspec::Pathspec;
use crate::interop::arrivals;
use crate::interop::git::GitRepo;
use crate::interop::git_ids::{self, translated};
use crate::object::{IdMap, Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::refs::{RefName, RefSpace, Target};
use crate::worktree::Transaction;
use crate::worktree::ref_updates::Updates;

/// What follows the current branch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Checkout {
    Files,
    /// The files are there already, since git checked them out.
    IndexOnly,
    Nothing,
}

/// The tips of the source's history.
struct Tips {
    refs: Vec<(RefName, ObjectId)>,
    /// The branch that the source's HEAD names, which may have no commits.
    head_branch: Option<RefName>,
    /// The source's HEAD, if it is detached and this is the first import.
    detached_head: Option<ObjectId>,
}

/// What the source has checked out, which a first import checks out too.
struct SourceHead {
    target: Target,
    commit: ObjectId,
}

/// Stores the history of `git`, and adds its branches and tags to `transaction`.
pub fn bring_in(
    transaction: &mut Transaction,
    git: &GitRepo,
    checkout: Checkout,
    force: bool,
) -> Result<Updates> {
    let repo = transaction.repo;
    let mut tips = Tips {
        refs: git.branches_and_tags()?,
        head_branch: git.head_branch(),
        detached_head: None,
    };
    let is_first =
        repo.ref_names(RefSpace::Branches)?.is_empty() && transaction.head()?.commit.is_none();
    if is_first && tips.head_branch.is_none() {
        tips.detached_head = git.head_commit()?;
    }

    let known = known::intact_history(repo)?;
    let is_repair = known.is_none();
    let tips = copy_history(repo, git, tips, known.unwrap_or_default())?;
    let first_head = if is_first { tips.head() } else { None };

    let first_commit = first_head.as_ref().map(|head| head.commit);
    let roots = arrivals::roots(repo, first_commit, &tips.refs)?;
    if is_repair {
        arrivals::repack_everything(repo, transaction.lock(), &roots)?;
    } else {
        arrivals::pack_new(repo, transaction.lock(), &roots)?;
    }

    if let Some(head) = first_head {
        check_out_first(transaction, head, checkout)?;
    }
    let files_follow = !is_first && checkout != Checkout::Nothing;
    transaction.offer_refs(&tips.refs, force, files_follow)
}

/// Copies all that `tips` reach and `ids` lacks, and says what is left out. The tips come with
/// git's ids, and go with flog's.
fn copy_history(
    repo: &Repo,
    git: &GitRepo,
    mut tips: Tips,
    mut ids: IdMap<ObjectId>,
) -> Result<Tips> {
    let mut conversion = FromGit::start(repo, git)?;
    repo.reporter().stage("converting history", 0);
    for (name, id) in &mut tips.refs {
        git_ids::convert_history(&mut conversion, *id, &mut ids)
            .map_err(|error| failed(name, error))?;
        *id = translated(&ids, *id)?;
    }
    if let Some(id) = &mut tips.detached_head {
        git_ids::convert_history(&mut conversion, *id, &mut ids)?;
        *id = translated(&ids, *id)?;
    }
    let lfs_pointers = objects::copy_blobs(repo, git, conversion.into_blobs())?;
    for (name, id) in &tips.refs {
        if name.is(RefSpace::Branches) {
            repo.store
                .open_as(Kind::Commit, *id)
                .map_err(|error| failed(name, error))?;
        }
    }
    let head_tree = repo.tree_of(tips.head().map(|head| head.commit))?;
    omissions::report(repo, git, head_tree, &lfs_pointers)?;
    Ok(tips)
}

/// `error`, as the reason that the ref `name` cannot come in.
fn failed(name: &RefName, error: Error) -> Error {
    error.during(format_args!("cannot import {name}"))
}

impl Tips {
    /// What the source has checked out, or else its first branch.
    fn head(&self) -> Option<SourceHead> {
        if let Some(commit) = self.detached_head {
            return Some(SourceHead {
                target: Target::Id(commit),
                commit,
            });
        }
        let current = self
            .refs
            .iter()
            .find(|(name, _)| Some(name) == self.head_branch.as_ref());
        let first = self
            .refs
            .iter()
            .find(|(name, _)| name.is(RefSpace::Branches));
        let (name, commit) = current.or(first)?;
        Some(SourceHead {
            target: Target::Branch(name.clone()),
            commit: *commit,
        })
    }
}

/// Plans to put HEAD, and what follows it, at `head` in a repository that has no commit yet.
fn check_out_first(
    transaction: &mut Transaction,
    head: SourceHead,
    checkout: Checkout,
) -> Result<()> {
    let tree = transaction.repo.tree_of(Some(head.commit))?;
    let planned = match checkout {
        Checkout::Files => transaction.switch_tree(ObjectId::EMPTY_TREE, tree, "import"),
        Checkout::IndexOnly => transaction.reset_index(tree, &Pathspec::default()),
        Checkout::Nothing => Ok(()),
    };
    planned.map_err(|error| {
        error.with_hint("--no-checkout imports the history and writes no files")
    })?;
    transaction.set_target(&RefName::head(), Some(head.target))
}
