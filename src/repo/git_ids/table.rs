//! The cache of git ids on disk: about seven bytes a commit, from which any id can be worked out
//! in a bounded number of steps. `docs/repository-format.md` has the layout.
//!
//! It is only a cache. A file that is missing or damaged counts as empty, and none is synced.

use std::fs;
use std::io::Write;

use crate::base::binary::{Put, Reader, malformed, seal, unseal};
use crate::base::error::{IoContext, Result};
use crate::base::os;
use crate::object::{IdPrefix, ObjectId};
use crate::store::disk::Disk;

pub const MAIN_FILE: &str = "git-ids";
/// What has come since the main file was written, so that a small change is a small write.
pub const RECENT_FILE: &str = "git-ids.recent";
const MAGIC: &[u8] = b"FGID\x01";
/// The recent file is merged into the main one when it has more clues than this.
const RECENT_CLUES: usize = 2048;

/// How many bytes of each id a clue has.
const CLUE_HALF: usize = 3;
const ID_BYTES: usize = size_of::<ObjectId>();
const ANCHOR_BYTES: usize = 2 * ID_BYTES + 1;

/// The start of a commit's or tag's git id, and then the start of its flog id.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Clue([u8; 2 * CLUE_HALF]);

/// A commit or tag whose git id is kept whole. All that it reaches have clues.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Anchor {
    pub id: ObjectId,
    pub git_id: ObjectId,
    /// How many conversions the git id would take without this anchor. 0 for one that is kept for
    /// good; any other lasts only while a ref holds it.
    pub distance: u8,
}

impl Clue {
    pub fn of(id: ObjectId, git_id: ObjectId) -> Self {
        let mut bytes = [0; 2 * CLUE_HALF];
        bytes[..CLUE_HALF].copy_from_slice(&git_id.0[..CLUE_HALF]);
        bytes[CLUE_HALF..].copy_from_slice(&id.0[..CLUE_HALF]);
        Self(bytes)
    }

    /// The flog ids that it may stand for.
    pub fn candidates(self) -> IdPrefix {
        let padded = |filler| {
            let mut id = ObjectId([filler; ID_BYTES]);
            id.0[..CLUE_HALF].copy_from_slice(&self.0[CLUE_HALF..]);
            id
        };
        IdPrefix {
            lowest: padded(0),
            highest: padded(u8::MAX),
        }
    }
}

/// The content of one file. Both lists are sorted, and stay as bytes so that opening parses nothing.
#[derive(Default)]
struct Table {
    clues: Vec<[u8; 2 * CLUE_HALF]>,
    anchors: Vec<[u8; ANCHOR_BYTES]>,
    /// The checksum of its file, or 0 if it has none.
    checksum: u32,
}

impl Table {
    /// The file `name`, if it is sound and was written on top of the file with the checksum `below`.
    fn read(disk: &Disk, name: &str, below: u32) -> Option<Self> {
        Self::decode(&fs::read(disk.path(name)).ok()?, below).ok()
    }

    fn decode(bytes: &[u8], below: u32) -> Result<Self> {
        let mut reader = unseal(bytes, MAGIC)?;
        if reader.u32()? != below {
            return Err(malformed());
        }
        Ok(Self {
            clues: records(&mut reader)?,
            anchors: records(&mut reader)?,
            checksum: checksum_of(bytes),
        })
    }

    /// Replaces the file `name`.
    fn write(&mut self, disk: &Disk, name: &str, below: u32) -> Result<()> {
        let mut bytes = [MAGIC, &below.to_le_bytes()].concat();
        bytes.put_bytes(self.clues.as_flattened());
        bytes.put_bytes(self.anchors.as_flattened());
        let bytes = seal(bytes);
        self.checksum = checksum_of(&bytes);
        let path = disk.path(name);
        let mut file = disk.make_temp(|path| os::create_file(path, false))?;
        file.write_all(&bytes).doing("write", &path)?;
        file.persist(&path).doing("write", &path)?;
        Ok(())
    }

    /// Adds clues and anchors, and drops the anchors that `is_kept` has no use for.
    fn absorb(&mut self, other: Self, is_kept: &dyn Fn(&Anchor) -> bool) {
        self.clues.extend(other.clues);
        self.clues.sort_unstable();
        self.clues.dedup();
        self.anchors.extend(other.anchors);
        self.anchors.retain(|bytes| is_kept(&decode_anchor(bytes)));
        self.anchors.sort_unstable();
        self.anchors.dedup();
    }
}

