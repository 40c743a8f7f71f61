//! Ref names on a disk that folds case, where `foo` and `Foo` are one file.

use std::cell::RefCell;
use std::collections::HashMap;

use super::RefName;
use crate::base::error::{IoContext, Result, error};
use crate::base::os::{self, FileKind};
use crate::base::spelling::{StoredSpellings, folded};
use crate::store::disk::Disk;

/// Tells which ref a name really reaches. On other disks it costs one look, and changes nothing.
pub struct Spellings<'r> {
    disk: &'r Disk,
    folds_case: bool,
    /// Its listings stay true, since refs do not change while a transaction gathers its changes.
    stored: RefCell<StoredSpellings>,
    /// The refs about to be created, by their folded names.
    claimed: HashMap<Vec<u8>, RefName>,
}

impl<'r> Spellings<'r> {
    pub fn new(disk: &'r Disk) -> Self {
        Self {
            disk,
            folds_case: os::info(&disk.path("refs/head")).is_ok(),
            stored: RefCell::new(StoredSpellings::beneath(disk.root())),
            claimed: HashMap::new(),
        }
    }

    /// The existing ref whose file `name` reaches, or else `name` itself.
    pub fn as_stored(&self, name: &RefName) -> Result<RefName> {
        // Some disks that tell case apart still take two forms of an accented letter for one.
        let may_be_respelled = self.folds_case || !name.as_bytes().is_ascii();
        if !may_be_respelled {
            return Ok(name.clone());
        }
        let path = self.disk.path(name.file_name());
        if !os::info(&path).is_ok_and(|info| info.kind != FileKind::Directory) {
            return Ok(name.clone());
        }
        let stored = self.stored.borrow_mut().of(name.as_bytes());
        match stored.doing("examine", &path)? {
            Some(stored) => Ok(RefName::parse(&stored).unwrap_or_else(|| name.clone())),
            // The system only remembers a file that is gone.
            None if self.disk.read(name.file_name())?.is_none() => Ok(name.clone()),
            // What it holds is some other ref's, and must not pass for its own.
            None => Err(error!(
                Invalid,
                "cannot use the name {name}: this disk takes it for another ref"
            )),
        }
    }

    /// Notes that `name` is being created. Fails if another new ref would get the same file.
    pub fn claim(&mut self, name: &RefName) -> Result<()> {
        if !self.folds_case {
            return Ok(());
        }
        match self.claimed.insert(folded(name.as_bytes()), name.clone()) {
            Some(other) if other != *name => Err(error!(
                Invalid,
                "cannot create both {other} and {name}: this disk does not tell them apart"
            )),
            _ => Ok(()),
        }
    }
}
