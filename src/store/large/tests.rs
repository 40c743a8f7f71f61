//! Segments never change, and lists and readers follow their bytes. Small blobs stand in for large.

use std::fs::{self, File};
use std::time::{Duration, UNIX_EPOCH};

use proptest::prelude::*;
use tempfile::TempDir;

use super::layout::{segment_name, segments};
use super::segment::{FRAME_BYTES, Segment, StoredFrame};
use super::segment_writer::SegmentFile;
use super::{BlockList, LargeBlob, Sharing, list_name, sweep, write};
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
        write(self.store.shelf(), &mut content, size, sharing).unwrap()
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

    fn replace_segment(&self, name: ObjectId, frames: &[StoredFrame]) {
        let mut file = SegmentFile::new(self.disk()).unwrap();
        for frame in frames {
            file.push(frame).unwrap();
        }
        let mut batch = self.disk().batch();
        batch.add(segment_name(name), file.finish().unwrap().close());
        batch.commit().unwrap();
    }

    fn flip_a_bit(&self, segment: ObjectId, offset: usize) {
        let mut file = self.segment_file(segment);
        file[offset] ^= 1;
        self.disk().write(segment_name(segment), &file).unwrap();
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

    let segment = Segment::from_source(name, std::sync::Arc::new(InMemory(file.clone()))).unwrap();
    segment.verify().unwrap();
    assert!(segment.read_frame(1).unwrap() == content[FRAME_BYTES..]);
    file.pop();
    assert!(Segment::from_source(name, std::sync::Arc::new(InMemory(file))).is_err());
}

#[test]
fn compaction_keeps_sharing_and_the_times_of_lists() {
    let blocks = Blocks::new();
    let content = noise(1, 400_000);
    let whole = blocks.add(&content, None);
    let front = blocks.add(&content[50_000..300_000], Some(whole));
    blocks.add(&content[100_000..350_000], Some(whole));
    let front_list = blocks.disk().path(list_name(front));
    let long_ago = UNIX_EPOCH + Duration::from_secs(1_000_000);
    let file = File::options().write(true).open(&front_list).unwrap();
    file.set_modified(long_ago).unwrap();

    blocks.prune(whole);
    assert!(blocks.has(&content[50_000..300_000]));
    assert!(blocks.has(&content[100_000..350_000]));
    assert_eq!(blocks.only_segment().raw_bytes(), 300_000);
    assert_eq!(front_list.metadata().unwrap().modified().unwrap(), long_ago);

    blocks.add(&content[50_000..300_000], Some(front));
    assert_ne!(front_list.metadata().unwrap().modified().unwrap(), long_ago);
}

#[test]
fn a_segment_may_be_compacted_into_one_that_is_itself_being_compacted() {
    let blocks = Blocks::new();
    // No probe of one is found in the other, so each gets a segment of its own.
    let inner = [vec![0; 300], noise(1, 20_000)].concat();
    let outer = [noise(2, 1024), inner.clone()].concat();
    let inner_id = blocks.add(&inner, None);
    let outer_id = blocks.add(&outer, None);
    blocks.add(&inner[..10_000], Some(inner_id));
    blocks.drop_list(inner_id);
    blocks.add(&inner, Some(outer_id));

    blocks.prune(outer_id);
    assert!(blocks.has(&inner));
    assert!(blocks.has(&inner[..10_000]));
}

#[test]
fn a_reader_goes_on_when_its_list_is_rewritten() {
    let blocks = Blocks::new();
    let old = noise(1, 100_000);
    let new = [&noise(2, 3 * FRAME_BYTES), &old[50_000..]].concat();
    let old_id = blocks.add(&old, None);
    let new_id = blocks.add(&new, Some(old_id));

    let mut read = Vec::new();
    let collect_meanwhile = |piece: &[u8]| {
        if read.is_empty() {
            blocks.prune(old_id);
        }
        read.extend_from_slice(piece);
        Ok(())
    };
    let object = blocks.store.open(new_id).unwrap();
    object.stream(collect_meanwhile).unwrap();
    assert!(read == new);
}

#[test]
fn a_segment_that_the_first_release_zeroed_is_read_overwritten_and_compacted() {
    let content = noise(1, 3 * FRAME_BYTES);
    let kept = &content[FRAME_BYTES + 2048..];
    let zeroed_store = || {
        let blocks = Blocks::new();
        let whole = blocks.add(&content, None);
        blocks.add(kept, Some(whole));
        blocks.drop_list(whole);
        let partly_zeroed = [&[0; 2048], &kept[..FRAME_BYTES - 2048]].concat();
        let mut frames = [
            StoredFrame::default(),
            StoredFrame::compress(&partly_zeroed).unwrap(),
            StoredFrame::compress(&content[2 * FRAME_BYTES..]).unwrap(),
        ];
        frames[1].entry.live_len -= 2048;
        blocks.replace_segment(blocks.only_segment().name(), &frames);
        assert!(blocks.has(kept));
        blocks
    };

    let overwritten = zeroed_store();
    let sharing_nothing = Sharing {
        stride: Some(content.len()),
        ..Sharing::default()
    };
    overwritten.add_with(&content, &sharing_nothing);
    overwritten.only_segment().verify().unwrap();
    assert!(overwritten.has(kept) && overwritten.has(&content));

    let compacted = zeroed_store();
    sweep(compacted.disk()).unwrap();
    compacted.only_segment().verify().unwrap();
    assert!(compacted.has(kept));
}

#[test]
fn a_copy_with_the_wrong_bytes_is_not_intact_and_is_stored_again() {
    let blocks = Blocks::new();
    let content = noise(1, 5000);
    let id = blocks.add(&content, None);
    let wrong = StoredFrame::compress(&noise(2, 5000)).unwrap();
    blocks.replace_segment(blocks.only_segment().name(), &[wrong]);
    assert!(!blocks.store.holds_intact(id));

    blocks.add(&content, Some(id));
    assert!(blocks.store.holds_intact(id));
}

#[test]
fn repair_restores_only_what_a_segment_held() {
    let blocks = Blocks::new();
    let content = noise(1, 2 * FRAME_BYTES);
    let id = blocks.add(&content, None);
    let name = blocks.only_segment().name();
    let original = blocks.segment_file(name);
    blocks.flip_a_bit(name, 10);
    let damaged = blocks.segment_file(name);

    // A list that claims this segment for other content must not get that content written there.
    let other = noise(2, content.len());
    let false_list = BlockList {
        id: ObjectId::of(Kind::Blob, &other),
        ..BlockList::read(blocks.disk(), id).unwrap().unwrap()
    };
    let file = false_list.encode().unwrap();
    blocks
        .disk()
        .write(list_name(false_list.id), &file)
        .unwrap();
    blocks.add(&other, None);
    assert!(blocks.has(&other));
    assert!(blocks.segment_file(name) == damaged);

    blocks.add(&content, Some(id));
    assert!(blocks.segment_file(name) == original);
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
            assert!(
                LargeBlob::open(blocks.store.shelf(), *id)
                    .unwrap()
                    .is_some()
            );
            assert!(blocks.has(content));
        }
    }
}
