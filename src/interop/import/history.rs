//! The steps of an import into an open repository: copy the history, pack it, and plan the changes
//! to refs and files. Nothing that a user sees changes until the transaction is committed.

use super::{known, omissions};
use crate::base::error::{Error, Result};
use crate::history::pathspec::Pathspec;
use crate::interop::arrivals;
use crate::interop::from_git::{self, FromGit};
use crate::interop::git::GitRepo;
use crate::interop::git::objects::GitObjectReader;
use crate::naming::Force;
use crate::naming::offers::{self, Updates};
use crate::object::{IdMap, Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::git_ids::conversion::{self, translated};
use crate::repo::refs::{Ref, RefName, RefSpace, Target};
use crate::worktree::WorktreeTransaction;
use crate::worktree::checkout::{switch_tree, take_offers};
use crate::worktree::reset::reset_index;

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
    refs: Vec<Ref>,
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
    transaction: &mut WorktreeTransaction,
    git: &GitRepo,
    checkout: Checkout,
    force: Force,
) -> Result<Updates> {
    let repo = transaction.repo;
    let mut tips = Tips {
        refs: git.branches_and_tags()?,
        head_branch: git.head_branch(),
        detached_head: None,
    };
    let is_first = repo.refs().names(RefSpace::BRANCHES)?.is_empty()
        && transaction.refs.head()?.commit.is_none();
    git.require_no_dangling_refs(&tips.refs)?;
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
        arrivals::repack_everything(repo, transaction.refs.lock(), &roots)?;
    } else {
        arrivals::pack_new(repo, transaction.refs.lock(), &roots)?;
    }

    if let Some(head) = first_head {
        check_out_first(transaction, head, checkout)?;
    }
    if is_first || checkout == Checkout::Nothing {
        offers::take(&mut transaction.refs, &tips.refs, force)
    } else {
        take_offers(transaction, &tips.refs, force)
    }
}

/// Copies all that `tips` reach and `ids` lacks, and says what is left out. The tips come with
/// git's ids, and go with flog's.
fn copy_history(
    repo: &Repo,
    git: &GitRepo,
    mut tips: Tips,
    mut ids: IdMap<ObjectId>,
) -> Result<Tips> {
    let mut source = GitObjectReader::start(git)?;
    let mut conversion = FromGit::new(repo, &mut source);
    repo.reporter().stage("converting history", 0);
    for Ref { name, id } in &mut tips.refs {
        conversion::convert_history(&mut conversion, *id, &mut ids)
            .map_err(|error| failed(name, error))?;
        *id = translated(&ids, *id)?;
    }
    if let Some(id) = &mut tips.detached_head {
        conversion::convert_history(&mut conversion, *id, &mut ids)?;
        *id = translated(&ids, *id)?;
    }
    let blobs = conversion.into_blobs();
    let lfs_pointers = from_git::copy_blobs(repo, &mut source, blobs)?;
    for Ref { name, id } in &tips.refs {
        if name.is(RefSpace::BRANCHES) {
            repo.store
                .open_as(Kind::Commit, *id)
                .map_err(|error| failed(name, error))?;
        }
    }
    let head_tree = repo.tree_of(tips.head().map(|head| head.commit))?;
    omissions::report(repo, git, head_tree, &lfs_pointers)?;
    if tips.head_branch.is_none() {
        omissions::report_detached_head(repo, git, &ids);
    }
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
            .find(|Ref { name, .. }| Some(name) == self.head_branch.as_ref());
        let first = self
            .refs
            .iter()
            .find(|Ref { name, .. }| name.is(RefSpace::BRANCHES));
        let Ref { name, id: commit } = current.or(first)?;
        Some(SourceHead {
            target: Target::Branch(name.clone()),
            commit: *commit,
        })
    }
}

/// Plans to put HEAD, and what follows it, at `head` in a repository that has no commit yet.
fn check_out_first(
    transaction: &mut WorktreeTransaction,
    head: SourceHead,
    checkout: Checkout,
) -> Result<()> {
    let tree = transaction.repo.tree_of(Some(head.commit))?;
    let planned = match checkout {
        Checkout::Files => switch_tree(transaction, ObjectId::EMPTY_TREE, tree, "import"),
        Checkout::IndexOnly => reset_index(transaction, tree, &Pathspec::default()),
        Checkout::Nothing => Ok(()),
    };
    planned.map_err(|error| {
        error.with_hint("--no-checkout imports the history and writes no files")
    })?;
    transaction
        .refs
        .set_target(&RefName::head(), Some(head.target))
}
