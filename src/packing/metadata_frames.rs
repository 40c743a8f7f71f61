//! Turns commits, tags and trees into frames. They take a pack's first positions, in that order.

use std::mem;

use bstr::ByteSlice;
use bytes::Bytes;

use super::derivation::IdDecisions;
use super::frame_run::{FrameRun, PackingContext};
use super::inventory::{Inventory, Lineage};
use super::phases::{Choice, Offer, Phases};
use crate::base::error::Result;
use crate::object::{IdMap, Kind, ObjectId, commit, tree};
use crate::store::pack::Position;
use crate::store::pack::bodies::BodyFrameBuilder;
use crate::store::pack::builder::{FrameBuilder, RecordStreams};
use crate::store::pack::commits::CommitFrameBuilder;
use crate::store::pack::manifest::ObjectEntry;
use crate::store::pack::trees::{TreeDelta, TreeFrameBuilder};

/// Small, since nearly every command reads the newest commit and a few trees.
const TREE_FRAME_BYTES: usize = 64 << 10;
const COMMIT_FRAME_BYTES: usize = 256 << 10;
/// How many versions of a tree are tried as bases.
const TREE_WINDOW: usize = 4;
/// The most bytes hashed to derive one id. The work on a chain of commits is shared by all of them.
const TREE_BUDGET: usize = 4 << 10;
const COMMIT_BUDGET: usize = 96 << 10;
/// A log derives the id of every commit's own tree, so that one must cost less.
const TOP_TREE_BUDGET: usize = 1 << 10;
/// How the line of a plain or executable file starts.
const FILE_MODE_START: &[u8] = b"10";

/// The frames of all but the blobs, and their part of the manifest.
pub struct EncodedMetadata {
    pub run: FrameRun,
    /// Commits, tags and trees, in position order.
    pub objects: Vec<ObjectEntry>,
    /// The ids that they name and the pack does not hold.
    pub foreign: Vec<ObjectId>,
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

/// A tree that is in a frame, and at hand for others to be stored against.
struct StoredTree {
    position: usize,
    body: Bytes,
}

/// What deciding on a commit's id depends on.
struct CommitLinks {
    size: usize,
    /// Its tree and its parents.
    named: Vec<Position>,
}

struct MetadataEncoder<'a> {
    context: PackingContext<'a>,
    positions: Positions,
    decisions: IdDecisions,
    run: FrameRun,
}

/// Encodes all of `inventory` but the `blobs`, which are given in position order.
pub fn encode(
    context: PackingContext,
    inventory: &Inventory,
    blobs: &[ObjectId],
) -> Result<EncodedMetadata> {
    // Children before parents, so that a tree's cost is known when its parent needs it.
    let mut directories: Vec<&Lineage> = inventory.trees.iter().collect();
    directories.sort_by(|a, b| b.path.cmp(&a.path));
    let mut ids = [&inventory.commits[..], &inventory.tags[..]].concat();
    let first_tree = ids.len();
    ids.extend(directories.iter().flat_map(|lineage| &lineage.versions));

    let mut encoder = MetadataEncoder {
        context,
        positions: Positions {
            known: ids.iter().chain(blobs).copied().zip(0..).collect(),
            foreign: Vec::new(),
        },
        decisions: IdDecisions::new(ids.len()),
        run: FrameRun::default(),
    };
    // Trees are decided before the commits that name them, but lie after them.
    encoder.store_trees(&directories, first_tree)?;
    let tree_frames = mem::take(&mut encoder.run.frames);
    encoder.store_commits(&inventory.commits)?;
    encoder.store_tags(&inventory.tags)?;
    encoder.run.frames.extend(tree_frames);

    let mut objects = Vec::with_capacity(ids.len());
    for (position, id) in ids.into_iter().enumerate() {
        let storage = encoder.decisions.storage(position);
        objects.push(ObjectEntry { id, storage });
    }
    Ok(EncodedMetadata {
        run: encoder.run,
        objects,
        foreign: encoder.positions.foreign,
    })
}

/// The cheapest delta that makes the tree `body`, if any is smaller than it.
fn choose_base<'a>(
    phases: &Phases<StoredTree>,
    body: &'a [u8],
) -> Option<Choice<StoredTree, TreeDelta<'a>>> {
    phases.choose(body.len(), |candidate, limit| {
        // One changed entry is as good as it gets.
        if limit < TreeDelta::ONE_CHANGE {
            return None;
        }
        let delta = TreeDelta::between(&candidate.body, body).ok()?;
        let cost = delta.cost();
        Some(Offer { cost, delta })
    })
}

