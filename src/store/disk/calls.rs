//! The calls that change the disk or flush it. Each passes the fault seam first, so that tests
//! can trace it and make it fail.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use crate::base::error::{IoContext, Result};
use crate::base::{durable, os};
use crate::store::fault::{self, Call};

/// From this many files on, one flush of the file system is quicker than one for each.
const SYNC_ALL_FROM: usize = 200;

/// Writes all of `bytes` to `file`, which is at `path`.
pub fn write(mut file: &File, path: &Path, bytes: &[u8]) -> io::Result<()> {
    fault::before(Call::Write, path)?;
    file.write_all(bytes)
}

pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    fault::before(Call::Rename(from), to)?;
    fs::rename(from, to)
}

/// Removes a file or a link.
pub fn remove(path: &Path) -> io::Result<()> {
    fault::before(Call::Remove, path)?;
    fs::remove_file(path)
}

pub fn create_directory(path: &Path) -> io::Result<()> {
    fault::before(Call::Create, path)?;
    fs::create_dir(path)
}

/// Flushes files and directories to the disk. One that has vanished needs no flush.
pub fn sync_all(paths: &[impl AsRef<Path>]) -> Result<()> {
    if paths.len() >= SYNC_ALL_FROM && sync_file_systems(paths)? {
        return Ok(());
    }
    for path in paths.iter().map(AsRef::as_ref) {
        if let Some(file) = File::open(path).if_present("sync", path)? {
            fault::before(Call::Sync, path).doing("sync", path)?;
            file.sync_all().doing("sync", path)?;
        }
    }
    Ok(())
}

/// Flushes each file system that holds one of `paths`. False if that could not be done, so that
/// the paths still need flushing one by one.
fn sync_file_systems(paths: &[impl AsRef<Path>]) -> Result<bool> {
    for path in one_on_each_device(paths, durable::device_of)? {
        let Some(file) = File::open(path).if_present("sync", path)? else {
            return Ok(false);
        };
        fault::before(Call::SyncAll, path).doing("sync", path)?;
        if !os::sync_file_system(&file).doing("sync", path)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The first of `paths` on each file system. Any path may be a mount point, so each is examined.
fn one_on_each_device(
    paths: &[impl AsRef<Path>],
    device_of: impl Fn(&Path) -> io::Result<u64>,
) -> Result<Vec<&Path>> {
    let mut devices = BTreeSet::new();
    let mut firsts = Vec::new();
    for path in paths.iter().map(AsRef::as_ref) {
        if let Some(device) = device_of(path).if_present("sync", path)?
            && devices.insert(device)
        {
            firsts.push(path);
        }
    }
    Ok(firsts)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_file_system_among_the_paths_is_chosen_once() {
        let device_of = |path: &Path| {
            if path.ends_with("gone") {
                return Err(io::ErrorKind::NotFound.into());
            }
            Ok(u64::from(path.starts_with("work/mounted")))
        };
        let paths = ["gone", "work", "work/a", "work/mounted", "work/mounted/b"];
        let chosen = one_on_each_device(&paths, device_of).unwrap();
        assert_eq!(chosen, ["work", "work/mounted"].map(Path::new));
    }
}
