//! Runs the real push, fetch and collection against a store in memory, interleaved by a seed and
//! with lost replies, and then checks every state that the store was ever in.
//!
//! `FLOG_SIMULATION_SEEDS` says how many seeds to try, for a longer run.

mod actor;
mod storage;

use std::sync::Arc;
use std::{env, thread};

use self::actor::{Acknowledged, Actor, IN_BLOCKS, MAIN};
use self::storage::{Access, Contents, World};
use super::source::ObjectSource;
use super::store::RemoteStore;
use super::store::manifest::Manifest;
use super::store::reader::Appetite;
use super::traffic::Traffic;
use crate::base::report::Silent;
use crate::object::{Hasher, IdSet, Kind, ObjectId};
use crate::repo::refs::RefSpace;
use crate::testing;

const SEEDS: u64 = 5;
const ACTORS: usize = 4;
const STEPS: usize = 25;

fn store_through(access: Access) -> RemoteStore {
    RemoteStore {
        storage: Arc::new(access),
        traffic: Traffic::new(Arc::new(Silent)),
        label: "memory".to_owned(),
        is_made_by_push: false,
    }
}

/// Reads and hashes all that `tips` reach, from nothing but `contents`. Gives those objects.
fn read_all(contents: &Contents, manifest: &Manifest, mut tips: Vec<ObjectId>) -> IdSet {
    let store = store_through(World::new(0, 0, contents.clone()).direct_access());
    let reader = store.reader(&manifest.files, Appetite::Everything);
    assert!(
        reader
            .block_lists()
            .unwrap()
            .iter()
            .all(|list| reader.has_segments_of(list).unwrap())
    );
    let (nothing, _directory) = testing::store();
    let mut reached = IdSet::default();
    while let Some(id) = tips.pop() {
        if !reached.insert(id) {
            continue;
        }
        if let Some(object) = reader.read(id, &nothing).unwrap() {
            assert_eq!(object.id(), id);
            tips.extend(object.links().unwrap().into_iter().map(|(_, link)| link));
            continue;
        }
        let list = reader
            .block_list(id)
            .unwrap()
            .expect("the store lacks an object");
        let mut hasher = Hasher::new(Kind::Blob, list.size);
        for extent in &list.extents {
            let segment = reader
                .segment(list.segment_of(extent), &[extent.range()])
                .unwrap();
            let hash = |bytes: &[u8]| {
                hasher.update(bytes);
                Ok(())
            };
            segment.copy(&[extent.range()], hash).unwrap();
        }
        assert_eq!(hasher.finish(), id);
    }
    reached
}

/// Every state was whole, every acknowledged push happened, and the main branch lost none.
fn check(past: &[Contents], acknowledged: &[Acknowledged]) {
    let decode =
        |contents: &Contents| Manifest::decode(contents.manifest.as_ref().unwrap()).unwrap();
    let manifests: Vec<Manifest> = past.iter().map(decode).collect();
    for (contents, manifest) in past.iter().zip(&manifests) {
        assert!(
            manifest
                .files
                .iter()
                .all(|file| contents.files.contains_key(&file.name))
        );
        read_all(contents, manifest, manifest.advertised.tips());
    }
    let main = RefSpace::BRANCHES.name(MAIN.as_bytes()).unwrap();
    let (contents, last) = past.iter().zip(&manifests).next_back().unwrap();
    let on_main = read_all(contents, last, Vec::from_iter(last.advertised.id_of(&main)));
    for Acknowledged { moved, during } in acknowledged {
        let name = moved.target.as_ref().unwrap();
        assert!(
            manifests[during.clone()]
                .iter()
                .any(|manifest| manifest.advertised.id_of(name) == moved.new)
        );
        assert!(*name != main || on_main.contains(&moved.new.unwrap()));
    }
}

fn simulate(seed: u64) -> Arc<World> {
    let world = World::new(seed, ACTORS, Contents::default());
    store_through(world.direct_access())
        .create(RefSpace::BRANCHES.name(MAIN.as_bytes()).unwrap())
        .unwrap();
    let live = |number: usize| {
        let store = store_through(world.enter(number));
        let mut actor = Actor::new(world.clone(), store, seed * ACTORS as u64 + number as u64);
        for _ in 0..STEPS {
            actor.act();
        }
        actor.fetch().unwrap();
        actor.check_repository();
        actor.acknowledged
    };
    let acknowledged: Vec<Acknowledged> = thread::scope(|scope| {
        let threads: Vec<_> = (0..ACTORS)
            .map(|number| scope.spawn(move || live(number)))
            .collect();
        threads
            .into_iter()
            .flat_map(|thread| thread.join().unwrap())
            .collect()
    });
    check(&world.state().past, &acknowledged);
    world
}

#[test]
fn no_interleaving_breaks_a_store_or_loses_a_push() {
    let seeds = env::var("FLOG_SIMULATION_SEEDS").map_or(SEEDS, |count| count.parse().unwrap());
    let mut lost_replies = 0;
    let mut lost_races = 0;
    for seed in 0..seeds {
        println!("seed {seed}");
        let world = simulate(seed);
        lost_replies += world.state().lost_replies;
        lost_races += world.state().lost_races;
    }
    println!("{lost_replies} lost replies, {lost_races} lost races");
    assert!(lost_replies > 0 && lost_races > 0);
}

#[test]
fn a_compaction_spares_the_blocks_of_a_branch_that_came_and_went_meanwhile() {
    let world = World::new(0, 0, Contents::default());
    let store = store_through(world.direct_access());
    store
        .create(RefSpace::BRANCHES.name(MAIN.as_bytes()).unwrap())
        .unwrap();
    let mut actor = Actor::new(world.clone(), store.clone(), 0);
    // Beside these the blocks are few, so no push packs them.
    actor.push_first_files(16).unwrap();
    // Enough small segments for a compaction to merge them.
    for _ in 0..5 {
        actor.push_edit(IN_BLOCKS, MAIN, MAIN, "").unwrap();
    }
    let start = store.snapshot().unwrap();
    assert_eq!(start.manifest.epoch, 0);
    actor.push_edit(IN_BLOCKS, MAIN, "x", "").unwrap();
    actor.push(":refs/heads/x").unwrap();
    actor.compact_from(&start);
    assert_eq!(
        store.snapshot().unwrap().manifest.epoch,
        start.manifest.epoch
    );
    actor.compact_from(&store.snapshot().unwrap());
    check(&world.state().past, &actor.acknowledged);
}
