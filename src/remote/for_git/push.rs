//! Moving a store's refs to what a git repository has.

use std::path::Path;

use super::StoreForGit;
use super::private::{self, Pair};
use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::interop::git::objects::GitObjectReader;
use crate::interop::intake;
use crate::interop::own_history::OwnHistory;
use crate::maintenance::auto;
use crate::object::{IdMap, ObjectId};
use crate::packing::survey::PackRoot;
use crate::remote::choice::Remote;
use crate::remote::moves::{Rejection, Verdict};
use crate::remote::push::{Lease, PushRequest, PushSelection, PushedTags};
use crate::remote::store::Snapshot;
use crate::repo::refs::{RefName, RefSpace};
use crate::repo::remotes::{Refspec, RefspecMode};
use crate::worktree::recovery;

/// One ref of git's push.
pub struct GitPush {
    /// A name that git can resolve. Empty for a deletion.
    pub source: Vec<u8>,
    /// The store's ref, by its full name.
    pub target: Vec<u8>,
    pub is_forced: bool,
}

#[derive(Default)]
pub struct GitPushOptions {
    pub is_atomic: bool,
    pub is_dry_run: bool,
    /// Refs by their full names, each with the git id that it must hold. All zeros stand for none.
    pub leases: Vec<(Vec<u8>, ObjectId)>,
}

/// A ref that a store can hold, with git's id for its new value.
struct Change<'a> {
    push: &'a GitPush,
    name: RefName,
    git_id: Option<ObjectId>,
}

impl StoreForGit {
    /// Pushes from the git repository at `git_directory`. Gives a verdict for each of `pushes`.
    pub fn push(
        &self,
        git_directory: &Path,
        pushes: &[GitPush],
        options: &GitPushOptions,
    ) -> Result<Vec<Verdict>> {
        Pair::with(git_directory, &self.env, |pair| {
            self.push_from(pair, pushes, options)
        })
    }

    fn push_from(
        &self,
        pair: &Pair,
        pushes: &[GitPush],
        options: &GitPushOptions,
    ) -> Result<Vec<Verdict>> {
        let changes = changes_of(pair, pushes)?;
        let is_doomed = options.is_atomic && changes.len() < pushes.len();
        let mut moves = Vec::new();
        if !is_doomed && !changes.is_empty() {
            let snapshot = self.listed_or_new(first_branch(pair, &changes, &self.snapshot))?;
            if pair.git.may_lack_history() {
                let names = Vec::from_iter(snapshot.manifest.advertised.refs.keys().cloned());
                self.bring_in(&pair.repo, snapshot.clone(), &names)?;
            }
            let ids = self.convert(pair, &changes)?;
            let request = request_for(&changes, &ids, options, &snapshot);
            let remote = Remote::Address(self.url.clone());
            moves = request.run_on_store(&pair.repo, &remote, &self.store, snapshot)?;
        }
        let verdict_on = |push: &GitPush| {
            let Some(name) = RefName::exchangeable(&push.target) else {
                return Verdict::unfit("a store holds only branches and tags");
            };
            match moves.iter().find(|one| one.target.as_ref() == Some(&name)) {
                Some(one) => one.verdict.clone(),
                None => Verdict::Rejected(Rejection::AtomicFailed),
            }
        };
        Ok(pushes.iter().map(verdict_on).collect())
    }

