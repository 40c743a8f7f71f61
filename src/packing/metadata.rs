//! Turns commits, tags and trees into frames, and decides which of their ids to leave out.
//!
//! An id is twenty bytes that never compress, often more than the object itself. Where a reader
//! can get it back by hashing only a little, it is not stored.

use bytes::Bytes;

use super::phases::Phases;
use super::survey::{Inventory, Lineage};
use super::{Effort, Options, Section};
use crate::base::error::Result;
use crate::object::{IdMap, Kind, Object, ObjectId};
use crate::store::Store;
use crate::store::pack::bodies::BodyFrameBuilder;
use crate::store::pack::commits::CommitFrameBuilder;
use crate::store::pack::frame::Encoding;
use crate::store::pack::trees::{TreeDelta, TreeFrameBuilder};
use crate::store::pack::writer::{DraftFrame, Listed, Scratch};
use crate::store::pack::{MAX_DERIVATION, Position};

/// Small, since nearly every command reads the newest commit and a few trees.
const TREE_FRAME_BYTES: usize = 64 << 10;
const COMMIT_FRAME_BYTES: usize = 256 << 10;
const TREE_WINDOW: usize = 4;
/// The most bytes hashed to derive one id. The work on a chain of commits is shared by all of them.
const TREE_BUDGET: usize = 4 << 10;
const COMMIT_BUDGET: usize = 96 << 10;
/// A log derives the id of every commit's own tree, so that one must cost less.
const ROOT_BUDGET: usize = 1 << 10;

pub struct Encoded {
    pub section: Section,
    /// Commits, tags and trees, in position order.
    pub objects: Vec<Listed>,
    pub foreign: Vec<ObjectId>,
}

/// What it takes a reader to learn an object's id.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Derivation {
    Undecided,
    Stored,
    Derived { bytes: u32, steps: u8 },
}

/// Gives positions to ids. One that the pack does not hold gets a place after all that it does.
struct Positions {
    known: IdMap<Position>,
    foreign: Vec<ObjectId>,
}

impl Positions {
    fn of(&mut self, id: ObjectId) -> Position {
        let next = self.known.len() as Position;
        *self.known.entry(id).or_insert_with(|| {
            self.foreign.push(id);
            next
        })
    }
}

struct Encoder<'a> {
    store: &'a Store,
    scratch: &'a Scratch,
    positions: Positions,
    derivations: Vec<Derivation>,
    section: Section,
}

/// Encodes all but the `blobs`, which are given in position order.
pub fn encode(
    store: &Store,
    scratch: &Scratch,
    inventory: &Inventory,
    blobs: &[ObjectId],
    options: Options,
) -> Result<Encoded> {
    // Children before parents, so that a tree's cost is known when its parent needs it.
    let mut lineages: Vec<&Lineage> = inventory.trees.iter().collect();
    lineages.sort_by(|a, b| b.path.cmp(&a.path));
    let trees = lineages.iter().flat_map(|lineage| &lineage.versions);
    let ids: Vec<ObjectId> = inventory
        .commits
        .iter()
        .chain(&inventory.tags)
        .chain(trees)
        .copied()
        .collect();
    let positions = Positions {
        known: ids.iter().chain(blobs).copied().zip(0..).collect(),
        foreign: Vec::new(),
    };
    let derivations = vec![Derivation::Undecided; ids.len()];
    let mut encoder = Encoder {
        store,
        scratch,
        positions,
        derivations,
        section: Section::default(),
    };

    encoder.trees(
        &lineages,
        inventory.commits.len() + inventory.tags.len(),
        options,
    )?;
    let tree_frames = std::mem::take(&mut encoder.section.frames);
    encoder.commits(&inventory.commits)?;
    encoder.tags(&inventory.tags)?;
    encoder.section.frames.extend(tree_frames);

    let listed = |(id, how)| Listed {
        id,
        derived: matches!(how, Derivation::Derived { .. }),
    };
    let objects = ids
        .into_iter()
        .zip(encoder.derivations)
        .map(listed)
        .collect();
    Ok(Encoded {
        section: encoder.section,
        objects,
        foreign: encoder.positions.foreign,
    })
}

