//! The marks and refs that a stream has set, and what its names for objects mean.
//!
//! A stream is written for git, so a tree, commit or tag may be named by the id that git gives it.

use std::collections::{BTreeMap, HashMap};

use super::stream::unexpected;
use crate::base::error::{Error, Result, error};
use crate::base::quote::shown;
use crate::base::text::number;
use crate::history::revision;

use crate::object::{IdMap, Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::git_ids::conversion::{self, ToGit};
use crate::repo::refs::{Ref, RefName, RefSpace};

/// What a stream has made of a ref.
#[derive(Clone, Copy)]
pub enum RefState {
    /// Reset, so that its next commit is a root.
    Empty,
    Deleted,
    At(ObjectId),
    /// An annotated tag, which as in git only a deletion or another tag replaces.
    Tagged(ObjectId),
}

/// An object that a stream has named.
#[derive(Clone, Copy)]
pub struct NamedObject {
    pub kind: Kind,
    pub id: ObjectId,
}

/// The branches and tags that a whole stream changes.
#[derive(Default)]
pub struct RefChanges {
    pub set: Vec<Ref>,
    pub deleted: Vec<RefName>,
}

/// The names that a stream can use: its own marks and refs, and then the repository's revisions.
pub struct StreamNames<'a> {
    repo: &'a Repo,
    marks: HashMap<u64, NamedObject>,
    /// Every ref that the stream has set, as git spells it.
    refs: BTreeMap<Vec<u8>, RefState>,
    /// git's id for each object, as far as it has been needed.
    git_ids: IdMap<ObjectId>,
    /// The same the other way round, as of the last search for one of git's ids.
    flog_ids: IdMap<ObjectId>,
}

impl<'a> StreamNames<'a> {
    pub fn new(repo: &'a Repo) -> Self {
        Self {
            repo,
            marks: HashMap::new(),
            refs: BTreeMap::new(),
            git_ids: IdMap::default(),
            flog_ids: IdMap::default(),
        }
    }

    /// Makes `mark`, if the command had one, name an object.
    pub fn set_mark(&mut self, mark: Option<u64>, kind: Kind, id: ObjectId) {
        if let Some(mark) = mark {
            self.marks.insert(mark, NamedObject { kind, id });
        }
    }

    /// Sets a ref for the rest of the stream. A name that git would not allow is refused.
    pub fn set_ref(&mut self, name: &[u8], state: RefState) -> Result<()> {
        match RefName::from_git(name) {
            Some(checked) => checked?,
            None => RefSpace::BRANCHES.name(name)?,
        };
        let is_tagged = matches!(self.refs.get(name), Some(RefState::Tagged(_)));
        let replaces_tag = matches!(state, RefState::Deleted | RefState::Tagged(_));
        if !is_tagged || replaces_tag {
            self.refs.insert(name.to_vec(), state);
        }
        Ok(())
    }

    /// The object that a mark, a ref of the stream, an id or a revision names.
    pub fn object(&mut self, text: &[u8]) -> Result<NamedObject> {
        if text.starts_with(b":") {
            return self.marked(text);
        }
        let id = match self.refs.get(text) {
            Some(RefState::At(id) | RefState::Tagged(id)) => *id,
            Some(RefState::Empty | RefState::Deleted) => return Err(names_no_commit(text)),
            None => self.resolve(text)?,
        };
        let kind = self.repo.store.open(id)?.kind();
        Ok(NamedObject { kind, id })
    }

    /// What a revision names in the repository. A whole id may be flog's or git's.
    fn resolve(&mut self, text: &[u8]) -> Result<ObjectId> {
        if let Some(id) = ObjectId::from_hex(text) {
            if self.repo.store.find(id)?.is_some() {
                return Ok(id);
            }
            if let Some(id) = self.find_by_git_id(id)? {
                return Ok(id);
            }
        }
        revision::resolve(self.repo, text)
    }

    /// The object that git calls `git_id`, among all that the repository and the stream reach.
    fn find_by_git_id(&mut self, git_id: ObjectId) -> Result<Option<ObjectId>> {
        if !self.flog_ids.contains_key(&git_id) {
            for tip in self.tips()? {
                self.git_id(tip)?;
            }
            self.flog_ids = conversion::reversed(&self.git_ids);
        }
        Ok(self.flog_ids.get(&git_id).copied())
    }

