//! What a collection decides: which object derives from which, and what lies together.
//!
//! [`survey`] sorts objects into lineages, [`families`] groups look-alike lineages, [`phases`]
//! picks each version's base, and [`content`] and [`metadata`] fill the frames. [`build`] runs
//! them and proves the result before anyone relies on it.

mod cluster;
mod content;
mod families;
mod metadata;
mod phases;
mod placement;
mod shift;
mod sketch;
pub mod survey;

pub use self::phases::PhaseLimits;
use self::survey::Inventory;
use crate::base::error::{Result, error};
use crate::base::limits::MIB;
use crate::base::parallel;
use crate::base::report::Reporter;
use crate::object::ObjectId;
use crate::store::Store;
use crate::store::disk::TempFile;
use crate::store::pack::manifest::Summary;
use crate::store::pack::writer::{DraftFrame, Listed, PackDraft, Scratch};
use crate::store::pack::{Pack, Position};

/// Threads that find deltas. Each may hold several large versions, so this bounds memory.
const DELTA_WORKERS: usize = 4;

/// The settings that shape a pack.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub limits: PhaseLimits,
    pub cluster: bool,
    pub effort: Effort,
}

/// How much time compression may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// For a pack that will soon be merged into another.
    Light,
    Normal,
    Aggressive,
}

impl Effort {
    /// The zstd level for this many bytes of frames: the more there are, the less each gets.
    fn level(self, work: u64) -> i32 {
        match (self, work as usize / MIB) {
            (Self::Light, 0..4) => 9,
            (Self::Light, _) => 3,
            (Self::Aggressive, _) => 22,
            (Self::Normal, 0..12) => 19,
            (Self::Normal, 12..48) => 16,
            (Self::Normal, 48..256) => 12,
            (Self::Normal, 256..4096) => 9,
            (Self::Normal, _) => 5,
        }
    }
}

/// Frames made by one job, with what they add to the pack's summary.
#[derive(Default)]
struct Section {
    frames: Vec<DraftFrame>,
    raw_bytes: u64,
    max_depth: u32,
}

/// Writes a pack of everything in `inventory`, reads it all back, and returns it with its name.
pub fn build(
    store: &Store,
    mut inventory: Inventory,
    options: Options,
    mut summary: Summary,
    reporter: &dyn Reporter,
) -> Result<(TempFile, String)> {
    let families = families::group(
        store,
        std::mem::take(&mut inventory.blobs),
        options.cluster,
        reporter,
    )?;
    let bundles = content::bundle(families);
    let blobs: Vec<ObjectId> = bundles.iter().flat_map(content::Bundle::order).collect();
    let scratch = Scratch::new(store.disk())?;

    reporter.stage("finding deltas", blobs.len() as u64);
    let (history, sections) = std::thread::scope(|scope| {
        let encode = || metadata::encode(store, &scratch, &inventory, &blobs, options);
        let history = std::thread::Builder::new().spawn_scoped(scope, encode);
        let sections = parallel::map(&bundles, DELTA_WORKERS, |bundle| {
            bundle.encode(store, &scratch, options, reporter)
        });
        let joined = history.ok().map(|thread| {
            thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        });
        (joined.unwrap_or_else(encode), sections)
    });
    let metadata::Encoded {
        section,
        mut objects,
        foreign,
    } = history?;
    objects.extend(blobs.iter().map(|&id| Listed { id, derived: false }));
    let mut draft = PackDraft {
        frames: Vec::new(),
        objects,
        foreign,
    };
    for section in [section].into_iter().chain(sections?) {
        summary.raw_bytes += section.raw_bytes;
        summary.max_depth = summary.max_depth.max(section.max_depth);
        draft.frames.extend(section.frames);
    }

    let level = options.effort.level(draft.work());
    let (file, name) = draft.write(store.disk(), &scratch, summary, Some(level), reporter)?;
    let pack = Pack::open(file.path(), &name, store.packs()?.caches())?;
    prove(&pack, &draft.objects, reporter)
        .map_err(|error| error.during("the new pack failed its check"))?;
    Ok((file, name))
}

/// Reads every object back, hashes it, and looks it up by its id.
fn prove(pack: &Pack, objects: &[Listed], reporter: &dyn Reporter) -> Result<()> {
    reporter.stage("verifying", objects.len() as u64);
    let check = |position: Position| {
        let id = objects[position as usize].id;
        if pack.read_at(position)?.id() != id {
            return Err(error!(Damaged, "object {id} does not read back"));
        }
        pack.confirm(position, id)
    };
    let check_run = |run: &std::ops::Range<Position>| {
        run.clone()
            .try_for_each(check)
            .map(|()| reporter.advance(run.len() as u64))
    };
    parallel::map(&pack.runs(256), DELTA_WORKERS, check_run).map(|_: Vec<()>| ())
}
