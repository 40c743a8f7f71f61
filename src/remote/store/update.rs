//! Moving a store's refs: sending what they need, and then swapping the manifest.
//!
//! What is sent is built from the new tips alone, and leaves out only what the store's refs reach.
//! If the swap is lost to another writer, every ref is judged again.

use super::large_edits::LargeEdits;
use super::manifest::{LiveFile, Manifest};
use super::outgoing::{self, OutgoingFile};
use super::parcel::Documents;
use super::reader::{Appetite, StoreReader};
use super::{Attempt, RemoteStore, Snapshot, git_tips, parcel};
use crate::base::error::{Result, error};
use crate::base::limits::DELTA_DEPTH;
use crate::base::os;
use crate::base::report::Reporter;
use crate::history::new_objects::{NewHistory, NewObject, Origin};
use crate::object::{IdSet, Kind, ObjectId};
use crate::packing::survey::PackRoot;
use crate::packing::{LargeBlobs, PackOptions, PackPlan, PackRequest, Selection};
use crate::remote::advertisement::{Advertisement, Tip};
use crate::remote::moves::Verdict;
use crate::remote::source::ObjectSource;

use crate::repo::refs::RefName;
use crate::store::Store;
use crate::store::pack::manifest::{PackPurpose, PackSummary};

/// How often a swap is tried. Each loss means that another writer got on.
const ATTEMPTS: u32 = 100;

/// A change to one of the store's refs that has been judged fit.
pub struct RefUpdate {
    pub name: RefName,
    /// `None` deletes it.
    pub new: Option<Tip>,
    /// Whether the ref stops reaching something that it did.
    rewinds: bool,
}

impl RefUpdate {
    pub fn new(name: RefName, new: Option<Tip>, verdict: &Verdict) -> Self {
        Self {
            name,
            new,
            rewinds: matches!(verdict, Verdict::Forced | Verdict::Deleted),
        }
    }
}

/// The side that sends. It holds its repository's write lock.
#[derive(Clone, Copy)]
pub struct Sender<'a> {
    pub local: &'a Store,
    pub options: PackOptions,
    pub reporter: &'a dyn Reporter,
}

/// Says what to change, given the refs that the store has now.
pub type Judge<'a> = &'a mut dyn FnMut(&Advertisement) -> Result<Vec<RefUpdate>>;

/// Files that have been uploaded, and what they were made for.
struct Shipment {
    files: Vec<LiveFile>,
    tips: Vec<ObjectId>,
    epoch: u64,
    rewinds: u64,
}

impl Shipment {
    /// Whether it still brings all that `tips` need and the store with this `manifest` lacks.
    fn serves(&self, manifest: &Manifest, tips: &[ObjectId]) -> bool {
        let depth: u64 = self
            .files
            .iter()
            .map(|file| u64::from(file.kind.depth()))
            .sum();
        self.epoch == manifest.epoch
            && self.rewinds == manifest.rewinds
            && self.tips == tips
            && (depth == 0 || manifest.parcel_depth() + depth <= DELTA_DEPTH.into())
    }
}

/// Makes the changes that `judge` asks for, all or none. Gives the new manifest, if there were any.
pub fn update(
    store: &RemoteStore,
    mut snapshot: Snapshot,
    sender: Sender,
    judge: Judge,
) -> Result<Option<Manifest>> {
    let write_id = os::random();
    let mut shipped: Option<Shipment> = None;
    for attempt in 0..ATTEMPTS {
        let updates = judge(&snapshot.manifest.advertised)?;
        if updates.is_empty() {
            return Ok(None);
        }
        let mut next = snapshot.manifest.clone();
        store.probe(&mut next)?;
        let tips = tips_of(&updates, &next.advertised);
        let shipment = match shipped.take() {
            Some(earlier) if earlier.serves(&next, &tips) => earlier,
            _ => match ship(store, &next, tips, sender) {
                Ok(shipment) => shipment,
                // A compaction may have swept a file that was being read.
                Err(error) => match store.snapshot_if_any() {
                    Ok(Some(now)) if now.manifest.epoch != next.epoch => {
                        snapshot = now;
                        continue;
                    }
                    _ => return Err(error),
                },
            },
        };
        next.files.extend(&shipment.files);
        apply(updates, &mut next, sender.local)?;
        shipped = Some(shipment);
        match store.swap(&snapshot, next.clone(), write_id)? {
            Attempt::Won => return Ok(Some(next)),
            Attempt::Lost(now) => snapshot = *now,
        }
        // A second loss in a row means a crowd.
        if attempt > 0 {
            store.storage.back_off(attempt.min(4) - 1);
            snapshot = store.snapshot_if_any()?.unwrap_or(snapshot);
            if snapshot.manifest.writes.contains(&write_id) {
                return Ok(Some(snapshot.manifest));
            }
        }
    }
    Err(error!(
        Io,
        "cannot change the refs of {}: no swap of its manifest went through", store.label
    )
    .with_hint("run the command again"))
}

/// The objects that `updates` name. The default branch's is first, to be laid out for reading.
fn tips_of(updates: &[RefUpdate], advertised: &Advertisement) -> Vec<ObjectId> {
    let mut updates: Vec<&RefUpdate> = updates.iter().collect();
    updates.sort_by_key(|update| Some(&update.name) != advertised.head.branch());
    updates
        .iter()
        .filter_map(|update| Some(update.new?.id))
        .collect()
}

