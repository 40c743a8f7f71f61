//! Content that is too long to hold several versions of in memory is cut into pieces, and those are
//! packed like small files.
//!
//! Each version is read once for its [`landmarks`]. The [`cutter`] decides from those alone. Later
//! the pieces are read again, one lineage after another.

mod cutter;
mod landmarks;

use std::ops::Range;

use bytes::Bytes;

use self::cutter::Cutter;
pub use self::cutter::LONGEST_PIECE;
pub use self::landmarks::Landmarks;
use super::blob_frames;
use super::frame_run::{FrameRun, PackingContext};
use super::inventory::Lineage;
use super::options::PackOptions;
use crate::base::error::Result;
use crate::object::{Hasher, IdMap, ObjectId};
use crate::store::pack::document::PieceNumber;
use crate::store::pack::frame::Encoding;
use crate::store::pack::pieced::Piece;

/// A piece that is yet to be stored.
#[derive(Clone)]
pub struct PlannedPiece {
    /// What it is known by meanwhile.
    pub key: ObjectId,
    /// The blob that it is part of, or of whose form.
    pub owner: ObjectId,
    pub range: Range<u64>,
}

#[derive(Default)]
pub struct PiecePlan {
    cutter: Cutter,
    /// One for each of the cutter's lines. Their versions are keys.
    lineages: Vec<Lineage>,
    pieces: IdMap<PlannedPiece>,
    keys_by_owner: IdMap<Vec<ObjectId>>,
}

/// Pieces that are in frames.
#[derive(Default)]
pub struct EncodedPieces {
    pub runs: Vec<FrameRun>,
    pub count: PieceNumber,
    pub by_owner: IdMap<Vec<Piece>>,
}

impl PiecePlan {
    /// Cuts the version of `file` at `index`, and gives its pieces. Versions come newest first.
    pub fn add(
        &mut self,
        file: &Lineage,
        index: usize,
        landmarks: &Landmarks,
    ) -> Vec<PlannedPiece> {
        if index == 0 {
            self.cutter.start_file();
        }
        let owner = file.versions[index];
        let mut planned = Vec::new();
        for cut in self.cutter.cut(landmarks) {
            let mut hasher = Hasher::default();
            hasher.update(&owner.0);
            hasher.update(&cut.range.start.to_le_bytes());
            let key = hasher.finish();
            if cut.line == self.lineages.len() {
                self.lineages.push(Lineage {
                    path: file.path.clone(),
                    versions: Vec::new(),
                    current: file.current && index == 0,
                });
            }
            self.lineages[cut.line].versions.push(key);
            planned.push(PlannedPiece {
                key,
                owner,
                range: cut.range,
            });
        }
        self.pieces
            .extend(planned.iter().map(|piece| (piece.key, piece.clone())));
        self.keys_by_owner
            .insert(owner, planned.iter().map(|piece| piece.key).collect());
        planned
    }

    /// Stores every piece, and numbers them from `first` on.
    pub fn encode(
        self,
        context: PackingContext,
        first: PieceNumber,
        read: &(dyn Fn(&PlannedPiece) -> Result<Bytes> + Sync),
    ) -> Result<EncodedPieces> {
        let context = PackingContext {
            read_blob: &|key| read(&self.pieces[&key]),
            // Landmarks have linked what is alike.
            options: PackOptions {
                cluster: false,
                ..context.options
            },
            ..context
        };
        let encoded = blob_frames::encode_as(
            Encoding::Pieces,
            context,
            self.lineages,
            LONGEST_PIECE as usize,
        )?;
        let numbers: IdMap<PieceNumber> = encoded.ids.into_iter().zip(first..).collect();
        let stored = |key: &ObjectId| {
            let range = &self.pieces[key].range;
            Piece {
                number: numbers[key],
                len: (range.end - range.start) as usize,
            }
        };
        let by_owner = self
            .keys_by_owner
            .iter()
            .map(|(&owner, keys)| (owner, keys.iter().map(stored).collect()));
        Ok(EncodedPieces {
            runs: encoded.runs,
            count: numbers.len() as PieceNumber,
            by_owner: by_owner.collect(),
        })
    }
}

/// The frames of blobs that are stored as records, and those of the pieces that the records name.
#[derive(Default)]
pub struct RecordFrames {
    /// The blobs, in the order that they are stored.
    pub ids: Vec<ObjectId>,
    pub record_runs: Vec<FrameRun>,
    pub piece_runs: Vec<FrameRun>,
    pub piece_count: PieceNumber,
    /// The total size of the blobs themselves.
    pub raw_bytes: u64,
}

impl RecordFrames {
    /// Adds those of `later`, whose pieces are numbered on from these.
    pub fn append(&mut self, later: Self) {
        self.ids.extend(later.ids);
        self.record_runs.extend(later.record_runs);
        self.piece_runs.extend(later.piece_runs);
        self.piece_count += later.piece_count;
        self.raw_bytes += later.raw_bytes;
    }
}
