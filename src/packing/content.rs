//! Turns families of files into frames.
//!
//! A bundle of neighbouring families becomes *head* frames, with the centres and the current
//! versions, and then *history* frames. A checkout reads only the former. The latter are
//! compressed against the head frame that a reader of them needs anyway.

use bytes::Bytes;

use super::families::{Family, Member};
use super::phases::Phases;
use super::{Effort, Options, Section};
use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::base::report::Reporter;
use crate::object::{Kind, ObjectId};
use crate::store::Store;
use crate::store::pack::bodies::BodyFrameBuilder;
use crate::store::pack::delta::{Base, Delta};
use crate::store::pack::frame::Encoding;
use crate::store::pack::writer::{DraftFrame, Scratch};

/// A frame is closed once it has this many bytes. Expanding it takes about a millisecond.
const FRAME_BYTES: usize = MIB;
/// The memory for the versions that are tried as bases.
const WINDOW_BYTES: usize = 16 * MIB;
/// Once a delta costs less than this, no other base could save much.
const GOOD_ENOUGH: usize = 100;

/// Families that share frames. Bundles can be encoded independently of one another.
#[derive(Default)]
pub struct Bundle {
    families: Vec<Family>,
}

/// Whether a lineage's first version goes in a head frame.
fn is_head(family: &Family, index: usize) -> bool {
    family[index].lineage.current || (index == 0 && family.len() > 1)
}

pub fn bundle(families: Vec<Family>) -> Vec<Bundle> {
    let (mut bundles, mut open, mut bytes) = (Vec::new(), Bundle::default(), 0);
    for family in families {
        // Members mostly repeat their centre, and files that are gone count for little.
        let weight = |(index, member): (usize, &Member)| {
            member.size
                / if index == 0 && is_head(&family, 0) {
                    1
                } else {
                    8
                }
        };
        bytes += family.iter().enumerate().map(weight).sum::<usize>();
        open.families.push(family);
        if bytes >= FRAME_BYTES {
            bundles.push(std::mem::take(&mut open));
            bytes = 0;
        }
    }
    bundles.extend((!open.families.is_empty()).then_some(open));
    bundles
}

/// A version that is stored, and its position within the bundle.
struct Stored {
    position: usize,
    base: Base,
}

/// How a lineage's first version was stored.
#[derive(Clone, Copy)]
struct First {
    position: usize,
    /// Its delta's cost, if it derives from its family's centre.
    link: Option<usize>,
    frame: Option<usize>,
}

struct Encoder<'a> {
    store: &'a Store,
    scratch: &'a Scratch,
    options: Options,
    reporter: &'a dyn Reporter,
    section: Section,
    builder: BodyFrameBuilder,
    position: usize,
    /// The head frame to compress the open frame against.
    prefix: Option<usize>,
}

impl Bundle {
    fn members(&self) -> impl Iterator<Item = (&Family, usize)> {
        self.families
            .iter()
            .flat_map(|family| (0..family.len()).map(move |index| (family, index)))
    }

    /// The ids in the order that [`encode`](Self::encode) stores them.
    pub fn order(&self) -> impl Iterator<Item = ObjectId> {
        let split = |(family, index): (&'_ Family, usize)| usize::from(is_head(family, index));
        let heads = self
            .members()
            .flat_map(move |at| &at.0[at.1].lineage.versions[..split(at)]);
        heads
            .chain(
                self.members()
                    .flat_map(move |at| &at.0[at.1].lineage.versions[split(at)..]),
            )
            .copied()
    }

    pub fn encode(
        &self,
        store: &Store,
        scratch: &Scratch,
        options: Options,
        reporter: &dyn Reporter,
    ) -> Result<Section> {
        let (section, builder) = Default::default();
        let mut encoder = Encoder {
            store,
            scratch,
            options,
            reporter,
            section,
            builder,
            position: 0,
            prefix: None,
        };
        let mut firsts = Vec::new();
        for family in &self.families {
            let mut centre = None;
            let mut heads = vec![None; family.len()];
            for index in (0..family.len()).filter(|&index| is_head(family, index)) {
                let (first, stored) = encoder.first_version(&family[index], centre.as_ref())?;
                heads[index] = Some(First {
                    frame: Some(encoder.section.frames.len()),
                    ..first
                });
                centre = centre.or(Some(stored));
            }
            firsts.push(heads);
        }
        encoder.close_frame()?;
        let last_head_frame = encoder.section.frames.len().checked_sub(1);
        for (family, heads) in self.families.iter().zip(firsts) {
            for (member, &head) in family.iter().zip(&heads) {
                let frame = head
                    .or(heads[0])
                    .and_then(|first| first.frame)
                    .or(last_head_frame);
                encoder.history(
                    member,
                    head,
                    heads[0].map(|centre| (&family[0], centre)),
                    frame,
                )?;
            }
        }
        encoder.close_frame()?;
        Ok(encoder.section)
    }
}

impl Encoder<'_> {
    fn reload(&self, member: &Member, first: First) -> Result<Stored> {
        let body = self.store.read(Kind::Blob, member.lineage.versions[0])?;
        Ok(Stored {
            position: first.position,
            base: Base::new(body),
        })
    }

