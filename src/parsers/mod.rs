//! Every parser behind one entry point, for the fuzzer in `.ci/fuzz` and the property tests.
//!
//! No input may cause a panic, so results are thrown away unless they can be checked. A checksum
//! would turn nearly all mutated input away unread, so it is put right first.

#[cfg(test)]
mod mutation;
#[cfg(test)]
mod round_trips;
#[cfg(test)]
mod samples;

use std::sync::Arc;
use std::{fs, io};

use bytes::Bytes;
use tempfile::{NamedTempFile, TempDir};

use crate::base::binary::seal;
use crate::base::quote::unquote;
use crate::history::syntax::{Revision, split_range};
use crate::interop::fast_import;
use crate::object::date::{DateStyle, Time};
use crate::object::git_form;
use crate::object::{Commit, Kind, Object, ObjectId, Tag};
use crate::packing::Declined;
use crate::remote::address::{self, Address};
use crate::remote::store::catalogue;
use crate::remote::store::manifest::{Manifest, hash_of};
use crate::remote::store::parcel::ParcelHead;
use crate::repo::index::{self, Index};
use crate::repo::job::Job;
use crate::repo::opening;
use crate::repo::operation::Operation;
use crate::repo::refs::RefSpace;
use crate::repo::remotes::Refspec;
use crate::repo::{Environment, Repo};
use crate::store::large::BlockList;
use crate::store::loose;
use crate::store::pack::bodies::BodyFrame;
use crate::store::pack::commits::CommitFrame;
use crate::store::pack::frame::Payload;
use crate::store::pack::trees::{TreeFrame, TreeOutline};
use crate::store::pack::{Pack, Position, document, manifest};
use crate::unfold;

/// What the deltas in a frame are applied to.
const DELTA_BASE: &[u8] = b"a base to copy from";
/// A frame does not say how many records it has, so each count up to this is tried.
const MOST_RECORDS: usize = 3;
/// How many objects are read from a pack, whatever it claims to hold.
const MOST_POSITIONS: Position = 64;

/// A parser, or a few that take the same input. Its number is the byte that selects it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Parser {
    Object,
    GitObject,
    LooseObject,
    /// The index, an operation of the log, a job in progress, a block list and declined documents.
    Record,
    Frame,
    Pack,
    Stream,
    Revision,
    Date,
    /// A store's manifest, a parcel's head and a catalogue's table.
    StoreFile,
    /// An address and a refspec.
    Address,
    /// A compressed document.
    Document,
    /// The record of an unfolded one.
    DocumentRecord,
}

impl Parser {
    const ALL: [Self; 13] = [
        Self::Object,
        Self::GitObject,
        Self::LooseObject,
        Self::Record,
        Self::Frame,
        Self::Pack,
        Self::Stream,
        Self::Revision,
        Self::Date,
        Self::StoreFile,
        Self::Address,
        Self::Document,
        Self::DocumentRecord,
    ];
}

/// Feeds the rest of `input` to the parser that its first byte selects. It must not panic.
pub fn parse_anything(input: &[u8]) {
    let Some((&selector, input)) = input.split_first() else {
        return;
    };
    match Parser::ALL[usize::from(selector) % Parser::ALL.len()] {
        Parser::Object => parse_object(input),
        Parser::GitObject => parse_git_object(input),
        Parser::LooseObject => parse_loose_object(input),
        Parser::Record => parse_record(input),
        Parser::Frame => parse_frame(input),
        Parser::Pack => parse_pack(input),
        Parser::Stream => parse_stream(input),
        Parser::Revision => parse_revision(input),
        Parser::Date => parse_date(input),
        Parser::StoreFile => parse_store_file(input),
        Parser::Address => parse_address(input),
        Parser::Document => parse_document(input),
        Parser::DocumentRecord => parse_document_record(input),
    }
}

/// Takes `input` as the body of each kind of object, and asks for the parts that are parsed late.
fn parse_object(input: &[u8]) {
    let body = Bytes::copy_from_slice(input);
    for kind in Kind::ALL {
        let body = body.clone();
        let _ = Object { kind, body }.links();
    }
    if let Ok(commit) = Commit::parse(body.clone()) {
        let _ = commit.subject();
        let _ = commit.author().time.format(&DateStyle::default(), 0);
        let _ = commit.committer().time.format(&DateStyle::Relative, 0);
    }
    if let Ok(tag) = Tag::parse(body) {
        let _ = tag.tagger_line();
        let _ = tag.message();
    }
}

/// Whatever converts must convert back to the same bytes.
fn parse_git_object(input: &[u8]) {
    for kind in [Kind::Commit, Kind::Tag, Kind::Tree] {
        if let Ok(converted) = git_form::to_flog(kind, input, &Ok) {
            let restored = git_form::to_git(kind, &converted, &Ok).ok();
            assert_eq!(restored.as_deref(), Some(input));
        }
    }
}

/// Takes `input` as a loose file, and then as what one expands to.
fn parse_loose_object(input: &[u8]) {
    let _ = loose::decode(input);
    if let Ok(file) = loose::deflate(&[input]) {
        let _ = loose::decode(&file);
    }
}

