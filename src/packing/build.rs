//! Turns an inventory into a pack, and proves it: every object is read back, hashed and looked up
//! by its id before the pack is handed over.

use std::ops::Range;
use std::{mem, panic, thread};

use super::blob_frames;
use super::bundles::{self, Bundle};
use super::documents::{DocumentFrames, Documents};
use super::families;
use super::frame_run::{FrameRun, PackingContext};
use super::inventory::Inventory;
use super::metadata_frames;
use super::options::PackOptions;
use crate::base::error::{Result, error};
use crate::base::parallel;
use crate::base::report::Reporter;
use crate::object::{Kind, ObjectId};
use crate::store::Store;
use crate::store::pack::manifest::{ObjectEntry, PackSummary};
use crate::store::pack::scratch::ScratchFile;
use crate::store::pack::writer::{Compression, NewPack, PackDraft};
use crate::store::pack::{Pack, Position};

/// Threads that find or check deltas. Each may hold several large versions, so this bounds memory.
const DELTA_WORKERS: usize = 4;

/// Writes a pack of everything in `inventory` and of `documents`, and reads it all back.
pub fn build(
    store: &Store,
    mut inventory: Inventory,
    documents: Option<&Documents>,
    options: PackOptions,
    mut summary: PackSummary,
    reporter: &dyn Reporter,
) -> Result<NewPack> {
    let scratch = ScratchFile::new(store.disk())?;
    let context = PackingContext {
        store,
        read_blob: &|id| store.read(Kind::Blob, id),
        scratch: &scratch,
        options,
        reporter,
    };
    let document_frames = match documents {
        Some(documents) => {
            // Copying forms has filled the caches, and finding deltas needs that memory.
            store.packs()?.caches().clear();
            documents.encode(context)?
        }
        None => DocumentFrames::default(),
    };
    summary.has_documents = documents.is_some();
    let families = families::group(context, mem::take(&mut inventory.blobs))?;
    let bundles = bundles::bundle(families);
    let draft = draft_pack(context, &inventory, &bundles, document_frames, &mut summary)?;

    let compression = Compression::Level(options.effort.zstd_level(draft.bytes_to_compress()));
    let new_pack = draft.write(store.disk(), &scratch, summary, compression, reporter)?;

    let pack = Pack::open(
        new_pack.file.path(),
        &new_pack.name,
        store.packs()?.caches(),
    )?;
    prove(&pack, &draft.objects, documents, reporter)
        .map_err(|error| error.during("the new pack failed its check"))?;
    Ok(new_pack)
}

/// Fills every frame, the blobs' alongside the others, and adds their totals to `summary`.
fn draft_pack(
    context: PackingContext,
    inventory: &Inventory,
    bundles: &[Bundle],
    documents: DocumentFrames,
    summary: &mut PackSummary,
) -> Result<PackDraft> {
    let mut blobs: Vec<ObjectId> = bundles.iter().flat_map(Bundle::ids_in_order).collect();
    context.reporter.stage("finding deltas", blobs.len() as u64);
    blobs.extend(documents.ids);
    let encode_metadata = || metadata_frames::encode(context, inventory, &blobs);
    let encode_bundle = |bundle: &Bundle| blob_frames::encode(context, bundle);
    let encode_blobs = || parallel::map(bundles, DELTA_WORKERS, encode_bundle);
    let (metadata, blob_runs) = side_by_side(encode_metadata, encode_blobs);
    let metadata = metadata?;
    let mut runs: Vec<FrameRun> = blob_runs?;
    runs.insert(0, metadata.run);
    runs.extend(documents.runs);

    let mut draft = PackDraft {
        frames: Vec::new(),
        objects: metadata.objects,
        foreign: metadata.foreign,
    };
    draft
        .objects
        .extend(blobs.into_iter().map(ObjectEntry::stored));
    for run in runs {
        summary.raw_bytes += run.raw_bytes;
        summary.max_depth = summary.max_depth.max(run.max_depth);
        draft.frames.extend(run.frames);
    }
    Ok(draft)
}

/// Runs `first` on a new thread while this one runs `second`, or afterwards if none can be had.
fn side_by_side<A: Send, B>(first: impl Fn() -> A + Sync, second: impl FnOnce() -> B) -> (A, B) {
    thread::scope(|scope| {
        let spawned = thread::Builder::new().spawn_scoped(scope, &first);
        let second_result = second();
        let first_result = match spawned {
            Ok(thread) => thread
                .join()
                .unwrap_or_else(|payload| panic::resume_unwind(payload)),
            Err(_) => first(),
        };
        (first_result, second_result)
    })
}

/// Reads every object back, hashes it, and looks it up by its id. A document was folded back from
/// its form and hashed when that was made, so here it is the form that is read back and hashed.
fn prove(
    pack: &Pack,
    objects: &[ObjectEntry],
    documents: Option<&Documents>,
    reporter: &dyn Reporter,
) -> Result<()> {
    reporter.stage("verifying", objects.len() as u64);
    let check_run = |run: &Range<Position>| {
        for position in run.clone() {
            let id = objects[position as usize].id;
            if let Some(documents) = documents.filter(|documents| documents.contains(&id)) {
                documents.check(id, pack, position)?;
            } else if pack.read_at(position)?.id() != id {
                return Err(error!(Damaged, "object {id} does not read back"));
            }
            pack.confirm(position, id)?;
        }
        reporter.advance(run.len() as u64);
        Ok(())
    };
    parallel::map(&pack.runs_to_check(), DELTA_WORKERS, check_run)?;
    Ok(())
}
