//! For the fuzzer: puts a mutated pack's checksums right, so that the reader gets past them.

use super::header::PackHeader;
use super::layout::{FRAME_INFO_BYTES, FrameInfo, HEADER_BYTES};
use crate::base::binary::seal;
use crate::store::pack::table::{CHECKSUM_BYTES, RECORDS_PER_PAGE};

/// A pack with each checksum set to match what it covers, as far as its parts can be found.
pub fn with_right_checksums(pack: &[u8]) -> Vec<u8> {
    let mut pack = pack.to_vec();
    reseal_all(&mut pack);
    pack
}

/// Gives up with `None` at the first part that makes no sense.
fn reseal_all(pack: &mut [u8]) -> Option<()> {
    reseal(pack.get_mut(..HEADER_BYTES)?);
    let counts = PackHeader::decode(&pack[..HEADER_BYTES]).ok()?.counts;
    let tables = counts.tables();
    // One page a table is as large as fuzzed packs get.
    if tables.iter().any(|table| table.count > RECORDS_PER_PAGE) {
        return None;
    }
    for index in 0..counts.frames {
        correct_frame_info(pack, HEADER_BYTES + index * FRAME_INFO_BYTES)?;
    }
    let mut start = HEADER_BYTES;
    for table in tables.into_iter().filter(|table| table.count > 0) {
        let end = start + table.size() as usize;
        reseal(pack.get_mut(start..end)?);
        start = end;
    }
    Some(())
}

/// Replaces the checksum at the end of `part`.
fn reseal(part: &mut [u8]) {
    let covered = part[..part.len() - CHECKSUM_BYTES].to_vec();
    part.copy_from_slice(&seal(covered));
}

/// Sets the checksum in the frame table's record at `start` to that of the bytes it points to.
fn correct_frame_info(pack: &mut [u8], start: usize) -> Option<()> {
    let mut info = FrameInfo::decode(pack.get(start..)?.first_chunk()?).ok()?;
    let from_frame = pack.get(info.offset as usize..)?;
    info.checksum = crc32fast::hash(from_frame.get(..info.stored as usize)?);
    let mut record = Vec::new();
    info.encode(&mut record);
    pack[start..start + FRAME_INFO_BYTES].copy_from_slice(&record);
    Some(())
}
