//! Getting the objects that a fetch's refs need, in the way that suits how much that is.

use super::Extent;
use super::plan::FetchPlan;
use crate::base::error::{Result, error};
use crate::history::new_objects::NewObject;
use crate::maintenance::absent;
use crate::object::{IdMap, Kind, ObjectId};
use crate::remote::advertisement::Advertisement;
use crate::remote::peer::{Peer, Side};
use crate::remote::receive::{Content, Receiver, blobs, packs, sound_tips};
use crate::remote::source::ObjectSource;
use crate::remote::store::reader::Appetite;
use crate::repo::Repo;
use crate::repo::lock::WriteLock;

/// Makes durable all that the plan needs, and gives the plan with the tags that followed. It is
/// made anew if the peer's refs have to be read again.
pub fn run(
    repo: &Repo,
    lock: &WriteLock,
    peer: &mut Peer,
    extent: Extent,
    make_plan: &dyn Fn(&Advertisement) -> Result<FetchPlan>,
) -> Result<FetchPlan> {
    let appetite = match extent {
        Extent::Whole | Extent::Unshallow => Appetite::Everything,
        Extent::Depth(_) | Extent::Filtered(_) => Appetite::Sparing,
    };
    peer.with_objects(appetite, |peer, source| {
        let mut plan = make_plan(peer.advertised())?;
        let tips: Vec<ObjectId> = plan.refs.iter().map(|planned| planned.id).collect();
        let mut tags = Vec::new();
        for (name, tip) in std::mem::take(&mut plan.tags_to_follow) {
            let was_here = repo.store.holds_intact(tip.peeled);
            tags.push((name, tip, was_here));
        }

        let verified = take_first_history(repo, peer, source, &tips, appetite)?;
        let mut receiver = Receiver::new(repo, source, verified)?;
        receiver.take(&tips, content_of(&extent, &tips))?;
        tags.retain(|(_, tip, was_here)| *was_here || receiver.has_reached(tip.peeled));
        if !tags.is_empty() {
            let tips: Vec<ObjectId> = tags.iter().map(|(_, tip, _)| tip.id).collect();
            receiver.take(&tips, content_of(&extent, &[]))?;
        }
        if extent == Extent::Unshallow {
            take_absent(repo, source)?;
        }
        if let Side::Store(_, snapshot) = &peer.side {
            receiver.drop_strays(&snapshot.manifest)?;
        }
        receiver.finish(lock)?;
        for (name, tip, _) in tags {
            plan.follow(name, tip.id);
        }
        Ok(plan)
    })
}

fn content_of<'a>(extent: &'a Extent, tips: &'a [ObjectId]) -> Content<'a> {
    match extent {
        Extent::Whole | Extent::Unshallow => Content::All,
        Extent::Depth(depth) => Content::Newest {
            tips,
            depth: *depth,
        },
        Extent::Filtered(commit) => Content::Newest {
            tips: commit.as_slice(),
            depth: 1,
        },
    }
}

/// A repository that has no history yet, and takes a store's main one, needs most of each file. So
/// each is downloaded in one request. Gives the objects that are stored by then.
fn take_first_history(
    repo: &Repo,
    peer: &Peer,
    source: &dyn ObjectSource,
    tips: &[ObjectId],
    appetite: Appetite,
) -> Result<IdMap<Kind>> {
    let advertised = peer.advertised();
    let takes_main_history = advertised
        .tips()
        .first()
        .is_some_and(|main| tips.contains(main));
    if let Side::Store(store, snapshot) = &peer.side
        && takes_main_history
        && sound_tips(repo)?.is_empty()
    {
        match appetite {
            Appetite::Everything => return packs::take_whole(repo, store, &snapshot.manifest),
            Appetite::Sparing => source.prepare_history()?,
        }
    }
    Ok(IdMap::default())
}

/// Takes what earlier fetches left out. The source need not have what nothing here reaches.
fn take_absent(repo: &Repo, source: &dyn ObjectSource) -> Result<()> {
    let store = &repo.store;
    let absent = store.absent_among(store.promised()?.iter().copied())?;
    let lacking = blobs::take(
        store,
        source,
        &Vec::from_iter(absent.into_iter().map(NewObject::blob)),
    )?;
    if !lacking.is_empty()
        && let Some(id) = absent::reachable(repo)?.first()
    {
        store.flush()?;
        return Err(error!(
            NotFound,
            "the remote does not have the content {id}, which this partial clone left out"
        )
        .with_hint("fetch from a remote that has it, or delete the branches that need it"));
    }
    Ok(())
}