    /// The commits and tags that the repository's refs, and the stream's refs and marks, name.
    fn tips(&self) -> Result<Vec<ObjectId>> {
        let stored = self.repo.refs().list(&RefSpace::exchanged_with_git())?;
        let mut tips: Vec<ObjectId> = stored.into_iter().map(|found| found.id).collect();
        for state in self.refs.values() {
            if let RefState::At(id) | RefState::Tagged(id) = state {
                tips.push(*id);
            }
        }
        let marked = self
            .marks
            .values()
            .filter(|object| object.kind != Kind::Blob);
        tips.extend(marked.map(|object| object.id));
        Ok(tips)
    }

    /// The id that git gives the object `id`.
    pub fn git_id(&mut self, id: ObjectId) -> Result<ObjectId> {
        let mut conversion = ToGit::new(&self.repo.store);
        conversion::convert_history(&mut conversion, id, &mut self.git_ids)?;
        conversion::translated(&self.git_ids, id)
    }

    /// The commit that `text` names. A revision may lead to it through tags; a mark may not.
    pub fn commit(&mut self, text: &[u8]) -> Result<ObjectId> {
        if text == ObjectId::ZERO.hex() {
            Err(names_no_commit(text))
        } else if text.starts_with(b":") {
            self.object_of_kind(Kind::Commit, text)
        } else {
            self.peeled(Kind::Commit, text)
        }
    }

    /// The object that `text` names, which must itself be of the kind `wanted`.
    pub fn object_of_kind(&mut self, wanted: Kind, text: &[u8]) -> Result<ObjectId> {
        let NamedObject { kind, id } = self.object(text)?;
        if kind != wanted {
            return Err(error!(
                Invalid,
                "{} is a {kind}, not a {wanted}",
                shown(text)
            ));
        }
        Ok(id)
    }

    /// The object of the kind `wanted` that `text` leads to, through tags or a commit.
    pub fn peeled(&mut self, wanted: Kind, text: &[u8]) -> Result<ObjectId> {
        let start = self.object(text)?.id;
        revision::peel_to(&self.repo.store, start, wanted)
    }

    /// The object that `:<number>` names.
    pub fn marked(&self, text: &[u8]) -> Result<NamedObject> {
        match self.marks.get(&parse_mark(text)?) {
            Some(object) => Ok(*object),
            None => Err(error!(Invalid, "the mark {} was never set", shown(text))),
        }
    }

    /// The state that `from <text>` gives a ref. All zeros delete it.
    pub fn starting_point(&mut self, text: &[u8]) -> Result<RefState> {
        if text == ObjectId::ZERO.hex() {
            return Ok(RefState::Deleted);
        }
        match self.refs.get(text) {
            Some(RefState::Empty | RefState::Deleted) => Ok(RefState::Empty),
            _ => Ok(RefState::At(self.commit(text)?)),
        }
    }

    /// The commit that the stream has left the ref `name` at, if any.
    pub fn tip(&mut self, name: &[u8]) -> Result<Option<ObjectId>> {
        match self.refs.get(name) {
            Some(RefState::At(_) | RefState::Tagged(_)) => {
                Ok(Some(self.peeled(Kind::Commit, name)?))
            }
            _ => Ok(None),
        }
    }

    /// What the stream's refs come to. Those that flog has no place for get a notice.
    pub fn into_ref_changes(self) -> Result<RefChanges> {
        let mut changes = RefChanges::default();
        for (git_name, state) in self.refs {
            match (RefName::from_git(&git_name), state) {
                (_, RefState::Empty) => {}
                (Some(name), RefState::Deleted) => changes.deleted.push(name?),
                (Some(name), RefState::At(id) | RefState::Tagged(id)) => {
                    changes.set.push(Ref { name: name?, id })
                }
                (None, _) => self.repo.reporter().notice(&format!(
                    "skipping {}, which is neither a branch nor a tag",
                    shown(git_name)
                )),
            }
        }
        Ok(changes)
    }
}

/// The number in `:<number>`.
pub fn parse_mark(text: &[u8]) -> Result<u64> {
    let mark = text.strip_prefix(b":").and_then(number);
    mark.ok_or_else(|| unexpected("a mark", text))
}

fn names_no_commit(text: &[u8]) -> Error {
    error!(Invalid, "{} names no commit", shown(text))
}
