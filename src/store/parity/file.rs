//! Writing a parity file, checking one, and rebuilding from it what its file has lost.

use std::collections::BTreeMap;
use std::io::ErrorKind::NotFound;

use xxhash_rust::xxh3::xxh3_64;

use super::coding::{self, Shards};
use super::layout::{CHECKSUM_BYTES, HEADER_BYTES, Layout, Margin};
use super::name_for;
use crate::base::binary::{malformed, seal, unseal};
use crate::base::error::{ErrorKind, Result, error};
use crate::store::disk::{Disk, TempFile};
use crate::store::source::{ByteSource, LocalFile};

const MAGIC: &[u8] = b"FLOGPRTY\x01";

/// The right bytes for some parts of a file, by their offsets.
pub type Patches = BTreeMap<u64, Vec<u8>>;

/// Parity whose header has been read.
pub struct ParityFile {
    file: LocalFile,
    name: String,
    layout: Layout,
}

/// A stripe's checksums of its shards.
struct Table {
    checksums: Vec<u32>,
    is_sound: bool,
}

/// It has a hash of the file's name, so that another file's parity is not taken for this one's.
fn header(name: &str, layout: Layout) -> Vec<u8> {
    let mut header = MAGIC.to_vec();
    header.extend(xxh3_64(name.as_bytes()).to_le_bytes());
    header.extend(layout.size.to_le_bytes());
    header.push(layout.margin.0);
    seal(header)
}

fn read_header(file: &LocalFile, offset: u64, name: &str) -> Result<Layout> {
    let bytes = file.read_range(offset, HEADER_BYTES as usize)?;
    let mut reader = unseal(&bytes, MAGIC)?;
    if reader.u64()? != xxh3_64(name.as_bytes()) {
        return Err(error!(Damaged, "it belongs to another file"));
    }
    let size = reader.u64()?;
    let margin = Margin(reader.byte()?);
    let layout = Layout::of(size, margin);
    // This ties the work of reading it to its real size.
    if margin == Margin::NONE || layout.parity_size() / 2 > file.size() {
        return Err(malformed());
    }
    Ok(layout)
}

/// A shard of `content`, filled up with zeros.
fn read_shard(
    content: &dyn ByteSource,
    layout: Layout,
    stripe: u64,
    index: u64,
) -> Result<Vec<u8>> {
    let range = layout.shard_range(stripe, index);
    let mut shard = content.read_range(range.start, (range.end - range.start) as usize)?;
    shard.resize(layout.shard_bytes as usize, 0);
    Ok(shard)
}

/// Writes the parity of `content`, which is to be called `name`, to a temporary file.
pub fn write(
    disk: &Disk,
    name: &str,
    content: &dyn ByteSource,
    margin: Margin,
) -> Result<TempFile> {
    let layout = Layout::of(content.size(), margin);
    let file = disk.temp_file()?;
    let mut unwritten = header(name, layout);
    for stripe in 0..layout.stripes {
        if stripe > 0 {
            file.append(&std::mem::take(&mut unwritten))?;
        }
        let mut table = Vec::new();
        let shards = (0..layout.shards).map(|index| {
            let shard = read_shard(content, layout, stripe, index)?;
            table.extend(crc32fast::hash(&shard).to_le_bytes());
            Ok(shard)
        });
        let spares = coding::spares(layout, shards)?;
        unwritten.extend(seal(table));
        unwritten.extend(spares.into_iter().flat_map(seal));
    }
    unwritten.extend(header(name, layout));
    file.append(&unwritten)?;
    Ok(file)
}

impl ParityFile {
    /// The parity of the file `name`, if it has any. Either of its headers will do.
    pub fn open(disk: &Disk, name: &str) -> Result<Option<Self>> {
        let file = match LocalFile::open(&disk.path(name_for(name))) {
            Err(error) if error.io_kind() == Some(NotFound) => return Ok(None),
            opened => opened?,
        };
        let layout = match read_header(&file, 0, name) {
            Err(error) if error.kind() != ErrorKind::Unsupported => {
                read_header(&file, file.size().saturating_sub(HEADER_BYTES), name)
                    .map_err(|_| error)?
            }
            read => read?,
        };
        Ok(Some(Self {
            file,
            name: name.to_owned(),
            layout,
        }))
    }

