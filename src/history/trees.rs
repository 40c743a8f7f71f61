//! Looking into trees, and making new ones from old.

use std::collections::BTreeMap;

use crate::base::error::Result;
use crate::base::limits;
use crate::base::text::Cut;
use crate::object::{Kind, ObjectId, RepoPath, Version, tree};
use crate::store::Store;

/// What `root` has at `path`.
pub fn lookup(store: &Store, root: ObjectId, path: &[u8]) -> Result<Option<Version>> {
    let mut found = Some(Version::directory(root));
    for name in path.parts(b'/').filter(|name| !name.is_empty()) {
        let Some(directory) = found.filter(|version| version.mode.is_directory()) else {
            return Ok(None);
        };
        found = tree::find(&store.read(Kind::Tree, directory.id)?, name)?;
    }
    Ok(found)
}

/// Changes a tree path by path. Directories are read only when an edit enters them.
pub struct TreeEditor<'a> {
    store: &'a Store,
    root: Node,
}

/// A file, or a directory as stored or as edited.
enum Node {
    Stored(Version),
    Open(BTreeMap<Vec<u8>, Node>),
}

impl Node {
    fn is_directory(&self) -> bool {
        !matches!(self, Self::Stored(version) if !version.mode.is_directory())
    }

    /// The entries of a directory. A file gives way to an empty one.
    fn open(&mut self, store: &Store) -> Result<&mut BTreeMap<Vec<u8>, Node>> {
        if let Self::Stored(version) = *self {
            let body = if version.mode.is_directory() {
                store.read(Kind::Tree, version.id)?
            } else {
                Default::default()
            };
            let named = tree::entries(&body).map(|entry| {
                entry.map(|entry| (entry.name.into_owned(), Self::Stored(entry.version)))
            });
            *self = Self::Open(named.collect::<Result<_>>()?);
        }
        match self {
            Self::Open(entries) => Ok(entries),
            Self::Stored(_) => unreachable!("it was opened just above"),
        }
    }

    /// Stores what was edited. `None` for a directory that is left empty.
    fn write(&self, store: &Store) -> Result<Option<Version>> {
        self.write_at(store, 0)
    }

    fn write_at(&self, store: &Store, depth: usize) -> Result<Option<Version>> {
        let entries = match self {
            Self::Stored(version) => return Ok(Some(*version)),
            Self::Open(entries) => entries,
        };
        limits::check_depth(depth)?;
        let mut lines = Vec::new();
        for (name, node) in entries {
            lines.extend(
                node.write_at(store, depth + 1)?
                    .map(|version| tree::Entry::new(name, version)),
            );
        }
        if lines.is_empty() {
            return Ok(None);
        }
        store
            .write(Kind::Tree, tree::serialize(lines))
            .map(|id| Some(Version::directory(id)))
    }
}

impl<'a> TreeEditor<'a> {
    pub fn new(store: &'a Store, root: ObjectId) -> Self {
        Self {
            store,
            root: Node::Stored(Version::directory(root)),
        }
    }

    fn node(&mut self, path: &[u8]) -> Result<Option<&mut Node>> {
        let mut node = &mut self.root;
        for (depth, name) in path.parts(b'/').filter(|_| !path.is_empty()).enumerate() {
            limits::check_depth(depth)?;
            if !node.is_directory() {
                return Ok(None);
            }
            let Some(child) = node.open(self.store)?.get_mut(name) else {
                return Ok(None);
            };
            node = child;
        }
        Ok(Some(node))
    }

    /// What is at `path` now. A directory is stored to give it an id.
    pub fn get(&mut self, path: &RepoPath) -> Result<Option<Version>> {
        let store = self.store;
        Ok(self
            .node(path)?
            .map(|node| node.write(store))
            .transpose()?
            .flatten())
    }

    /// Puts `version` at `path`, replacing whatever is there. A file that was in the place of one
    /// of its directories is returned.
    pub fn set(
        &mut self,
        path: &RepoPath,
        version: Version,
    ) -> Result<Option<(RepoPath, Version)>> {
        limits::check_depth(path.ancestors().count())?;
        let (mut node, mut displaced) = (&mut self.root, None);
        let directories = [&b""[..]].into_iter().chain(path.ancestors());
        for (directory, name) in directories.zip(path.names()).filter(|_| !path.is_empty()) {
            if let (Node::Stored(file), false) = (&*node, node.is_directory()) {
                displaced = Some((RepoPath::new(directory), *file));
            }
            node = node
                .open(self.store)?
                .entry(name.to_vec())
                .or_insert(Node::Open(BTreeMap::new()));
        }
        *node = Node::Stored(version);
        Ok(displaced)
    }

    /// Removes a file or a whole directory.
    pub fn remove(&mut self, path: &RepoPath) -> Result<()> {
        let (store, (directory, name)) = (self.store, path.split());
        if path.is_empty() {
            self.root = Node::Open(BTreeMap::new());
        } else if let Some(parent) = self.node(directory)?.filter(|node| node.is_directory()) {
            parent.open(store)?.remove(name);
        }
        Ok(())
    }

    pub fn finish(self) -> Result<ObjectId> {
        self.root.write(self.store)?.map_or_else(
            || self.store.write(Kind::Tree, Vec::new()),
            |root| Ok(root.id),
        )
    }
}

/// `root` with each file set or, for `None`, removed.
pub fn edited(
    store: &Store,
    root: ObjectId,
    edits: &[(RepoPath, Option<Version>)],
) -> Result<ObjectId> {
    let mut editor = TreeEditor::new(store, root);
    // Removals first, since a file may take the place of a directory or the reverse.
    edits
        .iter()
        .filter(|(_, version)| version.is_none())
        .try_for_each(|(path, _)| editor.remove(path))?;
    edits.iter().try_for_each(|(path, version)| {
        version.map_or(Ok(()), |version| editor.set(path, version).map(drop))
    })?;
    editor.finish()
}
