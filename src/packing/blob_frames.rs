//! Turns a bundle of files into frames of whole bodies and deltas.
//!
//! First come *head* frames, with the centres and the current versions, and then *history* frames.
//! A checkout reads only the former. The latter are compressed against the head frame that a
//! reader of them needs anyway. Blobs are stored in the order of [`Bundle::ids_in_order`].

use bytes::Bytes;

use super::bundles::{self, Bundle, is_head};
use super::families::{self, Family, FamilyMember};
use super::frame_limit::{FRAME_BYTES, FrameRole, Readership};
use super::frame_run::{FrameRun, PackingContext};
use super::inventory::Lineage;
use super::options::Effort;
use super::phases::{Choice, Offer, Phases};
use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::base::parallel;
use crate::object::{Kind, ObjectId};
use crate::store::pack::bodies::BodyFrameBuilder;
use crate::store::pack::delta::{Delta, DeltaBase};
use crate::store::pack::frame::Encoding;

/// The size of a frame of history, where size counts for more than the time to read it.
const AGGRESSIVE_FRAME_BYTES: usize = 3 * MIB;
/// The memory for the versions that are tried as bases.
const WINDOW_BYTES: usize = 16 * MIB;
/// The memory for finding deltas between long bodies, and how many one thread holds at a time.
const DELTA_BYTES: usize = 160 * MIB;
const BODIES_HELD: usize = 8;
/// The most versions that are tried as bases.
const WINDOW: usize = 8;
const AGGRESSIVE_WINDOW: usize = 48;
/// Once a delta costs less than this, no other base could save much.
const GOOD_ENOUGH: usize = 40;
/// The versions of a file from this size up are read while the deltas before them are found.
const READ_AHEAD_FROM: usize = MIB;

/// A version that is in a frame, and at hand for others to be stored against.
struct StoredBlob {
    /// Its position within the bundle.
    position: usize,
    base: DeltaBase,
}

/// A lineage's first version, stored and at hand.
struct FirstVersion {
    blob: StoredBlob,
    /// Its delta's cost, if it derives from its family's centre.
    link_cost: Option<usize>,
}

/// What is remembered of a first version in a head frame until its history is stored.
#[derive(Clone, Copy)]
struct Head {
    id: ObjectId,
    position: usize,
    link_cost: Option<usize>,
    /// The index of its frame within the bundle.
    frame: usize,
}

/// Where the versions that one lineage's history builds on are.
#[derive(Clone, Copy)]
struct HistoryStart {
    /// The lineage's own first version, if that is a head.
    own_head: Option<Head>,
    /// Its family's centre, if that is a head.
    centre: Option<Head>,
    /// The head frame that a reader of this history needs anyway.
    head_frame: Option<usize>,
}

struct BundleEncoder<'a> {
    context: PackingContext<'a>,
    run: FrameRun,
    open_frame: BodyFrameBuilder,
    /// The head frame to compress the open frame against.
    prefix: Option<usize>,
    next_position: usize,
    /// The size at which the open frame is full.
    frame_bytes: usize,
    /// The older versions in the open frame.
    readership: Readership,
    /// How many versions of a large file may be read before their turn.
    read_ahead: usize,
}

/// Blobs that are in frames.
#[derive(Default)]
pub struct EncodedBlobs {
    /// In the order that they are stored.
    pub ids: Vec<ObjectId>,
    pub runs: Vec<FrameRun>,
}

/// Groups `lineages` and stores all their versions in frames of this `encoding`. They are no
/// objects' own bytes, and none is much over `longest`.
pub fn encode_as(
    encoding: Encoding,
    context: PackingContext,
    lineages: Vec<Lineage>,
    longest: usize,
) -> Result<EncodedBlobs> {
    if lineages.is_empty() {
        return Ok(EncodedBlobs::default());
    }
    let bundles = bundles::bundle(families::group(context, lineages)?, context.options.effort);
    let ids: Vec<ObjectId> = bundles.iter().flat_map(Bundle::ids_in_order).collect();
    context.reporter.stage("finding deltas", ids.len() as u64);
    let workers = (DELTA_BYTES / (BODIES_HELD * longest.max(MIB))).max(1);
    let mut runs = parallel::map(&bundles, workers, |bundle| encode(context, bundle, 0))?;
    for run in &mut runs {
        run.raw_bytes = 0;
        for frame in &mut run.frames {
            frame.encoding = encoding;
        }
    }
    Ok(EncodedBlobs { ids, runs })
}

