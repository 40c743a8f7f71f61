//! Refs: one small file each under `.flog/refs`. Only a transaction changes them.

use std::fmt;
use std::path::Path;

use bstr::ByteSlice;
use walkdir::WalkDir;

use super::Repo;
use crate::base::error::{IoContext, Result, error};
use crate::base::quote::shown;
use crate::base::text::Cut;
use crate::base::{os, text};
use crate::object::ObjectId;

const HEAD: &[u8] = b"refs/HEAD";
const LONGEST_PART: usize = 255;
const LONGEST_NAME: usize = 1024;

/// The kinds of named ref.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RefSpace {
    Branches,
    Tags,
    /// Stashes, named by rising numbers.
    Stash,
}

impl RefSpace {
    pub const ALL: [Self; 3] = [Self::Branches, Self::Tags, Self::Stash];

    fn directory(self) -> &'static str {
        ["refs/branches/", "refs/tags/", "refs/stash/"][self as usize]
    }

    pub fn noun(self) -> &'static str {
        ["branch", "tag", "stash"][self as usize]
    }

    /// The ref called `name` here, if git would allow the name.
    pub fn name(self, name: &[u8]) -> Result<RefName> {
        let bad_part = |part: &[u8]| {
            part.is_empty()
                || part.len() > LONGEST_PART
                || part.starts_with(b".")
                || part.ends_with(b".lock")
        };
        let bad = name.len() > LONGEST_NAME
            || name.parts(b'/').any(bad_part)
            || name
                .iter()
                .any(|byte| byte.is_ascii_control() || b" ~^:?*[\\".contains(byte))
            || name.contains_str("..")
            || name.contains_str("@{")
            || name.ends_with(b".");
        if bad {
            return Err(error!(
                Invalid,
                "{} is not a valid {} name",
                shown(name),
                self.noun()
            ));
        }
        Ok(RefName([self.directory().as_bytes(), name].concat()))
    }

    /// Like [`name`](Self::name), but also refuses what could be taken for a flag or for HEAD.
    pub fn new_name(self, name: &[u8]) -> Result<RefName> {
        if name.starts_with(b"-") || name == b"HEAD" || name == b"@" {
            return Err(error!(
                Invalid,
                "{} is not a valid {} name",
                shown(name),
                self.noun()
            ));
        }
        self.name(name)
    }
}

/// A ref's path under `.flog`. It is always valid, and so cannot lead anywhere else.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RefName(Vec<u8>);

impl RefName {
    pub fn head() -> Self {
        Self(HEAD.to_vec())
    }

    pub fn parse(full: &[u8]) -> Option<Self> {
        let within = |space: RefSpace| {
            space
                .name(full.strip_prefix(space.directory().as_bytes())?)
                .ok()
        };
        RefSpace::ALL
            .into_iter()
            .find_map(within)
            .or_else(|| (full == HEAD).then(Self::head))
    }

    /// The branch or tag that git calls `full`. `None` for any other kind of ref.
    pub fn from_git(full: &[u8]) -> Option<Result<Self>> {
        let branch = full
            .strip_prefix(b"refs/heads/")
            .map(|name| RefSpace::Branches.name(name));
        branch.or_else(|| {
            full.strip_prefix(b"refs/tags/")
                .map(|name| RefSpace::Tags.name(name))
        })
    }

    pub fn to_git(&self) -> Vec<u8> {
        if self.is(RefSpace::Branches) {
            [b"refs/heads/", self.short()].concat()
        } else {
            self.0.clone()
        }
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn file_name(&self) -> &Path {
        os::path(&self.0)
    }

    pub fn is(&self, space: RefSpace) -> bool {
        self.0.starts_with(space.directory().as_bytes())
    }

    pub fn space(&self) -> Option<RefSpace> {
        RefSpace::ALL.into_iter().find(|&space| self.is(space))
    }

    /// The name as a user types it.
    pub fn short(&self) -> &[u8] {
        &self.0[self
            .space()
            .map_or("refs/".len(), |space| space.directory().len())..]
    }
}

impl fmt::Display for RefName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&shown(self.short()))
    }
}

/// What a ref holds. Only HEAD may name a branch.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target {
    Id(ObjectId),
    Branch(RefName),
}

impl Target {
    pub fn parse(text: &[u8]) -> Option<Self> {
        let branch = || {
            RefName::parse(text)
                .filter(|name| name.is(RefSpace::Branches))
                .map(Self::Branch)
        };
        ObjectId::from_hex(text).map(Self::Id).or_else(branch)
    }

    pub fn to_file(&self) -> Vec<u8> {
        match self {
            Self::Id(id) => [&id.hex()[..], b"\n"].concat(),
            Self::Branch(name) => [name.as_bytes(), b"\n"].concat(),
        }
    }

