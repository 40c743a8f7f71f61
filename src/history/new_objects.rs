//! What some tips reach beyond a history that is known already, at a cost that follows what is new.
//!
//! Each new commit's tree is compared with its parents'. So everything that is left out is reached
//! from the known history or listed earlier. An old object that comes back is listed again.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use bytes::Bytes;

use super::likely_moves::{LikelyMoves, likely_original};
use super::walk::{self, CommitRange, WalkedCommit};
use crate::base::error::{Error, Result, error};
use crate::base::limits;
use crate::base::quote::shown;
use crate::base::shared_ends::common_lines;
use crate::object::{IdMap, IdSet, Kind, ObjectId, is_safe_name, tree};
use crate::store::Store;

/// So many commits cost less to send again than to ask about.
const FEW_COMMITS: usize = 10;
/// So many added files get a neighbour as their base. Each wrong guess costs a delta tried in vain.
const GUESSED_COPIES: usize = 8;

/// An object that the known history may lack.
#[derive(Clone, Copy)]
pub struct NewObject {
    pub id: ObjectId,
    pub kind: Kind,
    /// What the first parent has at its path, or a file that it may have been renamed or copied from. It is
    /// known, or is listed earlier.
    pub base: Option<ObjectId>,
}

/// The commits that some tips reach and the known history does not, with what else the tips name.
pub struct NewHistory {
    /// Parents first.
    pub commits: Vec<WalkedCommit>,
    /// The tags on the way from the tips, and any tree or blob at their end.
    named: Vec<NewObject>,
}

/// Where the new objects come from.
#[derive(Clone, Copy)]
pub enum Origin<'a> {
    /// This repository, which has them all.
    Local,
    /// Somebody else. The function fetches a tree, and every name in it must be safe to check out.
    Foreign(&'a dyn Fn(ObjectId) -> Result<()>),
}

impl NewObject {
    /// A blob of which no earlier version is known.
    pub fn blob(id: ObjectId) -> Self {
        Self {
            id,
            kind: Kind::Blob,
            base: None,
        }
    }
}

impl NewHistory {
    /// `known` are objects of this store that the other side has, with all that they reach.
    pub fn between(store: &Store, tips: &[ObjectId], known: &[ObjectId]) -> Result<Self> {
        let mut range = CommitRange::default();
        let mut seen = IdSet::default();
        for &id in known {
            follow_tags(store, id, &mut seen, &mut range.hidden, &mut Vec::new())?;
        }
        let mut named = Vec::new();
        for &id in tips {
            follow_tags(store, id, &mut seen, &mut range.tips, &mut named)?;
        }
        let commits = if range.tips.is_empty() {
            Vec::new()
        } else {
            walk::parents_first(store, &range)?
        };
        Ok(Self { commits, named })
    }

    /// Whether it is so long that the other side should be asked what of it they have already.
    pub fn is_worth_asking_about(&self) -> bool {
        let is_root = |step: &WalkedCommit| step.commit.parents.is_empty();
        self.commits.len() > FEW_COMMITS || self.commits.iter().any(is_root)
    }

    /// The new blobs that are in no tree, since a tip or a tag names them.
    pub fn tagged_blobs(&self) -> impl Iterator<Item = ObjectId> {
        self.named
            .iter()
            .filter(|object| object.kind == Kind::Blob)
            .map(|object| object.id)
    }

    /// Every new object, each after its base. Blobs are not read.
    pub fn objects(&self, store: &Store, origin: Origin) -> Result<Vec<NewObject>> {
        let mut objects = self.objects_for_git(store, origin)?;
        objects.retain(|object| object.id != ObjectId::EMPTY_TREE);
        Ok(objects)
    }

    /// The same with the empty tree, which flog need not store, and which git's `fsck` wants stored.
    pub fn objects_for_git(&self, store: &Store, origin: Origin) -> Result<Vec<NewObject>> {
        let mut finder = Finder {
            store,
            origin,
            accounted: IdMap::default(),
            replaced: IdSet::default(),
            moves: LikelyMoves::default(),
            originals: IdMap::default(),
            guesses_left: GUESSED_COPIES,
            found: Vec::new(),
        };
        let mut trees = IdMap::default();
        for WalkedCommit { id, commit, .. } in &self.commits {
            let tree_of = |parent: &ObjectId| match trees.get(parent) {
                Some(&tree) => Ok(tree),
                None => Ok(store.commit(*parent)?.tree),
            };
            let parents: Vec<ObjectId> =
                commit.parents.iter().map(tree_of).collect::<Result<_>>()?;
            finder.add_snapshot(commit.tree, &parents)?;
            finder.found.push(NewObject {
                id: *id,
                kind: Kind::Commit,
                base: None,
            });
            trees.insert(*id, commit.tree);
        }
        for &object in &self.named {
            match object.kind {
                Kind::Tree => finder.add_snapshot(object.id, &[])?,
                _ => finder.add(object)?,
            }
        }
        Ok(finder.found)
    }
}

