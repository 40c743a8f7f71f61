//! Giving git the history of some of a store's refs.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::StoreForGit;
use super::private::{self, Pair};
use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::history::new_objects::{NewHistory, NewObject, Origin};
use crate::interop::own_history::OwnHistory;
use crate::interop::sending;
use crate::maintenance::auto;
use crate::object::{IdSet, Kind, ObjectId};
use crate::remote::choice::Remote;
use crate::remote::fetch::{FetchRequest, Tags};
use crate::remote::peer::Peer;
use crate::remote::store::Snapshot;
use crate::remote::store::git_tips::stated_ids;
use crate::remote::store::manifest::Manifest;
use crate::repo::Repo;
use crate::repo::git_ids::conversion::reversed;
use crate::repo::refs::RefName;
use crate::repo::remotes::{Refspec, RefspecMode};
use crate::worktree::recovery;

/// Fewer objects than this become loose files, as git would make them.
const FEW_OBJECTS: usize = 100;

impl StoreForGit {
    /// Puts all that `git_ids` reach in the git repository at `git_directory`. Gives the file that
    /// keeps the new pack until git has refs to it, if there is one.
    pub fn fetch(&self, git_directory: &Path, git_ids: &[ObjectId]) -> Result<Option<PathBuf>> {
        Pair::with(git_directory, &self.env, |pair| {
            self.fetch_into(pair, git_ids)
        })
    }

    fn fetch_into(&self, pair: &Pair, git_ids: &[ObjectId]) -> Result<Option<PathBuf>> {
        let snapshot = match &self.snapshot {
            Some(snapshot) => snapshot.clone(),
            None => self.store.snapshot()?,
        };
        let listed = reversed(&stated_ids(&snapshot.manifest));
        let names = refs_reaching(&snapshot.manifest, git_ids);
        self.bring_in(&pair.repo, snapshot, &names)?;

        let _lock = recovery::begin_refs(&pair.repo)?;
        let mut own = OwnHistory::new(&pair.repo)?;
        let mut tips = Vec::new();
        for &git_id in git_ids {
            if let Some(&id) = listed.get(&git_id) {
                self.check_git_id(&mut own, id, git_id)?;
                tips.push(id);
            } else {
                let unreached = || error!(NotFound, "no ref of the store reaches {git_id}");
                tips.push(own.reached(git_id)?.ok_or_else(unreached)?);
            }
        }
        own.save(&[]);
        give_to_git(pair, &mut own, &tips)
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

/// The refs that hold `git_ids`. If any is held by none, such as a submodule's commit, all refs.
fn refs_reaching(manifest: &Manifest, git_ids: &[ObjectId]) -> Vec<RefName> {
    let wanted = IdSet::from_iter(git_ids.iter().copied());
    let mut unmatched = wanted.clone();
    let mut names = Vec::new();
    for (name, tip) in &manifest.git_tips {
        if wanted.contains(&tip.id) {
            unmatched.remove(&tip.id);
            names.push(name.clone());
        }
    }
    if unmatched.is_empty() {
        return names;
    }
    manifest.git_tips.keys().cloned().collect()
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
    let objects = history.objects_for_git(&repo.store, Origin::Local)?;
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
