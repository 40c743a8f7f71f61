//! Finds the unreachable objects that a collection spares: those within their grace period, and
//! all that they reach.

use super::damage::unless_damaged;
use super::prune::Retention;
use super::stock::{PackFate, Stock, StockedPack};
use crate::base::error::{IoContext, Result};
use crate::base::os;
use crate::base::report::Silent;
use crate::object::{IdSet, ObjectId};
use crate::packing::survey::PackRoot;
use crate::packing::{LargeBlobs, PackPlan, PackRequest, Selection};
use crate::store::{Store, StoredObject, large, loose};

/// The unreachable objects of a store.
pub struct Garbage<'a> {
    store: &'a Store,
    retention: Retention,
    reachable: &'a IdSet,
    /// All of them that can be read, whatever their age.
    readable: IdSet,
    /// Those within their grace period in a file that may go. A copy in a pack that stays is no
    /// substitute, since that pack's time may be up sooner.
    fresh: Vec<ObjectId>,
    /// Those in a pack that stays.
    staying: Vec<ObjectId>,
    /// The names of the packs that may hold more to be spared, but cannot be read in full.
    pub damaged_packs: Vec<String>,
}

/// What a stored object turns out to be.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Reachable,
    Garbage,
    /// Unreachable, and no copy of it is sound.
    Unreadable,
}

impl<'a> Garbage<'a> {
    /// Goes through all of `stock` that is not `reachable`.
    pub fn find(store: &'a Store, stock: &Stock, reachable: &'a IdSet) -> Result<Self> {
        let mut garbage = Self {
            store,
            retention: stock.retention,
            reachable,
            readable: IdSet::default(),
            fresh: Vec::new(),
            staying: Vec::new(),
            damaged_packs: Vec::new(),
        };
        if stock.retention == Retention::Nothing {
            return Ok(garbage);
        }
        garbage.damaged_packs.extend(stock.unopened_packs());
        for stocked in &stock.packs {
            garbage.add_pack(stocked)?;
        }
        for &id in &stock.loose_objects {
            garbage.add_file(id, &loose::file_name(id))?;
        }
        for &id in &stock.large_blobs {
            garbage.add_file(id, &large::list_name(id))?;
        }
        for &id in &stock.unflushed {
            if garbage.add(id)? == Verdict::Garbage {
                garbage.fresh.push(id);
            }
        }
        Ok(garbage)
    }

    /// Notes `id` if it is unreachable and can be read.
    fn add(&mut self, id: ObjectId) -> Result<Verdict> {
        if self.reachable.contains(&id) {
            return Ok(Verdict::Reachable);
        }
        let links = self.store.open(id).and_then(|object| {
            // Opening a packed large file reads none of it, and it is about to be packed again.
            if matches!(&object, StoredObject::Large(blob) if blob.list().is_of_pieces()) {
                object.stream(|_| Ok(()))?;
            }
            object.links()
        });
        if unless_damaged(links)?.is_none() {
            return Ok(Verdict::Unreadable);
        }
        self.readable.insert(id);
        Ok(Verdict::Garbage)
    }

    fn add_pack(&mut self, StockedPack { pack, fate }: &StockedPack) -> Result<()> {
        let mut is_damaged = false;
        for position in 0..pack.len() {
            let Some(id) = unless_damaged(pack.id_at(position))? else {
                is_damaged = true;
                continue;
            };
            match (self.add(id)?, fate) {
                (Verdict::Garbage, PackFate::Stays) => self.staying.push(id),
                (Verdict::Garbage, PackFate::Repacked) => self.fresh.push(id),
                (Verdict::Garbage, PackFate::Expired) | (Verdict::Reachable, _) => {}
                (Verdict::Unreadable, _) => is_damaged = true,
            }
        }
        if is_damaged && *fate == PackFate::Repacked {
            self.damaged_packs.push(pack.name().to_owned());
        }
        Ok(())
    }

    /// Notes an object that has a file of its own, from whose time its grace period runs.
    fn add_file(&mut self, id: ObjectId, name: &str) -> Result<()> {
        if self.add(id)? == Verdict::Garbage {
            let path = self.store.disk().path(name);
            let file = os::info(&path).doing("examine", &path)?;
            if self.retention.spares(file.modified) {
                self.fresh.push(id);
            }
        }
        Ok(())
    }

    /// Plans the pack of spared objects. Those among `large_blobs` are set apart.
    pub fn plan_spared(&self, large_blobs: &[ObjectId]) -> Result<PackPlan> {
        let named = self.named_by_staying_packs(large_blobs)?;
        let spared = self.fresh.iter().copied().chain(named);
        let request = PackRequest {
            wanted: &spared.map(PackRoot::from).collect::<Vec<_>>(),
            selection: Selection::ReachedWithin(&self.readable),
            large_blobs: LargeBlobs::SetApart(large_blobs),
        };
        PackPlan::new(self.store, request, &Silent)
    }

    /// Those of `large_blobs` that a staying pack names. Blocks are in no pack, so nothing else
    /// would keep them for as long.
    fn named_by_staying_packs(&self, large_blobs: &[ObjectId]) -> Result<Vec<ObjectId>> {
        let mut named = Vec::new();
        if large_blobs.is_empty() {
            return Ok(named);
        }
        let large_blobs = IdSet::from_iter(large_blobs.iter().copied());
        for &id in &self.staying {
            for (_, link) in self.store.open(id)?.links()? {
                if large_blobs.contains(&link) {
                    named.push(link);
                }
            }
        }
        Ok(named)
    }
}