/// Stores every version of every file in `bundle`. It may hold `read_ahead` large ones more for that.
pub fn encode(context: PackingContext, bundle: &Bundle, read_ahead: usize) -> Result<FrameRun> {
    let mut encoder = BundleEncoder {
        context,
        run: FrameRun::default(),
        open_frame: BodyFrameBuilder::default(),
        prefix: None,
        next_position: 0,
        frame_bytes: FRAME_BYTES,
        readership: Readership::default(),
        read_ahead,
    };
    let mut heads_by_family = Vec::new();
    for family in &bundle.families {
        heads_by_family.push(encoder.store_heads(family)?);
    }
    encoder.close_frame()?;

    if context.options.effort == Effort::Aggressive {
        encoder.frame_bytes = AGGRESSIVE_FRAME_BYTES;
    }
    let last_head_frame = encoder.run.frames.len().checked_sub(1);
    for (family, heads) in bundle.families.iter().zip(heads_by_family) {
        let centre = heads[0];
        for (member, own_head) in family.iter().zip(heads) {
            let head_frame = match own_head.or(centre) {
                Some(head) => Some(head.frame),
                None => last_head_frame,
            };
            let start = HistoryStart {
                own_head,
                centre,
                head_frame,
            };
            encoder.store_history(member, start)?;
        }
    }
    encoder.close_frame()?;
    Ok(encoder.run)
}

/// The cheapest delta that makes `body`, if any saves an eighth of it.
fn choose_base(phases: &Phases<StoredBlob>, body: &[u8]) -> Option<Choice<StoredBlob, Delta>> {
    let size = body.len();
    phases.choose(size - size / 8, |candidate, limit| {
        if limit < GOOD_ENOUGH.min(size / 2) {
            return None;
        }
        let delta = candidate.base.delta_to(body, limit)?;
        let cost = delta.cost();
        Some(Offer { cost, delta })
    })
}

