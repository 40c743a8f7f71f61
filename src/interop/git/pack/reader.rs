//! Reads a pack that a git server has sent, from a file that has no name.
//!
//! The pack is somebody else's data. Each object is known only by the hash of what it expands to,
//! and a delta counts only once its base does, so no chain can go in a circle.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use bytes::Bytes;
use flate2::bufread::ZlibDecoder;
use gix_pack::data::entry::Header;
use gix_pack::data::{Entry, header};

use super::delta;
use crate::base::binary::malformed;
use crate::base::error::{Error, ErrorKind, Result, error};
use crate::base::limits::{GIT_DELTA_BYTES, LARGE_FILE, MIB};
use crate::base::report::Reporter;
use crate::interop::git::objects::{BlobConsumer, GitObjects, PlacedBlob};
use crate::object::{Hasher, IdMap, IdSet, Kind, Object, ObjectId};
use crate::store::cache::{self, ByteCache};
use crate::store::{Store, read_exactly};

/// Room for the objects made lately, which are the bases of the next.
const CACHE_BYTES: usize = 96 * MIB;
const HASHED_PIECE_BYTES: usize = 1 << 16;

/// Finds the bases that a thin pack leaves out.
pub trait Bases {
    /// At least one of `wanted`, unless it has none. All ids are git's.
    fn find(&mut self, wanted: &IdSet) -> Result<Vec<(ObjectId, OutsideBase)>>;
}

/// A base that is not in the pack.
pub enum OutsideBase {
    /// A blob in the store, which is read only when it is needed.
    Blob,
    /// Another object, in git's form.
    Object(Object),
}

/// An object of the pack, or a base outside it.
struct Slot {
    /// `None` for a delta whose base has not been found.
    kind: Option<Kind>,
    source: Source,
}

enum Source {
    Whole(Deflated),
    Delta(Deflated, BaseName),
    Stored(ObjectId),
    Held(Bytes),
}

/// A zlib stream in the file.
#[derive(Clone, Copy)]
struct Deflated {
    start: u64,
    /// What it claims to expand to.
    size: u64,
}

#[derive(Clone, Copy)]
enum BaseName {
    Slot(usize),
    Id(ObjectId),
}

pub struct ReceivedPack<'a> {
    store: &'a Store,
    file: BufReader<File>,
    /// The pack's entries in their order, and then the bases outside it.
    slots: Vec<Slot>,
    entry_count: usize,
    by_id: IdMap<usize>,
    made: ByteCache<usize, Bytes>,
    /// The object made last, which may be too large for the cache.
    latest: Option<(usize, Bytes)>,
}

impl<'a> ReceivedPack<'a> {
    /// Works out the id of every object in `file`.
    pub fn index(
        file: File,
        store: &'a Store,
        bases: &mut dyn Bases,
        reporter: &dyn Reporter,
    ) -> Result<Self> {
        let mut pack = Self {
            store,
            file: BufReader::new(file),
            slots: Vec::new(),
            entry_count: 0,
            by_id: IdMap::default(),
            made: cache::new(CACHE_BYTES),
            latest: None,
        };
        let indexed = pack
            .read_entries(reporter)
            .and_then(|waiting| pack.complete(waiting, bases));
        match indexed {
            Ok(()) => Ok(pack),
            Err(error) => Err(error.during("cannot read the pack that it sent")),
        }
    }

    /// Goes through the file once. Gives the deltas whose bases had not come by then.
    fn read_entries(&mut self, reporter: &dyn Reporter) -> Result<Vec<usize>> {
        let mut start = [0; header::SIZE];
        self.file.rewind().map_err(unreadable)?;
        self.file.read_exact(&mut start).map_err(unreadable)?;
        let (_, count) = header::decode(&start).map_err(|_| malformed())?;
        reporter.stage("checking objects", count.into());
        let mut offsets = Vec::new();
        let mut offset = header::SIZE as u64;
        let mut waiting = Vec::new();
        for index in 0..count as usize {
            offsets.push(offset);
            offset = self.read_entry(offset, &offsets)?;
            if self.slots[index].kind.is_none() {
                waiting.push(index);
            }
            reporter.advance(1);
        }
        self.entry_count = self.slots.len();
        Ok(waiting)
    }

