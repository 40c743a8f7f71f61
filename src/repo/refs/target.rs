//! What a ref holds, and where HEAD is.

use super::name::RefName;
use super::space::RefSpace;
use crate::base::binary::{Put, Reader, malformed};
use crate::base::error::{Error, Result, error};
use crate::object::ObjectId;

/// The first byte of an encoded target.
const NOTHING: u8 = 0;
const ID: u8 = 1;
const BRANCH: u8 = 2;

/// What a ref holds. Only HEAD may name a branch.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target {
    Id(ObjectId),
    Branch(RefName),
}

impl Target {
    /// Reads an id in hexadecimal, or a branch's full name.
    pub fn parse(text: &[u8]) -> Option<Self> {
        if let Some(id) = ObjectId::from_hex(text) {
            return Some(Self::Id(id));
        }
        let name = RefName::parse(text)?;
        name.is(RefSpace::BRANCHES).then_some(Self::Branch(name))
    }

    /// The inverse of [`parse`](Self::parse).
    pub fn to_text(&self) -> Vec<u8> {
        match self {
            Self::Id(id) => id.hex().to_vec(),
            Self::Branch(name) => name.as_bytes().to_vec(),
        }
    }

    /// The content of a ref's file.
    pub fn to_file(&self) -> Vec<u8> {
        let mut line = self.to_text();
        line.push(b'\n');
        line
    }

    pub fn id(&self) -> Option<ObjectId> {
        match self {
            Self::Id(id) => Some(*id),
            Self::Branch(_) => None,
        }
    }

    pub fn branch(&self) -> Option<&RefName> {
        match self {
            Self::Id(_) => None,
            Self::Branch(name) => Some(name),
        }
    }

    /// Appends the form that the operation log uses.
    pub fn encode(target: Option<&Self>, out: &mut Vec<u8>) {
        match target {
            None => out.push(NOTHING),
            Some(Self::Id(id)) => {
                out.push(ID);
                out.extend(id.0);
            }
            Some(Self::Branch(name)) => {
                out.push(BRANCH);
                out.put_bytes(name.as_bytes());
            }
        }
    }

    pub fn decode(reader: &mut Reader) -> Result<Option<Self>> {
        let target = match reader.byte()? {
            NOTHING => return Ok(None),
            ID => Self::Id(ObjectId(reader.array()?)),
            _ => Self::parse(reader.bytes()?).ok_or_else(malformed)?,
        };
        Ok(Some(target))
    }
}

/// Where HEAD is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Head {
    /// `None` when detached.
    pub branch: Option<RefName>,
    /// `None` on a branch with no commits yet.
    pub commit: Option<ObjectId>,
}

impl Head {
    /// Follows HEAD to its commit. `target_of` says what a ref holds.
    pub fn read(target_of: impl Fn(&RefName) -> Result<Option<Target>>) -> Result<Self> {
        match target_of(&RefName::head())?.ok_or_else(head_is_missing)? {
            Target::Id(id) => Ok(Self {
                branch: None,
                commit: Some(id),
            }),
            Target::Branch(name) => Ok(Self {
                commit: target_of(&name)?.and_then(|target| target.id()),
                branch: Some(name),
            }),
        }
    }

    /// The commit, for something that cannot be done without one.
    pub fn require_commit(&self) -> Result<ObjectId> {
        self.commit.ok_or_else(|| {
            let branch = self
                .branch
                .as_ref()
                .map(RefName::to_string)
                .unwrap_or_default();
            error!(NotFound, "the branch {branch} has no commits yet")
                .with_hint("make one with 'flog add' and 'flog commit'")
        })
    }

    pub fn is_on(&self, branch: &RefName) -> bool {
        self.branch.as_ref() == Some(branch)
    }
}

pub(super) fn head_is_missing() -> Error {
    error!(Damaged, "the ref 'refs/HEAD' is missing")
        .with_hint("'flog checkout BRANCH' sets it again")
}
