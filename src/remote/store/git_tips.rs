//! git's ids for a store's refs. The manifest keeps them, so that git can list a store in one request.

use std::collections::BTreeMap;

use super::manifest::Manifest;
use crate::base::error::Result;
use crate::history::new_objects::NewHistory;
use crate::object::{IdMap, IdSet, ObjectId};
use crate::remote::advertisement::Tip;
use crate::repo::git_ids::GitIds;
use crate::repo::refs::RefName;
use crate::store::Store;

/// git's ids for `tips`, which are in `local` and are to be set in `manifest`.
///
/// New history usually starts at the store's own refs, whose git ids the manifest has. Otherwise
/// they come from the cache beside `local`, which is made if need be.
pub fn of(
    local: &Store,
    manifest: &Manifest,
    tips: &[(RefName, Tip)],
) -> Result<BTreeMap<RefName, Tip>> {
    let stated = stated_ids(manifest);
    let mut known = Vec::new();
    for &id in stated.keys() {
        if local.find(id)?.is_some() {
            known.push(id);
        }
    }
    let new_tips: Vec<ObjectId> = tips.iter().map(|(_, tip)| tip.id).collect();
    let history = NewHistory::between(local, &new_tips, &known)?;
    let new_commits = IdSet::from_iter(history.commits.iter().map(|step| step.id));
    let parents = history.commits.iter().flat_map(|step| &step.commit.parents);
    let is_enough = parents
        .chain(tips.iter().map(|(_, tip)| &tip.peeled))
        .all(|id| new_commits.contains(id) || stated.contains_key(id));

    let mut ids = if is_enough {
        GitIds::assuming(stated)
    } else {
        GitIds::open(local)
    };
    let mut git_tips = BTreeMap::new();
    for (name, tip) in tips {
        let git_tip = Tip {
            id: ids.git_id(local, tip.id)?,
            peeled: ids.git_id(local, tip.peeled)?,
        };
        git_tips.insert(name.clone(), git_tip);
    }
    if !is_enough {
        // Without the cache the next such push only takes longer.
        let _ = ids.save(local, &new_tips);
    }
    Ok(git_tips)
}

/// git's id for each object that `manifest` names, by flog's.
pub fn stated_ids(manifest: &Manifest) -> IdMap<ObjectId> {
    let mut ids = IdMap::default();
    for (name, tip) in &manifest.advertised.refs {
        if let Some(git_tip) = manifest.git_tips.get(name) {
            ids.insert(tip.id, git_tip.id);
            ids.insert(tip.peeled, git_tip.peeled);
        }
    }
    ids
}
