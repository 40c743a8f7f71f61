//! Setting many branches and tags at once from another history, without losing work.

use super::Transaction;
use crate::base::error::Result;
use crate::history::ancestry;
use crate::object::ObjectId;
use crate::repo::refs::{RefName, RefSpace};

/// What became of some refs that were offered.
#[derive(Default)]
pub struct Updates {
    pub changed: Vec<RefName>,
    /// Those that were left alone, each with the reason.
    pub refused: Vec<(RefName, &'static str)>,
}

impl Updates {
    pub const NOT_FORWARD: &str = "it has commits that would be lost";
    pub const DAMAGED: &str = "it is damaged, so there is no telling what would be lost";
    pub const BEING_REBASED: &str = "it is being rebased";
    pub const TAG_EXISTS: &str = "the tag names something else";
}

impl Transaction<'_> {
    /// Sets refs. Without `force` a branch only moves forward and a tag never moves. With
    /// `follow`, the working tree goes where the current branch does.
    pub fn offer_refs(
        &mut self,
        refs: &[(RefName, ObjectId)],
        force: bool,
        follow: bool,
    ) -> Result<Updates> {
        let (repo, head, mut updates) = (self.repo, self.head()?, Updates::default());
        let rebased = repo.progress().ok().flatten().and_then(|job| job.branch);
        for (name, id) in refs {
            match repo.read_ref(name).unwrap_or(Some(ObjectId::ZERO)) {
                Some(old) if old == *id => continue,
                _ if rebased.as_ref() == Some(name) => {
                    updates.refused.push((name.clone(), Updates::BEING_REBASED))
                }
                Some(old) if !force && repo.store.find(old)?.is_none() => {
                    updates.refused.push((name.clone(), Updates::DAMAGED))
                }
                Some(_) if !force && name.is(RefSpace::Tags) => {
                    updates.refused.push((name.clone(), Updates::TAG_EXISTS))
                }
                Some(old) if !force && !ancestry::is_ancestor(&repo.store, old, &[*id])? => {
                    updates.refused.push((name.clone(), Updates::NOT_FORWARD));
                }
                _ => {
                    self.set_ref(name, Some(*id))?;
                    updates.changed.push(name.clone());
                    if follow && head.branch.as_ref() == Some(name) {
                        let action = format!("update the current branch {name}");
                        repo.require_idle(&action)?;
                        self.switch_tree(
                            repo.tree_of(head.commit)?,
                            repo.tree_of(Some(*id))?,
                            &action,
                        )?;
                    }
                }
            }
        }
        Ok(updates)
    }
}