/// Goes from `id` through tags to something else, as far as it has not been `seen`. A commit goes
/// to `commits`, and every other object to `others`.
fn follow_tags(
    store: &Store,
    mut id: ObjectId,
    seen: &mut IdSet,
    commits: &mut Vec<ObjectId>,
    others: &mut Vec<NewObject>,
) -> Result<()> {
    let mut kind = store.open(id)?.kind();
    while seen.insert(id) {
        if kind == Kind::Commit {
            commits.push(id);
            break;
        }
        others.push(NewObject {
            id,
            kind,
            base: None,
        });
        if kind != Kind::Tag {
            break;
        }
        let tag = store.tag(id)?;
        id = tag.object;
        kind = tag.kind;
    }
    Ok(())
}

struct Finder<'a> {
    store: &'a Store,
    origin: Origin<'a>,
    /// The objects that are listed, or are known to need no listing.
    accounted: IdMap<Kind>,
    /// What the parents of the present commit have, and it has not in the same place.
    replaced: IdSet,
    /// The files that the present commit adds and removes.
    moves: LikelyMoves,
    /// What its added files may be copies of.
    originals: IdMap<ObjectId>,
    guesses_left: usize,
    found: Vec<NewObject>,
}

/// An entry of a tree that names a stored object.
struct Link {
    name: Vec<u8>,
    kind: Kind,
    id: ObjectId,
}

/// The links in whole lines of a tree.
fn links_in(lines: &[u8]) -> Result<Vec<Link>> {
    let mut links = Vec::new();
    for entry in tree::entries(lines) {
        let entry = entry?;
        if let Some((kind, id)) = entry.version.link() {
            links.push(Link {
                name: entry.name.to_vec(),
                kind,
                id,
            });
        }
    }
    Ok(links)
}

fn names_in(lines: &[u8]) -> Result<Vec<Cow<'_, [u8]>>> {
    tree::entries(lines).map(|entry| Ok(entry?.name)).collect()
}

fn unsafe_name(name: &[u8], flaw: &str) -> Error {
    error!(
        Invalid,
        "the remote's history has a file called {}, which {flaw}",
        shown(name)
    )
}