fn records<const N: usize>(reader: &mut Reader) -> Result<Vec<[u8; N]>> {
    match reader.bytes()?.as_chunks() {
        (records, []) => Ok(records.to_vec()),
        _ => Err(malformed()),
    }
}

fn checksum_of(sealed: &[u8]) -> u32 {
    sealed
        .last_chunk()
        .map_or(0, |sum| u32::from_le_bytes(*sum))
}

fn encode_anchor(anchor: &Anchor) -> [u8; ANCHOR_BYTES] {
    let mut bytes = [anchor.distance; ANCHOR_BYTES];
    bytes[..ID_BYTES].copy_from_slice(&anchor.id.0);
    bytes[ID_BYTES..2 * ID_BYTES].copy_from_slice(&anchor.git_id.0);
    bytes
}

fn decode_anchor(bytes: &[u8; ANCHOR_BYTES]) -> Anchor {
    let (ids, _) = bytes.as_chunks();
    Anchor {
        id: ObjectId(ids[0]),
        git_id: ObjectId(ids[1]),
        distance: bytes[ANCHOR_BYTES - 1],
    }
}

/// The sorted `records` whose first `len` bytes are those of an id in `prefix`.
fn starting_with<const N: usize>(records: &[[u8; N]], prefix: IdPrefix, len: usize) -> &[[u8; N]] {
    let start = records.partition_point(|record| record[..len] < prefix.lowest.0[..len]);
    let rest = &records[start..];
    &rest[..rest.partition_point(|record| record[..len] <= prefix.highest.0[..len])]
}

/// Both files of the cache.
#[derive(Default)]
pub struct IdTables {
    main: Table,
    recent: Table,
}

impl IdTables {
    pub fn read(disk: &Disk) -> Self {
        let Some(main) = Table::read(disk, MAIN_FILE, 0) else {
            return Self::default();
        };
        let recent = Table::read(disk, RECENT_FILE, main.checksum).unwrap_or_default();
        Self { main, recent }
    }

    pub fn is_empty(&self) -> bool {
        self.main.clues.is_empty()
    }

    /// The clues that a git id in `prefix` could have.
    pub fn clues(&self, prefix: IdPrefix) -> Vec<Clue> {
        let mut clues = Vec::new();
        for table in [&self.main, &self.recent] {
            let found = starting_with(&table.clues, prefix, CLUE_HALF);
            clues.extend(found.iter().copied().map(Clue));
        }
        clues
    }

    /// The anchors whose flog ids are in `prefix`.
    pub fn anchors(&self, prefix: IdPrefix) -> impl Iterator<Item = Anchor> {
        [&self.main, &self.recent]
            .into_iter()
            .flat_map(move |table| starting_with(&table.anchors, prefix, ID_BYTES))
            .map(decode_anchor)
    }

    pub fn has_clue(&self, clue: Clue) -> bool {
        [&self.main, &self.recent]
            .iter()
            .any(|table| table.clues.binary_search(&clue.0).is_ok())
    }

    /// Adds to the files. Of the anchors in the one that is rewritten, it keeps those that `is_kept`.
    pub fn add(
        &mut self,
        disk: &Disk,
        clues: &[Clue],
        anchors: &[Anchor],
        is_kept: &dyn Fn(&Anchor) -> bool,
    ) -> Result<()> {
        let new = Table {
            clues: clues.iter().map(|clue| clue.0).collect(),
            anchors: anchors.iter().map(encode_anchor).collect(),
            checksum: 0,
        };
        self.recent.absorb(new, is_kept);
        if !self.is_empty() && self.recent.clues.len() <= RECENT_CLUES {
            return self.recent.write(disk, RECENT_FILE, self.main.checksum);
        }
        self.main.absorb(std::mem::take(&mut self.recent), is_kept);
        self.main.write(disk, MAIN_FILE, 0)?;
        let recent = disk.path(RECENT_FILE);
        fs::remove_file(&recent).if_present("remove", &recent)?;
        Ok(())
    }
}
