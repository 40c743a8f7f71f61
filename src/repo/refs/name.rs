//! The names of refs. A [`RefName`] is always valid, so it cannot lead out of `refs/`.

use std::fmt;
use std::path::Path;

use bstr::ByteSlice;

use super::space::RefSpace;
use crate::base::error::{Error, Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::base::text::Cut;

const HEAD: &[u8] = b"refs/HEAD";
const LONGEST_PART: usize = 255;
const LONGEST_NAME: usize = 1024;

/// A ref's path in the repository's directory, such as `refs/branches/main`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RefName(Vec<u8>);

impl RefSpace {
    /// The ref called `name` here, if git would allow the name.
    pub fn name(self, name: &[u8]) -> Result<RefName> {
        if !is_valid(name) {
            return Err(self.invalid(name));
        }
        Ok(RefName([self.directory.as_bytes(), name].concat()))
    }

    /// Like [`name`](Self::name), but also refuses what could be taken for a flag or for HEAD.
    pub fn new_name(self, name: &[u8]) -> Result<RefName> {
        if name.starts_with(b"-") || name == b"HEAD" || name == b"@" {
            return Err(self.invalid(name));
        }
        self.name(name)
    }

    fn invalid(self, name: &[u8]) -> Error {
        error!(Invalid, "{} is not a valid {} name", shown(name), self.noun)
    }
}

/// git's rules for a ref's name, and flog's limits on its length.
pub fn is_valid(name: &[u8]) -> bool {
    let is_forbidden = |byte: &u8| byte.is_ascii_control() || b" ~^:?*[\\".contains(byte);
    name.len() <= LONGEST_NAME
        && name.parts(b'/').all(is_valid_part)
        && !name.iter().any(is_forbidden)
        && !name.contains_str("..")
        && !name.contains_str("@{")
        && !name.ends_with(b".")
}

fn is_valid_part(part: &[u8]) -> bool {
    (1..=LONGEST_PART).contains(&part.len()) && !part.starts_with(b".") && !part.ends_with(b".lock")
}

impl RefName {
    pub fn head() -> Self {
        Self(HEAD.to_vec())
    }

    /// The ref whose path is `full`, if that is a valid one.
    pub fn parse(full: &[u8]) -> Option<Self> {
        for space in RefSpace::ALL {
            if let Some(name) = full.strip_prefix(space.directory.as_bytes()) {
                return space.name(name).ok();
            }
        }
        (full == HEAD).then(Self::head)
    }

    /// The ref that git calls `full`. `None` for a kind of ref that is not exchanged with git.
    pub fn from_git(full: &[u8]) -> Option<Result<Self>> {
        RefSpace::ALL.into_iter().find_map(|space| {
            let name = full.strip_prefix(space.git_directory?.as_bytes())?;
            Some(space.name(name))
        })
    }

    /// The branch or tag that git calls `full`, if it is one that flog would make itself.
    pub fn exchangeable(full: &[u8]) -> Option<Self> {
        let name = Self::from_git(full)?.ok()?;
        name.space()?.new_name(name.short()).ok()
    }

    /// A git remote's ref of a kind that flog has none of, such as `refs/for/main`.
    pub fn foreign(full: &[u8]) -> Option<Self> {
        let is_foreign = full.starts_with(b"refs/")
            && Self::from_git(full).is_none()
            && Self::parse(full).is_none();
        (is_foreign && is_valid(full)).then(|| Self(full.to_vec()))
    }

    /// The branch, tag or remote-tracking branch that a refspec calls `full`.
    pub fn from_full_name(full: &[u8]) -> Option<Self> {
        match Self::from_git(full) {
            Some(name) => name.ok(),
            None => Self::parse(full).filter(|name| name.is(RefSpace::REMOTES)),
        }
    }

    /// The ref of any kind that git would call `full`, but for HEAD and the stash.
    pub fn from_any_full_name(full: &[u8]) -> Result<Self> {
        if let Some(name) = Self::from_git(full) {
            return name;
        }
        if let Some(name) = full.strip_prefix(RefSpace::REMOTES.directory.as_bytes()) {
            return RefSpace::REMOTES.name(name);
        }
        match full.strip_prefix(b"refs/") {
            Some(b"stash" | b"heads" | b"tags" | b"remotes" | b"HEAD") | None => {
                Err(
                    error!(Invalid, "{} is not a ref that can be set", shown(full))
                        .with_hint("use a full name, such as refs/heads/main"),
                )
            }
            Some(name) => RefSpace::OTHER.name(name),
        }
    }

    /// Whether the first release would prune what only this ref holds.
    pub fn needs_newest_format(&self) -> bool {
        [RefSpace::REMOTES, RefSpace::OTHER, RefSpace::STATE]
            .into_iter()
            .any(|space| self.is(space))
    }

    /// What git calls this ref.
    pub fn to_git(&self) -> Vec<u8> {
        match self.space().and_then(|space| space.git_directory) {
            Some(directory) => [directory.as_bytes(), self.short()].concat(),
            None if self.is(RefSpace::OTHER) => [b"refs/", self.short()].concat(),
            None => self.0.clone(),
        }
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// Its file, from the repository's directory.
    pub fn file_name(&self) -> &Path {
        os::path(&self.0)
    }

    /// Whether it lies in `space`.
    pub fn is(&self, space: RefSpace) -> bool {
        self.0.starts_with(space.directory.as_bytes())
    }

    /// `None` for HEAD.
    pub fn space(&self) -> Option<RefSpace> {
        RefSpace::ALL.into_iter().find(|&space| self.is(space))
    }

    /// The name as a user types it.
    pub fn short(&self) -> &[u8] {
        let directory = self.space().map_or("refs/", |space| space.directory);
        &self.0[directory.len()..]
    }
}

/// The short name in quotes, for messages.
impl fmt::Display for RefName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&shown(self.short()))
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
            assert!(RefSpace::BRANCHES.name(name.as_bytes()).is_err(), "{name}");
        }
        assert_eq!(
            RefSpace::TAGS.name(b"v1/caf\xe9").unwrap().short(),
            b"v1/caf\xe9"
        );
        assert_eq!(RefName::parse(b"config"), None);
    }
}