impl BundleEncoder<'_> {
    fn read(&self, id: ObjectId) -> Result<Bytes> {
        (self.context.read_blob)(id)
    }

    /// Stores the first versions of a family that are heads. Gives one entry for each member.
    fn store_heads(&mut self, family: &Family) -> Result<Vec<Option<Head>>> {
        let mut heads = vec![None; family.len()];
        let mut centre = None;
        for index in (0..family.len()).filter(|&index| is_head(family, index)) {
            let id = family[index].lineage.versions[0];
            let first = self.store_first_version(id, centre.as_ref())?;
            heads[index] = Some(Head {
                id,
                position: first.blob.position,
                link_cost: first.link_cost,
                frame: self.run.frames.len(),
            });
            if centre.is_none() {
                centre = Some(first.blob);
            }
        }
        Ok(heads)
    }

    /// Stores a lineage's first version, against `centre` if the delta is at most two fifths of it.
    fn store_first_version(
        &mut self,
        id: ObjectId,
        centre: Option<&StoredBlob>,
    ) -> Result<FirstVersion> {
        let body = self.read(id)?;
        if let Some(centre) = centre
            && let Some(delta) = centre.base.delta_to(&body, body.len() * 2 / 5)
        {
            self.run.note_depth(1);
            return Ok(FirstVersion {
                blob: self.push_delta(body, centre, &delta)?,
                link_cost: Some(delta.cost()),
            });
        }
        Ok(FirstVersion {
            blob: self.push_whole(body)?,
            link_cost: None,
        })
    }

    /// Reads a head again. Holding them all until their history is stored would take too much room.
    fn reload(&self, head: Head) -> Result<StoredBlob> {
        Ok(StoredBlob {
            position: head.position,
            base: DeltaBase::new(self.read(head.id)?),
        })
    }

    /// Stores every version of a lineage that is not a head.
    fn store_history(&mut self, member: &FamilyMember, start: HistoryStart) -> Result<()> {
        let older = &member.lineage.versions[1..];
        if start.own_head.is_some() && older.is_empty() {
            return Ok(());
        }
        if self.open_frame.count() == 0 {
            self.prefix = start.head_frame;
        }
        let mut phases = self.start_phases(member, start)?;
        let read_blob = self.context.read_blob;
        let readers = if member.size >= READ_AHEAD_FROM {
            self.read_ahead
        } else {
            0
        };
        let store = |body: Result<Bytes>| {
            let frames_before = self.run.frames.len();
            self.store_older_version(body?, &mut phases)?;
            if self.run.frames.len() > frames_before {
                self.prefix = start.head_frame;
            }
            Ok(())
        };
        parallel::in_order(older, readers, readers, |&id| read_blob(id), store)
    }

    /// A delta tree that holds the lineage's first version, under the centre if it derives from
    /// that. The first version is stored now unless it is a head.
    fn start_phases(
        &mut self,
        member: &FamilyMember,
        start: HistoryStart,
    ) -> Result<Phases<StoredBlob>> {
        let may_be_linked = start.own_head.is_none_or(|head| head.link_cost.is_some());
        let centre = match start.centre {
            Some(centre) if may_be_linked => Some(self.reload(centre)?),
            _ => None,
        };
        let first = match start.own_head {
            Some(head) => FirstVersion {
                blob: self.reload(head)?,
                link_cost: head.link_cost,
            },
            None => self.store_first_version(member.lineage.versions[0], centre.as_ref())?,
        };

        let mut phases = Phases::new(self.context.options.limits, 1);
        if let (Some(centre), Some(link_cost)) = (centre, first.link_cost) {
            let centre_size = centre.base.bytes.len();
            let root = phases.record(centre, None, centre_size);
            phases.record(first.blob, Some(&root), link_cost);
            phases.fix_anchors();
        } else {
            phases.record(first.blob, None, member.size);
        }
        Ok(phases)
    }

    /// Stores the next version of a lineage against the best base that `phases` allows, or whole.
    fn store_older_version(&mut self, body: Bytes, phases: &mut Phases<StoredBlob>) -> Result<()> {
        let size = body.len();
        let widest = match self.context.options.effort {
            Effort::Aggressive => AGGRESSIVE_WINDOW,
            Effort::Light | Effort::Normal => WINDOW,
        };
        phases.window = (WINDOW_BYTES / size.max(1)).clamp(1, widest);
        let node = match choose_base(phases, &body) {
            Some(choice) => {
                let blob = self.push_delta(body, &choice.base.value, &choice.delta)?;
                phases.record(blob, Some(&choice.base), choice.cost)
            }
            None => phases.record(self.push_whole(body)?, None, size),
        };
        self.run.note_depth(node.depth);
        self.readership.add(1, size);
        Ok(())
    }

    fn push_whole(&mut self, body: Bytes) -> Result<StoredBlob> {
        self.make_room(body.len())?;
        self.open_frame.push_whole(&body);
        Ok(self.count_in(body))
    }

    fn push_delta(&mut self, body: Bytes, from: &StoredBlob, delta: &Delta) -> Result<StoredBlob> {
        self.make_room(delta.cost())?;
        let distance = self.next_position - from.position;
        self.open_frame
            .push_delta(distance, from.base.bytes.len(), delta, &body);
        Ok(self.count_in(body))
    }

    /// Closes the open frame if it is too full for a record of about `bytes`.
    fn make_room(&mut self, bytes: usize) -> Result<()> {
        let filled = self.open_frame.len();
        // A small remainder shares the last frame.
        let is_full = filled >= self.frame_bytes && filled + bytes > self.frame_bytes * 5 / 4;
        let effort = self.context.options.effort;
        if is_full
            || self
                .readership
                .is_burdened_by(filled, FrameRole::History, effort)
        {
            self.close_frame()?;
        }
        Ok(())
    }

    /// Gives the next position to the blob that was just pushed.
    fn count_in(&mut self, body: Bytes) -> StoredBlob {
        let position = self.next_position;
        self.next_position += 1;
        self.run.raw_bytes += body.len() as u64;
        self.context.reporter.advance(1);
        StoredBlob {
            position,
            base: DeltaBase::new(body),
        }
    }

    fn close_frame(&mut self) -> Result<()> {
        self.readership = Readership::default();
        let scratch = self.context.scratch;
        self.run
            .close_frame(&mut self.open_frame, Kind::Blob, self.prefix, scratch)
    }
}