    /// Stores a lineage's first version, against `centre` if that saves enough to pay for the link.
    fn first_version(
        &mut self,
        member: &Member,
        centre: Option<&Stored>,
    ) -> Result<(First, Stored)> {
        let body = self.store.read(Kind::Blob, member.lineage.versions[0])?;
        let delta = centre
            .and_then(|centre| Some((centre, centre.base.delta_to(&body, body.len() * 2 / 5)?)));
        let stored = self.push(body, delta.as_ref().map(|(centre, delta)| (*centre, delta)))?;
        let link = delta.map(|(_, delta)| delta.cost());
        self.section.max_depth = self.section.max_depth.max(link.is_some().into());
        Ok((
            First {
                position: stored.position,
                link,
                frame: None,
            },
            stored,
        ))
    }

    /// Stores what is left of a lineage: all but its `head`, if that is stored already.
    fn history(
        &mut self,
        member: &Member,
        head: Option<First>,
        centre: Option<(&Member, First)>,
        frame: Option<usize>,
    ) -> Result<()> {
        let older = &member.lineage.versions[1..];
        if head.is_some() && older.is_empty() {
            return Ok(());
        }
        let centre = centre.filter(|_| head.is_none_or(|first| first.link.is_some()));
        let centre = centre
            .map(|(member, first)| self.reload(member, first))
            .transpose()?;
        self.prefix = if self.builder.count() == 0 {
            frame
        } else {
            self.prefix
        };
        let (first, stored) = match head {
            Some(first) => (first, self.reload(member, first)?),
            None => self.first_version(member, centre.as_ref())?,
        };

        let mut phases = Phases::new(self.options.limits, 1);
        if let Some((centre, cost)) = centre.zip(first.link) {
            let size = centre.base.bytes.len();
            let root = phases.record(centre, None, size);
            phases.record(stored, Some(&root), cost);
            phases.fix_anchors();
        } else {
            phases.record(stored, None, member.size);
        }
        let widest = if self.options.effort == Effort::Aggressive {
            48
        } else {
            8
        };
        for &id in older {
            let body = self.store.read(Kind::Blob, id)?;
            let size = body.len();
            phases.window = (WINDOW_BYTES / size.max(1)).clamp(1, widest);
            let choice = phases.choose(size - size / 8, |stored: &Stored, limit| {
                let is_worth_trying = limit >= GOOD_ENOUGH.min(size / 2);
                is_worth_trying
                    .then(|| stored.base.delta_to(&body, limit))?
                    .map(|delta| (delta.cost(), delta))
            });
            let frames = self.section.frames.len();
            let stored = self.push(
                body,
                choice
                    .as_ref()
                    .map(|choice| (&choice.base.value, &choice.delta)),
            )?;
            self.prefix = if self.section.frames.len() > frames {
                frame
            } else {
                self.prefix
            };
            let cost = choice.as_ref().map_or(size, |choice| choice.cost);
            let depth = phases
                .record(stored, choice.as_ref().map(|choice| &choice.base), cost)
                .depth;
            self.section.max_depth = self.section.max_depth.max(depth);
        }
        Ok(())
    }

    fn push(&mut self, body: Bytes, delta: Option<(&Stored, &Delta)>) -> Result<Stored> {
        // Closing before, not after, lets a small remainder share the last frame.
        let adding = delta.map_or(body.len(), |(_, delta)| delta.cost());
        if self.builder.len() >= FRAME_BYTES && self.builder.len() + adding > FRAME_BYTES * 5 / 4 {
            self.close_frame()?;
        }
        match delta {
            Some((from, delta)) => self.builder.push_delta(
                self.position - from.position,
                from.base.bytes.len(),
                delta,
                &body,
            ),
            None => self.builder.push_whole(&body),
        }
        self.section.raw_bytes += body.len() as u64;
        self.position += 1;
        self.reporter.advance(1);
        Ok(Stored {
            position: self.position - 1,
            base: Base::new(body),
        })
    }

    fn close_frame(&mut self) -> Result<()> {
        let count = self.builder.count();
        if count > 0 {
            let prefix = self.prefix.map(|index| self.section.frames.len() - index);
            let parked = self.scratch.park(&self.builder.take())?;
            self.section.frames.push(DraftFrame {
                parked,
                kind: Kind::Blob,
                encoding: Encoding::Bodies,
                count,
                prefix,
            });
        }
        Ok(())
    }
}
