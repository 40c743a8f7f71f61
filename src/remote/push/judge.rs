//! Whether each ref of a push may move, given what the remote holds now.

use std::collections::BTreeSet;

use super::lease::{self, Expectation};
use super::offers::{Offer, Selected};
use super::{PushRequest, PushedTags};
use crate::base::error::Result;
use crate::history::new_objects::{NewHistory, Origin};
use crate::history::{ancestry, revision};
use crate::naming::Force;
use crate::object::{Kind, ObjectId, RepoPath};
use crate::remote::advertisement::Advertisement;
use crate::remote::choice::Remote;
use crate::remote::moves::{RefMove, Rejection, Verdict, reject_all_if_any};
use crate::repo::refs::{RefName, RefSpace};
use crate::repo::{Repo, settings};

/// Judges one push, as often as the remote changes under it.
pub struct PushJudge<'a> {
    pub repo: &'a Repo,
    pub remote: &'a Remote,
    pub sets_upstream: bool,
    request: &'a PushRequest,
    selected: Selected,
    tags: PushedTags,
}

impl<'a> PushJudge<'a> {
    pub fn new(repo: &'a Repo, remote: &'a Remote, request: &'a PushRequest) -> Result<Self> {
        let tags = match request.tags {
            Some(tags) => tags,
            None if settings::FOLLOW_TAGS.get(&repo.config)? => PushedTags::Following,
            None => PushedTags::None,
        };
        let mut selected = Selected::new(repo, remote, &request.selection, tags)?;
        selected.prunes = request.prunes;
        Ok(Self {
            repo,
            remote,
            sets_upstream: request.sets_upstream || selected.sets_upstream,
            request,
            selected,
            tags,
        })
    }

    /// A verdict on each ref. The remote's branches `in_use` may not move.
    pub fn judge(&self, advertised: &Advertisement, in_use: &[RefName]) -> Result<Vec<RefMove>> {
        let mut moves = Vec::new();
        for offer in self.selected.offers(self.repo, advertised)? {
            moves.push(self.judge_offer(offer, advertised, in_use)?);
        }
        reject_clashes(&mut moves, advertised);
        // Only now, or a tag would carry the commits of a rejected branch there.
        if self.tags == PushedTags::Following {
            for offer in self.following_tags(&moves, advertised)? {
                moves.push(self.judge_offer(offer, advertised, in_use)?);
            }
            reject_clashes(&mut moves, advertised);
        }
        if self.request.is_atomic {
            reject_all_if_any(&mut moves);
        }
        Ok(moves)
    }

    /// Before `moves` rewind the remote of a partial clone, fetches the content that only the refs
    /// here will still reach. The remote may drop that at any time.
    pub fn secure_content(&self, moves: &[RefMove], advertised: &Advertisement) -> Result<()> {
        let rewinds = moves
            .iter()
            .any(|one| matches!(one.verdict, Verdict::Forced | Verdict::Deleted));
        let is_promisor = self
            .remote
            .settings()
            .is_some_and(|remote| remote.is_promisor);
        if !rewinds || !is_promisor || self.request.is_dry_run {
            return Ok(());
        }
        let store = &self.repo.store;
        let changes: Vec<&RefMove> = moves.iter().filter(|one| one.verdict.is_change()).collect();
        let unchanged = advertised
            .refs
            .iter()
            .filter(|(name, _)| !changes.iter().any(|one| one.target.as_ref() == Some(name)));
        let mut theirs: Vec<ObjectId> = unchanged
            .map(|(_, tip)| tip.id)
            .chain(changes.iter().filter_map(|one| one.new))
            .collect();
        theirs.retain(|&id| matches!(store.find(id), Ok(Some(_))));

        let own = self
            .repo
            .refs()
            .list(&[RefSpace::BRANCHES, RefSpace::TAGS, RefSpace::STASH])?;
        let ours: Vec<ObjectId> = own
            .iter()
            .map(|found| found.id)
            .chain(self.repo.head()?.commit)
            .collect();
        let objects = NewHistory::between(store, &ours, &theirs)?.objects(store, Origin::Local)?;
        store.fetch_absent(objects.iter().map(|object| object.id)).map_err(|error| {
        error.with_hint("a branch or tag here needs it, and this push would let the remote drop it; delete that ref to do without")
    })
    }

