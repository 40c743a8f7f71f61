//! Every parser behind one entry point, for the fuzzer in `.ci/fuzz` and the property tests below.
//!
//! A checksum would turn nearly all mutated input away unread, so it is put right first.

use bytes::Bytes;

use crate::base::binary::seal;
use crate::history::syntax::{Revision, split_range};
use crate::interop::{convert, fast_import};
use crate::object::date::Time;
use crate::object::{Commit, Kind, Object, ObjectId, Tag};
use crate::repo::index::{self, Index};
use crate::repo::operation::Operation;
use crate::repo::progress::Progress;
use crate::repo::refs::RefSpace;
use crate::repo::{Environment, Repo};
use crate::store::large::BlockList;
use crate::store::loose;
use crate::store::pack::bodies::BodyFrame;
use crate::store::pack::commits::CommitFrame;
use crate::store::pack::frame::Payload;
use crate::store::pack::trees::{Outline, TreeFrame};
use crate::store::pack::{Pack, manifest};

/// The parsers, in the order of the byte that selects one.
pub const PARSERS: [fn(&[u8]); 9] = [
    objects,
    git_objects,
    loose_object,
    records,
    frame,
    pack,
    stream,
    revision,
    date,
];

/// Feeds the rest of `input` to the parser that its first byte selects. It must not panic.
pub fn parse_anything(input: &[u8]) {
    if let Some((selector, rest)) = input.split_first() {
        PARSERS[usize::from(*selector) % PARSERS.len()](rest);
    }
}

fn objects(input: &[u8]) {
    let body = Bytes::copy_from_slice(input);
    Kind::ALL.into_iter().for_each(|kind| {
        drop(
            Object {
                kind,
                body: body.clone(),
            }
            .links(),
        )
    });
    if let Ok(commit) = Commit::parse(body.clone()) {
        drop((
            commit.subject(),
            commit.author().time.format(&Default::default(), 0),
        ));
        drop(
            commit
                .committer()
                .time
                .format(&crate::object::date::DateStyle::Relative, 0),
        );
    }
    drop(Tag::parse(body).map(|tag| (tag.tagger_line(), tag.message().len())));
}

/// Whatever converts must convert back to the same bytes.
fn git_objects(input: &[u8]) {
    for kind in [Kind::Commit, Kind::Tag, Kind::Tree] {
        if let Ok(converted) = convert::to_flog(kind, input, &Ok) {
            assert_eq!(
                convert::to_git(kind, &converted, &Ok).ok().as_deref(),
                Some(input)
            );
        }
    }
}

fn loose_object(input: &[u8]) {
    drop((
        loose::decode(input),
        loose::deflate(&[input]).and_then(|file| loose::decode(&file)),
    ));
}

/// The index, the log's operations, a job in progress and block lists. What decodes must round-trip.
fn records(input: &[u8]) {
    let sealed = seal(input.to_vec());
    if let Ok(index) = Index::decode(&sealed) {
        assert_eq!(Index::decode(&index.encode()).ok().as_ref(), Some(&index));
        assert_eq!(
            index::children(b"", index.entries())
                .map(|child| child.entries.len())
                .sum::<usize>(),
            index.entries().len()
        );
    }
    if let Ok(operation) = Operation::decode(input) {
        assert_eq!(Operation::decode(&operation.encode()).ok(), Some(operation));
    }
    if let Ok(list) = BlockList::decode(&sealed) {
        assert_eq!(
            list.encode().and_then(|file| BlockList::decode(&file)).ok(),
            Some(list)
        );
    }
    drop(Progress::decode(&sealed));
}

fn frame(input: &[u8]) {
    let Ok(payload) = Payload::parse(Bytes::copy_from_slice(input)) else {
        return;
    };
    let id_at = |_| Ok(ObjectId::ZERO);
    for count in 1..4 {
        let (mut body, mut outline) = (b"a base to copy from".to_vec(), Outline::default());
        for slot in 0..count {
            drop(
                BodyFrame::parse(&payload, count)
                    .and_then(|frame| frame.apply(slot, &body.clone(), &mut body)),
            );
            drop(
                CommitFrame::parse(&payload, 0, count).and_then(|frame| frame.render(slot, id_at)),
            );
            outline = TreeFrame::parse(&payload, count)
                .and_then(|frame| frame.apply(slot, &outline))
                .unwrap_or_default();
            drop(outline.render(id_at));
        }
    }
}

fn pack(input: &[u8]) {
    let file = tempfile::NamedTempFile::new().expect("the temporary directory is writable");
    std::fs::write(file.path(), manifest::with_right_checksums(input)).expect("it has room");
    let Ok(pack) = Pack::open(file.path(), "fuzzed", Default::default()) else {
        return;
    };
    drop(pack.check());
    for position in 0..pack.len().min(64) {
        drop((
            pack.placement(position),
            pack.read_at(position)
                .and_then(|object| pack.confirm(position, object.id())),
        ));
    }
}

fn stream(mut input: &[u8]) {
    let directory = tempfile::tempdir().expect("the temporary directory is writable");
    let branch = RefSpace::Branches
        .name(b"master")
        .expect("the name is valid");
    let repo = Repo::init(directory.path(), &branch, Environment::default()).expect("it has room");
    drop(fast_import::read(
        &repo,
        &mut input,
        &mut std::io::sink(),
        false,
    ));
}

fn revision(input: &[u8]) {
    drop((
        Revision::parse(input),
        split_range(input),
        crate::base::quote::unquote(input),
    ));
}

fn date(input: &[u8]) {
    drop(Time::parse(
        &String::from_utf8_lossy(input),
        &Environment::default().zoned_now(),
    ));
}

#[cfg(test)]
mod tests;
