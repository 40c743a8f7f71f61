//! Packing what is wanted, given what the other side has.

use std::sync::Arc;

use tempfile::TempDir;

use super::plan::PackedObjects;
use super::survey::PackRoot;
use super::{Effort, LargeBlobs, PackOptions, PackPlan, PackRequest, PhaseLimits, Selection};
use crate::base::report::Silent;
use crate::object::{IdSet, Kind, Mode, ObjectId, Version, commit, tree};
use crate::store::large::{self, Sharing};
use crate::store::pack::Pack;
use crate::store::pack::manifest::{PackPurpose, PackSummary};
use crate::store::{Store, loose};
use crate::testing::{self, noise};

const OPTIONS: PackOptions = PackOptions {
    limits: PhaseLimits {
        phases: 4,
        run: 47,
        runs: super::Runs::ByRule,
    },
    cluster: true,
    unfold: true,
    effort: Effort::Light,
};

/// A store to write small histories in.
struct History {
    store: Store,
    _directory: TempDir,
}

/// A commit and its tree.
#[derive(Clone, Copy)]
struct Snapshot {
    commit: ObjectId,
    tree: ObjectId,
}

impl History {
    fn new() -> Self {
        let (store, _directory) = testing::store();
        Self { store, _directory }
    }

    /// A blob that is nearly the same as all the others, so that deltas pay.
    fn blob(&self, ending: &str) -> ObjectId {
        let body = [&noise(1, 2000), ending.as_bytes()].concat();
        self.store.write(Kind::Blob, body).unwrap()
    }

    /// Commits `files` under the names `a`, `b` and so on.
    fn commit(&self, files: &[ObjectId], parents: &[Snapshot], time: i64) -> Snapshot {
        let mut entries = Vec::new();
        for (name, &id) in (b'a'..).zip(files) {
            let mode = Mode::File;
            tree::Entry::new(&[name], Version { mode, id }).write(&mut entries);
        }
        let tree = self.store.write(Kind::Tree, entries).unwrap();
        let parents: Vec<ObjectId> = parents.iter().map(|parent| parent.commit).collect();
        let mut body = commit::links(tree, &parents);
        body.extend(format!("author A <a> {time} +0000\n\nm\n").bytes());
        let commit = self.store.write(Kind::Commit, body).unwrap();
        Snapshot { commit, tree }
    }

    fn pack(&self, wanted: &[ObjectId], selection: Selection) -> PackedObjects {
        let wanted: Vec<PackRoot> = wanted.iter().copied().map(PackRoot::from).collect();
        let in_blocks = large::list(self.store.disk()).unwrap();
        let request = PackRequest {
            wanted: &wanted,
            selection,
            large_blobs: LargeBlobs::SetApart(&in_blocks),
        };
        let plan = PackPlan::new(&self.store, request, &Silent).unwrap();
        let summary = PackSummary::new(PackPurpose::History);
        plan.write(&self.store, OPTIONS, summary, &Silent).unwrap()
    }

    fn pack_given(&self, wanted: &[ObjectId], their_tips: &[ObjectId]) -> PackedObjects {
        self.pack(wanted, Selection::NotReachedFrom(their_tips))
    }
}

fn set<const N: usize>(ids: [ObjectId; N]) -> IdSet {
    ids.into_iter().collect()
}

/// The ids that the objects of the pack hash to, read with nothing but the pack.
fn contents(packed: &PackedObjects) -> IdSet {
    let new = packed.pack.as_ref().unwrap();
    let pack = Pack::open(new.file.path(), &new.name, Arc::default()).unwrap();
    (0..pack.len())
        .map(|position| pack.read_at(position).unwrap().id())
        .collect()
}

#[test]
fn everything_reachable_is_packed_for_a_side_that_has_nothing() {
    let history = History::new();
    let [one, two, _stray] = ["1", "2", "stray"].map(|ending| history.blob(ending));
    let old = history.commit(&[one], &[], 1);
    let new = history.commit(&[two], &[old], 2);

    let packed = history.pack_given(&[new.commit], &[]);
    let expected = set([old.commit, old.tree, one, new.commit, new.tree, two]);
    assert_eq!(contents(&packed), expected);
    assert_eq!(packed.objects, expected);
}

