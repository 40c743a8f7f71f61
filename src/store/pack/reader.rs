//! An open pack: finds objects by id and reads them, wherever the pack's bytes are.
//!
//! Only the pages and frames that a request needs are read. A read gives the right bytes or an
//! error that names the pack, and damage in one part leaves the others readable.

use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;

use super::caches::Caches;
use super::decoder::PackDecoder;
use super::document::{DocumentRecord, PieceNumber};
use super::expanded::Records;
use super::frame::Encoding;
use super::manifest::{FrameInfo, PackSummary};
use super::pieced::PiecedBlob;
use super::read_ahead::ReadAhead;
use super::{Position, codec};
use crate::base::error::{Error, ErrorKind, Result, error};
use crate::base::limits::LARGE_FILE;
use crate::base::parallel;
use crate::base::quote::shown;
use crate::object::{Hasher, IdMap, IdPrefix, Kind, Object, ObjectId};
use crate::store::source::{ByteSource, LocalFile};

/// How many ids one thread lists at a time.
const IDS_PER_JOB: Position = 2048;
/// How many neighbouring objects one thread checks at a time. Documents take far longer each.
const CHECKED_PER_JOB: Position = 256;
const CHECKED_PER_JOB_WITH_DOCUMENTS: Position = 32;
/// Each takes 60 MiB.
const MIXING_WORKERS: usize = 4;

/// A commit that was reached by following first parents.
pub struct Ancestor {
    pub id: ObjectId,
    /// How many were followed.
    pub distance: usize,
}

/// A pack that is open for reading, from any number of threads.
pub struct Pack {
    name: String,
    decoder: Arc<PackDecoder>,
    /// Stands in for the search keys when they are damaged.
    salvaged: OnceLock<IdMap<Position>>,
    read_ahead: ReadAhead,
}

/// How an object is stored.
#[derive(Default)]
pub struct Placement {
    /// What its bytes are a delta against.
    pub base: Option<Position>,
    /// Its share of its frame's compressed bytes.
    pub stored_bytes: f64,
}

pub(super) fn damaged(name: &str, error: Error) -> Error {
    match error.kind() {
        ErrorKind::Unsupported => error.during(format_args!("cannot read pack {}", shown(name))),
        _ => error.during(format_args!("pack {} is damaged", shown(name))),
    }
}

/// `positions` in runs of `len`, for threads to share out.
fn runs(positions: Range<Position>, len: Position) -> Vec<Range<Position>> {
    let end = positions.end;
    let starts = positions.step_by(len as usize);
    starts
        .map(|start| start..end.min(start.saturating_add(len)))
        .collect()
}

impl Pack {
    /// Opens the pack in `source`, reading only its header. Errors will call it `name`.
    pub fn from_source(
        source: Arc<dyn ByteSource>,
        name: &str,
        caches: Arc<Caches>,
    ) -> Result<Self> {
        let decoder = PackDecoder::open(source, caches).map_err(|error| damaged(name, error))?;
        Ok(Self {
            name: name.to_owned(),
            decoder: Arc::new(decoder),
            salvaged: OnceLock::new(),
            read_ahead: ReadAhead::default(),
        })
    }

