//! Moving HEAD, for `checkout` and `switch`: what a name means, and going there.

use super::checkout::switch_tree;
use super::reset::reset_hard;
use super::{Worktree, WorktreeTransaction};
use crate::base::error::{Error, ErrorKind, Result, error};
use crate::base::quote::{printable, shown};
use crate::history::pathspec::Pathspec;
use crate::history::standing::Standing;
use crate::history::{ancestry, revision, syntax};
use crate::naming::upstreams::{self, Following, Tracking};
use crate::naming::{Force, branches};
use crate::object::{Kind, ObjectId};
use crate::repo::job::Job;
use crate::repo::refs::{Head, RefName, RefSpace, Target};
use crate::repo::remotes::Upstream;
use crate::repo::{Repo, settings};

/// Where the user asks to go.
pub struct SwitchRequest<'a> {
    /// A branch or revision, or `-` for the branch before. HEAD by default.
    pub name: Option<&'a [u8]>,
    pub manner: SwitchManner<'a>,
    /// Whether unsaved changes are thrown away. They are kept for `undo`.
    pub discard_changes: Force,
    /// Whether a new branch follows its start. Asking either way asks for a new branch.
    pub tracking: Tracking,
    pub guess: Guess,
}

/// Whether a name that means nothing here may mean a remote's branch, to be made here too.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Guess {
    No,
    Yes,
}

impl Guess {
    pub fn unless(is_declined: bool) -> Self {
        if is_declined { Self::No } else { Self::Yes }
    }
}

/// What HEAD is to be once it is there.
#[derive(Clone, Copy)]
pub enum SwitchManner<'a> {
    /// On the branch of that name, as `switch` has it.
    OnBranch,
    /// On the branch of that name, and detached for any other revision, as `checkout` has it.
    OnBranchOrDetached,
    Detached,
    /// On a branch that is made there. With force, it may exist already.
    OnNewBranch(&'a [u8], Force),
}

/// Where HEAD has arrived.
pub enum Arrival {
    Branch(RefName),
    /// The branch that it was on before.
    SameBranch(RefName),
    NewBranch(RefName),
    Detached(ObjectId),
}

pub struct Switched {
    pub arrival: Arrival,
    /// The commit that a detached HEAD left, if nothing else leads to it.
    pub left_behind: Option<ObjectId>,
    /// The upstream that a new branch was given.
    pub following: Option<Following>,
    /// How the branch stands to an upstream that it had already.
    pub standing: Option<Standing>,
}

/// What a request comes to.
enum Destination<'a> {
    /// A branch with no commit is the current one, which has none yet.
    Branch(RefName, Option<ObjectId>),
    NewBranch {
        name: &'a [u8],
        start: Option<ObjectId>,
        force: Force,
        upstream: Option<Upstream>,
    },
    Detached(ObjectId),
}

/// Whether `checkout WORD`, with no `--`, means to restore a file: no revision has that name, and
/// a tracked file does. It is an error if a remote's branch could be guessed from it too.
pub fn means_a_path(worktree: Worktree, word: &[u8], guess: Guess) -> Result<bool> {
    if revision::try_resolve(worktree.repo, word)?.is_some() {
        return Ok(false);
    }
    let Ok(spec) = Pathspec::parse(worktree.repo, [word]) else {
        return Ok(false);
    };
    let is_tracked = worktree.index()?.paths().any(|path| spec.matches(path));
    if is_tracked
        && guess == Guess::Yes
        && upstreams::guess_remote_branch(worktree.repo, word)?.is_some()
    {
        let name = printable(word);
        return Err(error!(
            Invalid,
            "{} is both a file and a remote's branch",
            shown(word)
        )
        .with_hint(format!(
            "use 'flog checkout -- {name}' or 'flog switch {name}'"
        )));
    }
    Ok(is_tracked)
}