    /// Brings what `changes` need into the private repository. Gives flog's id for each git id.
    fn convert(&self, pair: &Pair, changes: &[Change]) -> Result<IdMap<ObjectId>> {
        let Pair { git, repo } = pair;
        let mut transaction = recovery::begin_refs(repo)?;
        let git_tips: Vec<ObjectId> = changes.iter().filter_map(|one| one.git_id).collect();
        let mut own = OwnHistory::new(repo)?;
        let taken = intake::take(&mut own, &mut GitObjectReader::start(git)?, &git_tips);
        let tips = match taken {
            Err(error) if git.is_shallow() => {
                return Err(error.with_hint(
                    "a store needs the whole history; 'git fetch --unshallow' gets it",
                ));
            }
            taken => taken?.tips,
        };
        let roots: Vec<PackRoot> = tips.iter().copied().map(PackRoot::from).collect();
        auto::pack_arrivals(repo, transaction.lock(), &roots, auto::Arrival::Later)?;
        repo.store.flush()?;
        own.save(&tips);
        drop(own);

        let ids: IdMap<ObjectId> = git_tips.into_iter().zip(tips).collect();
        for change in changes {
            let id = change.git_id.map(|git_id| ids[&git_id]);
            transaction.set_ref(&private::ref_for(&self.url, &change.name)?, id)?;
        }
        auto::after(repo, transaction.commit("push")?, "the push goes on");
        Ok(ids)
    }
}

/// Those of `pushes` whose refs a store can hold.
fn changes_of<'a>(pair: &Pair, pushes: &'a [GitPush]) -> Result<Vec<Change<'a>>> {
    let sources: Vec<&[u8]> = pushes.iter().map(|push| &push.source[..]).collect();
    let mut changes = Vec::new();
    for (push, git_id) in pushes.iter().zip(pair.git.resolve(&sources)?) {
        if git_id.is_none() && !push.source.is_empty() {
            return Err(error!(NotFound, "git has no {}", shown(&push.source)));
        }
        if let Some(name) = RefName::exchangeable(&push.target) {
            changes.push(Change { push, name, git_id });
        }
    }
    Ok(changes)
}

/// The default branch for a store that this push makes: where git's own goes, or else the first.
fn first_branch(pair: &Pair, changes: &[Change], listed: &Option<Snapshot>) -> Option<RefName> {
    if listed.is_some() {
        return None;
    }
    let current = pair.git.head_branch().map(|name| name.to_git());
    let is_current = |source: &Vec<u8>| source == b"HEAD" || Some(source) == current.as_ref();
    let branches = changes.iter().filter(|one| one.name.is(RefSpace::BRANCHES));
    let first = branches.min_by_key(|one| !is_current(&one.push.source))?;
    Some(first.name.clone())
}

/// flog's own push for `changes`. `ids` has flog's id for each of their git ids.
fn request_for(
    changes: &[Change],
    ids: &IdMap<ObjectId>,
    options: &GitPushOptions,
    listed: &Snapshot,
) -> PushRequest {
    let mut refspecs = Vec::new();
    let mut leases = Vec::new();
    for Change { push, name, git_id } in changes {
        let lease = options.leases.iter().find(|(it, _)| *it == push.target);
        if let Some((_, expected)) = lease {
            leases.push(Lease::on(name, leased_value(listed, name, *expected)));
        }
        let source = git_id.map(|git_id| ids[&git_id].hex().to_vec());
        refspecs.push(Refspec {
            mode: if push.is_forced {
                RefspecMode::Forced
            } else {
                RefspecMode::Plain
            },
            source: source.unwrap_or_default(),
            destination: Some(push.target.clone()),
        });
    }
    PushRequest {
        selection: PushSelection::Refspecs(refspecs),
        tags: Some(PushedTags::None),
        force: false,
        leases,
        is_atomic: options.is_atomic,
        is_dry_run: options.is_dry_run,
        prunes: false,
        sets_upstream: false,
        options: Vec::new(),
    }
}

/// What a lease on the git id `expected` expects in flog's ids. An id that the ref was not listed
/// with stays as it is, and so matches nothing.
fn leased_value(listed: &Snapshot, name: &RefName, expected: ObjectId) -> Option<ObjectId> {
    let manifest = &listed.manifest;
    match manifest.git_tips.get(name) {
        _ if expected == ObjectId::ZERO => None,
        Some(tip) if tip.id == expected => manifest.advertised.id_of(name),
        _ => Some(expected),
    }
}