impl Encoder<'_> {
    fn read(&mut self, kind: Kind, id: ObjectId) -> Result<Bytes> {
        self.store
            .read(kind, id)
            .inspect(|body| self.section.raw_bytes += body.len() as u64)
    }

    fn park(&mut self, kind: Kind, encoding: Encoding, count: usize, payload: &[u8]) -> Result<()> {
        if count > 0 {
            let parked = self.scratch.park(payload)?;
            self.section.frames.push(DraftFrame {
                parked,
                kind,
                encoding,
                count,
                prefix: None,
            });
        }
        Ok(())
    }

    /// The positions that an object names, where those may have derived ids.
    fn dependencies(&mut self, kind: Kind, body: &Bytes) -> Result<Vec<Position>> {
        let links = match kind {
            // Most lines name blobs, whose ids are always stored.
            Kind::Tree => {
                let lines = bstr::ByteSlice::lines_with_terminator(&body[..])
                    .filter(|line| !line.starts_with(b"10"));
                let ids = lines
                    .flat_map(crate::object::tree::entries)
                    .map(|entry| Ok(entry?.version.id));
                ids.collect::<Result<Vec<_>>>()?
            }
            _ => Object {
                kind,
                body: body.clone(),
            }
            .links()?
            .into_iter()
            .map(|(_, id)| id)
            .collect(),
        };
        Ok(links.into_iter().map(|id| self.positions.of(id)).collect())
    }

    /// Leaves out the id at `position` if deriving it stays within `budget`.
    fn decide(&mut self, position: usize, size: usize, dependencies: &[Position], budget: usize) {
        if self.derivations[position] != Derivation::Undecided {
            return;
        }
        let (mut total, mut longest) = (size, 0);
        for &other in dependencies {
            match self.derivations.get_mut(other as usize) {
                Some(&mut Derivation::Derived { bytes, steps }) => {
                    (total, longest) = (total + bytes as usize, longest.max(steps))
                }
                // It comes later than usual. Storing its id keeps this one's cost what it seems.
                Some(undecided) => *undecided = Derivation::Stored,
                None => {}
            }
        }
        self.derivations[position] = match total <= budget && u32::from(longest) < MAX_DERIVATION {
            true => Derivation::Derived {
                bytes: total as u32,
                steps: longest + 1,
            },
            false => Derivation::Stored,
        };
    }

    fn trees(
        &mut self,
        lineages: &[&Lineage],
        mut position: usize,
        options: Options,
    ) -> Result<()> {
        let mut builder = TreeFrameBuilder::default();
        for lineage in lineages {
            let mut phases = Phases::<(usize, Bytes)>::new(options.limits, TREE_WINDOW);
            let budget = if lineage.path.is_empty() && options.effort != Effort::Aggressive {
                ROOT_BUDGET
            } else {
                TREE_BUDGET
            };
            for &id in &lineage.versions {
                let body = self.read(Kind::Tree, id)?;
                let choice = phases.choose(body.len(), |(_, base), limit| {
                    // One changed entry is as good as it gets.
                    let delta = (limit >= TreeDelta::ONE_CHANGE)
                        .then(|| TreeDelta::between(base, &body).ok())??;
                    Some((delta.cost(), delta))
                });
                let (base, delta) = match choice {
                    Some(choice) => (Some(choice.base), choice.delta),
                    None => (None, TreeDelta::between(b"", &body)?),
                };
                let distance = base.as_ref().map_or(0, |base| position - base.value.0);
                builder.push(distance, &delta, &mut |id| self.positions.of(id))?;
                let depth = phases
                    .record((position, body.clone()), base.as_ref(), delta.cost())
                    .depth;
                self.section.max_depth = self.section.max_depth.max(depth);
                let dependencies = if body.len() <= budget {
                    self.dependencies(Kind::Tree, &body)?
                } else {
                    Vec::new()
                };
                self.decide(position, body.len(), &dependencies, budget);
                position += 1;
                if builder.len() >= TREE_FRAME_BYTES {
                    self.park(
                        Kind::Tree,
                        Encoding::Trees,
                        builder.count(),
                        &builder.take(),
                    )?;
                }
            }
        }
        self.park(
            Kind::Tree,
            Encoding::Trees,
            builder.count(),
            &builder.take(),
        )
    }

    fn commits(&mut self, commits: &[ObjectId]) -> Result<()> {
        let (mut builder, mut needs) = (CommitFrameBuilder::default(), Vec::new());
        for (position, &id) in commits.iter().enumerate() {
            let body = self.read(Kind::Commit, id)?;
            builder.push(position as Position, &body, &mut |id| self.positions.of(id))?;
            needs.push((body.len(), self.dependencies(Kind::Commit, &body)?));
            if builder.len() >= COMMIT_FRAME_BYTES {
                self.park(
                    Kind::Commit,
                    Encoding::Commits,
                    builder.count(),
                    &builder.take(),
                )?;
            }
        }
        for (position, (size, dependencies)) in needs.iter().enumerate().rev() {
            self.decide(position, *size, dependencies, COMMIT_BUDGET);
        }
        self.park(
            Kind::Commit,
            Encoding::Commits,
            builder.count(),
            &builder.take(),
        )
    }

    fn tags(&mut self, tags: &[ObjectId]) -> Result<()> {
        let mut builder = BodyFrameBuilder::default();
        for &id in tags {
            builder.push_whole(&self.read(Kind::Tag, id)?);
            if builder.len() >= COMMIT_FRAME_BYTES {
                self.park(
                    Kind::Tag,
                    Encoding::Bodies,
                    builder.count(),
                    &builder.take(),
                )?;
            }
        }
        self.park(
            Kind::Tag,
            Encoding::Bodies,
            builder.count(),
            &builder.take(),
        )
    }
}
