//! Fills the frames of documents and of their pieces, and checks them in the finished pack.

use bytes::Bytes;

use super::Documents;
use crate::base::error::{Result, error};
use crate::object::{Hasher, ObjectId};
use crate::packing::blob_frames;
use crate::packing::frame_run::PackingContext;
use crate::packing::pieces::{PiecePlan, RecordFrames};
use crate::store::pack::document::DocumentRecord;
use crate::store::pack::frame::Encoding;
use crate::store::pack::pieced::Piece;
use crate::store::pack::{Pack, Position};

impl Documents {
    /// Clusters the forms and finds deltas between them, as for any content. Their pieces are the
    /// pack's first.
    pub fn encode(&self, context: PackingContext) -> Result<RecordFrames> {
        let mut plan = PiecePlan::default();
        for file in &self.lineages {
            for (index, id) in file.versions.iter().enumerate() {
                if let Some(landmarks) = &self.spooled[id].landmarks {
                    plan.add(file, index, landmarks);
                }
            }
        }
        let pieces = plan.encode(context, 0, &|piece| {
            self.spool
                .range(&self.spooled[&piece.owner], piece.range.clone())
        })?;

        let read_record = |id| self.record(id, pieces.by_owner.get(&id).map_or(&[], Vec::as_slice));
        let context = PackingContext {
            read_blob: &read_record,
            ..context
        };
        let parts = self.spooled.values().flat_map(|document| &document.parts);
        let longest = parts.map(|part| part.raw_len as usize).max().unwrap_or(0);
        let records =
            blob_frames::encode_as(Encoding::Documents, context, self.lineages.clone(), longest)?;
        Ok(RecordFrames {
            ids: records.ids,
            record_runs: records.runs,
            piece_runs: pieces.runs,
            piece_count: pieces.count,
            raw_bytes: self
                .spooled
                .values()
                .map(|document| document.size as u64)
                .sum(),
        })
    }

    /// The record of the document `id`, whose form is these `pieces` or else is not cut.
    fn record(&self, id: ObjectId, pieces: &[Piece]) -> Result<Bytes> {
        let document = &self.spooled[&id];
        let numbers = Vec::from_iter(pieces.iter().map(|piece| piece.number));
        let mut record = DocumentRecord::head(document.size, &numbers);
        if pieces.is_empty() {
            for part in self.spool.parts(document) {
                record.extend_from_slice(&part?);
            }
        }
        Ok(record.into())
    }

    /// Checks that `pack` has at `position` the very form that was proved to give the document `id`.
    pub fn check(&self, id: ObjectId, pack: &Pack, position: Position) -> Result<()> {
        let document = &self.spooled[&id];
        let record = pack.document_record(position)?;
        let size = record.size;
        let mut hasher = Hasher::default();
        for part in record.parts(|number| pack.piece(number)) {
            hasher.update(&part?);
        }
        if size != document.size || hasher.finish() != document.form_hash {
            return Err(error!(Damaged, "document {id} does not read back"));
        }
        Ok(())
    }
}
