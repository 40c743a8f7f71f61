//! Inputs for the library's own tests.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::store::Store;
use crate::store::disk::Disk;

/// The same cases on every run.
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
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// Text with repeated lines, blank lines, odd bytes and perhaps no final line end.
pub fn text() -> impl Strategy<Value = Vec<u8>> {
    let line = prop_oneof![
        prop::sample::select(vec![
            &b"\n"[..],
            b"}\n",
            b"  x\n",
            b"a\rb\r\n",
            b"caf\xe9\n"
        ])
        .prop_map(<[u8]>::to_vec),
        (0..30u8).prop_map(|number| format!("line {number}\n").into_bytes()),
    ];
    (
        prop::collection::vec(line, 0..80),
        prop::option::of(Just(b"end".to_vec())),
    )
        .prop_map(|(lines, end)| [lines.concat(), end.unwrap_or_default()].concat())
}

/// `bytes` after a few insertions, deletions, overwrites and moves.
pub fn edited(bytes: &[u8], seed: u64) -> Vec<u8> {
    let (mut random, mut bytes) = (fastrand::Rng::with_seed(seed), bytes.to_vec());
    for _ in 0..random.usize(1..4) {
        let at = random.usize(..=bytes.len());
        let len = random.usize(..=(bytes.len() - at).min(4 + bytes.len() / 16));
        let removed: Vec<u8> = bytes.drain(at..at + len).collect();
        let (at, new) = match random.u8(..4) {
            0 => (at, Vec::new()),
            1 => (at, noise(random.u64(..), len)),
            2 => (at, [noise(random.u64(..), 1 + len), removed].concat()),
            _ => (random.usize(..=bytes.len()), removed),
        };
        bytes.splice(at..at, new);
    }
    bytes
}

/// An empty store, and the directory that must outlive it.
pub fn store() -> (Store, tempfile::TempDir) {
    let directory = tempfile::tempdir().unwrap();
    let disk = Disk::new(directory.path().to_owned());
    disk.clear_temp_files().unwrap();
    (Store::new(disk), directory)
}
