use std::fs;

use proptest::prelude::*;

use super::*;
use crate::base::report::Silent;
use crate::history::syntax::Step;
use crate::maintenance::gc::{self, Prune};
use crate::object::{Mode, RepoPath, Version, tree};
use crate::packing::survey::Survey;
use crate::packing::{self, Effort, Options, PhaseLimits};
use crate::store::large::{self, LargeBlob, Sharing};
use crate::store::pack::bodies::BodyFrameBuilder;
use crate::store::pack::commits::CommitFrameBuilder;
use crate::store::pack::delta::Base;
use crate::store::pack::manifest::{Purpose, Summary};
use crate::store::pack::trees::{TreeDelta, TreeFrameBuilder};
use crate::testing::{self, edited, noise, seeded};

const STREAM: &[u8] = b"feature done\nblob\nmark :1\ndata 40\nsome text that is long enough to match\n\n\
    commit refs/heads/master\nmark :2\nauthor A <a> 1 +0000\ncommitter C <c> 2 -0130\ndata 2\nm\nM 644 :1 d/a\nM 755 inline \"x\\ty\"\ndata <<E\ntwo\nE\n\n\
    commit refs/heads/master\ncommitter C <c> 3 +0000\ndata 0\nfrom :2\nC d e\nR d/a b\nM 644 inline d/a\ndata 44\nsome text that is long enough to match\nmore\nD e\nls \"b\"\n\n\
    tag v1\nfrom :2\ntagger T <t> 4 +0000\ndata 2\nt\nreset refs/heads/x\nfrom :2\ndone\n";

/// Valid inputs for each parser, by its index.
fn samples() -> Vec<(usize, Vec<u8>)> {
    let directory = tempfile::tempdir().unwrap();
    let repo = Repo::init(
        directory.path(),
        &RefSpace::Branches.name(b"master").unwrap(),
        Environment::default(),
    )
    .unwrap();
    fast_import::import(&repo, &mut &STREAM[..], &mut std::io::sink(), false, false).unwrap();
    gc::collect(
        &repo,
        &repo.lock().unwrap(),
        gc::configured(&repo).unwrap(),
        Prune::Never,
        &[],
    )
    .unwrap();
    let unsealed = |file: Vec<u8>| (3, file[..file.len() - 4].to_vec());
    let big = large::write(
        repo.disk(),
        &mut &noise(1, 9000)[..],
        9000,
        &Sharing::default(),
    )
    .unwrap();
    let mut samples = vec![
        unsealed(repo.index().unwrap().encode()),
        unsealed(Progress::new(crate::repo::progress::Activity::Rebase, big).encode()),
        unsealed(repo.disk().read(large::list_name(big)).unwrap().unwrap()),
        (3, repo.operations().next().unwrap().unwrap().encode()),
        (
            5,
            fs::read(
                repo.disk()
                    .path(repo.store.packs().unwrap().packs[0].name()),
            )
            .unwrap(),
        ),
        (6, STREAM.to_vec()),
        (7, b"main@{2}~3^2^{tree}:a/b".to_vec()),
        (7, b"\"a\\351\\n\"...b".to_vec()),
        (8, b"Thu, 07 Apr 2005 22:13:13 +0200".to_vec()),
        (8, b"2005-04-07T22:13:13Z".to_vec()),
        (8, b"2 weeks 3 days ago".to_vec()),
    ];
    let (mut bodies, mut trees, mut commits) = (
        BodyFrameBuilder::default(),
        TreeFrameBuilder::default(),
        CommitFrameBuilder::default(),
    );
    let mut last_tree = Bytes::new();
    for id in repo.store.packs().unwrap().packs[0].ids().unwrap() {
        let object @ Object { kind, body } = &repo.store.open(id).unwrap().load().unwrap();
        samples.extend([
            (0, body.to_vec()),
            (1, convert::to_git(*kind, body, &Ok).unwrap()),
            (2, loose::encode(object).unwrap()),
        ]);
        match kind {
            Kind::Commit => commits.push(0, body, &mut |_| 1).unwrap(),
            Kind::Tree => trees
                .push(
                    1,
                    &TreeDelta::between(&std::mem::replace(&mut last_tree, body.clone()), body)
                        .unwrap(),
                    &mut |_| 1,
                )
                .unwrap(),
            _ => bodies.push_delta(
                1,
                19,
                &Base::new("a base to copy from".into())
                    .delta_to(b"a base to copy from, too", 999)
                    .unwrap(),
                b"a base to copy from, too",
            ),
        }
    }
    samples.extend([bodies.take(), trees.take(), commits.take()].map(|payload| (4, payload)));
    samples
}

