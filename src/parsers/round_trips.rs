//! Whatever is written in one of the formats reads back the same, for generated input.

use std::collections::BTreeSet;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::string::string_regex;

use crate::base::report::Silent;
use crate::history::syntax::{Revision, RevisionSuffix};
use crate::object::{Kind, Mode, Object, ObjectId, RepoPath, Version, commit, tree};
use crate::packing::survey::{PackRoot, Survey, Surveyed};
use crate::packing::{self, Effort, PackOptions, PhaseLimits};
use crate::repo::index::{Index, IndexEdit, Slot};
use crate::store::pack::Pack;
use crate::store::pack::bodies::{BodyFrame, BodyFrameBuilder};
use crate::store::pack::delta::DeltaBase;
use crate::store::pack::frame::Payload;
use crate::store::pack::manifest::{PackPurpose, PackSummary};
use crate::store::{Store, loose};
use crate::testing::{self, edited, noise, seeded};

/// A commit to be made.
#[derive(Debug)]
struct PlannedCommit {
    entries: Vec<PlannedEntry>,
    /// All that follows its links.
    text: String,
    /// How many of the commits just before it are its parents.
    parents: usize,
}

/// A line of a planned commit's tree.
#[derive(Debug)]
struct PlannedEntry {
    name: Vec<u8>,
    mode: Mode,
    /// Picks one of a few blobs or, for a directory, one of the earlier trees.
    content: usize,
}

/// A file name, safe or not.
fn any_name() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![
        prop::collection::vec(1..=255u8, 0..6),
        "[a-c\"\n ]{1,3}".prop_map(String::into_bytes)
    ]
}

/// The text of a commit after its links, well formed or not.
fn any_commit_text() -> impl Strategy<Value = String> {
    let person = "(A|B b|) <[a-b]?> (-?[0-9]{1,19}|007) (\\+0100|-0000|x)";
    let armour = "(gpgsig x\n \n( [A-Za-z0-9+/]{64}\n){1,3}( [A-Z]{3,4}=?\n)?( =abcd\n)? end\n)?";
    let message = "(\n[a\\x00\n]{0,9})?";
    let pattern = format!("(author {person}\n)?(committer {person}\n)?{armour}{message}");
    string_regex(&pattern).unwrap()
}

prop_compose! {
    fn any_entry()(name in any_name(), mode in 0..Mode::ALL.len(), content in 0..6usize) -> PlannedEntry {
        PlannedEntry { name, mode: Mode::ALL[mode], content }
    }
}

prop_compose! {
    fn any_commit()(
        entries in prop::collection::vec(any_entry(), 0..6),
        text in any_commit_text(),
        parents in 0..3usize,
    ) -> PlannedCommit {
        PlannedCommit { entries, text, parents }
    }
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn a_delta_applied_gives_the_target(text in testing::text(), len in 0..20_000usize, seed: u64) {
        for base in [text, noise(seed, len), vec![0; len]] {
            let target = edited(&base, seed);
            prop_assert_eq!(through_a_delta(&base, &target), target);
        }
    }

    #[test]
    fn any_history_reads_back_from_a_pack(
        history in prop::collection::vec(any_commit(), 1..25),
        phases in 1..5u32,
        run in 0..5u32,
    ) {
        assert_pack_reads_back(&history, PhaseLimits { phases, run, runs: packing::Runs::ByRule });
    }

    #[test]
    fn an_index_and_a_loose_object_round_trip(
        paths in prop::collection::btree_set(any_name(), 0..20),
        body in testing::text(),
    ) {
        let object = Object { kind: Kind::Blob, body: body.into() };
        let index = index_of_conflicts(paths, object.id());
        prop_assert_eq!(Index::decode(&index.encode()).unwrap(), index);
        prop_assert_eq!(loose::decode(&loose::encode(&object).unwrap()).unwrap(), object);
    }

    #[test]
    fn a_revision_parses_into_the_steps_it_was_spelled_from(
        name in "[a-z][a-z/.-]{0,8}",
        suffixes in prop::collection::vec(("[~^]", 0..999usize), 0..5),
    ) {
        assert_revision_parses(&name, &suffixes);
    }
}