    /// Opens the file at `path`, which is `name` under `.flog`.
    pub fn open(path: &Path, name: &str, caches: Arc<Caches>) -> Result<Self> {
        Self::from_source(Arc::new(LocalFile::open(path)?), name, caches)
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn summary(&self) -> PackSummary {
        self.decoder.manifest.header.summary
    }

    /// The number of objects.
    pub fn len(&self) -> Position {
        self.decoder.len()
    }

    /// The bytes that the pack takes.
    pub fn size(&self) -> u64 {
        self.decoder.size()
    }

    /// Puts the pack's name on a failure.
    fn named<T>(&self, result: Result<T>) -> Result<T> {
        result.map_err(|error| damaged(&self.name, error))
    }

    /// The object `id`, or `None` if the pack does not hold it.
    pub fn read(&self, id: ObjectId) -> Result<Option<Object>> {
        let Some(position) = self.find(id)? else {
            return Ok(None);
        };
        self.decoder.expect_read(position);
        let object = self.read_at(position)?;
        if object.kind == Kind::Commit {
            self.read_ahead.note_commit(&self.decoder, position);
        }
        Ok(Some(object))
    }

    /// The blob `id`, if the pack has it in pieces and it is too large to be read whole.
    pub fn long_blob(&self, id: ObjectId) -> Result<Option<PiecedBlob>> {
        if !self.summary().features.pieced_files {
            return Ok(None);
        }
        match self.find(id)? {
            Some(position) => self.long_blob_at(position),
            None => Ok(None),
        }
    }

    pub fn long_blob_at(&self, position: Position) -> Result<Option<PiecedBlob>> {
        if !self.is_pieced(position)? {
            return Ok(None);
        }
        let record = self.named(self.decoder.pieced_record(position))?;
        let blob = PiecedBlob::new(
            self.id_at(position)?,
            record,
            self.decoder.clone(),
            self.name.clone(),
        );
        Ok((blob.size > LARGE_FILE as u64).then_some(blob))
    }

    fn is_pieced(&self, position: Position) -> Result<bool> {
        Ok(self.summary().features.pieced_files
            && self.frame_info(position)?.encoding == Encoding::Pieced)
    }

    /// The positions of the blobs that it has in pieces, which lie together.
    fn pieced_positions(&self) -> Result<Range<Position>> {
        let mut start = self.len();
        while start > 0 && self.is_pieced(start - 1)? {
            start = self.frame_info(start - 1)?.first.min(start - 1);
        }
        Ok(start..self.len())
    }

    pub fn pieced_ids(&self) -> Result<Vec<ObjectId>> {
        self.pieced_positions()?
            .map(|position| self.id_at(position))
            .collect()
    }

    /// Reads the object at `position`, whatever its size, and gives its kind and what it hashes to.
    pub fn hash_at(&self, position: Position) -> Result<(Kind, ObjectId)> {
        let Some(blob) = self.long_blob_at(position)? else {
            let object = self.read_at(position)?;
            return Ok((object.kind, object.id()));
        };
        let mut hasher = Hasher::new(Kind::Blob, blob.size);
        for piece in blob.pieces() {
            hasher.update(&piece?);
        }
        Ok((Kind::Blob, hasher.finish()))
    }

    /// The object at `position`, which must be no [long blob](Self::long_blob_at).
    pub fn read_at(&self, position: Position) -> Result<Object> {
        self.named(self.decoder.object(position))
    }

    pub fn id_at(&self, position: Position) -> Result<ObjectId> {
        self.named(self.decoder.id(position))
    }

    /// Whether the object at `position` is an unfolded document. No frame is read to tell.
    pub fn is_unfolded(&self, position: Position) -> Result<bool> {
        Ok(self.frame_info(position)?.encoding == Encoding::Documents)
    }

    /// The record of the unfolded document at `position`.
    pub fn document_record(&self, position: Position) -> Result<DocumentRecord> {
        self.named(self.decoder.document_record(position))
    }

    pub fn piece(&self, number: PieceNumber) -> Result<Bytes> {
        self.named(self.decoder.piece(number))
    }

    /// The positions of the pieces that the object at `position` is made of, if it has any.
    pub fn piece_positions(&self, position: Position) -> Result<Vec<Position>> {
        let has_pieces = self.frame_info(Position::MAX)?.encoding == Encoding::Pieces;
        let numbers = if self.is_pieced(position)? {
            let record = self.named(self.decoder.pieced_record(position))?;
            record.pieces.iter().map(|piece| piece.number).collect()
        } else if has_pieces && self.is_unfolded(position)? {
            self.document_record(position)?.pieces
        } else {
            Vec::new()
        };
        self.named(
            numbers
                .into_iter()
                .map(|number| self.decoder.piece_position(number))
                .collect(),
        )
    }

    /// The table's entry for the frame of `position`.
    fn frame_info(&self, position: Position) -> Result<FrameInfo> {
        let manifest = &self.decoder.manifest;
        self.named(
            manifest
                .frame_of(position)
                .and_then(|index| manifest.frame(index)),
        )
    }

    /// Where `id` is. Gives `None` only if no damaged part of the pack could hold it.
    pub fn find(&self, id: ObjectId) -> Result<Option<Position>> {
        let exactly = IdPrefix {
            lowest: id,
            highest: id,
        };
        let mut unreadable = None;
        let is_match = |position| match self.decoder.id(position) {
            Ok(actual) => actual == id && position < self.len(),
            Err(error) => {
                unreadable = Some(error);
                false
            }
        };
        let found = match self.decoder.manifest.find_candidate(exactly, is_match) {
            Ok(None) => match unreadable {
                Some(error) => Err(error),
                None => Ok(None),
            },
            Ok(found) => Ok(found),
            Err(error) => match self.find_without_keys(id) {
                None => Err(error),
                found => Ok(found),
            },
        };
        self.named(found)
    }

    /// Looks `id` up among all the ids that can still be read.
    fn find_without_keys(&self, id: ObjectId) -> Option<Position> {
        let readable = |position| Some((self.decoder.id(position).ok()?, position));
        let salvaged = self
            .salvaged
            .get_or_init(|| (0..self.len()).filter_map(readable).collect());
        salvaged.get(&id).copied()
    }

    /// Checks that looking up `id`, which the object at `position` hashes to, leads to it.
    pub fn confirm(&self, position: Position, id: ObjectId) -> Result<()> {
        self.decoder.remember_id(position, id);
        if self.id_at(position)? == id && self.find(id)? == Some(position) {
            return Ok(());
        }
        let error = error!(Damaged, "object {id} is not listed under its id");
        Err(damaged(&self.name, error))
    }

    /// The objects whose ids start with `prefix`.
    pub fn matching(&self, prefix: IdPrefix) -> Result<Vec<(ObjectId, Position)>> {
        let mut matches = Vec::new();
        for position in self.named(self.decoder.manifest.candidates(prefix))? {
            let id = self.id_at(position)?;
            if prefix.matches(id) {
                matches.push((id, position));
            }
        }
        Ok(matches)
    }

    /// Every id, in position order.
    pub fn ids(&self) -> Result<Vec<ObjectId>> {
        let ids_in = |run: &Range<Position>| -> Result<Vec<ObjectId>> {
            run.clone().map(|position| self.id_at(position)).collect()
        };
        Ok(parallel::map(&runs(0..self.len(), IDS_PER_JOB), usize::MAX, ids_in)?.concat())
    }

    /// Gets ready to read and hash every object. Gives the positions in runs that are worth a
    /// thread's turn.
    pub fn prepare_to_check(&self) -> Vec<Range<Position>> {
        let features = self.summary().features;
        if features.slow_codecs {
            self.expand_mixed_frames();
        }
        let per_job = if features.documents {
            CHECKED_PER_JOB_WITH_DOCUMENTS
        } else {
            CHECKED_PER_JOB
        };
        let pieced = self.pieced_positions().unwrap_or(self.len()..self.len());
        [runs(0..pieced.start, per_job), runs(pieced, 1)].concat()
    }

    /// Expands the slowest frames side by side, or threads that read neighbouring objects would all
    /// wait for the same one. Whoever reads a frame that fails here meets that failure again.
    fn expand_mixed_frames(&self) {
        let manifest = &self.decoder.manifest;
        let mut room = codec::MOST_MIXED;
        let mut frames = Vec::new();
        for index in
            (0..manifest.header.counts.frames).filter(|&index| self.decoder.is_mixed(index))
        {
            if let Ok(frame) = manifest.frame(index)
                && let Some(left) = room.checked_sub(frame.raw as usize)
            {
                room = left;
                frames.push((frame.prefix.is_some(), index));
            }
        }
        frames.sort_unstable();
        let _ = parallel::map(&frames, MIXING_WORKERS, |&(_, index)| {
            self.decoder.frame(index).map(drop)
        });
    }

    /// Follows first parents from the commit `id` for up to `count` steps, as far as this pack
    /// goes, without deriving the ids on the way.
    pub fn ancestor(&self, id: ObjectId, count: usize) -> Result<Ancestor> {
        let Some(mut position) = self.find(id)? else {
            return Ok(Ancestor { id, distance: 0 });
        };
        // A damaged pack could lead in a circle.
        let most_steps = count.min(self.len() as usize);
        let mut steps = 0;
        while steps < most_steps
            && let Some(parent) = self.first_parent(position)?
        {
            position = parent;
            steps += 1;
        }
        Ok(Ancestor {
            id: self.id_at(position)?,
            distance: steps,
        })
    }

    /// `None` unless the pack holds a commit at `position` and that has a parent.
    fn first_parent(&self, position: Position) -> Result<Option<Position>> {
        if position >= self.len() {
            return Ok(None);
        }
        let frame = self.named(self.decoder.frame_holding(position))?;
        match &frame.records {
            Records::Commits(commits) => Ok(commits.first_parent(frame.slot(position))),
            _ => Ok(None),
        }
    }

    /// How the object at `position` is stored. Trees and commits count as whole and free.
    pub fn placement(&self, position: Position) -> Result<Placement> {
        let frame = self.named(self.decoder.frame_holding(position))?;
        let Records::Bodies(bodies) = &frame.records else {
            return Ok(Placement::default());
        };
        let slot = frame.slot(position);
        let base = match self.named(bodies.distance(slot))? {
            0 => None,
            distance => position.checked_sub(distance),
        };
        let record_len = self.named(bodies.record_len(slot))? as f64;
        let stored_bytes = f64::from(frame.info.stored) * record_len / f64::from(frame.info.raw);
        Ok(Placement { base, stored_bytes })
    }

    /// Where the frames of blobs start. All that lies before is enough to walk history.
    pub fn content_start(&self) -> Result<u64> {
        let manifest = &self.decoder.manifest;
        let mut end = manifest.header.counts.manifest_size();
        for index in 0..manifest.header.counts.frames {
            let frame = self.named(manifest.frame(index))?;
            if frame.kind != Kind::Blob {
                end = end.max(frame.stored_range().end);
            }
        }
        Ok(end)
    }

    /// The bytes that expanding the frame of `position` reads. Its bases may lie in others.
    pub fn bytes_for(&self, position: Position) -> Result<Vec<Range<u64>>> {
        let manifest = &self.decoder.manifest;
        let frame = self.frame_info(position)?;
        let mut ranges = vec![frame.stored_range()];
        if let Some(prefix) = frame.prefix {
            ranges.push(self.named(manifest.frame(prefix))?.stored_range());
        }
        Ok(ranges)
    }

    /// Checks the length of the pack and every checksum in it, without expanding anything. Damage
    /// that parity makes up for is an error too.
    pub fn check(&self) -> Result<()> {
        self.check_as_read()?;
        if self.decoder.is_healed() {
            return self.named(Err(error!(Damaged, "it cannot be read without its parity")));
        }
        Ok(())
    }

    /// The same for the bytes that a reader gets, with the help of parity or without.
    pub fn check_as_read(&self) -> Result<()> {
        self.named(self.decoder.check())
    }
}
