//! What every writable kind of place must do.

use std::thread;

use super::{assert_fails, download, file_of, upload};
use crate::base::error::{ErrorKind, error};
use crate::remote::storage::{FileName, Storage, Swap};
use crate::remote::traffic::Traffic;
use crate::testing::noise;

/// Checks a place that is still unused, with a file of `size` bytes.
pub fn check(storage: &dyn Storage, traffic: &Traffic, size: usize) {
    assert!(storage.read_manifest().unwrap().is_none());
    assert_eq!(storage.list().unwrap(), []);
    storage.require_writable().unwrap();
    storage.probe_swaps(FileName::fresh(0)).unwrap();
    check_files(storage, size);
    check_swaps(storage);
    check_counts(storage, traffic);
}

fn check_files(storage: &dyn Storage, size: usize) {
    let content = noise(1, size);
    let name = FileName::fresh(3);
    let longer = file_of(&[&content[..], b"not sent"].concat());
    storage.upload(name, &longer, size as u64).unwrap();
    let empty = upload(storage, b"").unwrap();
    for range in [0..size, 5..9, size - 1..size, 7..7] {
        assert!(download(storage, name, size, range.clone()).unwrap() == content[range]);
    }
    for range in [0..size + 1, size..size + 1] {
        let error = assert_fails(download(storage, name, size + 1, range), "cut short");
        assert_eq!(error.kind(), ErrorKind::Damaged);
    }
    let mut full = |_, _: &[u8]| Err(error!(Io, "no room"));
    assert_fails(
        storage.download(name, size as u64, 0..9, &mut full),
        "no room",
    );

    let mut listed = storage.list().unwrap();
    listed.sort();
    assert_eq!(listed, [empty, name]);
    storage.delete(&[name, FileName::fresh(1)]).unwrap();
    assert_eq!(storage.list().unwrap(), [empty]);
    let error = assert_fails(download(storage, name, size, 0..1), "has no file");
    assert_eq!(error.kind(), ErrorKind::NotFound);
}

fn check_swaps(storage: &dyn Storage) {
    assert_eq!(storage.swap_manifest(None, b"first").unwrap(), Swap::Done);
    assert_eq!(
        storage.swap_manifest(None, b"other").unwrap(),
        Swap::Conflict
    );
    let first = storage.read_manifest().unwrap().unwrap();
    assert_eq!(first.bytes, b"first");

    let version = Some(&first.version);
    let outcomes = thread::scope(|scope| {
        let rivals =
            [0, 1, 2, 3].map(|rival| scope.spawn(move || storage.swap_manifest(version, &[rival])));
        rivals.map(|rival| rival.join().unwrap().unwrap())
    });
    let winners: Vec<u8> = (0..4)
        .filter(|&rival| outcomes[rival as usize] == Swap::Done)
        .collect();
    assert_eq!(storage.read_manifest().unwrap().unwrap().bytes, winners);
}

fn check_counts(storage: &dyn Storage, traffic: &Traffic) {
    traffic.take();
    let name = upload(storage, &[7; 100]).unwrap();
    download(storage, name, 100, 10..40).unwrap();
    let totals = traffic.take();
    assert_eq!(
        [totals.requests, totals.sent, totals.received],
        [2, 100, 30]
    );
}
