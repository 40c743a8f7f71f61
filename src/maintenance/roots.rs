//! Everything that keeps objects alive: refs, the index, a job in progress and the operation log.

use crate::base::error::Result;
use crate::history::changes;
use crate::history::pathspec::Pathspec;
use crate::object::IdSet;
use crate::packing::survey::Root;
use crate::repo::Repo;
use crate::repo::index::Index;
use crate::repo::refs::RefSpace;

/// Each root once, HEAD first. Anything unreadable is an error, since it could name any object.
pub fn gather(repo: &Repo, with_log: bool) -> Result<Vec<Root>> {
    let head = repo.head()?.commit;
    repo.check_no_ref_is_lost()?;
    let mut roots: Vec<Root> = head
        .into_iter()
        .chain(repo.refs(&RefSpace::ALL)?.into_iter().map(|(_, id)| id))
        .map(Root::from)
        .collect();
    roots.extend(
        repo.job_record()?
            .iter()
            .flat_map(|progress| progress.objects())
            .map(Root::from),
    );
    if let Some(index) = Index::read(repo.disk())? {
        for change in changes::staged(
            &repo.store,
            repo.tree_of(head)?,
            &index,
            &Pathspec::default(),
        )? {
            let versions = index
                .get(&change.path)
                .into_iter()
                .flat_map(|entry| entry.slot.stages());
            roots.extend(versions.filter_map(|(_, version)| {
                Some(Root {
                    id: version.link()?.1,
                    file: Some(change.path.clone()),
                })
            }));
        }
    }
    for operation in repo.operations().take_while(|_| with_log) {
        roots.extend(operation?.objects().map(|(id, path)| Root {
            id,
            file: path.cloned(),
        }));
    }
    let mut seen = IdSet::from_iter([crate::object::ObjectId::EMPTY_TREE]);
    roots.retain(|root| seen.insert(root.id));
    Ok(roots)
}