    pub fn margin(&self) -> Margin {
        self.layout.margin
    }

    /// The size that its file should have.
    pub fn content_size(&self) -> u64 {
        self.layout.size
    }

    /// Checks its length and all of its own checksums. Its file is not read.
    pub fn check(&self) -> Result<()> {
        let layout = self.layout;
        let last_header = layout.stripe_start(layout.stripes);
        let has_header_at = |offset| Ok(read_header(&self.file, offset, &self.name)? == layout);
        let is_stripe_sound =
            |stripe| self.table(stripe).is_sound && self.spares(stripe).iter().all(Option::is_some);
        let is_framed: Result<bool> =
            has_header_at(0).and_then(|first| Ok(first && has_header_at(last_header)?));
        if !is_framed?
            || self.file.size() != layout.parity_size()
            || !(0..layout.stripes).all(is_stripe_sound)
        {
            return Err(error!(Damaged, "its checksum does not match"));
        }
        Ok(())
    }

    /// Whether it was made from these very bytes.
    pub fn matches(&self, content: &dyn ByteSource) -> bool {
        let is_whole = |stripe| {
            self.sound_shards(content, stripe, &self.table(stripe))
                .iter()
                .all(Option::is_some)
        };
        content.size() == self.layout.size && (0..self.layout.stripes).all(is_whole)
    }

    /// What `content` has lost, as far as that can be rebuilt.
    pub fn patches_for(&self, content: &dyn ByteSource) -> Patches {
        let mut patches = Patches::new();
        for stripe in 0..self.layout.stripes {
            let table = self.table(stripe);
            let shards = self.sound_shards(content, stripe, &table);
            if shards.iter().all(Option::is_some) {
                continue;
            }
            let rebuilt = coding::rebuild(self.layout, shards, self.spares(stripe));
            for (index, mut shard) in rebuilt.unwrap_or_default() {
                let range = self.layout.shard_range(stripe, index as u64);
                if !range.is_empty() && (!table.is_sound || table.vouches_for(index, &shard)) {
                    shard.truncate((range.end - range.start) as usize);
                    patches.insert(range.start, shard);
                }
            }
        }
        patches
    }

    /// A damaged table still serves: each wrong checksum only costs a spare.
    fn table(&self, stripe: u64) -> Table {
        let layout = self.layout;
        let read = self
            .file
            .read_range(layout.stripe_start(stripe), layout.table_bytes() as usize);
        let bytes = read.unwrap_or_default();
        let (checksums, _) = bytes.as_chunks::<{ CHECKSUM_BYTES as usize }>();
        Table {
            checksums: checksums.iter().copied().map(u32::from_le_bytes).collect(),
            is_sound: unseal(&bytes, b"").is_ok(),
        }
    }

    /// A shard that the disk will not give is lost like any other.
    fn sound_shards(&self, content: &dyn ByteSource, stripe: u64, table: &Table) -> Shards {
        let read = |index| {
            let shard = read_shard(content, self.layout, stripe, index).ok()?;
            table.vouches_for(index as usize, &shard).then_some(shard)
        };
        (0..self.layout.shards).map(read).collect()
    }

    fn spares(&self, stripe: u64) -> Shards {
        let layout = self.layout;
        let start = layout.stripe_start(stripe) + layout.table_bytes();
        let read = |index| {
            let offset = start + index * layout.spare_bytes();
            let sealed = self
                .file
                .read_range(offset, layout.spare_bytes() as usize)
                .ok()?;
            Some(unseal(&sealed, b"").ok()?.rest().to_vec())
        };
        (0..layout.spares).map(read).collect()
    }
}

impl Table {
    fn vouches_for(&self, index: usize, shard: &[u8]) -> bool {
        self.checksums.get(index) == Some(&crc32fast::hash(shard))
    }
}
