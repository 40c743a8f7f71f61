//! Getting the objects that a fetch's refs need from a git remote.

use super::plan::FetchPlan;
use crate::base::error::Result;
use crate::interop::import::lfs_notice;
use crate::interop::own_history::OwnHistory;
use crate::maintenance::auto::{self, Arrival};
use crate::object::ObjectId;
use crate::packing::survey::PackRoot;
use crate::remote::advertisement::Tip;
use crate::remote::git::fetch::{GitSource, Wanted};
use crate::repo::Repo;
use crate::repo::lock::WriteLock;

/// Makes durable all that `plan` needs. It comes with git's ids, and goes with flog's and with the
/// tags that followed.
pub fn run(
    repo: &Repo,
    lock: &WriteLock,
    source: &mut GitSource,
    mut plan: FetchPlan,
) -> Result<FetchPlan> {
    let _janitor = repo.disk().janitor();
    let mut wanted = Vec::new();
    for planned in &plan.refs {
        let target = planned.target.as_ref();
        wanted.push(Wanted {
            git_id: planned.id,
            previous: target.and_then(|name| repo.refs().id(name).ok()?),
        });
    }
    // First, so that it is laid out for reading.
    let main_tip = source.advertised.tips().first().copied();
    wanted.sort_by_key(|one| Some(one.git_id) != main_tip);
    let tags = std::mem::take(&mut plan.tags_to_follow);
    let tag_tips: Vec<Tip> = tags.iter().map(|(_, tip)| *tip).collect();

    let mut own = OwnHistory::new(repo)?;
    let taken = source.take(&mut own, &wanted, &tag_tips)?;
    let mut tips: Vec<ObjectId> = wanted.iter().map(|one| taken.ids[&one.git_id]).collect();
    for planned in &mut plan.refs {
        planned.id = taken.ids[&planned.id];
    }
    for (name, tag) in tags {
        if let Some(&id) = taken.ids.get(&tag.id) {
            plan.follow(name, id);
            tips.push(id);
        }
    }

    if taken.has_news {
        let roots: Vec<PackRoot> = tips.iter().copied().map(PackRoot::from).collect();
        let arrival = if own.tips.is_empty() {
            Arrival::First
        } else {
            Arrival::Later
        };
        auto::pack_arrivals(repo, lock, &roots, arrival)?;
        repo.store.flush()?;
    }
    own.save(&tips);
    if let Some(notice) = lfs_notice(&taken.lfs_pointers) {
        repo.reporter().notice(&notice);
    }
    Ok(plan)
}
