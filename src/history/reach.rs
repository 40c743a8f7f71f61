//! Asking about many commits at once which lead to which. Dates play no part in the answers.

use crate::base::error::Result;
use crate::history::walk::{self, CommitRange, Walk, WalkedCommit};
use crate::object::{IdMap, IdSet, ObjectId};
use crate::store::Store;

/// Those of `candidates` that are among `tips` or lead to one.
pub fn ancestors_among(store: &Store, tips: &[ObjectId], candidates: &[ObjectId]) -> Result<IdSet> {
    let mut unseen = IdSet::from_iter(candidates.iter().copied());
    let mut found = IdSet::default();
    let range = CommitRange {
        tips: tips.to_vec(),
        hidden: Vec::new(),
    };
    for step in Walk::new(store, &range)? {
        if unseen.is_empty() {
            break;
        }
        let id = step?.id;
        if unseen.remove(&id) {
            found.insert(id);
        }
    }
    Ok(found)
}

/// `roots`, and the commits in the history of `tips` that one of them leads to.
pub fn descendants(store: &Store, roots: &[ObjectId], tips: &[ObjectId]) -> Result<IdSet> {
    let mut found = IdSet::from_iter(roots.iter().copied());
    if roots.is_empty() {
        return Ok(found);
    }
    // What lies before one root may still lie after another.
    let hidden = if roots.len() == 1 {
        roots.to_vec()
    } else {
        Vec::new()
    };
    for step in walk::parents_first(
        store,
        &CommitRange {
            tips: tips.to_vec(),
            hidden,
        },
    )? {
        if step
            .commit
            .parents
            .iter()
            .any(|parent| found.contains(parent))
        {
            found.insert(step.id);
        }
    }
    Ok(found)
}

/// The commits that give the shape of a history between the `marked` ones: those, each first
/// commit, and each merge that joins lines of them. `steps` has children first.
pub fn outline(steps: &[WalkedCommit], marked: &IdSet) -> IdSet {
    // For each commit, the nearest one of the outline that is it or leads to it.
    let mut stand_ins = IdMap::<ObjectId>::default();
    let mut outline = IdMap::<Vec<ObjectId>>::default();
    for step in steps.iter().rev() {
        let mut parents: Vec<ObjectId> = step
            .followed
            .iter()
            .filter_map(|parent| stand_ins.get(parent).copied())
            .collect();
        parents.sort_unstable();
        parents.dedup();
        if parents.len() > 1 {
            let below = strict_ancestors(&outline, &parents);
            parents.retain(|parent| !below.contains(parent));
        }
        let is_first = step.commit.parents.is_empty() && step.commit.tree != ObjectId::EMPTY_TREE;
        if marked.contains(&step.id) || is_first || parents.len() > 1 {
            stand_ins.insert(step.id, step.id);
            outline.insert(step.id, parents);
        } else if let Some(&only) = parents.first() {
            stand_ins.insert(step.id, only);
        }
    }
    outline.into_keys().collect()
}

/// What leads to any of `starts` in a graph of commits and their parents.
fn strict_ancestors(graph: &IdMap<Vec<ObjectId>>, starts: &[ObjectId]) -> IdSet {
    let mut found = IdSet::default();
    let mut waiting = starts.to_vec();
    while let Some(id) = waiting.pop() {
        for &parent in graph.get(&id).into_iter().flatten() {
            if found.insert(parent) {
                waiting.push(parent);
            }
        }
    }
    found
}
