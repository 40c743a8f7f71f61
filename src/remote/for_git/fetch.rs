//! Giving git the history of some of a store's refs.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::StoreForGit;
use super::private::{self, Pair};
use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::history::new_objects::{NewHistory, NewObject};
use crate::interop::own_history::OwnHistory;
use crate::interop::sending;
use crate::maintenance::auto;
use crate::object::{IdMap, Kind, ObjectId};
use crate::remote::choice::Remote;
use crate::remote::fetch::{FetchRequest, Tags};
use crate::remote::peer::Peer;
use crate::remote::store::Snapshot;
use crate::remote::store::git_tips::stated_ids;
use crate::repo::Repo;
use crate::repo::refs::RefName;
use crate::repo::remotes::{Refspec, RefspecMode};
use crate::worktree::recovery;

/// Fewer objects than this become loose files, as git would make them.
const FEW_OBJECTS: usize = 100;

impl StoreForGit {
    /// Puts all that the listed `git_ids` reach in the git repository at `git_directory`. Gives the
    /// file that keeps the new pack until git has refs to it, if there is one.
    pub fn fetch(&self, git_directory: &Path, git_ids: &[ObjectId]) -> Result<Option<PathBuf>> {
        let pair = Pair::open(git_directory, &self.env)?;
        let snapshot = match &self.snapshot {
            Some(snapshot) => snapshot.clone(),
            None => self.store.snapshot()?,
        };
        let stated = stated_ids(&snapshot.manifest);
        let tips = listed_tips(&stated, git_ids)?;
        let names: Vec<RefName> = (snapshot.manifest.advertised.refs.iter())
            .filter(|(_, tip)| tips.contains(&tip.id) || tips.contains(&tip.peeled))
            .map(|(name, _)| name.clone())
            .collect();
        self.bring_in(&pair.repo, snapshot, &names)?;

        let transaction = recovery::begin_refs(&pair.repo)?;
        let mut own = OwnHistory::new(&pair.repo)?;
        for &tip in &tips {
            self.check_git_id(&mut own, tip, stated[&tip])?;
        }
        own.save(&[]);
        let kept = give_to_git(&pair, &mut own, &Vec::from_iter(tips))?;
        drop(transaction);
        Ok(kept)
    }

    /// Fetches the store's refs `names` into the private repository.
    pub(super) fn bring_in(
        &self,
        repo: &Repo,
        snapshot: Snapshot,
        names: &[RefName],
    ) -> Result<()> {
        let mut refspecs = Vec::new();
        for name in names {
            refspecs.push(Refspec {
                mode: RefspecMode::Forced,
                source: name.to_git(),
                destination: Some(private::ref_for(&self.url, name)?.to_git()),
            });
        }
        if refspecs.is_empty() {
            return Ok(());
        }
        let request = FetchRequest {
            refspecs,
            tags: Some(Tags::None),
            prune: Some(false),
            ..FetchRequest::default()
        };
        let mut transaction = recovery::begin_refs(repo)?;
        let mut stale = BTreeSet::from_iter(private::refs_for(repo, &self.url)?);
        for name in snapshot.manifest.advertised.refs.keys() {
            stale.remove(&private::ref_for(&self.url, name)?);
        }
        let mut peer = Peer::of_store(self.store.clone(), snapshot, self.url.clone());
        request.bring_in(
            &mut transaction,
            &Remote::Address(self.url.clone()),
            &mut peer,
        )?;
        for name in stale {
            transaction.set_ref(&name, None)?;
        }
        auto::after(repo, transaction.commit("fetch")?, "the fetch is done");
        Ok(())
    }

    /// The manifest is somebody else's word, and git has been given it.
    fn check_git_id(&self, own: &mut OwnHistory, id: ObjectId, stated: ObjectId) -> Result<()> {
        let store = shown(&self.url);
        if own.store().find(id)?.is_none() {
            return Err(error!(Io, "{store} was changed during the fetch")
                .with_hint("run the command again"));
        }
        let actual = own.git_id(id)?;
        if actual != stated {
            return Err(error!(
                Damaged,
                "the manifest of {store} gives the git id {stated} to what git calls {actual}"
            )
            .with_hint("clone it with flog, and push from there to a new store"));
        }
        Ok(())
    }
}

/// flog's ids for `git_ids`, each of which must be among the `stated` ones.
fn listed_tips(stated: &IdMap<ObjectId>, git_ids: &[ObjectId]) -> Result<BTreeSet<ObjectId>> {
    let by_git_id: IdMap<ObjectId> = stated.iter().map(|(id, git_id)| (*git_id, *id)).collect();
    let find = |git_id: &ObjectId| {
        by_git_id.get(git_id).copied().ok_or_else(|| {
            error!(NotFound, "no ref of the store holds {git_id}")
                .with_hint("fetch a branch or a tag that reaches it")
        })
    };
    git_ids.iter().map(find).collect()
}

/// Sends git what `tips` reach and it lacks.
fn give_to_git(pair: &Pair, own: &mut OwnHistory, tips: &[ObjectId]) -> Result<Option<PathBuf>> {
    let Pair { git, repo } = pair;
    // Any other commit that git has may be left over, without all that it reaches.
    let mut known = Vec::new();
    for git_id in git.ref_values()? {
        known.extend(own.reached(git_id)?);
    }
    let history = NewHistory::between(&repo.store, tips, &known)?;
    let objects = sending::objects_for_git(&repo.store, &history)?;
    let mut objects = lacked_by_git(pair, own, objects)?;
    if objects.is_empty() {
        return Ok(None);
    }
    if git.may_lack_history() {
        sending::forget_outside_bases(&mut objects);
    }
    let runs = sending::runs_of(&objects);
    let mut to_git = |object| own.ids.git_body(&repo.store, object);
    let write = |sink: &mut dyn FnMut(&[u8]) -> Result<()>| {
        sending::send(&repo.store, &runs, &mut to_git, sink, repo.reporter())
    };
    if objects.len() < FEW_OBJECTS {
        git.take_pack(&["unpack-objects", "-q"], write)?;
        return Ok(None);
    }
    git.take_and_keep_pack(write)
}

/// Those of `objects` that git does not have.
fn lacked_by_git(
    pair: &Pair,
    own: &mut OwnHistory,
    objects: Vec<NewObject>,
) -> Result<Vec<NewObject>> {
    let mut git_ids = Vec::new();
    for object in &objects {
        git_ids.push(match object.kind {
            Kind::Blob => object.id,
            _ => own.git_id(object.id)?,
        });
    }
    let lacking = pair.git.lacking(git_ids.iter().copied())?;
    // git claims to have the empty tree whether it stores it or not.
    let is_lacked = |id: &ObjectId| lacking.contains(id) || *id == ObjectId::EMPTY_TREE;
    let with_ids = objects.into_iter().zip(git_ids);
    Ok(with_ids
        .filter(|(_, git_id)| is_lacked(git_id))
        .map(|(object, _)| object)
        .collect())
}
