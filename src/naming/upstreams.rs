//! Which branch a branch follows: the upstream that a name stands for, and setting and unsetting it.

use super::branches;
use crate::base::error::{Error, Result, error};
use crate::base::quote::{printable, shown};
use crate::base::text::Cut;
use crate::history::{labels, revision, tracking};
use crate::repo::refs::{Ref, RefName, RefSpace, Target};
use crate::repo::remotes::{RemoteSettings, THIS_REPOSITORY, Upstream, as_setting};
use crate::repo::transaction::RefTransaction;
use crate::repo::{Repo, settings};

/// Whether a new branch follows the branch that it starts from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tracking {
    /// Only if that is a remote's.
    IfRemote,
    /// Yes, and a start that is no branch is an error.
    Always,
    Never,
}

/// A branch of a remote's, as it was last seen.
pub struct RemoteBranch {
    /// The remote-tracking branch that holds it here.
    pub tracking: Ref,
    pub upstream: Upstream,
}

/// A branch that has just been given an upstream.
pub struct Following {
    pub branch: RefName,
    pub upstream: Upstream,
}

/// The branch `name` of the one remote that has it, or of `checkout.defaultRemote` if several do.
/// `None` if none does, or if there is such a branch here.
pub fn guess_remote_branch(repo: &Repo, name: &[u8]) -> Result<Option<RemoteBranch>> {
    let Ok(branch) = RefSpace::BRANCHES.new_name(name) else {
        return Ok(None);
    };
    let mut found = Vec::new();
    for remote in RemoteSettings::all(&repo.config)? {
        if let Some(tracking) = tracking::tracking_branch(repo, &remote, name)? {
            let upstream = Upstream {
                remote: remote.name,
                branch: branch.clone(),
            };
            found.push(RemoteBranch { tracking, upstream });
        }
    }
    if found.is_empty() || repo.refs().id(&branch)?.is_some() {
        return Ok(None);
    }
    if found.len() == 1 {
        return Ok(found.pop());
    }
    let preferred = settings::DEFAULT_REMOTE.get(&repo.config)?;
    let is_preferred = |one: &RemoteBranch| Some(&one.upstream.remote) == preferred.as_ref();
    match found.iter().position(is_preferred) {
        Some(place) => Ok(Some(found.swap_remove(place))),
        None => Err(several_remotes_have(&branch, &found)),
    }
}

fn several_remotes_have(branch: &RefName, found: &[RemoteBranch]) -> Error {
    let names: Vec<String> = found
        .iter()
        .map(|one| one.tracking.name.to_string())
        .collect();
    error!(
        Invalid,
        "{branch} matches several remote-tracking branches: {}",
        names.join(", ")
    )
    .with_hint(format!(
        "choose one with 'flog switch --track REMOTE/{}', or set checkout.defaultRemote",
        printable(branch.short())
    ))
}

/// The upstream that a revision such as `origin/main` or `main` stands for. `None` unless it names
/// a branch here, or a remote-tracking branch that some remote fetches into.
pub fn named_by(repo: &Repo, revision: &[u8]) -> Result<Option<Upstream>> {
    match labels::ref_meant_by(repo, revision)? {
        Some(name) if name.is(RefSpace::BRANCHES) => Ok(Some(Upstream {
            remote: THIS_REPOSITORY.to_owned(),
            branch: name,
        })),
        Some(name) if name.is(RefSpace::REMOTES) => fetched_into(repo, &name),
        _ => Ok(None),
    }
}

/// The remote's branch that a fetch keeps in `tracking`.
fn fetched_into(repo: &Repo, tracking: &RefName) -> Result<Option<Upstream>> {
    let mut found: Option<Upstream> = None;
    for remote in RemoteSettings::all(&repo.config)? {
        let Some(branch) = remote.tracked_by(tracking) else {
            continue;
        };
        if let Some(first) = found {
            return Err(error!(
                Invalid,
                "cannot follow {tracking}: both {} and {} fetch into it",
                shown(&first.remote),
                shown(&remote.name)
            )
            .with_hint("give each remote's 'fetch' setting a destination of its own"));
        }
        found = Some(Upstream {
            remote: remote.name,
            branch,
        });
    }
    Ok(found)
}

