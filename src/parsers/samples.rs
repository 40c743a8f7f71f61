//! Valid input for each parser, mostly taken from a small repository that is made for the purpose.

use std::{fs, io};

use bytes::Bytes;
use tempfile::TempDir;

use super::{DELTA_BASE, Parser, new_repository};
use crate::history::new_objects::NewObject;
use crate::interop::fast_import;
use crate::maintenance::gc::{self, Prune};
use crate::object::git_form;
use crate::object::{Kind, Object};
use crate::remote::store::{catalogue, parcel};
use crate::repo::Repo;
use crate::repo::job::{Job, JobKind};
use crate::store::large::{self, Sharing};
use crate::store::loose;
use crate::store::pack::bodies::BodyFrameBuilder;
use crate::store::pack::commits::CommitFrameBuilder;
use crate::store::pack::delta::DeltaBase;
use crate::store::pack::document;
use crate::store::pack::trees::{TreeDelta, TreeFrameBuilder};
use crate::testing::noise;
use crate::worktree::Worktree;
use crate::worktree::recovery;

/// A fast-import stream that uses most commands.
const STREAM: &[u8] = b"feature done\nblob\nmark :1\ndata 40\nsome text that is long enough to match\n\n\
    commit refs/heads/master\nmark :2\nauthor A <a> 1 +0000\ncommitter C <c> 2 -0130\ndata 2\nm\nM 644 :1 d/a\nM 755 inline \"x\\ty\"\ndata <<E\ntwo\nE\n\n\
    commit refs/heads/master\ncommitter C <c> 3 +0000\ndata 0\nfrom :2\nC d e\nR d/a b\nM 644 inline d/a\ndata 44\nsome text that is long enough to match\nmore\nD e\nls \"b\"\n\n\
    tag v1\nfrom :2\ntagger T <t> 4 +0000\ndata 2\nt\nreset refs/heads/x\nfrom :2\ndone\n";

/// Input that one parser accepts.
pub struct Sample {
    pub parser: Parser,
    pub bytes: Vec<u8>,
}

impl Sample {
    fn new(parser: Parser, bytes: impl Into<Vec<u8>>) -> Self {
        let bytes = bytes.into();
        Self { parser, bytes }
    }

    /// Of a file that ends with a checksum, which the parser's entry point adds again.
    fn unsealed(mut file: Vec<u8>) -> Self {
        file.truncate(file.len() - size_of::<u32>());
        Self::new(Parser::Record, file)
    }
}

/// Some samples for every parser.
pub fn all() -> Vec<Sample> {
    let directory = TempDir::new().unwrap();
    let repo = packed_repository(&directory);
    let pack = repo.store.packs().unwrap().packs[0].clone();
    let load = |id| repo.store.open(id).unwrap().load().unwrap();
    let objects: Vec<Object> = pack.ids().unwrap().into_iter().map(load).collect();

    let mut samples = records(&repo);
    let pack_file = fs::read(repo.disk().path(pack.name())).unwrap();
    samples.push(Sample::new(Parser::Pack, pack_file));
    samples.extend(texts());
    samples.extend(documents());
    samples.extend(store_files(&repo, &objects));
    samples.extend(objects.iter().flat_map(forms_of));
    samples.extend(frames_of(&objects));
    samples
}

/// A repository that holds [`STREAM`] in one pack.
fn packed_repository(directory: &TempDir) -> Repo {
    let repo = new_repository(directory);
    fast_import::import(&repo, &mut &STREAM[..], &mut io::sink(), Default::default()).unwrap();
    let options = gc::pack_options(&repo).unwrap();
    let lock = recovery::write_lock(&repo).unwrap();
    gc::collect(&repo, &lock, options, Prune::Never, &[]).unwrap();
    repo
}

fn records(repo: &Repo) -> Vec<Sample> {
    let disk = repo.disk();
    let content = noise(1, 9000);
    let size = content.len() as u64;
    let id = large::write(
        repo.store.shelf(),
        &mut &content[..],
        size,
        &Sharing::default(),
    )
    .unwrap();
    let operation = repo.log().operations().next().unwrap().unwrap();
    vec![
        Sample::unsealed(Worktree::of(repo).unwrap().index().unwrap().encode()),
        Sample::unsealed(Job::new(JobKind::Rebase, id).encode()),
        Sample::unsealed(disk.read(large::list_name(id)).unwrap().unwrap()),
        Sample::new(Parser::Record, operation.encode()),
    ]
}

