//! Finding out which blocks of new large files the other side of a transfer has already.
//!
//! That is learned from blobs which both sides have. Each costs a request, so a file's previous
//! version is tried first, and others only while much of the file would still have to travel.

use crate::base::error::Result;
use crate::object::{IdSet, ObjectId};
use crate::store::large::{self, BlockCopier, BlockList};
use crate::store::pack::Shelf;

/// The search goes on while more than one part in this many of a file is lacking.
const LACKING_SHARE: u64 = 8;
/// How many of the other side's lists one transfer reads on a guess.
const MOST_GUESSES: usize = 16;

/// Which way the blocks go.
#[derive(Clone, Copy)]
pub enum Flow {
    Outward,
    Inward,
}

/// The other side's list of a blob, if it has the blob and all its segments.
pub type TheirList<'a> = &'a dyn Fn(ObjectId) -> Result<Option<BlockList>>;

/// Teaches a copier what both sides have.
pub struct SharedBlocks<'a> {
    pub copier: BlockCopier,
    shelf: &'a Shelf,
    flow: Flow,
    their_list: TheirList<'a>,
    tried: IdSet,
    guesses: usize,
    /// The size and id of each large blob here. Read when they are first needed.
    ours: Option<Vec<(u64, ObjectId)>>,
}

impl<'a> SharedBlocks<'a> {
    pub fn new(shelf: &'a Shelf, flow: Flow, their_list: TheirList<'a>) -> Self {
        Self {
            copier: BlockCopier::default(),
            shelf,
            flow,
            their_list,
            tried: IdSet::default(),
            guesses: 0,
            ours: None,
        }
    }

    /// Learns what it can of the blob that the sending side spells as `list`.
    pub fn study(&mut self, list: &BlockList, previous: Option<ObjectId>) -> Result<()> {
        for id in list.lenders().chain(previous) {
            self.learn_from(id)?;
        }
        if self.has_most_of(list) {
            return Ok(());
        }
        // A file that was renamed, copied, amended or reverted is about as large as its source.
        let mut alike = self.our_blobs()?.to_vec();
        alike.sort_by_key(|&(size, id)| (size.abs_diff(list.size), id != list.id));
        for (_, id) in alike {
            if self.guesses == MOST_GUESSES {
                break;
            }
            if self.learn_from(id)? {
                self.guesses += 1;
                if self.has_most_of(list) {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Learns nothing from the blob `id`.
    pub fn distrust(&mut self, id: ObjectId) {
        self.tried.insert(id);
    }

    fn has_most_of(&self, list: &BlockList) -> bool {
        self.copier.lacking_bytes(list) <= list.size / LACKING_SHARE
    }

    fn our_blobs(&mut self) -> Result<&[(u64, ObjectId)]> {
        if self.ours.is_none() {
            let size_of = |id| Some((BlockList::find(self.shelf, id).ok()??.size, id));
            let ids = [
                large::list(self.shelf.disk())?,
                self.shelf.packs()?.pieced_ids(),
            ]
            .concat();
            self.ours = Some(ids.into_iter().filter_map(size_of).collect());
        }
        Ok(self.ours.as_deref().unwrap_or_default())
    }

    /// True if both sides have the blob `id`, and it had not been tried yet.
    fn learn_from(&mut self, id: ObjectId) -> Result<bool> {
        if self.tried.insert(id)
            && let Ok(Some(ours)) = BlockList::find(self.shelf, id)
            && let Some(theirs) = (self.their_list)(id)?
        {
            match self.flow {
                Flow::Outward => self.copier.learn(&ours, &theirs),
                Flow::Inward => self.copier.learn(&theirs, &ours),
            }
            return Ok(true);
        }
        Ok(false)
    }
}