/// What a new branch that starts at the revision `start` is to follow.
pub fn for_new_branch(repo: &Repo, start: &[u8], tracking: Tracking) -> Result<Option<Upstream>> {
    match tracking {
        Tracking::Never => Ok(None),
        Tracking::IfRemote => {
            let upstream = named_by(repo, start)?;
            Ok(upstream.filter(|upstream| upstream.remote != THIS_REPOSITORY))
        }
        Tracking::Always => Ok(Some(require_named_by(repo, start)?)),
    }
}

fn require_named_by(repo: &Repo, revision: &[u8]) -> Result<Upstream> {
    named_by(repo, revision)?.ok_or_else(|| {
        error!(
            Invalid,
            "cannot set up tracking information; starting point {} is not a branch",
            shown(revision)
        )
    })
}

/// The name for a branch made from `start` when none is given: `fix` for `origin/fix`.
pub fn local_name_for(start: &[u8]) -> Result<&[u8]> {
    let under_refs = start.strip_prefix(b"refs/").unwrap_or(start);
    let short = under_refs.strip_prefix(b"remotes/").unwrap_or(under_refs);
    match short.cut(b'/') {
        Some((_remote, name)) if !name.is_empty() => Ok(name),
        _ => Err(
            error!(Invalid, "cannot name a new branch after {}", shown(start))
                .with_hint("give it a name with 'flog switch -c NAME'"),
        ),
    }
}

/// Makes `branch` follow `upstream`. A branch cannot follow itself, and gets a notice instead.
pub fn follow(
    refs: &mut RefTransaction,
    branch: &RefName,
    upstream: Upstream,
) -> Result<Option<Following>> {
    if upstream.remote == THIS_REPOSITORY && upstream.branch == *branch {
        let notice = format!("not setting branch {branch} as its own upstream");
        refs.repo.reporter().notice(&notice);
        return Ok(None);
    }
    upstream.set_for(branch, &mut refs.settings)?;
    Ok(Some(Following {
        branch: branch.clone(),
        upstream,
    }))
}

/// Makes the branch `name`, or the current one, follow the branch that `revision` names.
pub fn set(
    refs: &mut RefTransaction,
    name: Option<&[u8]>,
    revision: &[u8],
) -> Result<Option<Following>> {
    let repo = refs.repo;
    let branch = named_or_current(refs, name, "set")?;
    if repo.refs().id(&branch)?.is_none() {
        if branches::is_current(refs, &branch)? {
            return Err(error!(NotFound, "no commit on branch {branch} yet"));
        }
        return Err(error!(NotFound, "branch {branch} does not exist"));
    }
    if revision::try_resolve(repo, revision)?.is_none() {
        return Err(error!(
            NotFound,
            "the requested upstream branch {} does not exist",
            shown(revision)
        )
        .with_hint("'flog fetch' gets a branch that the remote has; 'flog push -u' makes one"));
    }
    follow(refs, &branch, require_named_by(repo, revision)?)
}

/// Makes the branch `name`, or the current one, follow nothing.
pub fn unset(refs: &mut RefTransaction, name: Option<&[u8]>) -> Result<()> {
    let branch = named_or_current(refs, name, "unset")?;
    // An upstream that cannot be read is there to be unset too.
    if matches!(Upstream::of(&refs.repo.config, &branch), Ok(None)) {
        return Err(error!(
            Invalid,
            "branch {branch} has no upstream information"
        ));
    }
    Upstream::unset_for(as_setting(branch.short())?, &mut refs.settings)
}

/// The branch whose upstream a command is to `verb`.
fn named_or_current(refs: &RefTransaction, name: Option<&[u8]>, verb: &str) -> Result<RefName> {
    match name {
        None | Some(b"HEAD") => match refs.repo.refs().head_target()? {
            Target::Branch(current) => Ok(current),
            Target::Id(_) => Err(error!(
                Invalid,
                "cannot {verb} the upstream of HEAD: it does not point to a branch"
            )),
        },
        Some(name) => refs.as_meant(&RefSpace::BRANCHES.name(name)?),
    }
}
