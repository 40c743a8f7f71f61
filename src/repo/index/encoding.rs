//! The index as a file. `docs/repository-format.md` defines the bytes.

use super::{Entry, Index, Slot, Stat};
use crate::base::binary::{Put, Reader, malformed, seal, unseal};
use crate::base::error::Result;
use crate::base::shared_ends::common_prefix;
use crate::object::{ObjectId, RepoPath};
use crate::store::disk::Disk;

/// The index's name in the repository's directory.
pub const FILE: &str = "index";
const MAGIC: &[u8] = b"FLOGINDX\x01";
/// Longer than any path that an operating system takes.
const LONGEST_PATH: usize = 1 << 20;
/// About what an entry or a cached tree takes in the file.
const TYPICAL_RECORD: usize = 64;
/// Less than any entry takes.
const SMALLEST_ENTRY: usize = 16;

impl Index {
    /// `None` if the file is missing.
    pub fn read(disk: &Disk) -> Result<Option<Self>> {
        let Some(file) = disk.read(FILE)? else {
            return Ok(None);
        };
        let index = Self::decode(&file).map_err(|error| {
            error
                .during("the index is damaged")
                .with_hint("'flog reset' rebuilds it from HEAD and leaves your files alone")
        })?;
        Ok(Some(index))
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut out =
            Vec::with_capacity(TYPICAL_RECORD * (self.entries.len() + self.trees.len() + 1));
        out.extend_from_slice(MAGIC);
        out.put_varint(self.entries.len() as u64);
        let mut previous: &[u8] = b"";
        for Entry { path, slot, stat } in &self.entries {
            let shared = common_prefix(previous, path);
            out.put_varint(shared as u64);
            out.put_bytes(&path[shared..]);
            Slot::encode(Some(slot), &mut out);
            out.put_varint(stat.size_plus_one);
            out.extend(stat.fingerprint.to_le_bytes());
            previous = path;
        }
        for (directory, id) in &self.trees {
            out.put_bytes(directory);
            out.extend(id.0);
        }
        seal(out)
    }

    pub fn decode(file: &[u8]) -> Result<Self> {
        let mut reader = unseal(file, MAGIC)?;
        let count = reader.size()?;
        let mut entries: Vec<Entry> = Vec::with_capacity(count.min(file.len() / SMALLEST_ENTRY));
        // Shared prefixes must not let a small file claim a huge amount of memory.
        let mut allowance = 256 * file.len() + LONGEST_PATH;
        for _ in 0..count {
            let previous = entries.last().map_or(&b""[..], |entry| &entry.path);
            let path = take_path(&mut reader, previous, &mut allowance)?;
            let slot = Slot::decode(&mut reader)?.ok_or_else(malformed)?;
            let stat = Stat {
                size_plus_one: reader.varint()?,
                fingerprint: reader.u64()?,
            };
            entries.push(Entry { path, slot, stat });
        }
        let mut trees = Vec::new();
        while !reader.is_empty() {
            let directory = RepoPath::new(reader.bytes()?);
            trees.push((directory, ObjectId(reader.array()?)));
        }
        Ok(Self {
            entries,
            trees: trees.into_iter().collect(),
        })
    }
}

/// Reads a path that shares its start with `previous`, and must sort after it. The shared bytes
/// are taken from `allowance`.
#[inline]
fn take_path(reader: &mut Reader, previous: &[u8], allowance: &mut usize) -> Result<RepoPath> {
    let (shared, previous_rest) = previous
        .split_at_checked(reader.size()?)
        .ok_or_else(malformed)?;
    let rest = reader.bytes()?;
    if rest <= previous_rest || shared.len() > *allowance {
        return Err(malformed());
    }
    *allowance -= shared.len();
    Ok(RepoPath::new([shared, rest].concat()))
}