    fn judge_offer(
        &self,
        offer: Offer,
        advertised: &Advertisement,
        in_use: &[RefName],
    ) -> Result<RefMove> {
        let name = offer.target;
        let old = advertised.id_of(&name);
        let is_forced = offer.is_forced || self.request.force;
        let lease = lease::expectation(&self.request.leases, self.repo, self.remote, &name)?;
        let verdict = match lease {
            _ if old == offer.id => Verdict::UpToDate,
            Expectation::Holds(expected) if expected != old && !is_forced => {
                Verdict::Rejected(Rejection::StaleLease)
            }
            Expectation::Holds(_) => {
                Verdict::of(&self.repo.store, &name, old, offer.id, Force::Yes)?
            }
            Expectation::NoLease => Verdict::of(
                &self.repo.store,
                &name,
                old,
                offer.id,
                Force::when(is_forced),
            )?,
        };
        let verdict = match verdict {
            Verdict::Deleted if advertised.head.branch() == Some(&name) => {
                Verdict::unfit("deletion of the current branch prohibited")
            }
            verdict if verdict.is_change() && in_use.contains(&name) => {
                Verdict::unfit("branch is currently checked out")
            }
            verdict => verdict,
        };
        Ok(RefMove {
            source: offer.source,
            target: Some(name),
            old,
            new: offer.id,
            verdict,
        })
    }

    /// The annotated tags that the remote lacks, on commits that the accepted `moves` reach.
    fn following_tags(&self, moves: &[RefMove], advertised: &Advertisement) -> Result<Vec<Offer>> {
        let store = &self.repo.store;
        let mut tips: Vec<ObjectId> = Vec::new();
        for id in moves
            .iter()
            .filter(|one| !one.verdict.is_rejected())
            .filter_map(|one| one.new)
        {
            let peeled = revision::peel_tags(store, id)?;
            if peeled.kind == Kind::Commit {
                tips.push(peeled.id);
            }
        }
        let mut offers = Vec::new();
        for tag in self.repo.refs().list(&[RefSpace::TAGS])? {
            let is_offered = moves
                .iter()
                .any(|one| one.target.as_ref() == Some(&tag.name));
            if is_offered
                || advertised.refs.contains_key(&tag.name)
                || RefSpace::TAGS.new_name(tag.name.short()).is_err()
            {
                continue;
            }
            let peeled = revision::peel_tags(store, tag.id)?;
            if peeled.id != tag.id
                && peeled.kind == Kind::Commit
                && ancestry::is_ancestor(store, peeled.id, &tips)?
            {
                offers.push(Offer::of_ref(tag.name.clone(), tag, false));
            }
        }
        Ok(offers)
    }
}

/// Rejects each new ref that would lie beneath another, or above one. No clone could hold both.
fn reject_clashes(moves: &mut [RefMove], advertised: &Advertisement) {
    let mut names: BTreeSet<RefName> = advertised.refs.keys().cloned().collect();
    for one in moves.iter().filter(|one| one.verdict == Verdict::Deleted) {
        one.target.as_ref().map(|name| names.remove(name));
    }
    for one in moves
        .iter_mut()
        .filter(|one| one.verdict == Verdict::Created)
    {
        let Some(name) = &one.target else { continue };
        match clash_with(name, &names) {
            Some(other) => {
                one.verdict = Verdict::unfit(format!(
                    "{other} exists, and one cannot lie beneath the other"
                ))
            }
            None => drop(names.insert(name.clone())),
        }
    }
}

fn clash_with(name: &RefName, names: &BTreeSet<RefName>) -> Option<RefName> {
    let path = RepoPath::new(name.as_bytes());
    let above = path
        .ancestors()
        .filter_map(RefName::parse)
        .find(|other| names.contains(other));
    let mut following = names
        .range(name..)
        .take_while(|other| other.as_bytes().starts_with(&path));
    above.or_else(|| {
        following
            .find(|other| other.as_bytes().get(path.len()) == Some(&b'/'))
            .cloned()
    })
}