    /// Adds the entry at `offset`, the last of `offsets`, and gives the offset of the next.
    fn read_entry(&mut self, offset: u64, offsets: &[u64]) -> Result<u64> {
        self.seek(offset)?;
        let entry = Entry::from_read(&mut self.file, offset, size_of::<ObjectId>());
        let entry = entry.map_err(unreadable)?;
        let data = Deflated {
            start: entry.data_offset,
            size: entry.decompressed_size,
        };
        let base = match entry.header {
            Header::Commit => return self.add_whole(Kind::Commit, data),
            Header::Tree => return self.add_whole(Kind::Tree, data),
            Header::Blob => return self.add_whole(Kind::Blob, data),
            Header::Tag => return self.add_whole(Kind::Tag, data),
            Header::RefDelta { base_id } => BaseName::Id(ObjectId::from_gix(&base_id)?),
            Header::OfsDelta { base_distance } => {
                let base_offset = offset.checked_sub(base_distance).ok_or_else(malformed)?;
                let slot = offsets.binary_search(&base_offset);
                BaseName::Slot(slot.map_err(|_| malformed())?)
            }
        };
        let instructions = self.inflate(data)?;
        let end = self.position()?;
        self.slots.push(Slot {
            kind: None,
            source: Source::Delta(data, base),
        });
        self.resolve(self.slots.len() - 1, Some(instructions))?;
        Ok(end)
    }

    /// Adds an object that is no delta, and gives the offset of its end.
    fn add_whole(&mut self, kind: Kind, data: Deflated) -> Result<u64> {
        kind.check_size(data.size)?;
        let index = self.slots.len();
        let id = if kind == Kind::Blob && data.size > LARGE_FILE as u64 {
            self.hash_large(data)?
        } else {
            let body = Bytes::from(self.inflate(data)?);
            self.remember(index, &body);
            ObjectId::of(kind, &body)
        };
        self.by_id.insert(id, index);
        self.slots.push(Slot {
            kind: Some(kind),
            source: Source::Whole(data),
        });
        self.position()
    }

    fn hash_large(&mut self, data: Deflated) -> Result<ObjectId> {
        let mut hasher = Hasher::new(Kind::Blob, data.size);
        let mut stream = self.stream(data)?;
        let mut left = data.size;
        let mut piece = Vec::new();
        while left > 0 {
            piece.clear();
            let len = left.min(HASHED_PIECE_BYTES as u64);
            read_exactly(&mut stream, len as usize, &mut piece).map_err(|_| cut_short())?;
            hasher.update(&piece);
            left -= len;
        }
        require_end(&mut stream)?;
        Ok(hasher.finish())
    }

    /// Applies the delta in a slot, if its base is known by now. False if it is not.
    fn resolve(&mut self, index: usize, instructions: Option<Vec<u8>>) -> Result<bool> {
        let Source::Delta(data, base_name) = self.slots[index].source else {
            return Ok(true);
        };
        let base = match base_name {
            BaseName::Slot(base) => Some(base),
            BaseName::Id(id) => self.by_id.get(&id).copied(),
        };
        let Some((base, kind)) = base.and_then(|base| Some((base, self.slots[base].kind?))) else {
            return Ok(false);
        };
        let instructions = match instructions {
            Some(instructions) => instructions,
            None => self.inflate(data)?,
        };
        let body = Bytes::from(delta::apply(&self.body(base)?, &instructions)?);
        kind.check_size(body.len() as u64)?;
        self.by_id.insert(ObjectId::of(kind, &body), index);
        self.remember(index, &body);
        self.slots[index] = Slot {
            kind: Some(kind),
            source: Source::Delta(data, BaseName::Slot(base)),
        };
        Ok(true)
    }

    /// Resolves the `waiting` deltas, with whatever of `bases` that takes.
    fn complete(&mut self, mut waiting: Vec<usize>, bases: &mut dyn Bases) -> Result<()> {
        while !waiting.is_empty() {
            let mut unresolved = Vec::new();
            for &index in &waiting {
                if !self.resolve(index, None)? {
                    unresolved.push(index);
                }
            }
            if unresolved.len() == waiting.len() {
                self.add_outside_bases(&unresolved, bases)?;
            }
            waiting = unresolved;
        }
        Ok(())
    }

    fn add_outside_bases(&mut self, waiting: &[usize], bases: &mut dyn Bases) -> Result<()> {
        let mut wanted = IdSet::default();
        for &index in waiting {
            if let Source::Delta(_, BaseName::Id(id)) = self.slots[index].source {
                wanted.insert(id);
            }
        }
        let found = bases.find(&wanted)?;
        if found.is_empty() {
            return Err(error!(Damaged, "it has a delta whose base is nowhere"));
        }
        for (id, base) in found {
            let (kind, source) = match base {
                OutsideBase::Blob => (Kind::Blob, Source::Stored(id)),
                OutsideBase::Object(object) => (object.kind, Source::Held(object.body)),
            };
            self.by_id.insert(id, self.slots.len());
            self.slots.push(Slot {
                kind: Some(kind),
                source,
            });
        }
        Ok(())
    }