/// Moves HEAD, the index and the files.
pub fn switch(repo: &Repo, request: &SwitchRequest) -> Result<Switched> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    let head = match repo.head() {
        // With HEAD damaged, a checkout is the way to set it again.
        Err(error) if error.kind() == ErrorKind::Damaged && request.name.is_some() => Head {
            branch: None,
            commit: None,
        },
        head => head?,
    };
    let name = spelled_out(repo, request.name)?;
    let mut following = None;
    let (arrival, commit) = match Destination::resolve(repo, &head, name.as_deref(), request)? {
        Destination::Branch(branch, commit) if head.is_on(&branch) => {
            (Arrival::SameBranch(branch), commit)
        }
        Destination::Branch(branch, commit) => {
            (Arrival::Branch(transaction.refs.as_meant(&branch)?), commit)
        }
        Destination::NewBranch {
            name,
            start,
            force,
            upstream,
        } => {
            let branch = branches::create(&mut transaction.refs, name, start, force)?;
            if let Some(upstream) = upstream {
                following = upstreams::follow(&mut transaction.refs, &branch, upstream)?;
            }
            (Arrival::NewBranch(branch), start)
        }
        Destination::Detached(id) => (Arrival::Detached(id), Some(id)),
    };

    let target = arrival.target();
    let label = match &target {
        Target::Branch(branch) => branch.short().to_vec(),
        Target::Id(id) => repo.store.short(*id).into_bytes(),
    };
    let tree = repo.tree_of(commit)?;
    if request.discard_changes == Force::Yes {
        transaction.salvage_index()?;
        reset_hard(&mut transaction, tree)?;
        transaction.refs.drop_stopped_step()?;
    } else {
        let action = format!("switch to {}", shown(&label));
        Job::require_idle(repo.disk(), &action)?;
        switch_tree(&mut transaction, repo.tree_of(head.commit)?, tree, &action)?;
    }
    transaction.refs.set_head(target)?;
    transaction.commit([b"checkout: ", &label[..]].concat())?;
    let standing = match (arrival.target(), commit, &following) {
        (Target::Branch(branch), Some(_), None) => Standing::of(repo, &branch, commit),
        _ => None,
    };
    Ok(Switched {
        arrival,
        following,
        standing,
        left_behind: left_behind(repo, &head, commit)?,
    })
}

impl Arrival {
    /// What HEAD holds there.
    fn target(&self) -> Target {
        match self {
            Self::Branch(branch) | Self::SameBranch(branch) | Self::NewBranch(branch) => {
                Target::Branch(branch.clone())
            }
            Self::Detached(id) => Target::Id(*id),
        }
    }
}

/// `name` with `-` replaced by the branch or commit before, and `@{upstream}` by a local branch
/// that it means. `None` for HEAD itself.
fn spelled_out(repo: &Repo, name: Option<&[u8]>) -> Result<Option<Vec<u8>>> {
    match name {
        None | Some(b"HEAD") => Ok(None),
        Some(name) if syntax::before_upstream_mark(name).is_some() => {
            match revision::lookup_ref(repo, name)? {
                Some(found) if found.name.is(RefSpace::BRANCHES) => {
                    Ok(Some(found.name.short().to_vec()))
                }
                _ => Ok(Some(name.to_vec())),
            }
        }
        Some(name) => revision::with_dash_spelled_out(repo, name).map(Some),
    }
}

impl<'a> Destination<'a> {
    /// A branch beats a tag or an id of the same name here.
    fn resolve(
        repo: &Repo,
        head: &Head,
        name: Option<&'a [u8]>,
        request: &SwitchRequest<'a>,
    ) -> Result<Self> {
        let manner = request.manner_in_effect()?;
        let Some(name) = name else {
            return Self::at_head(repo, head, manner, request.tracking);
        };
        let branch = repo.refs().find(RefSpace::BRANCHES, name)?;
        let commit = || match &branch {
            Some(branch) => Ok(branch.id),
            None => revision::resolve_as(repo, Kind::Commit, name),
        };
        match (manner, &branch) {
            (SwitchManner::OnNewBranch(new_name, force), _) => Ok(Self::NewBranch {
                name: new_name,
                start: Some(commit()?),
                force,
                upstream: upstreams::for_new_branch(repo, name, request.tracking)?,
            }),
            (SwitchManner::Detached, _) => Ok(Self::Detached(commit()?)),
            (_, Some(branch)) => Ok(Self::Branch(branch.name.clone(), Some(branch.id))),
            _ if is_unused_branch_name(repo, name)? => Self::for_unused(repo, head, name, request),
            (SwitchManner::OnBranchOrDetached, None) => Ok(Self::Detached(commit()?)),
            (SwitchManner::OnBranch, None) => {
                commit()?;
                Err(not_a_branch(repo, name))
            }
        }
    }

