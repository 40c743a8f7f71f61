//! What parity costs, and what it gives back.

use std::ops::Range;

use tempfile::TempDir;

use super::layout::Layout;
use super::*;
use crate::base::error::{Error, ErrorKind};
use crate::base::limits::MIB;
use crate::object::{Kind, ObjectId};
use crate::store::source::ByteSource;
use crate::testing::{self, noise};

const NAME: &str = "objects/file";
const SECTOR: usize = 4096;

/// Bytes in memory, some of which cannot be read.
struct FailingDisk {
    bytes: Vec<u8>,
    unreadable: Range<usize>,
}

impl ByteSource for FailingDisk {
    fn size(&self) -> u64 {
        self.bytes.len() as u64
    }

    fn read_range(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        let wanted = offset as usize..offset as usize + len;
        let is_readable =
            wanted.end <= self.unreadable.start || wanted.start >= self.unreadable.end;
        let bytes = self.bytes.get(wanted).filter(|_| is_readable);
        bytes
            .map(<[u8]>::to_vec)
            .ok_or_else(|| Error::new(ErrorKind::Io, "a read failed".to_owned()))
    }
}

struct Protected {
    disk: Disk,
    content: Vec<u8>,
    _directory: TempDir,
}

impl Protected {
    fn new(size: usize, margin: u8) -> Self {
        let (store, directory) = testing::store();
        let protection = Protection::new(Ok(Margin(margin)), Arc::new(Silent));
        let disk = store.disk().clone().protected(protection);
        let content = noise(1, size);
        let file = disk.temp_file().unwrap();
        file.append(&content).unwrap();
        let mut batch = disk.batch();
        add(&mut batch, NAME, file).unwrap();
        batch.commit().unwrap();
        Self {
            disk,
            content,
            _directory: directory,
        }
    }

    fn parity(&self) -> Vec<u8> {
        self.disk.read(name_for(NAME)).unwrap().unwrap()
    }

    fn survives_with(&self, unreadable: Range<usize>, harm: impl FnOnce(&mut Vec<u8>)) -> bool {
        let mut bytes = self.content.clone();
        harm(&mut bytes);
        let file = GuardedFile::over(FailingDisk { bytes, unreadable }, &self.disk, NAME);
        file.heal()
            && file
                .read_range(0, file.size() as usize)
                .is_ok_and(|read| read == self.content)
    }

    fn survives(&self, harm: impl FnOnce(&mut Vec<u8>)) -> bool {
        self.survives_with(0..0, harm)
    }
}

#[test]
fn at_any_size_parity_keeps_to_its_cost_and_covers_a_run_of_a_sector_and_nine_bits() {
    let mut size = 1;
    while size < 1 << 40 {
        let layout = Layout::of(size, Margin(1));
        assert!(layout.parity_size() <= size / 100 + 5120, "{size}");
        assert!(layout.spares >= layout.shards.min(9), "{size}");
        if size > 8 << 20 {
            assert!(
                layout.stripes * layout.spares * layout.shard_bytes >= size / 125,
                "{size}"
            );
        }
        size += size / 300 + 1;
    }
}

#[test]
fn a_run_scattered_bits_a_cut_tail_and_an_unreadable_sector_lose_nothing() {
    for size in [100, 5000, 70_001, 1300 << 10] {
        let file = Protected::new(size, 1);
        for start in [0, 1, size / 2, size.saturating_sub(SECTOR + 1)] {
            let run = start..size.min(start + SECTOR);
            assert!(
                file.survives(|bytes| bytes[run.clone()].fill(0)),
                "{size} {start}"
            );
            assert!(file.survives_with(run, |_| {}), "{size} {start}");
        }
        assert!(file.survives(|bytes| (0..9).for_each(|step| bytes[step * size / 9] ^= 4)));
        assert!(file.survives(|bytes| bytes.truncate(size.saturating_sub(SECTOR))));
        assert!(file.survives(|bytes| bytes.extend(b"more")));
    }
}

#[test]
fn a_larger_file_and_a_wider_margin_survive_more() {
    let size = 13 * MIB;
    let large = Protected::new(size, 1);
    assert!(large.survives(|bytes| bytes[MIB + 1..][..size / 130].fill(0)));
    assert!(!large.survives(|bytes| bytes[MIB..][..size / 50].fill(0)));
    let wipe = |bytes: &mut Vec<u8>| bytes[1000..21_000].fill(0);
    assert!(!Protected::new(50_000, 1).survives(wipe));
    assert!(Protected::new(50_000, 5).survives(wipe));
}

#[test]
fn parity_with_a_flipped_bit_is_known_to_be_damaged_and_still_mends_another() {
    let file = Protected::new(20_000, 1);
    let parity = file.parity();
    for at in (0..parity.len()).step_by(23).chain([parity.len() - 1]) {
        let mut harmed = parity.clone();
        harmed[at] ^= 1;
        std::fs::write(file.disk.path(name_for(NAME)), harmed).unwrap();
        assert!(
            ParityFile::open(&file.disk, NAME)
                .unwrap()
                .unwrap()
                .check()
                .is_err()
        );
        assert!(file.survives(|bytes| bytes[7000] ^= 1), "{at}");
    }
}

#[test]
fn another_files_parity_is_refused() {
    let file = Protected::new(100, 1);
    file.disk
        .write(name_for("objects/other"), &file.parity())
        .unwrap();
    assert!(ParityFile::open(&file.disk, "objects/other").is_err());
}

/// If this fails, the parity that earlier releases wrote no longer mends anything.
#[test]
fn parity_has_the_bytes_that_it_always_had() {
    let both = [20_000, 600_000].map(|size| Protected::new(size, 1).parity());
    assert_eq!(
        ObjectId::of(Kind::Blob, &both.concat()).to_string(),
        "574fed8841876d523d76c88efaf55ad2ee62c355"
    );
}
