//! The record that stands for an unfolded document in a pack or a parcel.
//!
//! It has the codec's number, the document's size, and either the document's form or the numbers
//! of the *pieces* that a long form was cut into. Deltas are taken between records, and between pieces.

use bytes::Bytes;

use crate::base::binary::{Put, Reader, from_newer_flog, malformed};
use crate::base::error::{Result, error};
use crate::base::limits::{OBJECT_BYTES, UNFOLDED_BYTES};
use crate::object::{Kind, ObjectId};
use crate::unfold::{self, CODEC};

/// No piece but a form's last is shorter than this, which bounds their number.
pub const SHORTEST_PIECE: usize = 1 << 20;
const MOST_PIECES: usize = 2 * UNFOLDED_BYTES / SHORTEST_PIECE;

/// A piece's index among those of its pack.
pub type PieceNumber = u32;

pub struct DocumentRecord {
    /// The size of the document itself.
    pub size: usize,
    pub pieces: Vec<PieceNumber>,
    /// Empty if there are pieces.
    pub form: Bytes,
}

impl DocumentRecord {
    /// A record up to where its form would start.
    pub fn head(size: usize, pieces: &[PieceNumber]) -> Vec<u8> {
        let mut head = vec![CODEC];
        head.put_varint(size as u64);
        head.put_varint(pieces.len() as u64);
        for &number in pieces {
            head.put_varint(number.into());
        }
        head
    }

    pub fn parse(record: Bytes) -> Result<Self> {
        let mut reader = Reader::new(&record);
        if reader.byte()? != CODEC {
            return Err(from_newer_flog());
        }
        let size = reader.size()?;
        let count = reader.size()?;
        if count > MOST_PIECES {
            return Err(malformed());
        }
        let mut pieces = Vec::with_capacity(count);
        for _ in 0..count {
            pieces.push(reader.size()? as PieceNumber);
        }
        let form = record.slice_ref(reader.rest());
        Ok(Self { size, pieces, form })
    }

    /// Its bytes, unless its form is in pieces.
    pub fn whole(&self) -> Option<Bytes> {
        self.pieces.is_empty().then(|| {
            [&Self::head(self.size, &[])[..], &self.form]
                .concat()
                .into()
        })
    }

    /// The whole form, in parts. `piece` is asked for each only when its turn comes.
    pub fn parts(
        self,
        piece: impl Fn(PieceNumber) -> Result<Bytes>,
    ) -> impl Iterator<Item = Result<Bytes>> {
        self.pieces.into_iter().map(piece).chain([Ok(self.form)])
    }
}

/// The document of `size` bytes whose form comes in `parts`. Fails unless it hashes to `id`.
pub fn rebuild(
    id: ObjectId,
    size: usize,
    mut parts: impl Iterator<Item = Result<Bytes>>,
) -> Result<Bytes> {
    let document = unfold::refold(&mut parts, size)?;
    if ObjectId::of(Kind::Blob, &document) != id {
        return Err(error!(
            Damaged,
            "document {id} does not fold back to its id"
        ));
    }
    Ok(document.into())
}

/// The record of `document` with its form in it. `None` if it does not unfold, or the record would
/// be larger than an object may be.
pub fn whole_record(document: &[u8]) -> Option<Bytes> {
    let mut record = DocumentRecord::head(document.len(), &[]);
    let mut append = |bytes: &[u8]| {
        if record.len() + bytes.len() > OBJECT_BYTES {
            return Err(malformed());
        }
        record.extend_from_slice(bytes);
        Ok(())
    };
    unfold::unfold(document, &mut append)
        .ok()?
        .then(|| record.into())
}

/// The inverse of [`whole_record`]. Fails unless the document hashes to `id`.
pub fn rebuild_whole(id: ObjectId, record: Bytes) -> Result<Bytes> {
    let record = DocumentRecord::parse(record)?;
    rebuild(id, record.size, record.parts(|_| Err(malformed())))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::error::ErrorKind;

    const DOCUMENT: &[u8] = include_bytes!("../../../tests/documents/gzip.gz");

    fn rebuilt(record: Vec<u8>) -> Result<Bytes> {
        rebuild_whole(ObjectId::of(Kind::Blob, DOCUMENT), record.into())
    }

    #[test]
    fn a_record_that_folds_to_other_bytes_is_refused() {
        const IN_THE_FILE_NAME: usize = 20;
        let mut record = whole_record(DOCUMENT).unwrap().to_vec();
        assert_eq!(rebuilt(record.clone()).unwrap(), DOCUMENT);
        record[IN_THE_FILE_NAME] ^= 1;
        let error = rebuilt(record).unwrap_err();
        assert!(error.to_string().contains("does not fold back to its id"));
    }

    #[test]
    fn an_unknown_codec_is_a_newer_flogs() {
        let mut record = whole_record(DOCUMENT).unwrap().to_vec();
        record[0] = CODEC + 1;
        assert_eq!(rebuilt(record).unwrap_err().kind(), ErrorKind::Unsupported);
    }
}