fn store_files(repo: &Repo, objects: &[Object]) -> [Sample; 3] {
    let id = objects[0].id();
    let manifest = format!(
        "flog store 1\nepoch 2\nrewinds 1\nhead refs/heads/a\nref {id} - refs/heads/a\n\
         file 1-{0:032x} 90 40 {id} parcel 2\nretired 5 0-*\nwrite {0:016x}\n",
        7
    );
    let new = |object: &Object| NewObject {
        id: object.id(),
        kind: object.kind,
        base: Some(id),
    };
    let parcel = parcel::encode(
        &repo.store,
        &Vec::from_iter(objects.iter().map(new)),
        9,
        parcel::Documents::Unfolded,
    )
    .unwrap()
    .unwrap();
    let lists = large::list(repo.disk()).unwrap();
    let list = large::BlockList::read(repo.disk(), lists[0])
        .unwrap()
        .unwrap();
    let catalogue = catalogue::encode(&[list]).unwrap();
    let unsealed = |head: &[u8]| head[..head.len() - size_of::<u32>()].to_vec();
    [
        manifest.into_bytes(),
        unsealed(&parcel.bytes[..parcel.head]),
        unsealed(&catalogue.bytes[..catalogue.head]),
    ]
    .map(|bytes| Sample::new(Parser::StoreFile, bytes))
}

/// Small documents of each format, and their records.
fn documents() -> Vec<Sample> {
    let files: [&[u8]; 6] = [
        include_bytes!("../../tests/documents/python-zip64.zip"),
        include_bytes!("../../tests/documents/tar.tgz"),
        include_bytes!("../../tests/documents/zopfli.gz"),
        include_bytes!("../../tests/documents/qpdf.pdf"),
        include_bytes!("../../tests/documents/pillow-chunks.png"),
        include_bytes!("../../tests/documents/python.ipynb"),
    ];
    let mut samples = Vec::new();
    for file in files {
        samples.push(Sample::new(Parser::Document, file));
        samples.push(Sample::new(
            Parser::DocumentRecord,
            document::whole_record(file).unwrap(),
        ));
    }
    samples
}

fn texts() -> [Sample; 9] {
    [
        Sample::new(Parser::Stream, STREAM),
        Sample::new(Parser::Address, "flog::ssh://me:pw@[::1]:22/a%20b.flog"),
        Sample::new(Parser::Address, "s3://bucket/a/b"),
        Sample::new(Parser::Address, "+refs/heads/*:refs/remotes/o/*"),
        Sample::new(Parser::Revision, "main@{2}~3^2^{tree}:a/b"),
        Sample::new(Parser::Revision, "\"a\\351\\n\"...b"),
        Sample::new(Parser::Date, "Thu, 07 Apr 2005 22:13:13 +0200"),
        Sample::new(Parser::Date, "2005-04-07T22:13:13Z"),
        Sample::new(Parser::Date, "2 weeks 3 days ago"),
    ]
}

/// An object as it is, as git has it, and as a loose file.
fn forms_of(object: &Object) -> [Sample; 3] {
    let in_git = git_form::to_git(object.kind, &object.body, &Ok).unwrap();
    [
        Sample::new(Parser::Object, &object.body[..]),
        Sample::new(Parser::GitObject, in_git),
        Sample::new(Parser::LooseObject, loose::encode(object).unwrap()),
    ]
}

/// An expanded frame in each encoding. Every base and link is one position away.
fn frames_of(objects: &[Object]) -> [Sample; 3] {
    let mut bodies = BodyFrameBuilder::default();
    let mut trees = TreeFrameBuilder::default();
    let mut commits = CommitFrameBuilder::default();
    let mut last_tree = Bytes::new();
    for Object { kind, body } in objects {
        match kind {
            Kind::Commit => commits.push(0, body, &mut |_| 1).unwrap(),
            Kind::Tree => {
                let delta = TreeDelta::between(&last_tree, body).unwrap();
                trees.push(1, &delta, &mut |_| 1);
                last_tree = body.clone();
            }
            Kind::Blob | Kind::Tag => {
                let target = [DELTA_BASE, b", too"].concat();
                let base = DeltaBase::new(DELTA_BASE.into());
                let delta = base.delta_to(&target, usize::MAX).unwrap();
                bodies.push_delta(1, DELTA_BASE.len(), &delta, &target);
            }
        }
    }
    [bodies.take(), trees.take(), commits.take()].map(|frame| Sample::new(Parser::Frame, frame))
}
