//! `FETCH_HEAD`: what the last fetch brought, in git's form. It keeps no object alive.

use bstr::ByteSlice;

use crate::base::error::Result;
use crate::base::text::Cut;
use crate::object::ObjectId;
use crate::store::disk::Disk;

/// Its name, both in the repository's directory and as a revision.
pub const NAME: &str = "FETCH_HEAD";

/// One ref that was fetched.
#[derive(Clone)]
pub struct FetchedTip {
    pub id: ObjectId,
    /// Whether a pull would merge it.
    pub is_for_merge: bool,
    /// Such as `branch 'main' of ../store`.
    pub description: Vec<u8>,
}

/// Records `tips`, among which those for merging come first.
pub fn write(disk: &Disk, tips: &[FetchedTip]) -> Result<()> {
    let mut text = Vec::new();
    for tip in tips {
        let mark = if tip.is_for_merge {
            ""
        } else {
            "not-for-merge"
        };
        text.extend(format!("{}\t{mark}\t", tip.id).bytes());
        text.extend(tip.description.replace("\n", " "));
        text.push(b'\n');
    }
    if disk.read(NAME)?.unwrap_or_default() == text {
        return Ok(());
    }
    disk.write(NAME, &text)
}

/// The first object recorded, which is what the revision means.
pub fn first(disk: &Disk) -> Result<Option<ObjectId>> {
    let text = disk.read(NAME)?.unwrap_or_default();
    Ok(text.cut(b'\t').and_then(|(id, _)| ObjectId::from_hex(id)))
}
