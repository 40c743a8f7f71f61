//! `fetch`: taking a remote's new history, and then moving the refs here that stand for its own.
//!
//! All objects are here and checked before any ref moves, and the refs move in one transaction.

mod from_git;
mod names;
mod plan;
mod transfer;

use self::plan::{FetchPlan, PlannedRef};
use super::advertisement::Advertisement;
use super::choice::Remote;
use super::moves::{self, MoveSource, RefMove, Verdict};
use super::peer::{Peer, Side};
use super::traffic::TrafficTotals;
use super::{git, on_demand};
use crate::base::error::{ErrorKind, Result, error, unless_damaged};
use crate::maintenance::auto;
use crate::naming::Force;
use crate::object::ObjectId;
use crate::repo::fetch_head::{self, FetchedTip};
use crate::repo::refs::RefName;
use crate::repo::remotes::{NO_BLOBS, Refspec, RemoteSettings, remote_key};
use crate::repo::transaction::RefTransaction;
use crate::repo::{Repo, settings};
use crate::worktree::recovery;

/// Which tags a fetch takes, besides those that its refspecs name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tags {
    /// Those that point into the history that is here.
    Following,
    All,
    None,
}

/// Whose content a fetch takes. It always takes every commit and tree.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// That of all new commits.
    Whole,
    /// That of the newest so many commits of each ref.
    Depth(usize),
    /// Only that of this commit, if there is one.
    Filtered(Option<ObjectId>),
    /// That of all commits, with what was left out before.
    Unshallow,
}

/// What to fetch. What is `None` or empty is taken from the settings.
#[derive(Clone, Default)]
pub struct FetchRequest {
    pub refspecs: Vec<Refspec>,
    pub force: bool,
    /// Whether to delete the refs here whose own the remote no longer has.
    pub prune: Option<bool>,
    /// Whether a fetch that prunes treats tags as it does branches.
    pub prunes_tags: bool,
    /// Whether one rejected ref stops them all.
    pub is_atomic: bool,
    /// Whether only the objects are taken, and no ref moves.
    pub is_dry_run: bool,
    /// Whether `FETCH_HEAD` stays as it is.
    pub spares_fetch_head: bool,
    pub tags: Option<Tags>,
    pub extent: Option<Extent>,
}

/// What a fetch did.
pub struct Fetched {
    /// The remote's address, without any password.
    pub url: Vec<u8>,
    pub moves: Vec<RefMove>,
    pub tips: Vec<FetchedTip>,
    pub traffic: TrafficTotals,
}

impl FetchRequest {
    /// Fetches from `remote`, as one operation.
    pub fn run(&self, repo: &Repo, remote: &Remote) -> Result<Fetched> {
        // Before the lock is taken, since ssh may ask the user a question.
        self.run_with(repo, remote, remote.connect(repo)?)
    }

    pub(super) fn run_with(&self, repo: &Repo, remote: &Remote, mut peer: Peer) -> Result<Fetched> {
        let mut transaction = recovery::begin_refs(repo)?;
        let mut fetched = self.bring_in(&mut transaction, remote, &mut peer)?;
        let is_called_off = self.is_atomic && moves::reject_all_if_any(&mut fetched.moves);
        if self.is_dry_run || is_called_off {
            return Ok(fetched);
        }
        if !self.spares_fetch_head {
            fetch_head::write(repo.disk(), &fetched.tips)?;
        }
        let lock = transaction.commit([b"fetch ", &remote.name()[..]].concat())?;
        if fetched.moves.iter().any(|one| one.verdict.is_change()) {
            auto::after(repo, lock, "the fetch is done");
        }
        Ok(fetched)
    }

    /// Makes the objects durable, and sets the refs in `transaction`.
    pub(super) fn bring_in(
        &self,
        transaction: &mut RefTransaction,
        remote: &Remote,
        peer: &mut Peer,
    ) -> Result<Fetched> {
        let repo = transaction.repo;
        let extent = if peer.is_git() {
            git::note_use(transaction, remote)?;
            self.extent_from_git(repo, peer)?
        } else {
            self.extent_for(repo, remote)?
        };
        let plan = self
            .take_objects(transaction, remote, peer, extent)
            .inspect_err(|_| repo.store.discard())?;
        if let Some(settings) = remote.settings() {
            record_extent(transaction, settings, extent)?;
        }

        let mut moves = Vec::new();
        if self.prunes(repo, remote)? {
            for name in plan.stale_refs(repo, peer.advertised())? {
                moves.push(delete(transaction, name)?);
            }
        }
        for planned in &plan.refs {
            moves.push(set(transaction, planned)?);
        }
        Ok(Fetched {
            url: peer.url.clone(),
            moves,
            tips: plan.fetched_tips(&peer.url),
            traffic: peer.traffic.take(),
        })
    }

    /// Makes durable all that the refs need, and gives those.
    fn take_objects(
        &self,
        transaction: &RefTransaction,
        remote: &Remote,
        peer: &mut Peer,
        extent: Extent,
    ) -> Result<FetchPlan> {
        let repo = transaction.repo;
        if names::may_name_other_refs(self.refspecs_for(remote), peer.advertised()) {
            peer.list_other_refs()?;
        }
        let make_plan =
            |advertised: &Advertisement| FetchPlan::make(repo, remote, advertised, self);
        let Side::Git(source) = &mut peer.side else {
            return transfer::run(repo, transaction.lock(), peer, extent, &make_plan);
        };
        let plan = make_plan(&source.advertised)?;
        from_git::run(repo, transaction.lock(), source, plan).map_err(|error| peer.blame(error))
    }

