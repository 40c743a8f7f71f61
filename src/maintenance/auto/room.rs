//! How much room a repository takes beyond what a full collection would leave, and whether that
//! calls for packing. The aim is never to pass twice the packed size and 64 KB.
//!
//! This runs after every commit, so it goes by the sizes of files.

use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::maintenance::kept_blocks;
use crate::object::ObjectId;
use crate::packing::PackOptions;
use crate::repo::Repo;
use crate::store::pack::Pack;
use crate::store::pack::manifest::PackPurpose;
use crate::store::{Store, large, loose, parity};
use crate::unfold;

/// Less than the aim allows, since the packed size is only estimated.
const ALLOWANCE: i64 = 56_000;
const MOST_LOOSE_FILES: usize = 120;
pub const MOST_PACKS: usize = 12;
/// However little room there is, fewer loose bytes than this are not worth a pack, nor is one part
/// in so many of the packs' size.
const FEWEST_LOOSE_BYTES: u64 = 12 << 10;
const SMALLEST_LOOSE_SHARE: u64 = 16;
/// However much there is, loose objects may take only this, or a quarter of the packs' size up to
/// the next bound.
const LOOSE_BYTES: u64 = 384 << 10;
const MOST_LOOSE_BYTES: u64 = 64 * MIB as u64;
/// Unfolding is slow, so documents wait until there are this many.
const DOCUMENTS_AT_ONCE: usize = 8;
/// A loose object is searched for a document if its file has this many bytes, and then so far.
const SEARCHED_FROM: u64 = 16 << 10;
const SEARCHED_BYTES: usize = 256 << 10;
/// Blocks may grow by so many tenths of those that were kept, and so many of the packs.
const TENTHS_OF_BLOCKS: u64 = 4;
const TENTHS_OF_PACKS: u64 = 8;

pub struct LooseFile {
    pub id: ObjectId,
    pub size: u64,
}

impl LooseFile {
    pub fn seems_document(&self, store: &Store, options: PackOptions) -> bool {
        options.unfold
            && self.size >= SEARCHED_FROM
            && unfold::may_be_document(&loose::head(store.disk(), self.id, SEARCHED_BYTES))
    }
}

pub struct Room {
    pub loose: Vec<LooseFile>,
    quick_packs: usize,
    packed_bytes: u64,
    /// What the next commit is likely to add: the largest loose file again.
    pub next_commit: u64,
    /// How much may be added before the aim is missed.
    pub slack: i64,
}

impl Room {
    pub fn measure(repo: &Repo) -> Result<Self> {
        let disk = repo.disk();
        let file_of = |id| LooseFile {
            id,
            size: disk.size_of(loose::file_name(id)),
        };
        let loose = Vec::from_iter(loose::list(disk)?.into_iter().map(file_of));
        let largest = loose.iter().map(|file| file.size).max().unwrap_or(0);
        let mut room = Self {
            quick_packs: 0,
            packed_bytes: 0,
            next_commit: largest + largest / 8,
            slack: ALLOWANCE,
            loose,
        };
        room.slack -= (room.loose_bytes() + repo.log().room()?) as i64;

        let set = repo.store.packs()?;
        let mut packs = Vec::from_iter(
            set.packs
                .iter()
                .filter(|pack| pack.summary().purpose != PackPurpose::Unreachable),
        );
        packs.sort_by_key(|pack| pack.size());
        for (index, pack) in packs.iter().enumerate() {
            let bytes = (pack.size() + disk.size_of(parity::name_for(pack.name()))) as i64;
            // Only the largest counts toward the packed size, of which there may be as much again.
            // The others may repeat it, and even it may come out a sixth smaller next time.
            room.slack += if index + 1 == packs.len() {
                bytes - bytes / 3
            } else {
                -bytes
            };
            room.packed_bytes += pack.size();
            room.quick_packs += usize::from(pack.summary().purpose == PackPurpose::Quick);
        }
        Ok(room)
    }

    pub fn loose_bytes(&self) -> u64 {
        self.loose.iter().map(|file| file.size).sum()
    }

    /// About what merging `pack` into another would save: a whole copy of the file that is being
    /// edited, and the pack's parity.
    pub fn repeated_in(&self, store: &Store, pack: &Pack) -> u64 {
        pack.size().min(self.next_commit) + store.disk().size_of(parity::name_for(pack.name()))
    }

    /// Whether loose objects or quick packs have become too many, or loose objects too large.
    pub fn calls_for_packing(&self, store: &Store, options: PackOptions) -> bool {
        if self.loose.len() > MOST_LOOSE_FILES || self.quick_packs > MOST_PACKS {
            return true;
        }
        let loose_bytes = self.loose_bytes();
        let most = (self.packed_bytes / 4).clamp(LOOSE_BYTES, MOST_LOOSE_BYTES);
        let fewest = (self.packed_bytes / SMALLEST_LOOSE_SHARE).clamp(FEWEST_LOOSE_BYTES, most);
        let room_for_loose = loose_bytes
            .saturating_add_signed(self.slack)
            .saturating_sub(self.next_commit);
        let limit = room_for_loose.clamp(fewest, most);
        if loose_bytes <= limit {
            return false;
        }
        let documents = Vec::from_iter(
            self.loose
                .iter()
                .filter(|file| file.seems_document(store, options)),
        );
        let document_bytes: u64 = documents.iter().map(|file| file.size).sum();
        let limit = if documents.is_empty() { limit } else { most };
        documents.len() >= DOCUMENTS_AT_ONCE || loose_bytes - document_bytes > limit
    }

    /// Whether the blocks of large files have grown enough to ask again if they are better packed.
    pub fn have_blocks_grown(&self, store: &Store) -> Result<bool> {
        let now = large::room(store.disk())?;
        if now == 0 {
            return Ok(false);
        }
        let kept = kept_blocks::read(store.disk());
        Ok(now
            > kept.saturating_add(
                kept / 10 * TENTHS_OF_BLOCKS + self.packed_bytes / 10 * TENTHS_OF_PACKS,
            ))
    }
}
