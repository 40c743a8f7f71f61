//! Reading refs: one small file each under `refs/`. Only a transaction changes them.

mod name;
mod space;
pub mod spelling;
mod target;

use std::cmp::Reverse;
use std::path::Path;

use walkdir::WalkDir;

pub use self::name::{RefName, is_valid as is_valid_name};
pub use self::space::RefSpace;
pub use self::target::{Head, Target};
use crate::base::error::{IoContext, Result, error};
use crate::base::quote::shown;
use crate::base::{os, text};
use crate::object::ObjectId;
use crate::store::disk::Disk;

/// A ref, with the object that it names.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ref {
    pub name: RefName,
    pub id: ObjectId,
}

/// A repository's refs, as they are on disk now.
#[derive(Clone, Copy)]
pub struct Refs<'a> {
    disk: &'a Disk,
}

impl<'a> Refs<'a> {
    pub(super) fn new(disk: &'a Disk) -> Self {
        Self { disk }
    }

    /// What the ref holds. `None` if it does not exist, and an error if it is damaged.
    pub fn target(self, name: &RefName) -> Result<Option<Target>> {
        let Some(file) = self.disk.read(name.file_name())? else {
            return Ok(None);
        };
        let line = file.strip_suffix(b"\n").unwrap_or(&file);
        match Target::parse(line) {
            Some(target @ Target::Id(_)) => Ok(Some(target)),
            Some(target @ Target::Branch(_)) if *name == RefName::head() => Ok(Some(target)),
            _ => Err(
                error!(Damaged, "the ref {} is damaged", shown(name.as_bytes())).with_hint(
                    "'flog reflog' shows what it held; 'flog branch -f', 'flog tag -f' or \
                 'flog checkout' sets it again",
                ),
            ),
        }
    }

    /// The object that the ref names directly.
    pub fn id(self, name: &RefName) -> Result<Option<ObjectId>> {
        Ok(self.target(name)?.and_then(|target| target.id()))
    }

    /// Whether the ref has a file, sound or not.
    pub fn has_file(self, name: &RefName) -> bool {
        self.disk.path(name.file_name()).exists()
    }

    /// The ref that a user calls `name` in `space`, if there is one.
    pub fn find(self, space: RefSpace, name: &[u8]) -> Result<Option<Ref>> {
        let Ok(name) = space.name(name) else {
            return Ok(None);
        };
        Ok(self.id(&name)?.map(|id| Ref { name, id }))
    }

    /// The branch that HEAD is on, or its commit if it is detached.
    pub fn head_target(self) -> Result<Target> {
        self.target(&RefName::head())?
            .ok_or_else(target::head_is_missing)
    }

    /// The names in a space, sorted.
    pub fn names(self, space: RefSpace) -> Result<Vec<RefName>> {
        self.names_under(Path::new(space.directory))
    }

    /// The refs beneath a directory of the repository's, sorted.
    pub fn names_under(self, directory: &Path) -> Result<Vec<RefName>> {
        let top = self.disk.path(directory);
        let mut names = Vec::new();
        for entry in WalkDir::new(&top).min_depth(1) {
            if let Some(entry) = entry.if_present("list", &top)?
                && !entry.file_type().is_dir()
                && let Ok(path) = entry.path().strip_prefix(self.disk.root())
                && let Some(name) = RefName::parse(os::bytes(path))
            {
                names.push(name);
            }
        }
        names.sort_unstable();
        Ok(names)
    }

    /// The refs of each of `spaces` in turn, sorted by name.
    pub fn list(self, spaces: &[RefSpace]) -> Result<Vec<Ref>> {
        let mut refs = Vec::new();
        for &space in spaces {
            for name in self.names(space)? {
                if let Some(id) = self.id(&name)? {
                    refs.push(Ref { name, id });
                }
            }
        }
        Ok(refs)
    }

    /// What the refs and a detached HEAD hold, each once. A damaged one is passed over.
    pub fn sound_values(self) -> Result<Vec<ObjectId>> {
        let mut ids = Vec::from_iter(self.head_target().ok().and_then(|head| head.id()));
        for space in RefSpace::ALL {
            let names = self.names(space)?;
            ids.extend(names.iter().filter_map(|name| self.id(name).ok()?));
        }
        ids.sort_unstable();
        ids.dedup();
        Ok(ids)
    }

    /// The stashes, newest first.
    pub fn stashes(self) -> Result<Vec<Ref>> {
        let mut stashes = self.list(&[RefSpace::STASH])?;
        stashes.sort_by_key(|stash| Reverse(text::number::<u64>(stash.name.short())));
        Ok(stashes)
    }
}
