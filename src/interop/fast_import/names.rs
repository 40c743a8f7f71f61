//! The marks and refs that a stream has set, and what its names for objects mean.

use std::collections::{BTreeMap, HashMap};

use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::base::text::number;
use crate::history::revision::peel;
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::refs::{RefName, RefSpace};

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
    pub set: Vec<(RefName, ObjectId)>,
    pub deleted: Vec<RefName>,
}

/// The names that a stream can use: its own marks and refs, and then the repository's revisions.
pub struct StreamNames<'a> {
    repo: &'a Repo,
    marks: HashMap<u64, NamedObject>,
    /// Every ref that the stream has set, as git spells it.
    refs: BTreeMap<Vec<u8>, RefState>,
}

impl<'a> StreamNames<'a> {
    pub fn new(repo: &'a Repo) -> Self {
        Self {
            repo,
            marks: HashMap::new(),
            refs: BTreeMap::new(),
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
            None => RefSpace::Branches.name(name)?,
        };
        let is_tagged = matches!(self.refs.get(name), Some(RefState::Tagged(_)));
        let replaces_tag = matches!(state, RefState::Deleted | RefState::Tagged(_));
        if !is_tagged || replaces_tag {
            self.refs.insert(name.to_vec(), state);
        }
        Ok(())
    }

    /// The object that a mark, a ref of the stream or a revision names.
    pub fn object(&mut self, text: &[u8]) -> Result<NamedObject> {
        if text.starts_with(b":") {
            return self.marked(text);
        }
        let id = match self.refs.get(text) {
            Some(RefState::At(id) | RefState::Tagged(id)) => *id,
            _ => self.repo.resolve(text)?,
        };
        let kind = self.repo.store.open(id)?.kind();
        Ok(NamedObject { kind, id })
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
        let (_, id) = peel(&self.repo.store, start, Some(wanted))?;
        Ok(id)
    }

    /// The object that `:<number>` names.
    pub fn marked(&self, text: &[u8]) -> Result<NamedObject> {
        let mark = text.strip_prefix(b":").and_then(number::<u64>);
        match mark.and_then(|mark| self.marks.get(&mark)) {
            Some(object) => Ok(*object),
            None => Err(error!(Invalid, "the mark {} was never set", shown(text))),
        }
    }

    /// The state that `from <text>` gives a ref. All zeros delete it.
    pub fn starting_point(&mut self, text: &[u8]) -> Result<RefState> {
        if text == ObjectId::ZERO.hex() {
            return Ok(RefState::Deleted);
        }
        Ok(RefState::At(self.peeled(Kind::Commit, text)?))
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
                    changes.set.push((name?, id))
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