    /// Those that were given, or else the remote's own.
    fn refspecs_for<'a>(&'a self, remote: &'a Remote) -> &'a [Refspec] {
        match remote.settings() {
            Some(settings) if self.refspecs.is_empty() => &settings.fetch,
            _ => &self.refspecs,
        }
    }

    /// A git remote gives all of a history or none.
    fn extent_from_git(&self, repo: &Repo, peer: &Peer) -> Result<Extent> {
        match self.extent {
            Some(Extent::Depth(_) | Extent::Filtered(_)) => repo.reporter().notice(
                "taking the whole history: --depth and --filter leave nothing out with a git remote, since flog's ids need every ancestor",
            ),
            Some(Extent::Unshallow) if !repo.store.promised()?.is_empty() => {
                return Err(peer.gives_no_parts());
            }
            _ => {}
        }
        Ok(Extent::Whole)
    }

    fn extent_for(&self, repo: &Repo, remote: &Remote) -> Result<Extent> {
        let settings = remote.settings();
        match (self.extent, settings) {
            (None, Some(settings)) if settings.is_filtered => Ok(Extent::Filtered(None)),
            (None, _) => Ok(Extent::Whole),
            (Some(Extent::Depth(_) | Extent::Filtered(_)), _) if repo.shown_store.is_some() => {
                Err(error!(
                    Invalid,
                    "a store holds whole histories, so it cannot leave content out"
                ))
            }
            (Some(Extent::Depth(_) | Extent::Filtered(_)), None) => {
                let notice =
                    "taking all content, since it can be left only with a remote that has a name";
                repo.reporter().notice(notice);
                Ok(Extent::Whole)
            }
            (Some(Extent::Unshallow), _)
                if !settings.is_some_and(|remote| remote.is_promisor)
                    && repo.store.promised()?.is_empty() =>
            {
                Err(error!(
                    Invalid,
                    "--unshallow makes no sense here: the repository is complete"
                ))
            }
            (Some(extent), _) => Ok(extent),
        }
    }

    pub(super) fn prunes(&self, repo: &Repo, remote: &Remote) -> Result<bool> {
        match self
            .prune
            .or(remote.settings().and_then(|settings| settings.prunes))
        {
            Some(prunes) => Ok(prunes),
            None => settings::FETCH_PRUNE.get(&repo.config),
        }
    }
}

/// Notes whether `remote` is where absent content is to be had, and whether later fetches leave more.
fn record_extent(
    transaction: &mut RefTransaction,
    remote: &RemoteSettings,
    extent: Extent,
) -> Result<()> {
    let repo = transaction.repo;
    let settings = &mut transaction.settings;
    let promisor = remote_key(&remote.name, "promisor");
    let filter = remote_key(&remote.name, "partialCloneFilter");
    match extent {
        Extent::Whole if !remote.is_promisor => return Ok(()),
        Extent::Whole => {}
        Extent::Depth(_) => settings.set(&promisor, "true")?,
        Extent::Filtered(_) => {
            settings.set(&promisor, "true")?;
            settings.set(&filter, NO_BLOBS)?;
        }
        Extent::Unshallow => {
            repo.store.trim_promised(|_| true)?;
            settings.remove(&filter)?;
            return settings.remove(&promisor);
        }
    }
    on_demand::trust(repo.disk(), remote)
}

/// Deletes a ref whose own the remote no longer has.
pub(super) fn delete(transaction: &mut RefTransaction, name: RefName) -> Result<RefMove> {
    let old = unless_damaged(transaction.repo.refs().id(&name))?;
    let verdict = if is_checked_out(transaction.repo, &name)? {
        Verdict::unfit("it is checked out")
    } else {
        transaction.set_ref(&name, None)?;
        Verdict::Deleted
    };
    Ok(RefMove {
        source: MoveSource::Nothing,
        target: Some(name),
        old,
        new: None,
        verdict,
    })
}

/// Sets one ref, unless that is rejected.
fn set(transaction: &mut RefTransaction, planned: &PlannedRef) -> Result<RefMove> {
    let store = &transaction.repo.store;
    let new = Some(planned.id);
    let mut done = RefMove {
        source: planned.source.clone(),
        target: planned.target.clone(),
        old: None,
        new,
        verdict: Verdict::Created,
    };
    let Some(name) = &planned.target else {
        return Ok(done);
    };
    // A damaged ref is replaced only with force, since there is no telling what it held.
    done.old = match transaction.target(name) {
        Err(error) if error.kind() == ErrorKind::Damaged && planned.force == Force::Yes => None,
        target => target?.and_then(|target| target.id()),
    };
    done.verdict = Verdict::of(store, name, done.old, new, planned.force)?;
    if done.verdict.is_change() {
        match transaction.set_ref(name, new) {
            Err(error) if error.kind() == ErrorKind::Invalid => {
                done.verdict = Verdict::unfit(error.to_string())
            }
            set => set?,
        }
    }
    Ok(done)
}

/// Whether moving `name` would leave a working tree behind.
pub(super) fn is_checked_out(repo: &Repo, name: &RefName) -> Result<bool> {
    Ok(repo.work_dir.is_some() && repo.refs().head_target()?.branch() == Some(name))
}

/// The refs here that `remote`'s own refspecs keep, and whose own it no longer has.
pub(super) fn stale_refs(
    repo: &Repo,
    remote: &RemoteSettings,
    peer: &mut Peer,
) -> Result<Vec<RefName>> {
    if names::may_name_other_refs(&remote.fetch, peer.advertised()) {
        peer.list_other_refs()?;
    }
    names::stale_refs(repo, &remote.fetch, peer.advertised())
}