    pub fn id(&self) -> Option<ObjectId> {
        if let Self::Id(id) = self {
            Some(*id)
        } else {
            None
        }
    }

    pub fn branch(&self) -> Option<&RefName> {
        if let Self::Branch(name) = self {
            Some(name)
        } else {
            None
        }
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
}

impl Repo {
    pub fn read_target(&self, name: &RefName) -> Result<Option<Target>> {
        let Some(file) = self.disk().read(name.file_name())? else {
            return Ok(None);
        };
        let target = Target::parse(file.strip_suffix(b"\n").unwrap_or(&file));
        let target = target.filter(|target| target.id().is_some() || name.space().is_none());
        target.map(Some).ok_or_else(|| {
            error!(Damaged, "the ref {} is damaged", shown(name.as_bytes()))
                .with_hint("'flog reflog' shows what it held; 'flog branch -f', 'flog tag -f' or 'flog checkout' sets it again")
        })
    }

    pub fn read_ref(&self, name: &RefName) -> Result<Option<ObjectId>> {
        Ok(self.read_target(name)?.and_then(|target| target.id()))
    }

    /// The branch or tag that a user calls `name`, if there is one.
    pub fn find_ref(&self, space: RefSpace, name: &[u8]) -> Result<Option<(RefName, ObjectId)>> {
        let Ok(name) = space.name(name) else {
            return Ok(None);
        };
        Ok(self.read_ref(&name)?.map(|id| (name, id)))
    }

    pub fn head_target(&self) -> Result<Target> {
        self.read_target(&RefName::head())?.ok_or_else(|| {
            error!(Damaged, "the ref 'refs/HEAD' is missing")
                .with_hint("'flog checkout BRANCH' sets it again")
        })
    }

    pub fn head(&self) -> Result<Head> {
        Ok(match self.head_target()? {
            Target::Id(id) => Head {
                branch: None,
                commit: Some(id),
            },
            Target::Branch(name) => {
                let commit = self.read_ref(&name)?;
                commit.map_or_else(|| self.confirm_unborn(&name), |_| Ok(()))?;
                Head {
                    commit,
                    branch: Some(name),
                }
            }
        })
    }

    /// The tree of `commit`, or the empty tree for none.
    pub fn tree_of(&self, commit: Option<ObjectId>) -> Result<ObjectId> {
        commit.map_or(Ok(ObjectId::EMPTY_TREE), |id| {
            Ok(self.store.commit(id)?.tree)
        })
    }

    pub fn head_tree(&self) -> Result<ObjectId> {
        self.tree_of(self.head()?.commit)
    }

    /// The names in a space, sorted.
    pub fn ref_names(&self, space: RefSpace) -> Result<Vec<RefName>> {
        self.ref_names_under(Path::new(space.directory()))
    }

    /// The refs beneath a directory of `.flog`, sorted.
    pub fn ref_names_under(&self, directory: &Path) -> Result<Vec<RefName>> {
        let (top, mut names) = (self.disk().path(directory), Vec::new());
        for entry in WalkDir::new(&top).min_depth(1) {
            if let Some(entry) = entry
                .if_present("list", &top)?
                .filter(|entry| !entry.file_type().is_dir())
            {
                let name = entry.path().strip_prefix(self.disk().root()).ok();
                names.extend(name.and_then(|name| RefName::parse(os::bytes(name))));
            }
        }
        names.sort_unstable();
        Ok(names)
    }

    /// The refs of the given spaces, with their ids.
    pub fn refs(&self, spaces: &[RefSpace]) -> Result<Vec<(RefName, ObjectId)>> {
        let mut refs = Vec::new();
        for &space in spaces {
            for name in self.ref_names(space)? {
                refs.extend(self.read_ref(&name)?.map(|id| (name, id)));
            }
        }
        Ok(refs)
    }

    /// The stashes, newest first.
    pub fn stashes(&self) -> Result<Vec<(RefName, ObjectId)>> {
        let mut stashes = self.refs(&[RefSpace::Stash])?;
        stashes.sort_by_key(|(name, _)| std::cmp::Reverse(text::number::<u64>(name.short())));
        Ok(stashes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_name_leads_out_of_the_refs_directory() {
        for name in [
            "", "/a", "a/", "a//b", "../x", "a/../b", ".x", "a.lock", "a b", "a\n", "a@{1}", "a\0",
        ] {
            assert!(RefSpace::Branches.name(name.as_bytes()).is_err(), "{name}");
        }
        assert_eq!(
            RefSpace::Tags.name(b"v1/caf\xe9").unwrap().short(),
            b"v1/caf\xe9"
        );
        assert_eq!(RefName::parse(b"config"), None);
    }
}
