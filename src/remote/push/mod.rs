//! `push`: sending what some refs reach, and then moving a remote's refs to them.
//!
//! Each ref is judged against what the remote holds at the moment of the change. Afterwards the
//! tracking refs here follow, as an operation that `undo` does not take back.

mod delivery;
mod judge;
mod lease;
mod offers;

use self::delivery::snapshot_for_push;
use self::judge::PushJudge;
pub use self::lease::Lease;
use super::choice::Remote;
use super::moves::{MoveSource, RefMove};
use super::place::{Holder, Place};
use super::store::{RemoteStore, Snapshot};
use super::traffic::TrafficTotals;
use super::upkeep;
use crate::base::error::{ErrorKind, Result, error};
use crate::maintenance::gc;
use crate::naming::upstreams::Following;
use crate::object::ObjectId;
use crate::repo::Repo;
use crate::repo::hooks::Hook;
use crate::repo::refs::{RefName, RefSpace};
use crate::repo::remotes::{Refspec, Upstream, as_setting};
use crate::repo::transaction::RefTransaction;
use crate::worktree::recovery;

/// Which refs are pushed, besides any tags.
#[derive(Clone)]
pub enum PushSelection {
    /// What the settings say: usually the current branch, to its upstream.
    Usual,
    Refspecs(Vec<Refspec>),
    AllBranches,
    /// Every branch and tag, with force. The remote's others are deleted.
    Mirror,
}

/// Which tags are pushed along.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PushedTags {
    None,
    /// The annotated ones that point into what is pushed, and that the remote lacks.
    Following,
    All,
}

#[derive(Clone)]
pub struct PushRequest {
    pub selection: PushSelection,
    /// `None` leaves it to the settings.
    pub tags: Option<PushedTags>,
    pub force: bool,
    pub leases: Vec<Lease>,
    /// Whether one rejected ref stops them all.
    pub is_atomic: bool,
    pub is_dry_run: bool,
    /// Whether to delete the remote's refs that a pattern covers and that are not here.
    pub prunes: bool,
    pub sets_upstream: bool,
    /// Text for the hooks of a git remote.
    pub options: Vec<Vec<u8>>,
}

/// What a push did, or would do.
pub struct Pushed {
    /// The remote's address, without any password.
    pub url: Vec<u8>,
    pub moves: Vec<RefMove>,
    /// The branches here that now follow the remote's.
    pub upstreams: Vec<Following>,
    pub traffic: TrafficTotals,
    /// What the compaction that followed moved, if there was one.
    pub compaction: Option<TrafficTotals>,
}

impl PushRequest {
    /// Shows the `pre-push` hook, if there is one, what this would change. It is an error if the
    /// hook says no. No lock is held while it runs.
    pub fn ask_hook(&self, repo: &Repo, remote: &Remote) -> Result<()> {
        let Some(hook) = Hook::find(repo, "pre-push")? else {
            return Ok(());
        };
        let rehearsed = Self {
            is_dry_run: true,
            ..self.clone()
        }
        .run(repo, remote)?;
        let changes = rehearsed.moves.iter().filter(|one| one.verdict.is_change());
        hook.run(
            &[&remote.name(), &rehearsed.url],
            &bstr::concat(changes.map(line_for_hook)),
        )
    }

    pub fn run(&self, repo: &Repo, remote: &Remote) -> Result<Pushed> {
        self.run_at(repo, remote, || remote.place_for_pushing(repo))
    }

    /// `find_place` is called only once the request is known to make sense.
    pub(super) fn run_at(
        &self,
        repo: &Repo,
        remote: &Remote,
        find_place: impl FnOnce() -> Result<Place>,
    ) -> Result<Pushed> {
        let judge = PushJudge::new(repo, remote, self)?;
        let Place {
            url,
            traffic,
            holder,
        } = find_place()?;
        let mut pushed = Pushed {
            url,
            moves: Vec::new(),
            upstreams: Vec::new(),
            traffic: TrafficTotals::default(),
            compaction: None,
        };
        if !self.options.is_empty() && !matches!(holder, Holder::Git(_)) {
            return Err(error!(Invalid, "only a git remote takes push options"));
        }
        match holder {
            Holder::Git(remote) => {
                self.send_to_git(*remote, &judge, &mut pushed)?;
                pushed.traffic = traffic.take();
            }
            Holder::Store(store) => {
                store.storage.require_writable()?;
                let snapshot = snapshot_for_push(&store, &judge)?;
                let transaction = recovery::begin_refs(repo)?;
                let changed = self.send_to_store(&store, snapshot, &judge, &mut pushed.moves)?;
                pushed.traffic = traffic.take();
                self.record(transaction, &judge, &mut pushed)?;
                if let Some(changed) = changed {
                    pushed.compaction =
                        upkeep::after_push(&store, &changed, gc::pack_options(repo)?, repo);
                }
            }
            // One lock at a time, since the other repository may be pushing here, or be this one.
            Holder::Repository(other) => {
                pushed.moves = self.send_to_repository(&other, &judge)?;
                self.record(recovery::begin_refs(repo)?, &judge, &mut pushed)?;
            }
        }
        Ok(pushed)
    }

