//! The refs here that stand for other branches: a remote's default one, and a branch's upstream.
//!
//! Only settings and refs are read, and no remote is asked.

use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::repo::Repo;
use crate::repo::refs::{Ref, RefName, RefSpace};
use crate::repo::remotes::{RemoteSettings, Upstream, remote_key};

/// `<remote>/HEAD`, which has no file. The setting `remote.<remote>.head` says where it leads.
pub struct RemoteHead {
    pub remote: String,
    /// What it would be called as a ref.
    pub name: RefName,
    /// The remote-tracking branch for the remote's default branch.
    pub target: Ref,
}

impl RemoteHead {
    /// `None` unless the remote has a default branch whose tracking branch exists.
    pub fn of(repo: &Repo, remote: &[u8]) -> Result<Option<Self>> {
        let Ok(remote) = str::from_utf8(remote) else {
            return Ok(None);
        };
        let Some(default) = repo.config.get(&remote_key(remote, "head"))? else {
            return Ok(None);
        };
        let Ok(name) = RefSpace::REMOTES.name(format!("{remote}/HEAD").as_bytes()) else {
            return Ok(None);
        };
        let Some(settings) = RemoteSettings::read(&repo.config, remote)? else {
            return Ok(None);
        };
        let target = tracking_branch(repo, &settings, default.as_bytes())?;
        Ok(target.map(|target| Self {
            remote: settings.name,
            name,
            target,
        }))
    }

    /// The one whose short name, such as `origin/HEAD`, is `name`.
    pub fn called(repo: &Repo, name: &[u8]) -> Result<Option<Self>> {
        match name.strip_suffix(b"/HEAD") {
            Some(remote) => Self::of(repo, remote),
            None => Ok(None),
        }
    }

    /// That of each remote that has one.
    pub fn all(repo: &Repo) -> Result<Vec<Self>> {
        let mut heads = Vec::new();
        for remote in repo.config.subsections("remote") {
            if let Some(head) = Self::of(repo, remote.as_bytes())? {
                heads.push(head);
            }
        }
        Ok(heads)
    }
}

/// The ref here that holds the branch that `remote` calls `name`, if it has been fetched.
pub fn tracking_branch(repo: &Repo, remote: &RemoteSettings, name: &[u8]) -> Result<Option<Ref>> {
    let Ok(theirs) = RefSpace::BRANCHES.name(name) else {
        return Ok(None);
    };
    let Some(ours) = remote.tracking_ref(&theirs) else {
        return Ok(None);
    };
    Ok(repo.refs().id(&ours)?.map(|id| Ref { name: ours, id }))
}

/// The ref here that stands for the upstream of `branch`, whether or not it exists. `None` if the
/// branch follows nothing, or something that no fetch keeps.
pub fn upstream_name(repo: &Repo, branch: &RefName) -> Result<Option<RefName>> {
    match Upstream::of(&repo.config, branch)? {
        Some(upstream) => upstream.local_ref(&repo.config),
        None => Ok(None),
    }
}

/// `branch@{upstream}`. Each reason for there being none has an error of its own, of kind `NotFound`.
pub fn require_upstream(repo: &Repo, branch: &RefName) -> Result<Ref> {
    let Some(upstream) = Upstream::of(&repo.config, branch)? else {
        if !repo.refs().has_file(branch) {
            return Err(error!(NotFound, "no such branch: {branch}"));
        }
        return Err(
            error!(NotFound, "no upstream configured for branch {branch}")
                .with_hint("'flog branch -u REMOTE/BRANCH' or 'flog push -u' sets one"),
        );
    };
    let Some(name) = upstream.local_ref(&repo.config)? else {
        return Err(error!(
            NotFound,
            "upstream branch {} not stored as a remote-tracking branch",
            shown(upstream.branch.to_git())
        ));
    };
    match repo.refs().id(&name)? {
        Some(id) => Ok(Ref { name, id }),
        None => Err(
            error!(NotFound, "{name}, the upstream of {branch}, is gone")
                .with_hint("fetch it, or use 'flog branch --unset-upstream'"),
        ),
    }
}

/// A ref's short name. A remote-tracking branch gets `remotes/` before it where a branch or a tag
/// would be taken for it.
pub fn distinct_name(repo: &Repo, name: &RefName) -> Vec<u8> {
    let has_namesake_in = |space: RefSpace| {
        let namesake = space.name(name.short());
        namesake.is_ok_and(|namesake| matches!(repo.refs().id(&namesake), Ok(Some(_))))
    };
    if name.is(RefSpace::REMOTES)
        && (has_namesake_in(RefSpace::BRANCHES) || has_namesake_in(RefSpace::TAGS))
    {
        return [b"remotes/", name.short()].concat();
    }
    name.short().to_vec()
}
