//! Fills the frames of files in pieces. No whole version is ever in memory, nor in a temporary file.

use bytes::Bytes;

use super::PiecedFiles;
use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::base::parallel;
use crate::object::{IdMap, ObjectId};
use crate::packing::blob_frames;
use crate::packing::frame_run::PackingContext;
use crate::packing::inventory::Lineage;
use crate::packing::pieces::{Landmarks, PiecePlan, PlannedPiece, RecordFrames};
use crate::store::StoredObject;
use crate::store::large::{BlockList, LargeBlob, Prober};
use crate::store::pack::document::PieceNumber;
use crate::store::pack::frame::Encoding;
use crate::store::pack::pieced::PiecedRecord;
use crate::store::pack::scratch::ParkedPayload;

/// Each holds a block list and a cache of frames.
const SCANNERS: usize = 4;
const SCANNED_AT_ONCE: u64 = MIB as u64;

/// What one reading of a version tells.
struct Scan {
    landmarks: Landmarks,
    probes: Vec<u64>,
    /// `None` for a version that is read whole.
    list: Option<BlockList>,
}

/// Stores every version of `files`. Their pieces are numbered from `first_piece` on.
pub fn encode(
    context: PackingContext,
    files: &PiecedFiles,
    first_piece: PieceNumber,
) -> Result<RecordFrames> {
    let versions = Vec::from_iter(
        files
            .lineages
            .iter()
            .flat_map(|file| (0..file.versions.len()).map(move |index| (file, index))),
    );
    if versions.is_empty() {
        return Ok(RecordFrames::default());
    }
    context
        .reporter
        .stage("cutting large files", versions.len() as u64);
    let mut plan = PiecePlan::default();
    let mut probes = IdMap::default();
    // Each piece gets a list of its own, so that reading it does not take the whole version's.
    let mut lists = IdMap::<ParkedPayload>::default();
    let mut raw_bytes = 0;
    let scan_version = |&(file, index): &(&Lineage, usize)| {
        let scanned = files
            .open(context.store, file.versions[index])
            .and_then(|version| scan(&version));
        scanned.map_err(|error| error.during(&file.path))
    };
    let mut in_turn = versions.iter();
    parallel::in_order(
        &versions,
        SCANNERS,
        SCANNERS,
        scan_version,
        |scan: Result<Scan>| -> Result<()> {
            let scan = scan?;
            let &(file, index) = in_turn.next().expect("there is a scan for each version");
            let pieces = plan.add(file, index, &scan.landmarks);
            if let Some(list) = scan.list {
                let starts = list.starts();
                for PlannedPiece { key, range, .. } in pieces {
                    lists.insert(
                        key,
                        context.scratch.park(&list.part(&starts, range).encode()?)?,
                    );
                }
            }
            probes.insert(file.versions[index], scan.probes);
            raw_bytes += scan.landmarks.size;
            context.reporter.advance(1);
            Ok(())
        },
    )?;

    let pieces = plan.encode(context, first_piece, &|piece| {
        read_piece(context, piece, lists.get(&piece.key))
    })?;
    let read_record = |id: ObjectId| {
        let record = PiecedRecord {
            probes: probes[&id].clone(),
            pieces: pieces.by_owner[&id].clone(),
        };
        Ok(record.encode().into())
    };
    let context = PackingContext {
        read_blob: &read_record,
        ..context
    };
    let records = blob_frames::encode_as(Encoding::Pieced, context, files.lineages.clone(), 0)?;
    Ok(RecordFrames {
        ids: records.ids,
        record_runs: records.runs,
        piece_runs: pieces.runs,
        piece_count: pieces.count,
        raw_bytes,
    })
}

/// Nothing is hashed here, since the finished pack is.
fn scan(version: &StoredObject) -> Result<Scan> {
    let mut landmarks = Landmarks::default();
    let mut prober = Prober::default();
    for start in (0..version.size()).step_by(SCANNED_AT_ONCE as usize) {
        let bytes = version.range(start..version.size().min(start + SCANNED_AT_ONCE))?;
        landmarks.feed(&bytes);
        prober.feed(&bytes);
    }
    let list = match version {
        StoredObject::Large(blob) => Some(blob.list().clone()),
        StoredObject::Memory(_) => None,
    };
    Ok(Scan {
        landmarks,
        probes: prober.finish(),
        list,
    })
}

fn read_piece(
    context: PackingContext,
    piece: &PlannedPiece,
    list: Option<&ParkedPayload>,
) -> Result<Bytes> {
    let Some(&parked) = list else {
        return context.store.open(piece.owner)?.range(piece.range.clone());
    };
    let list = BlockList::decode(&context.scratch.load(parked)?)?;
    let part = LargeBlob::of_list(context.store.shelf(), list);
    part.read(0, part.size() as usize)
}