impl Finder<'_> {
    /// Lists what the tree `top` has that the trees `parents` lack.
    fn add_snapshot(&mut self, top: ObjectId, parents: &[ObjectId]) -> Result<()> {
        let start = self.found.len();
        self.add_tree(top, parents, 0)?;
        // What has only moved was not to be told from what is new until the whole tree was seen.
        let replaced = std::mem::take(&mut self.replaced);
        self.found
            .extract_if(start.., |object| replaced.contains(&object.id))
            .for_each(drop);
        let sources = std::mem::take(&mut self.moves).sources();
        let originals = std::mem::take(&mut self.originals);
        for object in &mut self.found[start..] {
            let guess = sources.get(&object.id).or(originals.get(&object.id));
            object.base = object.base.or(guess.copied());
        }
        Ok(())
    }

    /// Notes that `id` is named as a `kind`. True if it is met for the first time.
    fn account_for(&mut self, id: ObjectId, kind: Kind) -> Result<bool> {
        match self.accounted.insert(id, kind) {
            Some(other) if other != kind => Err(error!(
                Damaged,
                "object {id} is named both as a {other} and as a {kind}"
            )),
            earlier => Ok(earlier.is_none()),
        }
    }

    fn add(&mut self, object: NewObject) -> Result<()> {
        if self.account_for(object.id, object.kind)? {
            self.found.push(object);
        }
        Ok(())
    }

    fn read_tree(&self, id: ObjectId) -> Result<Bytes> {
        self.store.read(Kind::Tree, id)
    }

    /// Lists the tree `id` and what is new in it. `olds` are the parents' trees at its path.
    fn add_tree(&mut self, id: ObjectId, olds: &[ObjectId], depth: usize) -> Result<()> {
        if olds.contains(&id) || !self.account_for(id, Kind::Tree)? {
            return Ok(());
        }
        limits::check_depth(depth)?;
        if let Origin::Foreign(fetch) = self.origin {
            fetch(id)?;
        }
        let body = self.read_tree(id)?;
        let (new_links, old_links) = self.differing_links(&body, olds)?;
        let new_names: HashSet<&[u8]> = new_links.iter().map(|link| &link.name[..]).collect();
        let mut by_name = HashMap::<&[u8], Vec<&Link>>::new();
        for old in &old_links {
            by_name.entry(&old.name).or_default().push(old);
            let is_first_sight = self.note_replaced(old)?;
            if is_first_sight && olds.len() == 1 && !new_names.contains(&old.name[..]) {
                self.note_removed(old, depth + 1)?;
            }
        }
        let old_tree = olds.first().copied();
        for link in &new_links {
            let same_path = by_name.get(&link.name[..]).into_iter().flatten();
            let olds: Vec<ObjectId> = same_path
                .filter(|old| old.kind == link.kind)
                .map(|old| old.id)
                .collect();
            if link.kind == Kind::Blob && olds.is_empty() {
                self.moves.note_added(&link.name, link.id);
                self.guess_original(link, old_tree)?;
            }
            match link.kind {
                Kind::Tree => self.add_tree(link.id, &olds, depth + 1)?,
                kind => self.add(NewObject {
                    id: link.id,
                    kind,
                    base: olds.first().copied(),
                })?,
            }
        }
        self.found.push(NewObject {
            id,
            kind: Kind::Tree,
            base: olds.first().copied(),
        });
        Ok(())
    }

    /// Notes what the added file `link` may be a copy of, among those in its directory's `old_tree`.
    fn guess_original(&mut self, link: &Link, old_tree: Option<ObjectId>) -> Result<()> {
        if let Some(tree) = old_tree
            && self.guesses_left > 0
        {
            self.guesses_left -= 1;
            let links = links_in(&self.read_tree(tree)?)?;
            let files = links.iter().filter(|old| old.kind == Kind::Blob);
            if files.clone().any(|old| old.id == link.id) {
                // Like what has only moved, an exact copy needs no listing.
                self.replaced.insert(link.id);
                return Ok(());
            }
            let original = likely_original(&link.name, files.map(|old| (&old.name[..], old.id)));
            self.originals.extend(original.map(|id| (link.id, id)));
        }
        Ok(())
    }

    /// The links of `body` that its first parent may lack, and those of `olds` that may have gone.
    fn differing_links(&self, body: &[u8], olds: &[ObjectId]) -> Result<(Vec<Link>, Vec<Link>)> {
        let Some((&first, others)) = olds.split_first() else {
            self.check_names(body, body, b"")?;
            return Ok((links_in(body)?, Vec::new()));
        };
        let old = self.read_tree(first)?;
        let (head, tail) = common_lines(&old, body);
        let old_lines = &old[head..old.len() - tail];
        let new_lines = &body[head..body.len() - tail];
        self.check_names(body, new_lines, old_lines)?;
        let mut old_links = links_in(old_lines)?;
        let new_links = links_in(new_lines)?;
        for &other in others {
            let new_names: HashSet<&[u8]> = new_links.iter().map(|link| &link.name[..]).collect();
            let mut links = links_in(&self.read_tree(other)?)?;
            links.retain(|old| new_names.contains(&old.name[..]));
            old_links.extend(links);
        }
        Ok((new_links, old_links))
    }

    /// Checks somebody else's tree `body`, in which `new_lines` have taken the place of `old_lines`.
    fn check_names(&self, body: &[u8], new_lines: &[u8], old_lines: &[u8]) -> Result<()> {
        if let Origin::Local = self.origin {
            return Ok(());
        }
        let new_names = names_in(new_lines)?;
        if let Some(name) = new_names.iter().find(|name| !is_safe_name(name)) {
            return Err(unsafe_name(name, "is not a safe name"));
        }
        if new_names == names_in(old_lines)? {
            return Ok(());
        }
        // A link and a directory of one name could lead a checkout anywhere.
        let mut seen = HashSet::new();
        match names_in(body)?
            .into_iter()
            .find(|name| !seen.insert(name.clone()))
        {
            Some(name) => Err(unsafe_name(&name, "is in one directory twice")),
            None => Ok(()),
        }
    }

    /// Notes something that a parent has. True if it has not been noted for this commit yet.
    fn note_replaced(&mut self, old: &Link) -> Result<bool> {
        self.account_for(old.id, old.kind)?;
        Ok(self.replaced.insert(old.id))
    }

    /// Notes a file that is gone, or all that a directory held, since it may only have been renamed.
    fn note_removed(&mut self, old: &Link, depth: usize) -> Result<()> {
        if old.kind == Kind::Blob {
            self.moves.note_removed(&old.name, old.id);
            return Ok(());
        }
        limits::check_depth(depth)?;
        for link in links_in(&self.read_tree(old.id)?)? {
            if self.note_replaced(&link)? {
                self.note_removed(&link, depth + 1)?;
            }
        }
        Ok(())
    }
}
