//! Following every link from the roots, to find the objects that are needed and not whole, and the
//! paths and commits that they belong to.

use std::collections::BTreeMap;
use std::fmt::Display;

use bytes::Bytes;

use super::problem::{Problem, Problems};
use crate::base::error::Result;
use crate::base::limits;
use crate::base::shared_ends::common_lines;
use crate::maintenance::roots::{HeldObject, Holder};
use crate::object::{IdMap, IdSet, Kind, Object, ObjectId, RepoPath, tree};
use crate::store::Store;

/// How many commits are named for one lost object.
const NAMED_REVISIONS: usize = 100;
/// How many lost objects are traced through one tree.
const TRACED_PER_TREE: usize = 1000;

/// Gives a problem for each object that `roots` need and that is not among the `whole` ones. An
/// object that is whole and cannot be parsed is added to `problems`.
pub fn find_lost(
    store: &Store,
    whole: &IdMap<Kind>,
    roots: &[HeldObject],
    problems: &mut Problems,
) -> Vec<Problem> {
    let mut walker = LinkWalker {
        store,
        whole,
        lost: BTreeMap::new(),
        seen: IdSet::default(),
        stack: Vec::new(),
        commits: Vec::new(),
        last_tree: Bytes::new(),
    };
    for root in roots {
        walker.follow(root.id, root.kind, &root.holder);
        if let (Holder::Index, Some(path)) = (&root.holder, &root.path)
            && let Some(lost) = walker.lost.get_mut(&root.id)
        {
            lost.paths.push(path.clone());
        }
    }
    while let Some((kind, id)) = walker.stack.pop() {
        if let Err(error) = walker.visit(kind, id) {
            problems.add(error);
        }
    }
    if !walker.lost.is_empty() {
        walker.trace_to_commits();
    }
    walker.lost.into_values().collect()
}

struct LinkWalker<'a> {
    store: &'a Store,
    whole: &'a IdMap<Kind>,
    lost: BTreeMap<ObjectId, Problem>,
    seen: IdSet,
    /// Whole objects whose links are still to follow.
    stack: Vec<(Kind, ObjectId)>,
    /// Each commit visited, with its tree.
    commits: Vec<(ObjectId, ObjectId)>,
    last_tree: Bytes,
}

/// A lost object inside a tree.
#[derive(Clone)]
struct LostEntry {
    id: ObjectId,
    /// One of its paths from that tree. Empty for the tree itself.
    path: RepoPath,
}

impl LinkWalker<'_> {
    /// Follows a link from `holder` to `id`, which must be of the `wanted` kind if there is one.
    fn follow(&mut self, id: ObjectId, wanted: Option<Kind>, holder: &dyn Display) {
        let state = match self.whole.get(&id) {
            Some(&kind) if wanted.is_none_or(|wanted| wanted == kind) => {
                if kind != Kind::Blob && self.seen.insert(id) {
                    self.stack.push((kind, id));
                }
                return;
            }
            _ if self.lost.contains_key(&id) => return,
            Some(other_kind) => format!("a {other_kind}"),
            None if matches!(self.store.find(id), Ok(None)) => "missing".to_owned(),
            None => "damaged".to_owned(),
        };
        let noun = wanted.map_or("object", Kind::name);
        let message = format!("{noun} {id}, needed by {holder}, is {state}");
        self.lost.insert(
            id,
            Problem {
                message,
                object: Some(id),
                kind: wanted,
                ..Problem::default()
            },
        );
    }

    /// Follows the links of one object.
    fn visit(&mut self, kind: Kind, id: ObjectId) -> Result<()> {
        let mut body = self.store.read(kind, id)?;
        if kind == Kind::Tree {
            body = self.unchecked_lines(body);
        }
        let links = Object { kind, body }
            .links()
            .map_err(|error| error.during(id))?;
        if let (Kind::Commit, Some(&(_, tree))) = (kind, links.first()) {
            self.commits.push((id, tree));
        }
        for (wanted, link) in links.into_iter().rev() {
            self.follow(link, Some(wanted), &format_args!("{kind} {id}"));
        }
        Ok(())
    }

    /// The lines of a tree that the last one lacked. Trees come up one version after another, so
    /// most of their lines were checked a moment ago.
    fn unchecked_lines(&mut self, tree: Bytes) -> Bytes {
        let (head, tail) = common_lines(&self.last_tree, &tree);
        let lines = tree.slice(head..tree.len() - tail);
        self.last_tree = tree;
        lines
    }

    /// Notes with each lost object the commits that need it, and its paths in them.
    fn trace_to_commits(&mut self) {
        let mut traced = IdMap::default();
        for (commit, tree) in std::mem::take(&mut self.commits) {
            for LostEntry { id, path } in self.lost_in(tree, 0, &mut traced) {
                let Some(lost) = self.lost.get_mut(&id) else {
                    continue;
                };
                if !path.is_empty() && !lost.paths.contains(&path) {
                    lost.paths.push(path);
                }
                if lost.revision_count < NAMED_REVISIONS {
                    lost.revisions.push(commit);
                }
                lost.revision_count += 1;
            }
        }
    }

    /// The lost objects in the object `id`, each once. `traced` remembers the answers for trees.
    fn lost_in(
        &self,
        id: ObjectId,
        depth: usize,
        traced: &mut IdMap<Vec<LostEntry>>,
    ) -> Vec<LostEntry> {
        if self.lost.contains_key(&id) {
            return vec![LostEntry {
                id,
                path: RepoPath::default(),
            }];
        }
        if let Some(found) = traced.get(&id) {
            return found.clone();
        }
        if self.whole.get(&id) != Some(&Kind::Tree) || limits::check_depth(depth).is_err() {
            return Vec::new();
        }
        let body = self.store.read(Kind::Tree, id).unwrap_or_default();
        let mut found = Vec::new();
        let mut listed = IdSet::default();
        for entry in tree::entries(&body).flatten() {
            let Some((_, child)) = entry.version.link() else {
                continue;
            };
            for inner in self.lost_in(child, depth + 1, traced) {
                if listed.insert(inner.id) {
                    let name = RepoPath::new(&*entry.name);
                    let path = if inner.path.is_empty() {
                        name
                    } else {
                        name.join(&inner.path)
                    };
                    found.push(LostEntry { id: inner.id, path });
                }
            }
        }
        found.truncate(TRACED_PER_TREE);
        traced.insert(id, found.clone());
        found
    }
}
