//! Fills the frames of documents and of their pieces, and checks them in the finished pack.

use bytes::Bytes;

use super::Documents;
use super::pieces::PieceLineages;
use super::spool::part_id;
use crate::base::error::{Result, error};
use crate::base::limits::MIB;
use crate::object::{IdMap, ObjectId};
use crate::packing::blob_frames::{self, EncodedBlobs};
use crate::packing::frame_run::{FrameRun, PackingContext};
use crate::packing::inventory::Lineage;
use crate::store::pack::document::{DocumentRecord, PieceNumber};
use crate::store::pack::frame::Encoding;
use crate::store::pack::{Pack, Position};

/// The memory for finding deltas, and how many bodies one thread holds at a time.
const DELTA_BYTES: usize = 160 * MIB;
const BODIES_HELD: usize = 8;

/// The frames that follow those of a pack's other blobs.
#[derive(Default)]
pub struct DocumentFrames {
    /// The documents, in the order that they are stored.
    pub ids: Vec<ObjectId>,
    /// Their frames, and then those of their pieces.
    pub runs: Vec<FrameRun>,
}

impl Documents {
    /// Clusters the forms and finds deltas between them, as for any content.
    pub fn encode(&self, context: PackingContext) -> Result<DocumentFrames> {
        let PieceLineages {
            lineages, pieces, ..
        } = PieceLineages::of(self);
        let read_piece = |id| self.spool.load(&pieces[&id].0);
        let piece_frames = self.encode_as(
            Encoding::Pieces,
            lineages,
            PackingContext {
                read_blob: &read_piece,
                ..context
            },
        )?;

        let numbers: IdMap<PieceNumber> = piece_frames.ids.iter().copied().zip(0..).collect();
        let read_record = |id| self.record(id, &numbers);
        let EncodedBlobs { ids, mut runs } = self.encode_as(
            Encoding::Documents,
            self.lineages.clone(),
            PackingContext {
                read_blob: &read_record,
                ..context
            },
        )?;
        if let Some(first) = runs.first_mut() {
            first.raw_bytes = self
                .spooled
                .values()
                .map(|document| document.size as u64)
                .sum();
        }
        runs.extend(piece_frames.runs);
        Ok(DocumentFrames { ids, runs })
    }

    /// Frames of this `encoding`, whose bytes do not count as the size of any object.
    fn encode_as(
        &self,
        encoding: Encoding,
        lineages: Vec<Lineage>,
        context: PackingContext,
    ) -> Result<EncodedBlobs> {
        if lineages.is_empty() {
            return Ok(EncodedBlobs::default());
        }
        let mut encoded = blob_frames::encode_lineages(context, lineages, self.workers())?;
        for run in &mut encoded.runs {
            run.raw_bytes = 0;
            for frame in &mut run.frames {
                frame.encoding = encoding;
            }
        }
        Ok(encoded)
    }

    /// How many threads can work on forms at once within the bound on memory.
    pub fn workers(&self) -> usize {
        let parts = self.spooled.values().flat_map(|document| &document.parts);
        let longest = parts.map(|part| part.parked.raw_len).max().unwrap_or(0) as usize;
        (DELTA_BYTES / (BODIES_HELD * longest.max(MIB))).max(1)
    }

    /// The record of the document `id`, given the number of each piece.
    fn record(&self, id: ObjectId, numbers: &IdMap<PieceNumber>) -> Result<Bytes> {
        let document = &self.spooled[&id];
        let pieces = Vec::from_iter(document.pieces().iter().map(|piece| numbers[&piece.id]));
        let mut record = DocumentRecord::head(document.size, &pieces);
        if pieces.is_empty() {
            record.extend_from_slice(&self.spool.load(&document.parts[0])?);
        }
        Ok(record.into())
    }

    /// Checks that `pack` has at `position` the very form that was proved to give the document `id`.
    pub fn check(&self, id: ObjectId, pack: &Pack, position: Position) -> Result<()> {
        let document = &self.spooled[&id];
        let record = pack.document_record(position)?;
        let size = record.size;
        let mut part_ids = Vec::new();
        for part in record.parts(|number| pack.piece(number)) {
            let part = part?;
            if !part.is_empty() {
                part_ids.push(part_id(&part));
            }
        }
        if size != document.size
            || !part_ids
                .into_iter()
                .eq(document.parts.iter().map(|part| part.id))
        {
            return Err(error!(Damaged, "document {id} does not read back"));
        }
        Ok(())
    }
}
