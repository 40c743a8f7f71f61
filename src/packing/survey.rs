//! Walks history and sorts what it reaches into lineages: the versions of one path, newest first.
//!
//! Each object is listed once, where it is first met. Only commits, tags and trees are read, and
//! roots of unknown kind.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use bytes::Bytes;
use foldhash::fast::RandomState;

use super::inventory::{Inventory, Lineage};
use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::base::report::Reporter;
use crate::base::shared_ends::common_lines;
use crate::object::{IdSet, Kind, ObjectId, RepoPath, tree};
use crate::store::Store;

/// The most memory spent on remembering each directory's last version.
const REMEMBERED_BYTES: usize = 32 * MIB;

/// What a survey found.
pub struct Surveyed {
    pub inventory: Inventory,
    /// The ids of all of it.
    pub ids: IdSet,
}

/// An object to keep, with its path if it is known to be a file's content.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PackRoot {
    pub id: ObjectId,
    pub file: Option<RepoPath>,
}

impl From<ObjectId> for PackRoot {
    fn from(id: ObjectId) -> Self {
        Self { id, file: None }
    }
}

/// Whether a version is one that a checkout will want.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Age {
    Current,
    Past,
}

/// Lineages that can be found by their path.
#[derive(Default)]
struct LineagesByPath {
    list: Vec<Lineage>,
    indexes: HashMap<RepoPath, usize, RandomState>,
}

impl LineagesByPath {
    /// Adds the next older version at `path`, and gives the index of its lineage.
    fn add(&mut self, path: &RepoPath, id: ObjectId, age: Age) -> usize {
        if let Some(&index) = self.indexes.get(path) {
            self.list[index].versions.push(id);
            return index;
        }
        let index = self.list.len();
        self.indexes.insert(path.clone(), index);
        self.list.push(Lineage {
            path: path.clone(),
            versions: vec![id],
            current: age == Age::Current,
        });
        index
    }

    /// Adds an object whose path is not known, as a lineage of its own.
    fn add_unnamed(&mut self, id: ObjectId) {
        self.list.push(Lineage {
            versions: vec![id],
            ..Lineage::default()
        });
    }
}

/// The last body of each tree lineage, as far as memory allows. Lines that the next version
/// repeats need no second look.
#[derive(Default)]
struct LastTrees {
    by_lineage: HashMap<usize, Bytes, RandomState>,
    bytes: usize,
}

impl LastTrees {
    /// Remembers `body` for a lineage, and gives the one before it, or nothing.
    fn replace(&mut self, lineage: usize, body: &[u8]) -> Bytes {
        let before = self.by_lineage.remove(&lineage).unwrap_or_default();
        self.bytes -= before.len();
        if self.bytes + body.len() <= REMEMBERED_BYTES {
            self.bytes += body.len();
            // A copy, since the body may be a slice that keeps a whole frame alive.
            self.by_lineage
                .insert(lineage, Bytes::copy_from_slice(body));
        }
        before
    }
}

/// A commit that waits its turn. The newest goes first, and on a tie the one met first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct QueuedCommit {
    time: i64,
    met: Reverse<usize>,
    id: ObjectId,
    tree: ObjectId,
    parents: Vec<ObjectId>,
}

/// What some roots turn out to be, once tags are followed.
#[derive(Default)]
struct PeeledRoots {
    commits: BinaryHeap<QueuedCommit>,
    trees: Vec<ObjectId>,
    blobs: Vec<ObjectId>,
}

/// A walk in progress. Add roots to it, and then finish it.
pub struct Survey<'a> {
    store: &'a Store,
    reporter: &'a dyn Reporter,
    /// The objects to consider, if not all.
    scope: Option<&'a IdSet>,
    /// Objects that are neither listed nor followed.
    left_out: Option<&'a IdSet>,
    seen: IdSet,
    commits: Vec<ObjectId>,
    tags: Vec<ObjectId>,
    trees: LineagesByPath,
    blobs: LineagesByPath,
    last_trees: LastTrees,
}

impl<'a> Survey<'a> {
    /// With a `scope`, the walk stops at any object outside it.
    pub fn new(store: &'a Store, scope: Option<&'a IdSet>, reporter: &'a dyn Reporter) -> Self {
        reporter.stage("counting commits", 0);
        Self {
            store,
            reporter,
            scope,
            left_out: None,
            seen: IdSet::default(),
            commits: Vec::new(),
            tags: Vec::new(),
            trees: LineagesByPath::default(),
            blobs: LineagesByPath::default(),
            last_trees: LastTrees::default(),
        }
    }

