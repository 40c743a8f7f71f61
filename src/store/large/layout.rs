//! Where block lists and segments lie under `.flog`.

use crate::base::error::Result;
use crate::object::ObjectId;
use crate::store::disk::Disk;

const LISTS: &str = "objects/large";
pub const SEGMENTS: &str = "objects/blocks";

/// Where a large blob's list is, or would be, under `.flog`.
pub fn list_name(id: ObjectId) -> String {
    format!("{LISTS}/{id}")
}

/// Where a segment is, or would be, under `.flog`.
pub fn segment_name(name: ObjectId) -> String {
    format!("{SEGMENTS}/{name}")
}

/// The id of every large blob, sorted.
pub fn list(disk: &Disk) -> Result<Vec<ObjectId>> {
    ids_in(disk, LISTS)
}

/// The name of every segment, sorted.
pub fn segments(disk: &Disk) -> Result<Vec<ObjectId>> {
    ids_in(disk, SEGMENTS)
}

/// The room that all lists and segments take.
pub fn room(disk: &Disk) -> Result<u64> {
    Ok(disk.room_in(LISTS)? + disk.room_in(SEGMENTS)?)
}

fn ids_in(disk: &Disk, directory: &str) -> Result<Vec<ObjectId>> {
    let names = disk.list(directory)?;
    let ids = names
        .iter()
        .filter_map(|name| ObjectId::from_hex(name.as_bytes()));
    Ok(ids.collect())
}
