//! `remote`: adding, renaming and removing remotes. Each change is one operation that `undo` takes back.

use bstr::ByteSlice;

use super::address::{Address, PASSWORD_NOTICE, without_password};
use super::choice::{Remote, no_such_remote};
use super::moves::RefMove;
use super::{fetch, on_demand};
use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::history::tracking;
use crate::maintenance::absent;
use crate::repo::Repo;
use crate::repo::refs::{RefName, RefSpace};
use crate::repo::remotes::{
    Refspec, RemoteSettings, Upstream, as_setting, remote_key, usual_refspec, valid_name,
};
use crate::repo::transaction::RefTransaction;
use crate::worktree::recovery;

const SECTION: &str = "remote";
const PUSH_DEFAULT: &str = "remote.pushDefault";

/// Which of a remote's two addresses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum UrlUse {
    Fetch,
    Push,
}

/// The remote called `name`, which must exist.
pub fn find(repo: &Repo, name: &[u8]) -> Result<RemoteSettings> {
    let remote = Remote::called(repo, name)?;
    remote
        .settings()
        .cloned()
        .ok_or_else(|| no_such_remote(name))
}

/// The address of `remote`, as it may be shown.
pub fn shown_url(remote: &RemoteSettings, usage: UrlUse) -> Vec<u8> {
    match (usage, &remote.push_url) {
        (UrlUse::Push, Some(url)) => without_password(url.as_bytes()),
        _ => without_password(remote.url.as_bytes()),
    }
}

/// Adds a remote. Fetches take its `branches`, or all if none is given.
pub fn add(repo: &Repo, name: &[u8], address: &[u8], branches: &[&[u8]]) -> Result<()> {
    let name = valid_name(name)?;
    let url = url_to_keep(repo, address)?;
    let mut refspecs = refspecs_for(name, branches)?;
    if refspecs.is_empty() {
        refspecs.push(usual_refspec(name));
    }
    let mut transaction = recovery::begin_refs(repo)?;
    require_free(&mut transaction, name)?;
    let settings = &mut transaction.settings;
    settings.set(&remote_key(name, "url"), &url)?;
    settings.set_all(&remote_key(name, "fetch"), refspecs)?;
    transaction.commit(format!("remote add {name}")).map(drop)
}

/// What becomes of the branches that fetches took so far.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EarlierBranches {
    Kept,
    Dropped,
}

/// Has fetches from the remote `name` take `branches`, which may be patterns.
pub fn set_branches(
    repo: &Repo,
    name: &[u8],
    branches: &[&[u8]],
    earlier: EarlierBranches,
) -> Result<()> {
    let name = find(repo, name)?.name;
    let key = remote_key(&name, "fetch");
    let mut transaction = recovery::begin_refs(repo)?;
    let mut refspecs = match earlier {
        EarlierBranches::Kept => transaction.settings.file()?.get_all(&key)?,
        EarlierBranches::Dropped => Vec::new(),
    };
    refspecs.extend(refspecs_for(&name, branches)?);
    transaction.settings.set_all(&key, refspecs)?;
    transaction
        .commit(format!("remote set-branches {name}"))
        .map(drop)
}

fn refspecs_for(remote: &str, branches: &[&[u8]]) -> Result<Vec<String>> {
    let mut refspecs = Vec::new();
    for branch in branches {
        let branch = as_setting(branch)?;
        let refspec = format!("+refs/heads/{branch}:refs/remotes/{remote}/{branch}");
        Refspec::parse(refspec.as_bytes())?;
        refspecs.push(refspec);
    }
    Ok(refspecs)
}

/// The branch that the remote `name` says is its default.
pub fn ask_default_branch(repo: &Repo, name: &[u8]) -> Result<Vec<u8>> {
    let peer = Remote::Named(find(repo, name)?).connect(repo)?;
    match peer.advertised().default_branch() {
        Some(branch) => Ok(branch.short().to_vec()),
        None => Err(error!(Refused, "{} has no default branch", shown(name))),
    }
}

/// Has `<name>/HEAD` lead to the remote's `branch`, which must have been fetched, or to none.
pub fn set_head(repo: &Repo, name: &[u8], branch: Option<&[u8]>) -> Result<()> {
    let remote = find(repo, name)?;
    let key = remote_key(&remote.name, "head");
    let mut transaction = recovery::begin_refs(repo)?;
    match branch {
        Some(branch) if tracking::tracking_branch(repo, &remote, branch)?.is_none() => {
            let refusal = error!(
                Refused,
                "no branch {} has been fetched from there",
                shown(branch)
            );
            return Err(refusal.with_hint("fetch it first"));
        }
        Some(branch) => transaction.settings.set(&key, as_setting(branch)?)?,
        None => transaction.settings.remove(&key)?,
    }
    transaction
        .commit(format!("remote set-head {}", remote.name))
        .map(drop)
}

pub fn set_url(repo: &Repo, name: &[u8], address: &[u8], usage: UrlUse) -> Result<()> {
    let mut remote = find(repo, name)?;
    remote.url = url_to_keep(repo, address)?;
    let field = if usage == UrlUse::Push {
        "pushurl"
    } else {
        "url"
    };
    let mut transaction = recovery::begin_refs(repo)?;
    transaction
        .settings
        .set(&remote_key(&remote.name, field), &remote.url)?;
    if remote.is_promisor && usage == UrlUse::Fetch {
        on_demand::trust(repo.disk(), &remote)?;
    }
    transaction
        .commit(format!("remote set-url {}", remote.name))
        .map(drop)
}