/// `target` after it was written to a frame as a delta from `base`, and read again.
fn through_a_delta(base: &[u8], target: &[u8]) -> Vec<u8> {
    let indexed = DeltaBase::new(base.to_vec().into());
    let delta = indexed.delta_to(target, usize::MAX).unwrap();
    let mut builder = BodyFrameBuilder::default();
    builder.push_delta(1, base.len(), &delta, target);

    let payload = Payload::parse(builder.take().into()).unwrap();
    let frame = BodyFrame::parse(&payload, 1).unwrap();
    let mut made = Vec::new();
    frame.apply(0, base, &mut made).unwrap();
    made
}

fn assert_pack_reads_back(history: &[PlannedCommit], limits: PhaseLimits) {
    let (store, _directory) = testing::store();
    let commits = write_history(&store, history);
    let roots: Vec<PackRoot> = commits.into_iter().map(PackRoot::from).collect();
    let mut survey = Survey::new(&store, None, &Silent);
    survey.add(&roots).unwrap();
    let Surveyed { inventory, ids } = survey.finish();

    let options = PackOptions {
        limits,
        cluster: true,
        unfold: true,
        effort: Effort::Light,
    };
    let summary = PackSummary::new(PackPurpose::History);
    let contents = packing::Contents {
        inventory,
        ..Default::default()
    };
    let new_pack = packing::build(&store, contents, options, summary, &Silent).unwrap();
    let pack = Arc::new(Pack::open(new_pack.file.path(), &new_pack.name, Arc::default()).unwrap());
    assert!(pack.summary().max_depth <= options.limits.max_depth());
    for id in ids {
        let original = store.open(id).unwrap().load().unwrap();
        assert_eq!(pack.read(id).unwrap(), Some(original));
    }
}

/// Stores the commits, and gives their ids.
fn write_history(store: &Store, history: &[PlannedCommit]) -> Vec<ObjectId> {
    let mut commits = Vec::new();
    let mut trees = vec![ObjectId::EMPTY_TREE];
    for planned in history {
        let tree = write_tree(store, &planned.entries, &trees);
        trees.push(tree);
        let parents = &commits[commits.len().saturating_sub(planned.parents)..];
        let mut body = commit::links(tree, parents);
        body.extend_from_slice(planned.text.as_bytes());
        commits.push(store.write(Kind::Commit, body).unwrap());
    }
    commits
}

/// Stores a tree of `entries` in the order given, which is seldom the proper one.
fn write_tree(store: &Store, entries: &[PlannedEntry], earlier_trees: &[ObjectId]) -> ObjectId {
    let mut body = Vec::new();
    for entry in entries {
        let mode = entry.mode;
        let id = if mode.is_directory() {
            earlier_trees[entry.content % earlier_trees.len()]
        } else {
            let content = noise(0, 50 * entry.content);
            store.write(Kind::Blob, content).unwrap()
        };
        tree::Entry::new(&entry.name, Version { mode, id }).write(&mut body);
    }
    store.write(Kind::Tree, body).unwrap()
}

/// An index in which each path is a conflict with only our side, a link to `id`.
fn index_of_conflicts(paths: BTreeSet<Vec<u8>>, id: ObjectId) -> Index {
    let mode = Mode::Link;
    let slot = Slot::Conflict(Box::new([None, Some(Version { mode, id }), None]));
    let edits = paths
        .into_iter()
        .filter(|path| !path.is_empty())
        .map(|path| IndexEdit::new(RepoPath::new(path), Some(slot.clone())));
    let mut index = Index::default();
    index.apply(edits.collect(), |_, _| {});
    index
}

/// Spells `name` with suffixes such as `~2` and `^1` and then a path, and parses that.
fn assert_revision_parses(name: &str, suffixes: &[(String, usize)]) {
    let mut text = name.to_owned();
    let mut steps = Vec::new();
    for (sign, count) in suffixes {
        text += &format!("{sign}{count}");
        steps.push(match sign.as_str() {
            "~" => RevisionSuffix::Ancestor(*count),
            _ => RevisionSuffix::Parent(*count),
        });
    }
    text += ":a:b";
    let expected = Revision::Named {
        name: name.as_bytes(),
        earlier: None,
        suffixes: steps,
        path: Some(b"a:b"),
    };
    assert_eq!(Revision::parse(text.as_bytes()), Some(expected));
}
