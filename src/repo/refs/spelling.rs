//! Ref names on a disk that folds case, where `foo` and `Foo` are one file.

use std::collections::HashMap;

use bstr::ByteSlice;

use super::{RefName, Refs};
use crate::base::error::{IoContext, Result, error};
use crate::base::os;
use crate::store::disk::Disk;

/// Tells which ref a name really reaches. On other disks it costs one look, and changes nothing.
pub struct Spellings<'r> {
    disk: &'r Disk,
    folds_case: bool,
    /// The refs about to be created, by their names in lower case.
    claimed: HashMap<Vec<u8>, RefName>,
}

impl<'r> Spellings<'r> {
    pub fn new(disk: &'r Disk) -> Self {
        Self {
            disk,
            folds_case: os::info(&disk.path("refs/head")).is_ok(),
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
        let Some(space) = name.space() else {
            return Ok(name.clone());
        };
        let disk = self.disk;
        let path = disk.path(name.file_name());
        let Ok(file) = os::info(&path) else {
            return Ok(name.clone());
        };
        if os::is_spelled_as_stored(disk.root(), name.file_name()).doing("examine", &path)? {
            return Ok(name.clone());
        }
        let is_that_file = |other: &RefName| {
            os::info(&disk.path(other.file_name())).is_ok_and(|info| info.inode == file.inode)
        };
        let stored = Refs::new(disk).names(space)?.into_iter().find(is_that_file);
        Ok(stored.unwrap_or_else(|| name.clone()))
    }

    /// Notes that `name` is being created. Fails if another new ref would get the same file.
    pub fn claim(&mut self, name: &RefName) -> Result<()> {
        if !self.folds_case {
            return Ok(());
        }
        match self
            .claimed
            .insert(name.as_bytes().to_lowercase(), name.clone())
        {
            Some(other) if other != *name => Err(error!(
                Invalid,
                "cannot create both {other} and {name}: this disk does not tell them apart"
            )),
            _ => Ok(()),
        }
    }
}