/// Renames a remote, with its tracking refs and the settings that name it.
pub fn rename(repo: &Repo, old: &[u8], new: &[u8]) -> Result<()> {
    let old = find(repo, old)?.name;
    let new = valid_name(new)?;
    let mut transaction = recovery::begin_refs(repo)?;
    require_free(&mut transaction, new)?;
    let settings = &mut transaction.settings;
    settings.rename_subsection(SECTION, &old, new)?;
    let key = remote_key(new, "fetch");
    let respell = |refspec: String| {
        refspec.replace(
            &format!(":refs/remotes/{old}/"),
            &format!(":refs/remotes/{new}/"),
        )
    };
    let refspecs = settings
        .file()?
        .get_all(&key)?
        .into_iter()
        .map(respell)
        .collect();
    settings.set_all(&key, refspecs)?;
    for key in keys_naming(&mut transaction, &old)? {
        transaction.settings.set(&key, new)?;
    }

    let mut renamed = Vec::new();
    for found in repo.refs().list(&[RefSpace::REMOTES])? {
        if let Some(rest) = found
            .name
            .short()
            .strip_prefix(format!("{old}/").as_bytes())
        {
            transaction.set_ref(&found.name, None)?;
            renamed.push((
                RefSpace::REMOTES.name(&[new.as_bytes(), b"/", rest].concat())?,
                found.id,
            ));
        }
    }
    for (name, id) in renamed {
        transaction.set_ref(&name, Some(id))?;
    }
    transaction
        .commit(format!("remote rename {old} {new}"))
        .map(drop)
}

/// Removes a remote, with its tracking refs. Content that was left with it is fetched first.
pub fn remove(repo: &Repo, name: &[u8]) -> Result<()> {
    let remote = find(repo, name)?;
    let name = &remote.name;
    if remote.is_promisor {
        absent::fetch_reachable(repo).map_err(|error| {
            error.with_hint(format!("to remove it and do without that content, first run 'flog config --unset remote.{name}.promisor'"))
        })?;
    }
    let mut others = RemoteSettings::all(&repo.config)?;
    others.retain(|other| other.name != *name);
    let mut transaction = recovery::begin_refs(repo)?;
    for tracking in repo.refs().names(RefSpace::REMOTES)? {
        let is_kept_by = |remote: &RemoteSettings| remote.tracked_by(&tracking).is_some();
        if is_kept_by(&remote) && !others.iter().any(is_kept_by) {
            transaction.set_ref(&tracking, None)?;
        }
    }
    for key in keys_naming(&mut transaction, name)? {
        match key
            .strip_prefix("branch.")
            .and_then(|rest| rest.strip_suffix(".remote"))
        {
            Some(branch) => Upstream::unset_for(branch, &mut transaction.settings)?,
            None => transaction.settings.remove(&key)?,
        }
    }
    transaction.settings.remove_subsection(SECTION, name)?;
    transaction
        .commit(format!("remote remove {name}"))
        .map(drop)
}

/// The tracking refs of a remote whose branches are gone, and its address.
pub struct StaleRefs {
    pub url: Vec<u8>,
    pub names: Vec<RefName>,
}

/// Asks the remote `name` which of its branches are gone.
pub fn stale_refs(repo: &Repo, name: &[u8]) -> Result<StaleRefs> {
    let remote = find(repo, name)?;
    let mut peer = Remote::Named(remote.clone()).connect(repo)?;
    Ok(StaleRefs {
        names: fetch::stale_refs(repo, &remote, &mut peer)?,
        url: peer.url,
    })
}

impl StaleRefs {
    pub fn delete(&self, repo: &Repo) -> Result<Vec<RefMove>> {
        let mut transaction = recovery::begin_refs(repo)?;
        let moves = self
            .names
            .iter()
            .map(|name| fetch::delete(&mut transaction, name.clone()))
            .collect::<Result<_>>()?;
        transaction.commit("remote prune")?;
        Ok(moves)
    }
}

/// An address as the settings keep it. A password in it is left out, with a notice.
fn url_to_keep(repo: &Repo, address: &[u8]) -> Result<String> {
    Address::parse(address)?;
    let url = without_password(address);
    if url != address {
        repo.reporter().notice(PASSWORD_NOTICE);
    }
    Ok(as_setting(&url)?.to_owned())
}

/// Refuses a name that a remote has, or whose tracking refs would mix with another's.
fn require_free(transaction: &mut RefTransaction, name: &str) -> Result<()> {
    let is_beneath =
        |inner: &str, outer: &str| inner.as_bytes().starts_with_str(format!("{outer}/"));
    for other in RemoteSettings::all(&transaction.settings.as_config()?)? {
        if other.name == name {
            return Err(error!(Invalid, "the remote {} exists already", shown(name)));
        }
        if is_beneath(name, &other.name) || is_beneath(&other.name, name) {
            return Err(error!(
                Invalid,
                "the remote {} exists, and one cannot lie beneath the other",
                shown(other.name)
            ));
        }
    }
    Ok(())
}

/// The keys of the repository's settings whose value is the name of the remote.
fn keys_naming(transaction: &mut RefTransaction, name: &str) -> Result<Vec<String>> {
    let names_a_remote = |key: &str| {
        let key = key.to_ascii_lowercase();
        key == PUSH_DEFAULT.to_ascii_lowercase()
            || (key.starts_with("branch.")
                && (key.ends_with(".remote") || key.ends_with(".pushremote")))
    };
    let entries = transaction.settings.file()?.entries().into_iter();
    Ok(entries
        .filter(|(key, value)| value == name && names_a_remote(key))
        .map(|(key, _)| key)
        .collect())
}