    /// Makes the walk stop at any of `objects`.
    pub fn leaving_out(mut self, objects: &'a IdSet) -> Self {
        self.left_out = Some(objects);
        self
    }

    fn is_in_bounds(&self, id: ObjectId) -> bool {
        self.scope.is_none_or(|scope| scope.contains(&id))
            && self.left_out.is_none_or(|left_out| !left_out.contains(&id))
    }

    /// Marks `id` as seen. True if it is to be listed: within bounds, and not seen before.
    fn claim(&mut self, id: ObjectId) -> bool {
        self.is_in_bounds(id) && self.seen.insert(id)
    }

    /// Adds all that `roots` reach. The first commit among them comes first.
    pub fn add(&mut self, roots: &[PackRoot]) -> Result<()> {
        let mut peeled = PeeledRoots::default();
        for root in roots.iter().filter(|root| root.file.is_none()) {
            self.peel(root.id, &mut peeled)?;
        }
        // History goes first, since that is where trees and blobs get their paths.
        self.add_history(peeled.commits)?;
        for root in roots {
            if let Some(path) = &root.file
                && self.claim(root.id)
            {
                self.blobs.add(path, root.id, Age::Current);
            }
        }
        for id in peeled.trees {
            self.add_tree(id, Age::Past)?;
        }
        for id in peeled.blobs {
            if self.claim(id) {
                self.blobs.add_unnamed(id);
            }
        }
        Ok(())
    }

    /// Lists the tags that start at `id`, and puts what they lead to in `peeled`.
    fn peel(&mut self, mut id: ObjectId, peeled: &mut PeeledRoots) -> Result<()> {
        while !self.seen.contains(&id) && self.is_in_bounds(id) {
            match self.store.open(id)?.kind() {
                Kind::Tag => {
                    self.seen.insert(id);
                    self.tags.push(id);
                    id = self.store.tag(id)?.object;
                    continue;
                }
                Kind::Commit => {
                    self.seen.insert(id);
                    let mut commit = self.read_commit(id)?;
                    if peeled.commits.is_empty() && self.commits.is_empty() {
                        commit.time = i64::MAX;
                    }
                    peeled.commits.push(commit);
                }
                Kind::Tree => peeled.trees.push(id),
                Kind::Blob => peeled.blobs.push(id),
            }
            break;
        }
        Ok(())
    }

    /// Reads a commit that was marked as seen just now.
    fn read_commit(&self, id: ObjectId) -> Result<QueuedCommit> {
        let commit = self.store.commit(id)?;
        Ok(QueuedCommit {
            time: commit.time,
            met: Reverse(self.seen.len()),
            id,
            tree: commit.tree,
            parents: commit.parents,
        })
    }

    /// Lists the queued commits and their ancestors, newest first, each with its tree.
    fn add_history(&mut self, mut queue: BinaryHeap<QueuedCommit>) -> Result<()> {
        while let Some(commit) = queue.pop() {
            let age = if self.commits.is_empty() {
                Age::Current
            } else {
                Age::Past
            };
            self.add_tree(commit.tree, age)?;
            self.commits.push(commit.id);
            self.reporter.advance(1);
            for parent in commit.parents {
                if self.claim(parent) {
                    queue.push(self.read_commit(parent)?);
                }
            }
        }
        Ok(())
    }

    /// Lists the tree `top` and everything new beneath it, each under its path.
    fn add_tree(&mut self, top: ObjectId, age: Age) -> Result<()> {
        if !self.claim(top) {
            return Ok(());
        }
        let mut stack = vec![(RepoPath::default(), top)];
        while let Some((path, id)) = stack.pop() {
            let lineage = self.trees.add(&path, id, age);
            let body = self.store.read(Kind::Tree, id)?;
            let before = self.last_trees.replace(lineage, &body);
            let (head, tail) = common_lines(&before, &body);
            for entry in tree::entries(&body[head..body.len() - tail]) {
                let entry = entry?;
                let Some((kind, child)) = entry.version.link() else {
                    continue;
                };
                if !self.claim(child) {
                    continue;
                }
                let child_path = path.join(&entry.name);
                if kind == Kind::Tree {
                    stack.push((child_path, child));
                } else {
                    self.blobs.add(&child_path, child, age);
                }
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Surveyed {
        let inventory = Inventory {
            commits: self.commits,
            tags: self.tags,
            trees: self.trees.list,
            blobs: self.blobs.list,
        };
        Surveyed {
            inventory,
            ids: self.seen,
        }
    }
}
