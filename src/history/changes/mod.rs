//! The files that differ between two trees, or between a tree and the index. Subtrees with equal
//! ids are skipped unread.

use std::cmp::Ordering;

use super::pathspec::Pathspec;
use crate::base::binary::common_lines;
use crate::base::error::{Result, error};
use crate::base::limits;
use crate::object::{IdMap, Kind, ObjectId, RepoPath, Version, is_safe_name, tree};
use crate::repo::index::{self, Index};
use crate::store::Store;

/// After this many paths a diff stops to check that the trees are within the limit.
const COUNT_AFTER: usize = 200_000;

/// A file that differs. Changes come sorted by path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    pub path: RepoPath,
    pub old: Option<Version>,
    pub new: Option<Version>,
    /// Where a renamed file was, and how many percent of it are the same.
    pub renamed: Option<(RepoPath, u32)>,
}

impl Change {
    pub fn new(path: RepoPath, old: Option<Version>, new: Option<Version>) -> Self {
        Self {
            path,
            old,
            new,
            renamed: None,
        }
    }

    pub fn old_path(&self) -> &RepoPath {
        self.renamed.as_ref().map_or(&self.path, |(from, _)| from)
    }

    /// git's letter for the change.
    pub fn status(&self) -> char {
        match (self.old, self.new) {
            _ if self.renamed.is_some() => 'R',
            (None, None) => 'U',
            (None, _) => 'A',
            (_, None) => 'D',
            (Some(old), Some(new)) => {
                if old.mode.same_type(new.mode) {
                    'M'
                } else {
                    'T'
                }
            }
        }
    }
}

struct Differ<'a> {
    store: &'a Store,
    spec: &'a Pathspec,
    roots: [ObjectId; 2],
    /// Whether to refuse new trees that cannot be put on disk as they are.
    checked: bool,
    wanted: usize,
    visited: usize,
    changes: Vec<Change>,
}

/// The changes from the tree `old` to the tree `new`.
pub fn between(
    store: &Store,
    old: ObjectId,
    new: ObjectId,
    spec: &Pathspec,
) -> Result<Vec<Change>> {
    Differ::new(store, spec, [old, new]).run()
}

/// Like [`between`], for a `new` tree that is bound for the index or the working tree.
pub fn towards(
    store: &Store,
    old: ObjectId,
    new: ObjectId,
    spec: &Pathspec,
) -> Result<Vec<Change>> {
    Differ {
        checked: true,
        ..Differ::new(store, spec, [old, new])
    }
    .run()
}

/// Whether the trees differ in any path of `spec`.
pub fn differ(store: &Store, old: ObjectId, new: ObjectId, spec: &Pathspec) -> Result<bool> {
    Differ {
        wanted: 1,
        ..Differ::new(store, spec, [old, new])
    }
    .run()
    .map(|changes| !changes.is_empty())
}

/// The files of a tree that is bound for the index or the working tree.
pub fn files(store: &Store, tree: ObjectId, spec: &Pathspec) -> Result<Vec<(RepoPath, Version)>> {
    let added = towards(store, ObjectId::EMPTY_TREE, tree, spec)?;
    Ok(added
        .into_iter()
        .filter_map(|change| Some((change.path, change.new?)))
        .collect())
}

/// The changes from `tree` to the index. A path in conflict is listed, with no new version.
pub fn staged(
    store: &Store,
    tree: ObjectId,
    index: &Index,
    spec: &Pathspec,
) -> Result<Vec<Change>> {
    let mut differ = Differ::new(store, spec, [tree; 2]);
    differ
        .against_index(index, &RepoPath::default(), tree, index.entries(), 0)
        .map(|()| differ.changes)
}

/// Like [`staged`], for a `tree` that the index is about to be set to.
pub fn staged_towards(
    store: &Store,
    tree: ObjectId,
    index: &Index,
    spec: &Pathspec,
) -> Result<Vec<Change>> {
    let mut differ = Differ {
        checked: true,
        ..Differ::new(store, spec, [tree; 2])
    };
    differ
        .against_index(index, &RepoPath::default(), tree, index.entries(), 0)
        .map(|()| differ.changes)
}

/// Refuses a tree with more paths than the limit. Shared subtrees are counted once, so a small
/// tree that stands for billions of files is refused at once.
pub fn check_path_count(store: &Store, root: ObjectId) -> Result<()> {
    fn count(store: &Store, id: ObjectId, depth: usize, known: &mut IdMap<u64>) -> Result<u64> {
        if let Some(&paths) = known.get(&id) {
            return Ok(paths);
        }
        limits::check_depth(depth)?;
        let mut paths = 0;
        for entry in tree::entries(&store.read(Kind::Tree, id)?) {
            let version = entry?.version;
            paths += 1 + if version.mode.is_directory() {
                count(store, version.id, depth + 1, known)?
            } else {
                0
            };
            if paths > limits::PATHS {
                return Err(error!(
                    Limit,
                    "tree {id} is over the limit of {} paths",
                    limits::PATHS
                ));
            }
        }
        known.insert(id, paths);
        Ok(paths)
    }
    count(store, root, 0, &mut IdMap::default()).map(drop)
}

