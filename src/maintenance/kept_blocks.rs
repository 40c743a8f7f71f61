//! Remembers how much room the blocks of large files took when they were last found not worth
//! packing, so that automatic packing asks again only once they have grown.

use crate::base::binary::{Put, seal, unseal};
use crate::base::error::Result;
use crate::store::disk::Disk;
use crate::store::large;

const FILE: &str = "kept-blocks";
const MAGIC: &[u8] = b"FLOGKEPT\x01";

/// A file that is missing or damaged counts as 0.
pub fn read(disk: &Disk) -> u64 {
    let file = disk.read(FILE).unwrap_or(None).unwrap_or_default();
    unseal(&file, MAGIC)
        .and_then(|mut reader| reader.varint())
        .unwrap_or(0)
}

/// Notes the room that the blocks take now.
pub fn note(disk: &Disk) -> Result<()> {
    let bytes = large::room(disk)?;
    if bytes == read(disk) {
        return Ok(());
    }
    let mut batch = disk.batch();
    if bytes == 0 {
        batch.remove(FILE);
    } else {
        let mut file = MAGIC.to_vec();
        file.put_varint(bytes);
        batch.put(FILE, &seal(file))?;
    }
    batch.commit()
}
