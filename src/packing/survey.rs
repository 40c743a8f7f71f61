//! Walks history and sorts what it reaches into lineages: the versions of one path, newest first.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use bytes::Bytes;

use crate::base::binary::common_lines;
use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::base::report::Reporter;
use crate::object::{IdSet, Kind, ObjectId, RepoPath, tree};
use crate::store::Store;

/// The most memory spent on remembering each directory's last version.
const REMEMBERED_BYTES: usize = 32 * MIB;

/// The versions of one file or directory.
#[derive(Clone, Debug, Default)]
pub struct Lineage {
    pub path: RepoPath,
    /// Newest first. Never empty.
    pub versions: Vec<ObjectId>,
    /// Whether the first version is in the first root, which is what a checkout will want.
    pub current: bool,
}

/// Every object once. Lineages are in the order they were first met.
#[derive(Default)]
pub struct Inventory {
    /// Newest first.
    pub commits: Vec<ObjectId>,
    pub tags: Vec<ObjectId>,
    pub trees: Vec<Lineage>,
    pub blobs: Vec<Lineage>,
}

impl Inventory {
    pub fn is_empty(&self) -> bool {
        self.commits.is_empty()
            && self.tags.is_empty()
            && self.trees.is_empty()
            && self.blobs.is_empty()
    }
}

/// An object to keep, with its path if it is known to be a file's content.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Root {
    pub id: ObjectId,
    pub file: Option<RepoPath>,
}

impl From<ObjectId> for Root {
    fn from(id: ObjectId) -> Self {
        Self { id, file: None }
    }
}

#[derive(Default)]
struct Lineages {
    list: Vec<Lineage>,
    by_path: HashMap<RepoPath, usize, foldhash::fast::RandomState>,
}

impl Lineages {
    fn add(&mut self, path: &RepoPath, id: ObjectId, current: bool) -> usize {
        let index = self.by_path.get(path).copied().unwrap_or_else(|| {
            self.by_path.insert(path.clone(), self.list.len());
            self.list.push(Lineage {
                path: path.clone(),
                versions: Vec::new(),
                current,
            });
            self.list.len() - 1
        });
        self.list[index].versions.push(id);
        index
    }
}

pub struct Survey<'a> {
    store: &'a Store,
    reporter: &'a dyn Reporter,
    /// The objects to consider, if not all.
    scope: Option<&'a IdSet>,
    pub seen: IdSet,
    commits: Vec<ObjectId>,
    tags: Vec<ObjectId>,
    trees: Lineages,
    blobs: Lineages,
    /// The last body of each tree lineage. Lines that the next one repeats need no second look.
    remembered: HashMap<usize, Bytes, foldhash::fast::RandomState>,
    remembered_bytes: usize,
}

impl<'a> Survey<'a> {
    pub fn new(store: &'a Store, scope: Option<&'a IdSet>, reporter: &'a dyn Reporter) -> Self {
        reporter.stage("counting commits", 0);
        let (seen, trees, blobs, remembered) = Default::default();
        let (commits, tags) = (Vec::new(), Vec::new());
        Self {
            store,
            reporter,
            scope,
            seen,
            commits,
            tags,
            trees,
            blobs,
            remembered,
            remembered_bytes: 0,
        }
    }

    fn is_new(&mut self, id: ObjectId) -> bool {
        self.scope.is_none_or(|scope| scope.contains(&id)) && self.seen.insert(id)
    }

    /// Adds all that `roots` reach. The first commit among them comes first.
    pub fn add(&mut self, roots: &[Root]) -> Result<()> {
        let mut queue = BinaryHeap::new();
        let (mut stack, mut loose_ends) = (Vec::new(), Vec::new());
        stack.extend(
            roots
                .iter()
                .rev()
                .filter(|root| root.file.is_none())
                .map(|root| root.id),
        );
        while let Some(id) = stack.pop() {
            if self.seen.contains(&id) || self.scope.is_some_and(|scope| !scope.contains(&id)) {
                continue;
            }
            match self.store.open(id)?.kind() {
                Kind::Tag => {
                    self.seen.insert(id);
                    self.tags.push(id);
                    stack.push(self.store.tag(id)?.object);
                }
                Kind::Commit => {
                    self.seen.insert(id);
                    let commit = self.store.commit(id)?;
                    let first = queue.is_empty() && self.commits.is_empty();
                    let time = if first { i64::MAX } else { commit.time };
                    queue.push((
                        time,
                        Reverse(self.seen.len()),
                        id,
                        commit.tree,
                        commit.parents,
                    ));
                }
                kind => loose_ends.push((kind, id)),
            }
        }
        while let Some((_, _, id, tree, parents)) = queue.pop() {
            self.add_tree(tree, self.commits.is_empty())?;
            self.commits.push(id);
            self.reporter.advance(1);
            for id in parents {
                if self.is_new(id) {
                    let commit = self.store.commit(id)?;
                    queue.push((
                        commit.time,
                        Reverse(self.seen.len()),
                        id,
                        commit.tree,
                        commit.parents,
                    ));
                }
            }
        }
        for Root { id, file } in roots {
            if let Some(path) = file.as_ref().filter(|_| self.is_new(*id)) {
                self.blobs.add(path, *id, true);
            }
        }
        loose_ends.sort_by_key(|(kind, _)| *kind);
        for (kind, id) in loose_ends {
            if kind == Kind::Tree {
                self.add_tree(id, false)?;
            } else if self.is_new(id) {
                self.blobs.list.push(Lineage {
                    versions: vec![id],
                    ..Lineage::default()
                });
            }
        }
        Ok(())
    }

    fn add_tree(&mut self, root: ObjectId, current: bool) -> Result<()> {
        let mut stack = Vec::from_iter(self.is_new(root).then(|| (RepoPath::default(), root)));
        while let Some((path, id)) = stack.pop() {
            let lineage = self.trees.add(&path, id, current);
            let body = self.store.read(Kind::Tree, id)?;
            let before = self.remembered.remove(&lineage).unwrap_or_default();
            let (head, tail) = common_lines(&before, &body);
            for entry in tree::entries(&body[head..body.len() - tail]) {
                let entry = entry?;
                match entry.version.link().filter(|(_, id)| self.is_new(*id)) {
                    Some((Kind::Tree, id)) => stack.push((path.join(&entry.name), id)),
                    Some((_, id)) => drop(self.blobs.add(&path.join(&entry.name), id, current)),
                    None => {}
                }
            }
            self.remembered_bytes -= before.len();
            if self.remembered_bytes + body.len() <= REMEMBERED_BYTES {
                self.remembered_bytes += body.len();
                // A copy, since the body may be a slice that keeps a whole frame alive.
                self.remembered
                    .insert(lineage, Bytes::copy_from_slice(&body));
            }
        }
        Ok(())
    }

    /// What was found, and the ids of all of it.
    pub fn finish(self) -> (Inventory, IdSet) {
        let Self {
            commits,
            tags,
            trees,
            blobs,
            seen,
            ..
        } = self;
        (
            Inventory {
                commits,
                tags,
                trees: trees.list,
                blobs: blobs.list,
            },
            seen,
        )
    }
}
