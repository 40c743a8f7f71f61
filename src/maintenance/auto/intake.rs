//! Chooses the packs that an automatic collection merges with what is new.
//!
//! An older pack joins if it is not much more work, so the cost of a commit barely grows with
//! history. It also joins if room is short, for as long as that is cheap.

use std::cmp::Reverse;
use std::sync::Arc;

use super::room::{MOST_PACKS, Room};
use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::maintenance::replace::ReplacedFiles;
use crate::object::{IdSet, ObjectId};
use crate::packing::PackOptions;
use crate::store::Store;
use crate::store::pack::manifest::PackPurpose;
use crate::store::pack::{Pack, PackSet};

/// An older pack joins if it is at most this many times the work gathered so far.
const JOIN_FACTOR: u64 = 2;
/// Or this many, if room is short, or if it is at most twice the largest file gathered: then it
/// mostly repeats the same whole copies.
const EAGER_JOIN_FACTOR: u64 = 8;
/// To make room, the work may grow to this many times that of the new objects, or to the next figure.
const FACTOR_FOR_ROOM: u64 = 16;
const CHEAP_WORK: u64 = 32 * MIB as u64;
/// What handling one object costs, counted in bytes.
const OBJECT_WORK: u64 = 2048;
/// A document is about this many times the work of other bytes, since it is packed unfolded.
const DOCUMENT_WORK: u64 = 8;

fn work_of_pack(pack: &Pack) -> u64 {
    let summary = pack.summary();
    let factor = if summary.features.documents {
        DOCUMENT_WORK
    } else {
        1
    };
    summary
        .raw_bytes
        .saturating_mul(factor)
        .saturating_add(OBJECT_WORK * u64::from(pack.len()))
}

/// What goes into the new pack.
pub struct Intake<'a> {
    store: &'a Store,
    room: &'a Room,
    unflushed: Vec<ObjectId>,
    pub packs: Vec<Arc<Pack>>,
    /// What packing it all costs, counted in bytes.
    work: u64,
    /// The most that it may cost for the sake of room.
    affordable_work: u64,
    /// The size of the largest file among it.
    largest_file: u64,
    /// What the room's slack will be once it is packed.
    slack: i64,
}

impl<'a> Intake<'a> {
    /// The unflushed and the loose objects.
    pub fn of_new_objects(store: &'a Store, room: &'a Room, options: PackOptions) -> Result<Self> {
        let unflushed = store.unflushed();
        let mut work =
            unflushed.raw_bytes + OBJECT_WORK * (unflushed.ids.len() + room.loose.len()) as u64;
        let mut affordable_work = FACTOR_FOR_ROOM * work;
        for file in &room.loose {
            let size = store.open(file.id)?.size();
            if file.seems_document(store, options) {
                work += DOCUMENT_WORK * size;
            } else {
                work += size;
                affordable_work += FACTOR_FOR_ROOM * size;
            }
        }
        Ok(Self {
            store,
            room,
            unflushed: unflushed.ids,
            packs: Vec::new(),
            work,
            affordable_work: affordable_work.max(CHEAP_WORK),
            largest_file: room.loose.iter().map(|file| file.size).max().unwrap_or(0),
            slack: room.slack + room.loose_bytes() as i64 - room.next_commit as i64,
        })
    }

    /// Takes in packs, the least work first, while that is worth it or too many would be left.
    /// Gives how many are left. Packs of unreachable objects take no part.
    pub fn take_in_packs(&mut self, set: &PackSet) -> usize {
        let mut left = set.packs.clone();
        left.retain(|pack| pack.summary().purpose != PackPurpose::Unreachable);
        left.sort_by_key(|pack| Reverse(work_of_pack(pack)));
        loop {
            let are_too_many = left.len() >= MOST_PACKS;
            let joins = |pack: &mut Arc<Pack>| {
                are_too_many || self.is_little_more_work(pack) || self.makes_needed_room(pack)
            };
            let Some(pack) = left.pop_if(joins) else {
                return left.len();
            };
            self.work = self.work.saturating_add(work_of_pack(&pack));
            self.largest_file = self.largest_file.max(pack.size());
            self.slack += self.room.repeated_in(self.store, &pack) as i64;
            self.packs.push(pack);
        }
    }

    fn is_little_more_work(&self, pack: &Pack) -> bool {
        let factor = if pack.size() <= 2 * self.largest_file {
            EAGER_JOIN_FACTOR
        } else {
            JOIN_FACTOR
        };
        work_of_pack(pack) <= self.work.saturating_mul(factor)
    }

    /// There should be room for one commit that is not packed at once, and for the next.
    fn makes_needed_room(&self, pack: &Pack) -> bool {
        let is_short = self.room.next_commit > 0 && self.slack < 2 * self.room.next_commit as i64;
        let work = work_of_pack(pack);
        is_short
            && (self.work.saturating_add(work) <= self.affordable_work
                || work <= self.work.saturating_mul(EAGER_JOIN_FACTOR))
    }

    /// Every object that was taken in.
    pub fn ids(&self) -> Result<IdSet> {
        let mut ids = IdSet::default();
        ids.extend(&self.unflushed);
        ids.extend(self.room.loose.iter().map(|file| file.id));
        for pack in &self.packs {
            ids.extend(pack.ids()?);
        }
        Ok(ids)
    }

    /// The files that those objects are in.
    pub fn files(&self) -> ReplacedFiles {
        ReplacedFiles {
            packs: self
                .packs
                .iter()
                .map(|pack| pack.name().to_owned())
                .collect(),
            loose_objects: self.room.loose.iter().map(|file| file.id).collect(),
            ..ReplacedFiles::default()
        }
    }
}