#[test]
fn what_the_other_side_has_is_left_out_however_long_ago_it_had_it() {
    let history = History::new();
    let [one, two, three] = ["1", "2", "3"].map(|ending| history.blob(ending));
    let first = history.commit(&[one], &[], 1);
    let theirs = history.commit(&[two], &[first], 2);
    let reverted = history.commit(&[one], &[theirs], 3);
    let newest = history.commit(&[one, two, three], &[reverted], 4);

    let packed = history.pack_given(&[newest.commit], &[theirs.commit]);
    assert_eq!(
        contents(&packed),
        set([reverted.commit, newest.commit, newest.tree, three])
    );
}

#[test]
fn a_tip_on_another_branch_counts_whatever_the_clocks_said() {
    let history = History::new();
    let [base, shared, ours] = ["base", "shared", "ours"].map(|ending| history.blob(ending));
    let fork = history.commit(&[base], &[], 900);
    let theirs = history.commit(&[base, shared], &[fork], 5);
    let wanted = history.commit(&[ours, shared], &[fork], 1000);

    let packed = history.pack_given(&[wanted.commit], &[theirs.commit]);
    assert_eq!(contents(&packed), set([wanted.commit, wanted.tree, ours]));
}

#[test]
fn a_side_that_has_it_all_gets_no_pack() {
    let history = History::new();
    let old = history.commit(&[history.blob("1")], &[], 1);
    let new = history.commit(&[history.blob("2")], &[old], 2);
    for wanted in [old, new] {
        let packed = history.pack_given(&[wanted.commit], &[new.commit]);
        assert!(packed.pack.is_none() && packed.objects.is_empty());
    }
}

#[test]
fn a_tip_that_this_store_lacks_is_ignored() {
    let history = History::new();
    let file = history.blob("1");
    let only = history.commit(&[file], &[], 1);
    let unknown = ObjectId::of(Kind::Commit, b"made elsewhere");

    let packed = history.pack_given(&[only.commit], &[unknown]);
    assert_eq!(contents(&packed), set([only.commit, only.tree, file]));
}

#[test]
fn no_file_that_the_other_side_has_is_read() {
    let history = History::new();
    let [old_file, new_file] = ["old", "new"].map(|ending| history.blob(ending));
    let theirs = history.commit(&[old_file], &[], 1);
    let wanted = history.commit(&[new_file, old_file], &[theirs], 2);
    history.store.flush().unwrap();
    std::fs::remove_file(history.store.disk().path(loose::file_name(old_file))).unwrap();

    let packed = history.pack_given(&[wanted.commit], &[theirs.commit]);
    assert_eq!(
        contents(&packed),
        set([wanted.commit, wanted.tree, new_file])
    );
}

#[test]
fn only_the_large_blobs_that_the_other_side_lacks_are_set_apart() {
    let history = History::new();
    let [old_file, new_file] = [1, 2].map(|seed| {
        let shelf = history.store.shelf();
        large::write(
            shelf,
            &mut &noise(seed, 9000)[..],
            9000,
            &Sharing::default(),
        )
        .unwrap()
    });
    let theirs = history.commit(&[old_file], &[], 1);
    let wanted = history.commit(&[old_file, new_file], &[theirs], 2);

    let packed = history.pack_given(&[wanted.commit], &[theirs.commit]);
    assert_eq!(packed.set_apart, [new_file]);
    assert_eq!(contents(&packed), set([wanted.commit, wanted.tree]));
    assert_eq!(packed.objects, set([wanted.commit, wanted.tree, new_file]));
}

#[test]
fn a_set_is_packed_whole_or_as_far_as_the_roots_reach_within_it() {
    let history = History::new();
    let [outside, stray] = ["outside", "stray"].map(|ending| history.blob(ending));
    let tip = history.commit(&[outside], &[], 1);
    let scope = set([tip.commit, tip.tree, stray]);

    let whole = history.pack(&[tip.commit], Selection::AllOf(&scope));
    assert_eq!(contents(&whole), scope);
    let reached = history.pack(&[tip.commit], Selection::ReachedWithin(&scope));
    assert_eq!(contents(&reached), set([tip.commit, tip.tree]));
}
