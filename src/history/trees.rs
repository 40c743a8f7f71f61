//! Looking into trees, and making new ones from old. A directory that edits leave empty is dropped.

use std::collections::BTreeMap;
use std::iter;

use crate::base::error::Result;
use crate::base::limits;
use crate::base::text::Cut;
use crate::object::{Kind, ObjectId, RepoPath, Version, tree};
use crate::store::Store;

/// What `root` has at `path`. The empty path gives `root` itself.
pub fn lookup(store: &Store, root: ObjectId, path: &[u8]) -> Result<Option<Version>> {
    let mut reached = Version::directory(root);
    for name in path.parts(b'/').filter(|name| !name.is_empty()) {
        if !reached.mode.is_directory() {
            return Ok(None);
        }
        let body = store.read(Kind::Tree, reached.id)?;
        match tree::find(&body, name)? {
            Some(version) => reached = version,
            None => return Ok(None),
        }
    }
    Ok(Some(reached))
}

/// `root` with each file set or, for `None`, removed.
pub fn edited(
    store: &Store,
    root: ObjectId,
    edits: &[(RepoPath, Option<Version>)],
) -> Result<ObjectId> {
    let mut editor = TreeEditor::new(store, root);
    // Removals first, since a file may take the place of a directory or the reverse.
    for (path, version) in edits {
        if version.is_none() {
            editor.remove(path)?;
        }
    }
    for (path, version) in edits {
        if let Some(version) = *version {
            editor.set(path, version)?;
        }
    }
    editor.finish()
}

/// Changes a tree path by path. Directories are read only when an edit enters them.
pub struct TreeEditor<'a> {
    store: &'a Store,
    root: Node,
}

impl<'a> TreeEditor<'a> {
    pub fn new(store: &'a Store, root: ObjectId) -> Self {
        Self {
            store,
            root: Node::Stored(Version::directory(root)),
        }
    }

    /// What is at `path` now. A directory is stored to give it an id.
    pub fn get(&mut self, path: &RepoPath) -> Result<Option<Version>> {
        match self.root.descend(self.store, path)? {
            Some(node) => node.write(self.store, 0),
            None => Ok(None),
        }
    }

    /// Puts `version` at `path`, replacing whatever is there. A file that was in the place of one
    /// of its directories is returned.
    pub fn set(
        &mut self,
        path: &RepoPath,
        version: Version,
    ) -> Result<Option<(RepoPath, Version)>> {
        if path.is_empty() {
            self.root = Node::Stored(version);
            return Ok(None);
        }
        limits::check_depth(path.ancestors().count())?;
        let mut displaced = None;
        let mut node = &mut self.root;
        let top: &[u8] = b"";
        let directories = iter::once(top).chain(path.ancestors());
        for (directory, name) in directories.zip(path.names()) {
            if let Some(file) = node.as_file() {
                displaced = Some((RepoPath::new(directory), file));
            }
            let children = node.open(self.store)?;
            node = children.entry(name.to_vec()).or_insert_with(Node::empty);
        }
        *node = Node::Stored(version);
        Ok(displaced)
    }

    /// Removes a file or a whole directory, if there is one at `path`.
    pub fn remove(&mut self, path: &RepoPath) -> Result<()> {
        if path.is_empty() {
            self.root = Node::empty();
            return Ok(());
        }
        let (directory, name) = path.split();
        if let Some(parent) = self.root.descend(self.store, directory)?
            && parent.is_directory()
        {
            parent.open(self.store)?.remove(name);
        }
        Ok(())
    }

    /// Stores the edited directories, and returns the top one.
    pub fn finish(self) -> Result<ObjectId> {
        match self.root.write(self.store, 0)? {
            Some(root) => Ok(root.id),
            None => self.store.write(Kind::Tree, Vec::new()),
        }
    }
}

/// The entries of a directory, by name.
type Children = BTreeMap<Vec<u8>, Node>;

/// What a tree that is being edited has at one path.
enum Node {
    /// A file, or a directory that has not been entered.
    Stored(Version),
    /// A directory that has been entered, and may have been changed.
    Open(Children),
}

impl Node {
    /// A directory with nothing in it.
    fn empty() -> Self {
        Self::Open(Children::new())
    }

    fn as_file(&self) -> Option<Version> {
        match *self {
            Self::Stored(version) if !version.mode.is_directory() => Some(version),
            _ => None,
        }
    }

    fn is_directory(&self) -> bool {
        self.as_file().is_none()
    }

    /// The entries of a directory. A file gives way to an empty one.
    fn open(&mut self, store: &Store) -> Result<&mut Children> {
        match *self {
            Self::Stored(version) if version.mode.is_directory() => {
                *self = Self::Open(read_children(store, version.id)?);
            }
            Self::Stored(_) => *self = Self::empty(),
            Self::Open(_) => {}
        }
        match self {
            Self::Open(children) => Ok(children),
            Self::Stored(_) => unreachable!("it was opened just above"),
        }
    }

    /// The node at `path` beneath this one. The directories on the way are opened.
    fn descend(&mut self, store: &Store, path: &[u8]) -> Result<Option<&mut Self>> {
        if path.is_empty() {
            return Ok(Some(self));
        }
        let mut node = self;
        for (depth, name) in path.parts(b'/').enumerate() {
            limits::check_depth(depth)?;
            if !node.is_directory() {
                return Ok(None);
            }
            match node.open(store)?.get_mut(name) {
                Some(child) => node = child,
                None => return Ok(None),
            }
        }
        Ok(Some(node))
    }

    /// Stores what was edited, `depth` levels below where the writing began. `None` for a
    /// directory that is left empty.
    fn write(&self, store: &Store, depth: usize) -> Result<Option<Version>> {
        let children = match self {
            Self::Stored(version) => return Ok(Some(*version)),
            Self::Open(children) => children,
        };
        limits::check_depth(depth)?;
        let mut entries = Vec::new();
        for (name, child) in children {
            if let Some(version) = child.write(store, depth + 1)? {
                entries.push(tree::Entry::new(name, version));
            }
        }
        if entries.is_empty() {
            return Ok(None);
        }
        let id = store.write(Kind::Tree, tree::serialize(entries))?;
        Ok(Some(Version::directory(id)))
    }
}

fn read_children(store: &Store, id: ObjectId) -> Result<Children> {
    let body = store.read(Kind::Tree, id)?;
    let mut children = Vec::new();
    for entry in tree::entries(&body) {
        let entry = entry?;
        children.push((entry.name.into_owned(), Node::Stored(entry.version)));
    }
    // Building the map in one go is quicker than inserting each name.
    Ok(Children::from_iter(children))
}
