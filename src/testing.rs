//! Inputs for the library's own tests. Whatever is random here is the same on every run.

use fastrand::Rng;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tempfile::TempDir;

use crate::store::Store;
use crate::store::disk::Disk;

/// Lines that occur many times in a text, some of them with odd bytes.
const COMMON_LINES: [&[u8]; 5] = [b"\n", b"}\n", b"  x\n", b"a\rb\r\n", b"caf\xe9\n"];

/// Settings for a property test that tries the same cases on every run.
pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

/// Bytes that do not compress.
pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// Text with repeated lines, blank lines, odd bytes and perhaps no final line end.
pub fn text() -> impl Strategy<Value = Vec<u8>> {
    let common_line = prop::sample::select(COMMON_LINES.to_vec()).prop_map(<[u8]>::to_vec);
    let numbered_line = (0..30u8).prop_map(|number| format!("line {number}\n").into_bytes());
    let lines = prop::collection::vec(prop_oneof![common_line, numbered_line], 0..80);
    let unended_line = prop::option::of(Just(b"end".to_vec()));
    (lines, unended_line)
        .prop_map(|(lines, unended)| [lines.concat(), unended.unwrap_or_default()].concat())
}

/// `bytes` after a few insertions, deletions, overwrites and moves.
pub fn edited(bytes: &[u8], seed: u64) -> Vec<u8> {
    let mut random = Rng::with_seed(seed);
    let mut bytes = bytes.to_vec();
    for _ in 0..random.usize(1..4) {
        edit_once(&mut bytes, &mut random);
    }
    bytes
}

/// The ways to edit a short span of bytes.
#[derive(Clone, Copy)]
enum Edit {
    Delete,
    Overwrite,
    InsertBefore,
    Move,
}

fn edit_once(bytes: &mut Vec<u8>, random: &mut Rng) {
    const EDITS: [Edit; 4] = [
        Edit::Delete,
        Edit::Overwrite,
        Edit::InsertBefore,
        Edit::Move,
    ];
    let start = random.usize(..=bytes.len());
    let longest = (bytes.len() - start).min(4 + bytes.len() / 16);
    let len = random.usize(..=longest);
    let span = start..start + len;
    match EDITS[usize::from(random.u8(..EDITS.len() as u8))] {
        Edit::Delete => {
            bytes.drain(span);
        }
        Edit::Overwrite => {
            bytes.splice(span, noise(random.u64(..), len));
        }
        Edit::InsertBefore => {
            bytes.splice(start..start, noise(random.u64(..), 1 + len));
        }
        Edit::Move => {
            let moved: Vec<u8> = bytes.drain(span).collect();
            let to = random.usize(..=bytes.len());
            bytes.splice(to..to, moved);
        }
    }
}

/// An empty store, and the directory that must outlive it.
pub fn store() -> (Store, TempDir) {
    let directory = tempfile::tempdir().unwrap();
    let disk = Disk::new(directory.path().to_owned());
    disk.clear_temp_files().unwrap();
    (Store::new(disk), directory)
}