/// What decodes must encode to something that decodes the same.
fn parse_record(input: &[u8]) {
    let sealed = seal(input.to_vec());
    if let Ok(index) = Index::decode(&sealed) {
        assert_eq!(Index::decode(&index.encode()).ok().as_ref(), Some(&index));
        let children = index::children(b"", index.entries());
        let in_children: usize = children.map(|child| child.entries.len()).sum();
        assert_eq!(in_children, index.entries().len());
    }
    if let Ok(operation) = Operation::decode(input) {
        assert_eq!(Operation::decode(&operation.encode()).ok(), Some(operation));
    }
    if let Ok(list) = BlockList::decode(&sealed) {
        let file = list.encode().expect("any list can be compressed");
        assert_eq!(BlockList::decode(&file).ok(), Some(list));
    }
    let _ = Job::decode(&sealed);
    let _ = Declined::decode(&sealed);
}

/// A manifest that decodes must encode to something that decodes the same.
fn parse_store_file(input: &[u8]) {
    let text = [input, format!("checksum {}\n", hash_of(input)).as_bytes()].concat();
    if let Ok(manifest) = Manifest::decode(&text) {
        assert_eq!(Manifest::decode(&manifest.encode()).ok(), Some(manifest));
    }
    let sealed = seal(input.to_vec());
    let _ = catalogue::decode_table(&sealed);
    if let Ok(parcel) = ParcelHead::decode(&sealed) {
        for record in parcel
            .records
            .iter()
            .filter(|record| record.kind != Kind::Blob)
        {
            let _ = parcel.body(record, DELTA_BASE);
        }
    }
}

fn parse_address(input: &[u8]) {
    let _ = Address::parse(input);
    let _ = address::without_password(input);
    let _ = address::directory_name(input);
    if let Ok(refspec) = Refspec::parse(input) {
        let _ = refspec.destination_of(b"refs/heads/main");
        let _ = refspec.source_of(b"refs/remotes/o/main");
    }
}

/// Whatever unfolds must fold back to the same bytes.
fn parse_document(input: &[u8]) {
    let _ = unfold::members(input);
    let _ = unfold::glimpse(input);
    if let Some(record) = document::whole_record(input) {
        let id = ObjectId::of(Kind::Blob, input);
        assert_eq!(
            document::rebuild_whole(id, record).ok().as_deref(),
            Some(input)
        );
    }
}

fn parse_document_record(input: &[u8]) {
    let _ = unfold::glimpse_of_form(input);
    let _ = document::rebuild_whole(ObjectId::ZERO, Bytes::copy_from_slice(input));
}

/// Takes `input` as an expanded frame of a pack, in each encoding.
fn parse_frame(input: &[u8]) {
    let Ok(payload) = Payload::parse(Bytes::copy_from_slice(input)) else {
        return;
    };
    for count in 1..=MOST_RECORDS {
        read_bodies(&payload, count);
        read_commits(&payload, count);
        read_trees(&payload, count);
    }
}

/// Applies each record to what the one before it made.
fn read_bodies(payload: &Payload, count: usize) {
    let Ok(frame) = BodyFrame::parse(payload, count) else {
        return;
    };
    let mut body = DELTA_BASE.to_vec();
    for slot in 0..count {
        let base = body.clone();
        let _ = frame.apply(slot, &base, &mut body);
    }
}

fn read_commits(payload: &Payload, count: usize) {
    let Ok(frame) = CommitFrame::parse(payload, 0, count) else {
        return;
    };
    for slot in 0..count {
        let _ = frame.render(slot, |_| Ok(ObjectId::ZERO));
    }
}

/// Applies each record to what the one before it made.
fn read_trees(payload: &Payload, count: usize) {
    let Ok(frame) = TreeFrame::parse(payload, count) else {
        return;
    };
    let mut outline = TreeOutline::default();
    for slot in 0..count {
        outline = frame.apply(slot, &outline).unwrap_or_default();
        let _ = outline.render(|_| Ok(ObjectId::ZERO));
    }
}

fn parse_pack(input: &[u8]) {
    let file = NamedTempFile::new().expect("the temporary directory is writable");
    fs::write(file.path(), manifest::with_right_checksums(input)).expect("it has room");
    let Ok(pack) = Pack::open(file.path(), "fuzzed", Arc::default()) else {
        return;
    };
    let _ = pack.check();
    for position in 0..pack.len().min(MOST_POSITIONS) {
        let _ = pack.placement(position);
        let _ = pack.piece_positions(position);
        if let Ok(Some(blob)) = pack.long_blob_at(position) {
            let _ = blob.bytes_at(blob.size / 2);
        }
        if let Ok(object) = pack.read_at(position) {
            let _ = pack.confirm(position, object.id());
        }
    }
}

/// Takes `input` as a fast-import stream.
fn parse_stream(mut input: &[u8]) {
    let directory = TempDir::new().expect("the temporary directory is writable");
    let repo = new_repository(&directory);
    let _ = fast_import::read(&repo, &mut input, &mut io::sink(), Default::default());
}

fn new_repository(directory: &TempDir) -> Repo {
    let branch = RefSpace::BRANCHES.name(b"master");
    let branch = branch.expect("the name is valid");
    opening::init(directory.path(), &branch, Environment::default()).expect("it has room")
}

fn parse_revision(input: &[u8]) {
    let _ = Revision::parse(input);
    let _ = split_range(input);
    let _ = unquote(input);
}

fn parse_date(input: &[u8]) {
    let now = Environment::default().zoned_now();
    let _ = Time::parse(&String::from_utf8_lossy(input), &now);
}