#[test]
fn no_mutation_of_valid_input_makes_a_parser_panic() {
    let mut random = fastrand::Rng::with_seed(1);
    for (parser, sample) in samples() {
        // The stream's parser needs a repository for each try.
        for _ in 0..if parser == 6 { 300 } else { 3000 } {
            let mut input = if random.bool() {
                edited(&sample, random.u64(..))
            } else {
                sample.clone()
            };
            for _ in 0..random.usize(..4).min(input.len()) {
                let at = random.usize(..input.len());
                input[at] = [
                    0,
                    1,
                    0x7f,
                    0x80,
                    0xff,
                    b' ',
                    b'\n',
                    b'9',
                    input[at] ^ 1,
                    random.u8(..),
                ][random.usize(..10)];
            }
            parse_anything(&[&[parser as u8], &input[..]].concat());
        }
    }
}

#[test]
#[ignore = "writes the fuzzer's first corpus"]
fn write_fuzzing_corpus() {
    let directory =
        std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join(".ci/fuzz/corpus/parsers");
    fs::create_dir_all(&directory).unwrap();
    for (number, (parser, sample)) in samples().into_iter().enumerate() {
        fs::write(
            directory.join(number.to_string()),
            [&[parser as u8], &sample[..]].concat(),
        )
        .unwrap();
    }
}

fn name() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![
        prop::collection::vec(1..=255u8, 0..6),
        "[a-c\"\n ]{1,3}".prop_map(String::into_bytes)
    ]
}