fn apply(updates: Vec<RefUpdate>, manifest: &mut Manifest, local: &Store) -> Result<()> {
    if updates.iter().any(|update| update.rewinds) {
        manifest.rewinds += 1;
    }
    let mut set = Vec::new();
    let mut deleted = Vec::new();
    for RefUpdate { name, new, .. } in updates {
        match new {
            Some(tip) => set.push((name, tip)),
            None => deleted.push(name),
        }
    }
    let git_tips = git_tips::of(local, manifest, &set)?;
    manifest.git_tips.extend(git_tips);
    manifest.advertised.refs.extend(set);
    for name in &deleted {
        manifest.git_tips.remove(name);
        manifest.advertised.refs.remove(name);
    }
    Ok(())
}

/// Uploads what `tips` reach and the refs of `manifest` do not.
fn ship(
    store: &RemoteStore,
    manifest: &Manifest,
    tips: Vec<ObjectId>,
    sender: Sender,
) -> Result<Shipment> {
    let local = sender.local;
    let reader = store.reader(&manifest.files, Appetite::Sparing);
    let history = unsent_history(&reader, &manifest.advertised, &tips, local)?;
    let mut objects = history.objects(local, Origin::Local)?;
    local.fetch_absent(objects.iter().map(|object| object.id))?;
    let is_first = !manifest.files.iter().any(|file| file.kind.holds_objects());
    let mut room = u64::from(DELTA_DEPTH).saturating_sub(manifest.parcel_depth()) as usize;
    let most_documents = if sender.options.unfold && !is_first {
        room
    } else {
        0
    };
    let mut large_edits = LargeEdits::take(&mut objects, local, &reader, most_documents)?;
    room -= large_edits.documents.len();

    let parcel_depth = (!is_first).then_some(room as u32);
    let mut files = Vec::from_iter(pack_up(&objects, &tips, parcel_depth, sender)?);
    files.append(&mut large_edits.documents);
    let mut new_blocks = large_edits.copy_new_blocks(local, &reader, &objects)?;
    if let Some(blocks) = &mut new_blocks {
        files.append(&mut blocks.files);
    }
    Ok(Shipment {
        files: outgoing::upload(store, &files, manifest.epoch, sender.reporter)?,
        tips,
        epoch: manifest.epoch,
        rewinds: manifest.rewinds,
    })
}

/// The commits that `tips` reach and the store's refs do not, as far as is worth finding out.
fn unsent_history(
    reader: &StoreReader,
    advertised: &Advertisement,
    tips: &[ObjectId],
    local: &Store,
) -> Result<NewHistory> {
    let mut known = Vec::new();
    let mut unknown = Vec::new();
    for tip in advertised.refs.values() {
        if local.find(tip.id)?.is_some() {
            known.push(tip.id);
        } else {
            unknown.push(tip.peeled);
        }
    }
    let history = NewHistory::between(local, tips, &known)?;
    if unknown.is_empty() || !history.is_worth_asking_about() {
        return Ok(history);
    }
    known.extend(newest_shared_commits(reader, unknown, local)?);
    NewHistory::between(local, tips, &known)
}

/// Goes back from the store's `tips` to the first commits that `local` has too.
fn newest_shared_commits(
    reader: &StoreReader,
    mut tips: Vec<ObjectId>,
    local: &Store,
) -> Result<Vec<ObjectId>> {
    let mut shared = Vec::new();
    let mut seen = IdSet::default();
    while let Some(id) = tips.pop() {
        if !seen.insert(id) {
            continue;
        }
        if local.find(id)?.is_some() {
            shared.push(id);
        } else if let Some(object) = reader.read(id, local)? {
            let parents = object
                .links()?
                .into_iter()
                .filter(|(kind, _)| *kind == Kind::Commit);
            tips.extend(parents.map(|(_, parent)| parent));
        }
    }
    Ok(shared)
}

/// A parcel of `objects` if they are few and there is `parcel_depth` for them, and otherwise a pack.
fn pack_up(
    objects: &[NewObject],
    tips: &[ObjectId],
    parcel_depth: Option<u32>,
    sender: Sender,
) -> Result<Option<OutgoingFile>> {
    if objects.is_empty() {
        return Ok(None);
    }
    let Sender {
        local,
        options,
        reporter,
    } = sender;
    let documents = if options.unfold {
        Documents::Unfolded
    } else {
        Documents::AsTheyAre
    };
    if let Some(depth) = parcel_depth
        && let Some(parcel) = parcel::encode(local, objects, depth, documents)?
    {
        return Ok(Some(OutgoingFile::of_parcel(&parcel)?));
    }
    let request = PackRequest {
        wanted: &tips.iter().copied().map(PackRoot::from).collect::<Vec<_>>(),
        selection: Selection::AllOf(&objects.iter().map(|object| object.id).collect()),
        large_blobs: LargeBlobs::SetApart(&[]),
    };
    let summary = PackSummary::new(PackPurpose::History);
    match PackPlan::new(local, request, reporter)?
        .write(local, options, summary, reporter)?
        .pack
    {
        Some(pack) => Ok(Some(OutgoingFile::of_pack(&pack, local)?)),
        None => Ok(None),
    }
}
