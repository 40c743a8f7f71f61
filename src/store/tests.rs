//! Storing an object again repairs it.

use super::{Store, loose};
use crate::object::{Kind, ObjectId};
use crate::testing;

/// Writes an object of each kind and `others` more, and gives the ids of the first four.
fn write_each_kind(store: &Store, others: usize) -> [ObjectId; 4] {
    let ids = Kind::ALL.map(|kind| store.write(kind, kind.name()).unwrap());
    for number in 0..others {
        store.write(Kind::Blob, number.to_string()).unwrap();
    }
    store.flush().unwrap();
    ids
}

#[test]
fn writing_again_leaves_no_damaged_loose_object_of_any_kind() {
    // So many objects at once go into a pack.
    for others in [0, 200] {
        let (store, _directory) = testing::store();
        let disk = store.disk();
        for id in write_each_kind(&store, 0) {
            let file = disk.read(loose::file_name(id)).unwrap().unwrap();
            disk.write(loose::file_name(id), &file[..10]).unwrap();
            assert!(!store.holds_intact(id));
        }
        for id in write_each_kind(&store, others) {
            assert!(store.holds_intact(id));
            assert!(loose::read(disk, id).is_ok());
        }
    }
}
