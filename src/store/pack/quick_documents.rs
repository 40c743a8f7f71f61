//! A temporary pack of documents whose records are at hand, which spares folding them.
//!
//! Nothing is proved here. Each read folds the document and hashes it.

use bytes::Bytes;

use super::bodies::BodyFrameBuilder;
use super::document::DocumentRecord;
use super::frame::Encoding;
use super::manifest::{ObjectEntry, PackPurpose, PackSummary};
use super::scratch::ScratchFile;
use super::writer::{Compression, DraftFrame, NewPack, PackDraft};
use crate::base::error::Result;
use crate::base::report::Silent;
use crate::object::{IdSet, Kind, ObjectId};
use crate::store::disk::Disk;

pub struct QuickDocuments<'a> {
    disk: &'a Disk,
    scratch: ScratchFile,
    draft: PackDraft,
    ids: IdSet,
    raw_bytes: u64,
}

impl<'a> QuickDocuments<'a> {
    pub fn new(disk: &'a Disk) -> Result<Self> {
        Ok(Self {
            disk,
            scratch: ScratchFile::new(disk)?,
            draft: PackDraft::default(),
            ids: IdSet::default(),
            raw_bytes: 0,
        })
    }

    pub fn add(&mut self, id: ObjectId, record: Bytes) -> Result<()> {
        if !self.ids.insert(id) {
            return Ok(());
        }
        let mut builder = BodyFrameBuilder::default();
        builder.push_whole(&record);
        self.raw_bytes += DocumentRecord::parse(record)?.size as u64;
        let frame = DraftFrame::park(&mut builder, Kind::Blob, &self.scratch)?;
        self.draft.frames.push(DraftFrame {
            encoding: Encoding::Documents,
            ..frame
        });
        self.draft.objects.push(ObjectEntry::stored(id));
        Ok(())
    }

    /// `None` if nothing was added.
    pub fn finish(self) -> Result<Option<NewPack>> {
        if self.ids.is_empty() {
            return Ok(None);
        }
        let mut summary = PackSummary::new(PackPurpose::Quick);
        summary.raw_bytes = self.raw_bytes;
        summary.features.documents = true;
        self.draft
            .write(
                self.disk,
                &self.scratch,
                summary,
                Compression::AsParked,
                &Silent,
            )
            .map(Some)
    }
}
