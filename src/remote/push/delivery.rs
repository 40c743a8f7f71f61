//! Getting a push to each kind of remote: a store, a git server, and another repository.

use super::judge::PushJudge;
use super::{PushRequest, Pushed};
use crate::base::error::Result;
use crate::interop::own_history::OwnHistory;
use crate::maintenance::{auto, gc};
use crate::object::{IdMap, ObjectId};
use crate::remote::advertisement::{Advertisement, Tip};
use crate::remote::git::push::{GitTarget, PushTerms};
use crate::remote::git::{self, GitRemote};
use crate::remote::moves::RefMove;
use crate::remote::receive::{Content, Receiver};
use crate::remote::store::manifest::Manifest;
use crate::remote::store::update::{self, RefUpdate, Sender};
use crate::remote::store::{RemoteStore, Snapshot};
use crate::repo::job::Job;
use crate::repo::refs::{RefName, RefSpace};
use crate::repo::{Repo, opening};
use crate::worktree::recovery;

impl PushRequest {
    /// Leaves the last verdicts in `moves`. Gives the store's new state, if it changed.
    pub(super) fn send_to_store(
        &self,
        store: &RemoteStore,
        snapshot: Snapshot,
        judge: &PushJudge,
        moves: &mut Vec<RefMove>,
    ) -> Result<Option<Manifest>> {
        let repo = judge.repo;
        let mut updates_for = |advertised: &Advertisement| {
            *moves = judge.judge(advertised, &[])?;
            judge.secure_content(moves, advertised)?;
            let mut updates = Vec::new();
            for one in moves
                .iter()
                .filter(|one| one.verdict.is_change() && !self.is_dry_run)
            {
                let tip = one.new.map(|id| Tip::of(&repo.store, id)).transpose()?;
                updates.extend(
                    one.target
                        .clone()
                        .map(|name| RefUpdate::new(name, tip, &one.verdict)),
                );
            }
            Ok(updates)
        };
        let sender = Sender {
            local: &repo.store,
            options: gc::pack_options(repo)?,
            reporter: repo.reporter(),
        };
        update::update(store, snapshot, sender, &mut updates_for)
    }

    /// Has a git server move its refs, and records what it did.
    pub(super) fn send_to_git(
        &self,
        remote: GitRemote,
        judge: &PushJudge,
        pushed: &mut Pushed,
    ) -> Result<()> {
        let repo = judge.repo;
        let terms = PushTerms {
            is_atomic: self.is_atomic,
            options: &self.options,
        };
        // Before the lock is taken, since the user may be asked for a password.
        let mut target = GitTarget::connect(remote)?;
        target.require(terms)?;
        let mut transaction = recovery::begin_refs(repo)?;
        git::note_use(&mut transaction, judge.remote)?;
        // Judging looks up revisions, and so needs the git ids to itself.
        let advertised = target.translate(&mut OwnHistory::new(repo)?)?;
        pushed.moves = judge.judge(advertised, &[])?;
        if !self.is_dry_run {
            let mut own = OwnHistory::new(repo)?;
            target.send(&mut own, &mut pushed.moves, terms)?;
            own.save(&[]);
        }
        self.record(transaction, judge, pushed)
    }

    /// Has `other` take the objects as a fetch would, and move its refs as one of its own operations.
    pub(super) fn send_to_repository(
        &self,
        other: &Repo,
        judge: &PushJudge,
    ) -> Result<Vec<RefMove>> {
        // Before the other's lock is taken, since fetching takes this repository's.
        let advertised = Advertisement::of_repository(other)?;
        judge.secure_content(&judge.judge(&advertised, &[])?, &advertised)?;
        let mut transaction = recovery::begin_refs(other)?;
        let moves = judge.judge(
            &Advertisement::of_repository(other)?,
            &branches_in_use(other)?,
        )?;
        let mut changes: Vec<&RefMove> =
            moves.iter().filter(|one| one.verdict.is_change()).collect();
        if self.is_dry_run || changes.is_empty() {
            return Ok(moves);
        }
        let tips: Vec<ObjectId> = changes.iter().filter_map(|one| one.new).collect();
        let mut receiver = Receiver::new(other, &judge.repo.store, IdMap::default())?;
        receiver.take(&tips, Content::All)?;
        receiver.finish(transaction.lock())?;
        // Deletions first, since one name may make room for another.
        changes.sort_by_key(|one| one.new.is_some());
        for RefMove { target, new, .. } in changes {
            target
                .iter()
                .try_for_each(|name| transaction.set_ref(name, *new))?;
        }
        auto::after(
            other,
            transaction.commit("a push from another repository")?,
            "the push is made",
        );
        Ok(moves)
    }
}

/// The state of `store`. In a bucket, where there is no directory to make first, a push makes it.
pub(super) fn snapshot_for_push(store: &RemoteStore, judge: &PushJudge) -> Result<Snapshot> {
    if !store.is_made_by_push {
        return store.snapshot();
    }
    if let Some(snapshot) = store.snapshot_if_any()? {
        return Ok(snapshot);
    }
    let repo = judge.repo;
    let current = repo.refs().head_target()?.branch().cloned();
    let usual = opening::first_branch(None, &repo.env)?;
    let mut moves = judge.judge(
        &Snapshot::of_new_store(usual.clone()).manifest.advertised,
        &[],
    )?;
    moves.retain(|one| {
        one.target
            .as_ref()
            .is_some_and(|name| name.is(RefSpace::BRANCHES))
    });
    moves.sort_by_key(|one| one.source.ref_name() != current.as_ref());
    let first = moves.into_iter().find_map(|one| one.target);
    Ok(Snapshot::of_new_store(first.unwrap_or(usual)))
}

/// The branches of `repo` that a push may not move: the one checked out, and one being rebased.
fn branches_in_use(repo: &Repo) -> Result<Vec<RefName>> {
    let rebased = Job::read(repo.disk())?.and_then(|job| job.branch);
    Ok(repo
        .refs()
        .head_target()?
        .branch()
        .cloned()
        .into_iter()
        .chain(rebased)
        .collect())
}