    /// Where a name that means nothing yet leads: to a new branch, if anywhere.
    fn for_unused(
        repo: &Repo,
        head: &Head,
        name: &'a [u8],
        request: &SwitchRequest,
    ) -> Result<Self> {
        if request.guess == Guess::Yes
            && let Some(theirs) = upstreams::guess_remote_branch(repo, name)?
        {
            let start = revision::peel_to(&repo.store, theirs.tracking.id, Kind::Commit)?;
            return Ok(Self::NewBranch {
                name,
                start: Some(start),
                force: Force::No,
                upstream: Some(theirs.upstream),
            });
        }
        if !settings::AUTO_CREATE.get(&repo.config)? {
            return Err(unknown_branch(repo, name, request.manner));
        }
        Ok(Self::NewBranch {
            name,
            start: head.commit,
            force: Force::No,
            upstream: None,
        })
    }

    /// Where a request that names no place leads.
    fn at_head(
        repo: &Repo,
        head: &Head,
        manner: SwitchManner<'a>,
        tracking: Tracking,
    ) -> Result<Self> {
        match (manner, &head.branch) {
            (SwitchManner::OnNewBranch(name, force), _) => Ok(Self::NewBranch {
                name,
                start: head.commit,
                force,
                upstream: upstreams::for_new_branch(repo, b"HEAD", tracking)?,
            }),
            (SwitchManner::Detached, _) | (_, None) => Ok(Self::Detached(head.require_commit()?)),
            (_, Some(branch)) => Ok(Self::Branch(branch.clone(), head.commit)),
        }
    }
}

impl<'a> SwitchRequest<'a> {
    /// Its manner, given that a choice about tracking asks for a branch named after its start.
    fn manner_in_effect(&self) -> Result<SwitchManner<'a>> {
        match self.manner {
            SwitchManner::OnBranch | SwitchManner::OnBranchOrDetached
                if self.tracking != Tracking::IfRemote =>
            {
                let name = upstreams::local_name_for(self.name.unwrap_or(b"HEAD"))?;
                Ok(SwitchManner::OnNewBranch(name, Force::No))
            }
            manner => Ok(manner),
        }
    }
}

fn not_a_branch(repo: &Repo, name: &[u8]) -> Error {
    let hint = match revision::lookup_ref(repo, name) {
        Ok(Some(found)) if found.name.is(RefSpace::REMOTES) => {
            "use --track to make a branch that follows it, or --detach to go there anyway"
        }
        _ => "use --detach to go there anyway",
    };
    error!(Invalid, "{} is not a branch", shown(name)).with_hint(hint)
}

/// Whether `name` means nothing yet, and could be given to a branch.
fn is_unused_branch_name(repo: &Repo, name: &[u8]) -> Result<bool> {
    Ok(revision::try_resolve(repo, name)?.is_none() && RefSpace::BRANCHES.new_name(name).is_ok())
}

fn unknown_branch(repo: &Repo, name: &[u8], manner: SwitchManner) -> Error {
    let command = match manner {
        SwitchManner::OnBranchOrDetached => "checkout -b",
        _ => "switch -c",
    };
    let mut hint = format!("'flog {command} {}' starts a new branch", printable(name));
    if let Some(nearest) = revision::nearest_name(repo, name) {
        hint = format!("did you mean {}? {hint}", shown(nearest));
    }
    revision::unknown(repo, name).with_hint(hint)
}

/// The commit at which HEAD was detached `before`, if neither a ref nor `now` leads to it.
fn left_behind(repo: &Repo, before: &Head, now: Option<ObjectId>) -> Result<Option<ObjectId>> {
    let (None, Some(left)) = (&before.branch, before.commit) else {
        return Ok(None);
    };
    if now == Some(left) {
        return Ok(None);
    }
    let mut tips = revision::ref_tips(repo)?;
    tips.extend(now);
    let is_reachable = ancestry::is_ancestor(&repo.store, left, &tips)?;
    Ok(if is_reachable { None } else { Some(left) })
}