    /// What a slot whose kind is known expands to.
    fn body(&mut self, index: usize) -> Result<Bytes> {
        let mut deltas = Vec::new();
        let mut below = index;
        let mut body = loop {
            if let Some(body) = self.remembered(below) {
                break body;
            }
            let body = match self.slots[below].source {
                Source::Delta(data, BaseName::Slot(base)) => {
                    deltas.push((below, data));
                    below = base;
                    continue;
                }
                Source::Delta(_, BaseName::Id(_)) => return Err(malformed()),
                Source::Whole(data) => self.inflate(data)?.into(),
                Source::Stored(id) => self.store.open(id)?.load_within(GIT_DELTA_BYTES)?.body,
                Source::Held(ref body) => body.clone(),
            };
            self.remember(below, &body);
            break body;
        };
        for (slot, data) in deltas.into_iter().rev() {
            body = delta::apply(&body, &self.inflate(data)?)?.into();
            self.remember(slot, &body);
        }
        Ok(body)
    }

    fn remember(&mut self, index: usize, body: &Bytes) {
        self.made.insert(index, body.clone());
        self.latest = Some((index, body.clone()));
    }

    fn remembered(&self, index: usize) -> Option<Bytes> {
        match &self.latest {
            Some((latest, body)) if *latest == index => Some(body.clone()),
            _ => self.made.get(&index),
        }
    }

    /// The whole of a stream. The file is left at its end.
    fn inflate(&mut self, data: Deflated) -> Result<Vec<u8>> {
        if data.size > GIT_DELTA_BYTES as u64 {
            return Err(malformed());
        }
        let mut stream = self.stream(data)?;
        let mut bytes = Vec::new();
        read_exactly(&mut stream, data.size as usize, &mut bytes).map_err(|_| cut_short())?;
        require_end(&mut stream)?;
        Ok(bytes)
    }

    fn stream(&mut self, data: Deflated) -> Result<ZlibDecoder<&mut BufReader<File>>> {
        self.seek(data.start)?;
        Ok(ZlibDecoder::new(&mut self.file))
    }

    fn position(&mut self) -> Result<u64> {
        self.file.stream_position().map_err(unreadable)
    }

    fn seek(&mut self, offset: u64) -> Result<()> {
        if self.position()? != offset {
            self.file
                .seek(SeekFrom::Start(offset))
                .map_err(unreadable)?;
        }
        Ok(())
    }

    /// The slot of an object that the pack itself has.
    fn entry_of(&self, id: ObjectId) -> Option<usize> {
        let index = self.by_id.get(&id).copied();
        index.filter(|&index| index < self.entry_count)
    }
}

impl GitObjects for ReceivedPack<'_> {
    fn may_have(&self, id: ObjectId) -> bool {
        self.entry_of(id).is_some()
    }

    fn read(&mut self, id: ObjectId) -> Result<Object> {
        let index = self.entry_of(id).ok_or_else(|| not_sent(id))?;
        let kind = self.slots[index].kind.ok_or_else(malformed)?;
        let body = match kind {
            Kind::Blob => Bytes::new(),
            _ => self.body(index)?,
        };
        Ok(Object { kind, body })
    }

    fn stream_blobs(&mut self, blobs: &[PlacedBlob], consume: BlobConsumer) -> Result<()> {
        let mut in_order = Vec::new();
        for blob in blobs {
            let index = self.entry_of(blob.id).ok_or_else(|| not_sent(blob.id))?;
            in_order.push((index, blob));
        }
        // A base then comes shortly before its deltas.
        in_order.sort_unstable_by_key(|(index, _)| *index);
        for (index, blob) in in_order {
            let slot = &self.slots[index];
            if slot.kind != Some(Kind::Blob) {
                return Err(error!(Damaged, "object {} is named as a blob", blob.id));
            }
            match slot.source {
                Source::Whole(data) if data.size > LARGE_FILE as u64 => {
                    consume(blob, &mut self.stream(data)?, data.size)?;
                }
                _ => {
                    let body = self.body(index)?;
                    consume(blob, &mut &body[..], body.len() as u64)?;
                }
            }
        }
        Ok(())
    }
}

/// Reads past the end of a zlib stream, which checks it and leaves the file at the next entry.
fn require_end(stream: &mut impl Read) -> Result<()> {
    match stream.read(&mut [0]) {
        Ok(0) => Ok(()),
        _ => Err(cut_short()),
    }
}

fn unreadable(cause: io::Error) -> Error {
    match cause.raw_os_error() {
        Some(_) => Error::io("cannot read a temporary file", &cause),
        None => cut_short(),
    }
}

fn cut_short() -> Error {
    Error::new(ErrorKind::Damaged, "it is damaged or cut short".to_owned())
}

fn not_sent(id: ObjectId) -> Error {
    error!(Damaged, "it did not send the object {id}")
}