impl MetadataEncoder<'_> {
    /// Reads an object, and counts its size toward the pack's.
    fn read(&mut self, kind: Kind, id: ObjectId) -> Result<Bytes> {
        let body = self.context.store.read(kind, id)?;
        self.run.raw_bytes += body.len() as u64;
        Ok(body)
    }

    fn close_frame<S: RecordStreams>(
        &mut self,
        builder: &mut FrameBuilder<S>,
        kind: Kind,
    ) -> Result<()> {
        // Old commits repeat the people and the words of the newest, which every walk reads first.
        let is_of_older_commits = kind == Kind::Commit && !self.run.frames.is_empty();
        let prefix = is_of_older_commits.then_some(0);
        self.run
            .close_frame(builder, kind, prefix, self.context.scratch)
    }

    /// Stores every version of each directory, from `position` on.
    fn store_trees(&mut self, directories: &[&Lineage], mut position: usize) -> Result<()> {
        let options = self.context.options;
        let mut builder = TreeFrameBuilder::default();
        for lineage in directories {
            let mut phases = Phases::new(options.limits, TREE_WINDOW);
            let budget = if lineage.path.is_empty() {
                TOP_TREE_BUDGET
            } else {
                TREE_BUDGET
            };
            for &id in &lineage.versions {
                let body = self.read(Kind::Tree, id)?;
                self.push_tree(&mut builder, &mut phases, position, &body)?;
                self.decide_tree_id(position, &body, budget)?;
                position += 1;
                if builder.len() >= TREE_FRAME_BYTES {
                    self.close_frame(&mut builder, Kind::Tree)?;
                }
            }
        }
        self.close_frame(&mut builder, Kind::Tree)
    }

    /// Adds one tree, against the best base that `phases` allows or against nothing.
    fn push_tree(
        &mut self,
        builder: &mut TreeFrameBuilder,
        phases: &mut Phases<StoredTree>,
        position: usize,
        body: &Bytes,
    ) -> Result<()> {
        let tree = StoredTree {
            position,
            body: body.clone(),
        };
        let mut position_of = |id| self.positions.of(id);
        let node = match choose_base(phases, body) {
            Some(choice) => {
                let distance = position - choice.base.value.position;
                builder.push(distance, &choice.delta, &mut position_of);
                phases.record(tree, Some(&choice.base), choice.cost)
            }
            None => {
                let whole = TreeDelta::between(b"", body)?;
                builder.push(0, &whole, &mut position_of);
                phases.record(tree, None, whole.cost())
            }
        };
        self.run.note_depth(node.depth);
        Ok(())
    }

    /// Settles whether the id of the tree at `position` is left out.
    fn decide_tree_id(&mut self, position: usize, body: &[u8], budget: usize) -> Result<()> {
        let mut named = Vec::new();
        // A tree over the budget has its id stored, whatever it names.
        if body.len() <= budget {
            for line in body.lines_with_terminator() {
                // Most lines name files, whose ids are always stored.
                if line.starts_with(FILE_MODE_START) {
                    continue;
                }
                for entry in tree::entries(line) {
                    named.push(self.positions.of(entry?.version.id));
                }
            }
        }
        self.decisions.decide(position, body.len(), &named, budget);
        Ok(())
    }

    /// Stores the commits, which take the first positions, and settles which ids are left out.
    fn store_commits(&mut self, commits: &[ObjectId]) -> Result<()> {
        let mut builder = CommitFrameBuilder::default();
        let mut links = Vec::with_capacity(commits.len());
        for (position, &id) in (0..).zip(commits) {
            let body = self.read(Kind::Commit, id)?;
            builder.push(position, &body, &mut |id| self.positions.of(id))?;
            links.push(self.links_of_commit(&body)?);
            if builder.len() >= COMMIT_FRAME_BYTES {
                self.close_frame(&mut builder, Kind::Commit)?;
            }
        }
        // Oldest first, so that parents are decided before their children.
        for (position, commit) in links.iter().enumerate().rev() {
            self.decisions
                .decide(position, commit.size, &commit.named, COMMIT_BUDGET);
        }
        self.close_frame(&mut builder, Kind::Commit)
    }

    fn links_of_commit(&mut self, body: &[u8]) -> Result<CommitLinks> {
        let split = commit::split_links(body)?;
        let ids = [split.tree].into_iter().chain(split.parents);
        Ok(CommitLinks {
            size: body.len(),
            named: ids.map(|id| self.positions.of(id)).collect(),
        })
    }

    /// Stores the tags whole, with their ids.
    fn store_tags(&mut self, tags: &[ObjectId]) -> Result<()> {
        let mut builder = BodyFrameBuilder::default();
        for &id in tags {
            builder.push_whole(&self.read(Kind::Tag, id)?);
            if builder.len() >= COMMIT_FRAME_BYTES {
                self.close_frame(&mut builder, Kind::Tag)?;
            }
        }
        self.close_frame(&mut builder, Kind::Tag)
    }
}