    /// Pushes to `store`, whose refs were those of `snapshot`, and records nothing here.
    pub(super) fn run_on_store(
        &self,
        repo: &Repo,
        remote: &Remote,
        store: &RemoteStore,
        snapshot: Snapshot,
    ) -> Result<Vec<RefMove>> {
        let judge = PushJudge::new(repo, remote, self)?;
        let mut moves = Vec::new();
        let transaction = recovery::begin_refs(repo)?;
        let changed = self.send_to_store(store, snapshot, &judge, &mut moves)?;
        drop(transaction);
        if let Some(changed) = changed {
            upkeep::after_push(store, &changed, gc::pack_options(repo)?, repo);
        }
        Ok(moves)
    }

    /// Logs the push, with the tracking refs and upstreams that follow from it.
    fn record(
        &self,
        mut transaction: RefTransaction,
        judge: &PushJudge,
        pushed: &mut Pushed,
    ) -> Result<()> {
        let accepted = pushed.moves.iter().filter(|one| !one.verdict.is_rejected());
        for one in accepted {
            let Some(theirs) = &one.target else { continue };
            follow_with_tracking_ref(&mut transaction, judge.remote, theirs, one.new)?;
            if let Some(ours) = one.source.ref_name()
                && judge.sets_upstream
                && ours.is(RefSpace::BRANCHES)
                && theirs.is(RefSpace::BRANCHES)
            {
                let upstream = Upstream {
                    remote: as_setting(&judge.remote.name())?.to_owned(),
                    branch: theirs.clone(),
                };
                upstream.set_for(ours, &mut transaction.settings)?;
                pushed.upstreams.push(Following {
                    branch: ours.clone(),
                    upstream,
                });
            }
        }
        if self.is_dry_run {
            return Ok(());
        }
        transaction.is_push = pushed.moves.iter().any(|one| one.verdict.is_change());
        let committed = transaction.commit([b"push ", &judge.remote.name()[..]].concat());
        committed.map(drop).map_err(|error| {
            error.during("the remote has the push, but it cannot be recorded here")
        })
    }
}

/// Sets the ref that tracks the remote's `theirs`, if there is one. A clash of names is only a notice.
fn follow_with_tracking_ref(
    transaction: &mut RefTransaction,
    remote: &Remote,
    theirs: &RefName,
    id: Option<ObjectId>,
) -> Result<()> {
    let tracking = remote
        .settings()
        .and_then(|settings| settings.tracking_ref(theirs));
    let Some(ours) = tracking.filter(|name| name.is(RefSpace::REMOTES)) else {
        return Ok(());
    };
    match transaction.set_ref(&ours, id) {
        Err(error) if error.kind() == ErrorKind::Invalid => {
            transaction
                .repo
                .reporter()
                .notice(&format!("{error}; 'flog fetch --prune' clears the way"));
            Ok(())
        }
        set => set,
    }
}

/// The ref here and its id, and then the remote's ref and its id.
fn line_for_hook(one: &RefMove) -> Vec<u8> {
    let ours = match &one.source {
        MoveSource::Ref(name) => name.to_git(),
        MoveSource::CurrentBranch(_) => b"HEAD".to_vec(),
        MoveSource::Revision(typed) => typed.clone(),
        MoveSource::Nothing => b"(delete)".to_vec(),
    };
    let theirs = one.target.as_ref().map(RefName::to_git).unwrap_or_default();
    let [new, old] = [one.new, one.old].map(|id| id.unwrap_or(ObjectId::ZERO).hex());
    [&ours[..], b" ", &new, b" ", &theirs, b" ", &old, b"\n"].concat()
}
