use std::io::Write;

use bytes::Bytes;
use proptest::prelude::*;

use super::*;
use crate::base::error::Result;
use crate::base::report::Silent;
use crate::interop::git::objects::GitObjects;
use crate::object::{IdSet, Kind, Object, ObjectId};
use crate::store::StoredObject;
use crate::store::pack::delta::DeltaBase;
use crate::testing::{self, edited, noise, seeded};

/// Has one object, or none.
struct OneBase(Option<Object>);

impl Bases for OneBase {
    fn find(&mut self, wanted: &IdSet) -> Result<Vec<(ObjectId, OutsideBase)>> {
        let found = self.0.clone().filter(|it| wanted.contains(&it.id()));
        let found = found.map(|object| (object.id(), OutsideBase::Object(object)));
        Ok(Vec::from_iter(found))
    }
}

fn tag(body: &[u8]) -> Object {
    Object {
        kind: Kind::Tag,
        body: Bytes::copy_from_slice(body),
    }
}

/// A pack of `entries`, each an object and the base that it is a delta against, if any.
fn pack_of(entries: &[(&Object, Option<&Object>)]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut sink = |piece: &[u8]| {
        bytes.extend_from_slice(piece);
        Ok(())
    };
    let mut pack = GitPackWriter::start(&mut sink, entries.len()).unwrap();
    for &(object, base) in entries {
        let Some(base) = base else {
            let whole = StoredObject::Memory(object.clone());
            pack.write_whole(&whole).unwrap();
            continue;
        };
        let delta = DeltaBase::new(base.body.clone()).delta_to(&object.body, usize::MAX);
        pack.write_delta(base.id(), base.body.len(), &delta.unwrap(), &object.body)
            .unwrap();
    }
    pack.finish().unwrap();
    bytes
}

/// Those of `wanted` that can be read from the pack.
fn read_back(bytes: &[u8], outside: Option<&Object>, wanted: &[Object]) -> Result<usize> {
    let (store, _directory) = testing::store();
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).unwrap();
    let mut pack = ReceivedPack::index(file, &store, &mut OneBase(outside.cloned()), &Silent)?;
    let is_there = |object: &&Object| {
        pack.read(object.id())
            .is_ok_and(|it| it.body == object.body)
    };
    Ok(wanted.iter().filter(is_there).count())
}

fn versions() -> [Object; 4] {
    let first = noise(1, 300);
    [0, 1, 2, 3].map(|seed| tag(&edited(&first, seed)))
}

#[test]
fn a_base_may_come_later_or_lie_outside() {
    let all = versions();
    let [a, b, c, outside] = &all;
    let bytes = pack_of(&[(a, Some(b)), (b, Some(c)), (c, Some(outside))]);
    assert_eq!(read_back(&bytes, Some(outside), &all).unwrap(), 3);
    assert!(read_back(&bytes, None, &all).is_err());
    let circle = pack_of(&[(a, Some(b)), (b, Some(a))]);
    assert!(read_back(&circle, None, &all).is_err());
}

#[test]
fn no_damage_to_a_pack_makes_it_give_a_wrong_object() {
    let all = versions();
    let [a, b, c, _] = &all;
    let sound = pack_of(&[(a, None), (b, Some(a)), (c, Some(b))]);
    let trailer = sound.len() - size_of::<ObjectId>();
    for len in (0..trailer).step_by(7) {
        assert!(read_back(&sound[..len], None, &all).is_err());
    }
    for place in 0..trailer {
        let mut bytes = sound.clone();
        bytes[place] = !bytes[place];
        assert!(!matches!(read_back(&bytes, None, &all), Ok(3)), "{place}");
    }
    // An offset's digits that never end.
    let endless = [&sound[..12], &[0x60], &[0xff; 40]].concat();
    assert!(read_back(&endless, None, &all).is_err());
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_delta_gives_back_its_target(seed: u64, len in 0..200_000usize) {
        let base = noise(seed, len);
        let target = edited(&base, seed);
        let found = DeltaBase::new(base.clone().into()).delta_to(&target, usize::MAX).unwrap();
        let encoded = delta::encode(len, &found, &target);
        prop_assert_eq!(delta::apply(&base, &encoded).unwrap(), target);
        // It must not panic.
        let _ = delta::apply(&base, &edited(&encoded, seed));
    }
}
