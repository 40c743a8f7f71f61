//! Versions share blocks and read back. Small blobs stand in for large.

use std::fs;

use proptest::prelude::*;
use tempfile::TempDir;

use super::layout::{segment_name, segments};
use super::segment::{FRAME_BYTES, Segment};
use super::{LargeBlob, Sharing, list_name, sweep, write};
use crate::base::binary::malformed;
use crate::base::error::Result;
use crate::object::{Kind, ObjectId};
use crate::store::Store;
use crate::store::disk::Disk;
use crate::store::source::ByteSource;
use crate::testing::{self, edited, noise, seeded};

/// A store in which blobs of any size are kept as blocks.
struct Blocks {
    store: Store,
    _directory: TempDir,
}

impl Blocks {
    fn new() -> Self {
        let (store, _directory) = testing::store();
        Self { store, _directory }
    }

    fn disk(&self) -> &Disk {
        self.store.disk()
    }

    fn add_with(&self, mut content: &[u8], sharing: &Sharing) -> ObjectId {
        let size = content.len() as u64;
        write(self.disk(), &mut content, size, sharing).unwrap()
    }

    fn add(&self, content: &[u8], previous: Option<ObjectId>) -> ObjectId {
        let sharing = Sharing {
            previous,
            ..Sharing::default()
        };
        self.add_with(content, &sharing)
    }

    fn drop_list(&self, id: ObjectId) {
        fs::remove_file(self.disk().path(list_name(id))).unwrap();
    }

    fn prune(&self, id: ObjectId) {
        self.drop_list(id);
        sweep(self.disk()).unwrap();
    }

    /// Whether `content` is stored and reads back.
    fn has(&self, content: &[u8]) -> bool {
        let read = self
            .store
            .read(Kind::Blob, ObjectId::of(Kind::Blob, content));
        read.is_ok_and(|body| body == content)
    }

    /// The one segment that there is.
    fn only_segment(&self) -> Segment {
        let names = segments(self.disk()).unwrap();
        assert_eq!(names.len(), 1);
        Segment::open(self.disk(), names[0]).unwrap()
    }

    fn segment_file(&self, name: ObjectId) -> Vec<u8> {
        self.disk().read(segment_name(name)).unwrap().unwrap()
    }
}

struct InMemory(Vec<u8>);

impl ByteSource for InMemory {
    fn size(&self) -> u64 {
        self.0.len() as u64
    }

    fn read_range(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        let start = offset as usize;
        let range = self.0.get(start..start + len).ok_or_else(malformed)?;
        Ok(range.to_vec())
    }
}

#[test]
fn a_segment_is_read_from_any_source() {
    let blocks = Blocks::new();
    let content = [noise(1, FRAME_BYTES), b"text ".repeat(1000)].concat();
    blocks.add(&content, None);
    let name = blocks.only_segment().name();
    let mut file = blocks.segment_file(name);

    let segment = Segment::from_source(name, Box::new(InMemory(file.clone()))).unwrap();
    assert!(segment.read_frame(1).unwrap() == content[FRAME_BYTES..]);
    file.pop();
    assert!(Segment::from_source(name, Box::new(InMemory(file))).is_err());
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn block_shared_versions_read_back_whichever_are_dropped(
        seed: u64,
        block_size in prop::option::of(16..5000usize),
        stride in prop::option::of(1..9usize),
    ) {
        add_and_drop_versions(seed, Sharing { previous: None, block_size, stride });
    }
}

/// Adds edits of random versions and drops random versions, reading all back after each step.
fn add_and_drop_versions(seed: u64, sharing: Sharing) {
    const ROUNDS: usize = 24;
    const ROUNDS_THAT_ADD: usize = 16;
    let blocks = Blocks::new();
    let mut random = fastrand::Rng::with_seed(seed);
    let first = [
        noise(seed, 200_000),
        vec![0; 50_000],
        b"text ".repeat(20_000),
    ]
    .concat();
    let mut versions = vec![(blocks.add_with(&first, &sharing), first)];
    for round in 0..ROUNDS {
        let chosen = random.usize(..versions.len());
        if round < ROUNDS_THAT_ADD && (versions.len() < 2 || random.u8(..3) > 0) {
            let (base_id, base) = &versions[chosen];
            let content = edited(base, random.u64(..));
            let previous = Some(*base_id);
            let id = blocks.add_with(
                &content,
                &Sharing {
                    previous,
                    ..sharing
                },
            );
            versions.retain(|(other, _)| *other != id);
            versions.push((id, content));
        } else if versions.len() > 1 {
            let (id, _) = versions.swap_remove(chosen);
            blocks.prune(id);
        }
        for (id, content) in &versions {
            assert!(LargeBlob::open(blocks.disk(), *id).unwrap().is_some());
            assert!(blocks.has(content));
        }
    }
}