/// Refuses names that would lead outside their directory, and two entries of one name.
fn check_entries(directory: &RepoPath, body: &[u8]) -> Result<()> {
    let mut names = tree::entries(body)
        .map(|entry| entry.map(|entry| entry.name))
        .collect::<Result<Vec<_>>>()?;
    names.sort_unstable();
    if let Some(name) = names.iter().find(|name| !is_safe_name(name)) {
        return Err(error!(
            Invalid,
            "the path {} is not safe to put in a working tree",
            directory.join(name)
        ));
    }
    match names.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(error!(
            Invalid,
            "the path {} is in its tree twice",
            directory.join(&pair[0])
        )),
        None => Ok(()),
    }
}

/// Pairs up two sorted sequences.
pub fn zip_sorted<A, B>(
    a: impl IntoIterator<Item = A>,
    b: impl IntoIterator<Item = B>,
    order: impl Fn(&A, &B) -> Ordering,
) -> impl Iterator<Item = (Option<A>, Option<B>)> {
    let (mut a, mut b) = (a.into_iter().peekable(), b.into_iter().peekable());
    std::iter::from_fn(move || {
        let next = match (a.peek(), b.peek()) {
            (None, None) => return None,
            (Some(a), Some(b)) => order(a, b),
            (a, _) => {
                if a.is_some() {
                    Ordering::Less
                } else {
                    Ordering::Greater
                }
            }
        };
        Some((a.next_if(|_| next.is_le()), b.next_if(|_| next.is_ge())))
    })
}

impl<'a> Differ<'a> {
    fn new(store: &'a Store, spec: &'a Pathspec, roots: [ObjectId; 2]) -> Self {
        Self {
            store,
            spec,
            roots,
            checked: false,
            wanted: usize::MAX,
            visited: 0,
            changes: Vec::new(),
        }
    }

    fn run(mut self) -> Result<Vec<Change>> {
        self.trees(&RepoPath::default(), self.roots[0], self.roots[1], 0)
            .map(|()| self.changes)
    }

    fn visit(&mut self, directory: &RepoPath, name: &[u8]) -> Result<RepoPath> {
        self.visited += 1;
        if self.visited == COUNT_AFTER {
            self.roots
                .iter()
                .try_for_each(|&root| check_path_count(self.store, root))?;
        }
        Ok(directory.join(name))
    }

    fn trees(
        &mut self,
        directory: &RepoPath,
        old: ObjectId,
        new: ObjectId,
        depth: usize,
    ) -> Result<()> {
        if old == new || !self.spec.may_match_inside(directory) {
            return Ok(());
        }
        limits::check_depth(depth)?;
        let (old, new) = (
            self.store.read(Kind::Tree, old)?,
            self.store.read(Kind::Tree, new)?,
        );
        if self.checked {
            check_entries(directory, &new)?;
        }
        let (head, tail) = common_lines(&old, &new);
        let [old, new] =
            [&old, &new].map(|body| tree::sorted_entries(&body[head..body.len() - tail]));
        for (old, new) in zip_sorted(old?, new?, tree::Entry::order) {
            let versions = [&old, &new].map(|entry| entry.as_ref().map(|entry| entry.version));
            let Some(entry) = new.or(old).filter(|_| versions[0] != versions[1]) else {
                continue;
            };
            let path = self.visit(directory, &entry.name)?;
            if entry.version.mode.is_directory() {
                let [old, new] = versions
                    .map(|version| version.map_or(ObjectId::EMPTY_TREE, |version| version.id));
                self.trees(&path, old, new, depth + 1)?;
            } else if self.spec.matches(&path) {
                self.changes
                    .push(Change::new(path, versions[0], versions[1]));
            }
            if self.changes.len() >= self.wanted {
                break;
            }
        }
        Ok(())
    }

    fn against_index(
        &mut self,
        index: &Index,
        directory: &RepoPath,
        id: ObjectId,
        entries: &[index::Entry],
        depth: usize,
    ) -> Result<()> {
        if index.cached_tree(directory) == Some(id) || !self.spec.may_match_inside(directory) {
            return Ok(());
        }
        limits::check_depth(depth)?;
        let body = self.store.read(Kind::Tree, id)?;
        if self.checked {
            check_entries(directory, &body)?;
        }
        let order = |entry: &tree::Entry, child: &index::Child| {
            tree::order(
                (&entry.name, entry.version.mode.is_directory()),
                (child.name, child.is_directory),
            )
        };
        for (entry, child) in zip_sorted(
            tree::sorted_entries(&body)?,
            index::children(directory, entries),
            order,
        ) {
            let old = entry.as_ref().map(|entry| entry.version);
            let (name, is_directory, inside) = match (&entry, &child) {
                (_, Some(child)) => (child.name, child.is_directory, child.entries),
                (Some(entry), None) => (&*entry.name, entry.version.mode.is_directory(), &[][..]),
                (None, None) => continue,
            };
            let new = inside.first().and_then(|entry| entry.slot.version());
            if is_directory {
                let (path, id) = (
                    self.visit(directory, name)?,
                    old.map_or(ObjectId::EMPTY_TREE, |old| old.id),
                );
                self.against_index(index, &path, id, inside, depth + 1)?;
            } else if old != new || old.is_none() {
                let path = self.visit(directory, name)?;
                self.changes.extend(
                    self.spec
                        .matches(&path)
                        .then(|| Change::new(path, old, new)),
                );
            }
        }
        Ok(())
    }
}
