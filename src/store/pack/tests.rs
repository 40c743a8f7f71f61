//! Reading a pack from a source that is no file.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::Pack;
use crate::base::error::{ErrorKind, Result, error};
use crate::object::{Kind, ObjectId};
use crate::store::source::ByteSource;
use crate::testing::{self, noise};

const BLOBS: u64 = 8000;
const BLOB_BYTES: usize = 1000;

/// Bytes in memory that count how much of them is read.
struct CountingSource {
    bytes: Vec<u8>,
    bytes_read: AtomicUsize,
}

impl CountingSource {
    fn new(bytes: Vec<u8>) -> Arc<Self> {
        Arc::new(Self {
            bytes,
            bytes_read: AtomicUsize::new(0),
        })
    }

    fn bytes_read(&self) -> usize {
        self.bytes_read.load(Ordering::Relaxed)
    }
}

impl ByteSource for CountingSource {
    fn size(&self) -> u64 {
        self.bytes.len() as u64
    }

    fn read_range(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        self.bytes_read.fetch_add(len, Ordering::Relaxed);
        match self.bytes.get(offset as usize..offset as usize + len) {
            Some(part) => Ok(part.to_vec()),
            None => Err(error!(Damaged, "it is cut short")),
        }
    }
}

fn blob(number: u64) -> Vec<u8> {
    noise(number, BLOB_BYTES)
}

fn blob_id(number: u64) -> ObjectId {
    ObjectId::of(Kind::Blob, &blob(number))
}

/// The bytes of a pack of many blobs. Its file is gone.
fn large_pack() -> Vec<u8> {
    let (store, _directory) = testing::store();
    for number in 0..BLOBS {
        store.write(Kind::Blob, blob(number)).unwrap();
    }
    store.flush().unwrap();
    let set = store.packs().unwrap();
    store.disk().read(set.packs[0].name()).unwrap().unwrap()
}

#[test]
fn reading_one_object_from_any_source_reads_a_small_part_of_the_pack() {
    let source = CountingSource::new(large_pack());
    let pack = Pack::from_source(source.clone(), "in memory", Arc::default()).unwrap();
    assert_eq!(u64::from(pack.len()), BLOBS);
    assert!(source.bytes_read() < 100);

    assert_eq!(pack.read(blob_id(BLOBS)).unwrap(), None);
    assert!(source.bytes_read() < source.bytes.len() / 200);

    assert_eq!(pack.read(blob_id(4321)).unwrap().unwrap().body, blob(4321));
    assert!(source.bytes_read() < source.bytes.len() / 25);

    pack.check().unwrap();
    assert!(source.bytes_read() >= source.bytes.len());
}

#[test]
fn a_source_that_is_cut_short_serves_what_it_has_and_names_the_pack_for_the_rest() {
    let mut bytes = large_pack();
    bytes.truncate(bytes.len() / 2);
    let pack = Pack::from_source(CountingSource::new(bytes), "half", Arc::default()).unwrap();
    assert_eq!(pack.read(blob_id(0)).unwrap().unwrap().body, blob(0));

    let error = pack.read(blob_id(BLOBS - 1)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Damaged);
    assert_eq!(error.to_string(), "pack 'half' is damaged: it is cut short");
    assert!(pack.check().is_err());
}
