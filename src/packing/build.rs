//! Turns an inventory into a pack, and proves it: every object is read back, hashed and looked up
//! by its id before the pack is handed over.

use std::ops::Range;
use std::{mem, panic, thread};

use super::blob_frames;
use super::bundles::{self, Bundle};
use super::codecs;
use super::documents::Documents;
use super::families;
use super::frame_run::{FrameRun, PackingContext};
use super::inventory::Inventory;
use super::large_files::{self, PiecedFiles};
use super::metadata_frames;
use super::options::PackOptions;
use super::pieces::RecordFrames;
use crate::base::error::{Result, error};
use crate::base::parallel;
use crate::base::report::Reporter;
use crate::object::{Kind, ObjectId};
use crate::store::Store;
use crate::store::pack::codec::Codec;
use crate::store::pack::manifest::{ObjectEntry, PackSummary};
use crate::store::pack::scratch::ScratchFile;
use crate::store::pack::writer::{Compression, NewPack, PackDraft};
use crate::store::pack::{Pack, Position};

/// Threads that find or check deltas. Each may hold several large versions, so this bounds memory.
const DELTA_WORKERS: usize = 4;
/// A file's deltas are found one by one, so other cores can only help by reading its next versions.
const READ_AHEAD: usize = 2;

/// All that goes into a pack.
#[derive(Default)]
pub struct Contents {
    pub inventory: Inventory,
    pub documents: Option<Documents>,
    pub pieced: PiecedFiles,
}

impl Contents {
    pub fn is_empty(&self) -> bool {
        self.inventory.is_empty() && self.documents.is_none() && self.pieced.lineages.is_empty()
    }
}

/// Writes a pack of `contents`, and reads it all back.
pub fn build(
    store: &Store,
    contents: Contents,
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
    let Contents {
        mut inventory,
        documents,
        pieced,
    } = contents;
    let documents = documents.as_ref();
    summary.phases = Some(options.limits.phases as u8);
    summary.features.documents = documents.is_some();
    summary.features.pieced_files = !pieced.lineages.is_empty();
    let caches = store.packs()?.caches();
    let mut records = RecordFrames::default();
    if let Some(documents) = documents {
        // Copying forms has filled the caches, and finding deltas needs that memory.
        caches.clear();
        records = documents.encode(context)?;
    }
    records.append(large_files::encode(context, &pieced, records.piece_count)?);
    let families = families::group(context, mem::take(&mut inventory.blobs))?;
    let bundles = bundles::bundle(families, options.effort);
    let draft = draft_pack(context, &inventory, &bundles, records, &mut summary)?;

    caches.clear();
    let codecs = codecs::choose(&draft, summary, options.effort);
    summary.features.slow_codecs = codecs.iter().any(|codec| !matches!(codec, Codec::Zstd(_)));
    let new_pack = draft.write(
        store.disk(),
        &scratch,
        summary,
        Compression::With(&codecs),
        reporter,
    )?;

    let pack = Pack::open(new_pack.file.path(), &new_pack.name, caches)?;
    prove(&pack, &draft.objects, documents, reporter)
        .map_err(|error| error.during("the new pack failed its check"))?;
    Ok(new_pack)
}

/// Fills every frame, the blobs' alongside the others, and adds their totals to `summary`.
fn draft_pack(
    context: PackingContext,
    inventory: &Inventory,
    bundles: &[Bundle],
    records: RecordFrames,
    summary: &mut PackSummary,
) -> Result<PackDraft> {
    let mut blobs: Vec<ObjectId> = bundles.iter().flat_map(Bundle::ids_in_order).collect();
    context.reporter.stage("finding deltas", blobs.len() as u64);
    blobs.extend(records.ids);
    let encode_metadata = || metadata_frames::encode(context, inventory, &blobs);
    let encode_bundle = |bundle: &Bundle| blob_frames::encode(context, bundle, READ_AHEAD);
    let encode_blobs = || parallel::map(bundles, DELTA_WORKERS, encode_bundle);
    let (metadata, blob_runs) = side_by_side(encode_metadata, encode_blobs);
    let metadata = metadata?;
    let mut runs: Vec<FrameRun> = blob_runs?;
    runs.insert(0, metadata.run);
    runs.extend(records.record_runs);
    runs.extend(records.piece_runs);
    summary.raw_bytes += records.raw_bytes;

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
            } else if pack.hash_at(position)?.1 != id {
                return Err(error!(Damaged, "object {id} does not read back"));
            }
            pack.confirm(position, id)?;
        }
        reporter.advance(run.len() as u64);
        Ok(())
    };
    parallel::map(&pack.prepare_to_check(), DELTA_WORKERS, check_run)?;
    Ok(())
}
