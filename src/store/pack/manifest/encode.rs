//! Writing a manifest, once the place of every frame is known.

use super::header::{PackHeader, PackSummary};
use super::layout::{
    BUCKET_BITS, Counts, FrameInfo, ID_BYTES, KEY_BITS, KEY_MASK, POSITIONS_PER_MARK,
};
use crate::object::ObjectId;
use crate::store::pack::table::pack_numbers;

/// An object as the manifest lists it.
#[derive(Clone, Copy, Debug)]
pub struct ObjectEntry {
    pub id: ObjectId,
    pub storage: IdStorage,
}

/// How a reader learns an object's id.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IdStorage {
    /// From the table of ids.
    Stored,
    /// By hashing the object.
    Derived,
}

impl ObjectEntry {
    /// An entry whose id goes in the table of ids.
    pub fn stored(id: ObjectId) -> Self {
        Self {
            id,
            storage: IdStorage::Stored,
        }
    }
}

/// The manifest's bytes. `foreign` are the ids that objects name but the pack does not hold.
pub fn encode(
    summary: PackSummary,
    counts: Counts,
    frames: &[FrameInfo],
    objects: &[ObjectEntry],
    foreign: &[ObjectId],
) -> Vec<u8> {
    let file_size = match frames.last() {
        Some(last) => last.offset + u64::from(last.stored),
        None => counts.manifest_size(),
    };
    let header = PackHeader {
        summary,
        counts,
        file_size,
    };
    let keys = sorted_keys(counts, objects);
    let IdTables { marks, ids } = id_tables(objects, foreign);
    let tables = [
        frame_table(frames),
        bucket_table(counts, &keys),
        key_table(counts, &keys),
        marks,
        ids,
    ];

    let mut out = header.encode();
    for (shape, records) in counts.tables().into_iter().zip(&tables) {
        shape.write(records, &mut out);
    }
    out
}

fn frame_table(frames: &[FrameInfo]) -> Vec<u8> {
    let mut records = Vec::new();
    for frame in frames {
        frame.encode(&mut records);
    }
    records
}

/// An object's search key, and the position that it leads to.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct KeyedPosition {
    key: u64,
    position: u64,
}

fn sorted_keys(counts: Counts, objects: &[ObjectEntry]) -> Vec<KeyedPosition> {
    let mut keys = Vec::with_capacity(objects.len());
    for (position, object) in (0..).zip(objects) {
        let key = counts.search_key(object.id);
        keys.push(KeyedPosition { key, position });
    }
    keys.sort_unstable();
    keys
}

/// The index of each bucket's first key, and last the number of keys.
fn bucket_table(counts: Counts, keys: &[KeyedPosition]) -> Vec<u8> {
    let starts = (0..=counts.buckets() as u64)
        .map(|bucket| keys.partition_point(|entry| (entry.key >> KEY_BITS) < bucket) as u64);
    pack_numbers(starts, BUCKET_BITS)
}

fn key_table(counts: Counts, keys: &[KeyedPosition]) -> Vec<u8> {
    let records = keys
        .iter()
        .map(|entry| (entry.position << KEY_BITS) | (entry.key & KEY_MASK));
    pack_numbers(records, counts.key_record_bits())
}

/// The stored ids, and the marks that say which positions they belong to.
#[derive(Default)]
struct IdTables {
    marks: Vec<u8>,
    ids: Vec<u8>,
}

fn id_tables(objects: &[ObjectEntry], foreign: &[ObjectId]) -> IdTables {
    let mut entries = objects.to_vec();
    entries.extend(foreign.iter().copied().map(ObjectEntry::stored));
    let mut tables = IdTables::default();
    for group in entries.chunks(POSITIONS_PER_MARK) {
        let stored_before = (tables.ids.len() / ID_BYTES) as u32;
        let mut stored_bits = 0u64;
        for (bit, entry) in group.iter().enumerate() {
            if entry.storage == IdStorage::Stored {
                stored_bits |= 1 << bit;
                tables.ids.extend(entry.id.0);
            }
        }
        tables.marks.extend(stored_bits.to_le_bytes());
        tables.marks.extend(stored_before.to_le_bytes());
    }
    tables
}
