//! How one blob is stored, and its share of the room. No byte is counted for two blobs.

use std::collections::HashSet;

use crate::base::error::Result;
use crate::object::{IdSet, ObjectId};
use crate::store::disk::Disk;
use crate::store::large::{self, BlockList};
use crate::store::loose;
use crate::store::pack::{Pack, PackSet, Position};

/// The ways that a blob can be stored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum StorageForm {
    Packed,
    Loose,
    Blocks,
}

/// The room that one blob takes.
pub struct Footprint {
    pub form: StorageForm,
    /// A share of a frame need not be a whole number of bytes.
    pub bytes: f64,
}

/// Measures blobs. A segment or a piece counts for the first blob measured that uses it.
pub struct RoomMeter<'a> {
    disk: &'a Disk,
    set: &'a PackSet,
    counted_segments: IdSet,
    /// By the name of their pack.
    counted_pieces: HashSet<(&'a str, Position)>,
}

impl<'a> RoomMeter<'a> {
    pub fn new(disk: &'a Disk, set: &'a PackSet) -> Self {
        Self {
            disk,
            set,
            counted_segments: IdSet::default(),
            counted_pieces: HashSet::new(),
        }
    }

    pub fn measure(&mut self, id: ObjectId) -> Result<Footprint> {
        for pack in &self.set.packs {
            if let Some(position) = pack.find(id)? {
                return self.measure_packed(pack, position);
            }
        }
        let Some(list) = BlockList::read(self.disk, id)? else {
            return Ok(Footprint {
                form: StorageForm::Loose,
                bytes: self.disk.size_of(loose::file_name(id)) as f64,
            });
        };
        let segments = list.files();
        let uncounted = segments.filter(|&segment| self.counted_segments.insert(segment));
        let segment_bytes = large::stored_bytes(self.disk, uncounted)?;
        Ok(Footprint {
            form: StorageForm::Blocks,
            bytes: (segment_bytes + self.disk.size_of(large::list_name(id))) as f64,
        })
    }

    fn measure_packed(&mut self, pack: &'a Pack, position: Position) -> Result<Footprint> {
        let mut bytes = pack.placement(position)?.stored_bytes;
        for piece in pack.piece_positions(position)? {
            if self.counted_pieces.insert((pack.name(), piece)) {
                bytes += pack.placement(piece)?.stored_bytes;
            }
        }
        Ok(Footprint {
            form: StorageForm::Packed,
            bytes,
        })
    }
}