/// The text of a commit after its links, well formed or not.
fn commit_text() -> impl Strategy<Value = String> {
    let person = "(A|B b|) <[a-b]?> (-?[0-9]{1,19}|007) (\\+0100|-0000|x)";
    let armour = "(gpgsig x\n \n( [A-Za-z0-9+/]{64}\n){1,3}( [A-Z]{3,4}=?\n)?( =abcd\n)? end\n)?";
    proptest::string::string_regex(&format!(
        "(author {person}\n)?(committer {person}\n)?{armour}(\n[a\\x00\n]{{0,9}})?"
    ))
    .unwrap()
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn a_delta_applied_gives_the_target(text in testing::text(), len in 0..20_000usize, seed: u64) {
        for base in [text, noise(seed, len), vec![0; len]] {
            let (target, mut builder, mut made) = (edited(&base, seed), BodyFrameBuilder::default(), Vec::new());
            builder.push_delta(1, base.len(), &Base::new(base.clone().into()).delta_to(&target, usize::MAX).unwrap(), &target);
            BodyFrame::parse(&Payload::parse(builder.take().into()).unwrap(), 1).unwrap().apply(0, &base, &mut made).unwrap();
            prop_assert_eq!(made, target);
        }
    }

    #[test]
    fn any_history_reads_back_from_a_pack(
        history in prop::collection::vec((prop::collection::vec((name(), 0..5usize, 0..6u8), 0..6), commit_text(), 0..3usize), 1..25),
        phases in 1..5u32,
        run in 0..5u32,
    ) {
        let ((store, _directory), mut commits, mut trees) = (testing::store(), Vec::new(), vec![ObjectId::EMPTY_TREE]);
        for (entries, text, parents) in &history {
            let mut body = Vec::new();
            for (name, mode, content) in entries {
                let (mode, blob) = (Mode::ALL[*mode], store.write(Kind::Blob, noise(0, 50 * usize::from(*content))).unwrap());
                let id = if mode.is_directory() { trees[usize::from(*content) % trees.len()] } else { blob };
                tree::Entry::new(name, Version { mode, id }).write(&mut body);
            }
            trees.push(store.write(Kind::Tree, body).unwrap());
            let links = crate::object::commit::links(trees[trees.len() - 1], &commits[commits.len().saturating_sub(*parents)..]);
            commits.push(store.write(Kind::Commit, [links, text.clone().into()].concat()).unwrap());
        }
        let mut survey = Survey::new(&store, None, &Silent);
        survey.add(&commits.iter().map(|&id| id.into()).collect::<Vec<_>>()).unwrap();
        let ((inventory, ids), options) = (survey.finish(), Options { limits: PhaseLimits { phases, run }, cluster: true, effort: Effort::Light });
        let (file, name) = packing::build(&store, inventory, options, Summary::new(Purpose::History), &Silent).unwrap();
        let pack = std::sync::Arc::new(Pack::open(file.path(), &name, Default::default()).unwrap());
        prop_assert!(pack.summary().max_depth <= options.limits.max_depth());
        for id in ids {
            prop_assert_eq!(pack.read(id).unwrap(), Some(store.open(id).unwrap().load().unwrap()));
        }
    }

    #[test]
    fn an_index_and_a_loose_object_round_trip(paths in prop::collection::btree_set(name(), 0..20), body in testing::text()) {
        let (mut index, object) = (Index::default(), Object { kind: Kind::Blob, body: body.into() });
        let slot = crate::repo::index::Slot::Conflict(Box::new([None, Some(Version { mode: Mode::Link, id: object.id() }), None]));
        index.apply(paths.into_iter().filter(|path| !path.is_empty()).map(|path| (RepoPath::new(path), Some((slot.clone(), Default::default())))).collect(), |_, _| {});
        prop_assert_eq!(Index::decode(&index.encode()).unwrap(), index);
        prop_assert_eq!(loose::decode(&loose::encode(&object).unwrap()).unwrap(), object);
    }

    #[test]
    fn a_revision_parses_into_the_steps_it_was_spelled_from(name in "[a-z][a-z/.-]{0,8}", counts in prop::collection::vec((any::<bool>(), 0..999usize), 0..5)) {
        let text = counts.iter().fold(name.clone(), |text, (up, count)| format!("{text}{}{count}", if *up { '~' } else { '^' })) + ":a:b";
        let steps = counts.iter().map(|&(up, count)| if up { Step::Ancestor(count) } else { Step::Parent(count) }).collect();
        prop_assert_eq!(Revision::parse(text.as_bytes()), Some(Revision::Named { name: name.as_bytes(), earlier: None, steps, path: Some(b"a:b") }));
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn block_shared_versions_read_back_whichever_are_dropped(seed: u64, block_size in prop::option::of(16..5000usize), stride in prop::option::of(1..9usize)) {
        let ((store, _directory), mut random) = (testing::store(), fastrand::Rng::with_seed(seed));
        let (disk, first) = (store.disk(), [noise(seed, 200_000), vec![0; 50_000], b"text ".repeat(20_000)].concat());
        let write = |bytes: Vec<u8>, previous| (large::write(disk, &mut &bytes[..], bytes.len() as u64, &Sharing { previous, block_size, stride }).unwrap(), bytes);
        let mut versions = vec![write(first, None)];
        for round in 0..24 {
            let at = random.usize(..versions.len());
            if round < 16 && (versions.len() < 2 || random.u8(..3) > 0) {
                let new = write(edited(&versions[at].1, random.u64(..)), Some(versions[at].0));
                versions.retain(|(id, _)| *id != new.0);
                versions.push(new);
            } else if versions.len() > 1 {
                fs::remove_file(disk.path(large::list_name(versions.swap_remove(at).0))).unwrap();
                large::sweep(disk).unwrap();
            }
            for (id, bytes) in &versions {
                prop_assert!(crate::store::StoredObject::Large(LargeBlob::open(disk, *id).unwrap().unwrap()).load().unwrap().body == *bytes);
            }
        }
    }
}
