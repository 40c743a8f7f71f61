//! Where a clone goes, and whether there is room for it there.

use super::CloneRequest;
use crate::base::error::{Error, IoContext, Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::remote::address::{self};
use crate::remote::{storage, store};
use crate::repo::{self};
use std::fs;
use std::path::{Path, PathBuf};

impl CloneRequest<'_> {
    /// Where the clone goes.
    pub fn destination(&self) -> Result<PathBuf> {
        if let Some(directory) = self.directory {
            return Ok(directory.to_owned());
        }
        let name = address::directory_name(&self.url()?).ok_or_else(|| {
            error!(Invalid, "the address gives no name for the clone")
                .with_hint("name a directory after it")
        })?;
        Ok(if self.makes_store() {
            os::path(&[os::bytes(&name), b".flog"].concat()).to_owned()
        } else {
            name
        })
    }

    /// Refuses a directory that holds anything but what a clone that was cut short leaves.
    pub(super) fn require_room(&self, directory: &Path) -> Result<()> {
        let leftovers: &[&str] = if self.makes_store() {
            &storage::UNFINISHED_NAMES
        } else {
            &[repo::DIRECTORY]
        };
        let mut is_empty = !store::is_store(directory) && !directory.is_file();
        for entry in fs::read_dir(directory)
            .if_present("list", directory)?
            .into_iter()
            .flatten()
        {
            let name = entry.doing("list", directory)?.file_name();
            is_empty &= leftovers.iter().any(|leftover| name == *leftover);
        }
        if is_empty {
            Ok(())
        } else {
            Err(is_taken(directory))
        }
    }
}

pub(super) fn is_taken(directory: &Path) -> Error {
    error!(
        Invalid,
        "cannot clone into {}: it exists and is not empty",
        shown(os::bytes(directory))
    )
    .with_hint("name a new directory")
}
