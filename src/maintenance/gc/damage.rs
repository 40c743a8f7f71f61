//! What a collection does about files that fail to read.
//!
//! Only damage lets it go on without an object. Any other failure may pass, so it stops there.
//!
//! Most of a damaged pack is usually sound, and nobody can tell what the rest held. So it is not
//! deleted but renamed, which takes it out of use, and kept for the grace period.

use super::prune::Retention;
use crate::base::error::{ErrorKind, IoContext, Result};
use crate::base::os;
use crate::base::quote::shown;
use crate::base::report::Reporter;
use crate::maintenance::replace::PublishedPacks;
use crate::store::disk::Disk;
use crate::store::pack::DIRECTORY;
use crate::store::parity;

/// Added to the name of a pack that is out of use.
const RETIRED_SUFFIX: &str = ".damaged";

/// `None` if the stored bytes are at fault. A failure of the system stays an error.
pub fn unless_damaged<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(error) if error.kind() == ErrorKind::Io => Err(error),
        Err(_) => Ok(None),
    }
}

/// Takes the damaged packs called `names` out of use, now that `published` holds all that could
/// be read from them.
pub fn retire_packs(
    disk: &Disk,
    names: &[String],
    published: &PublishedPacks,
    reporter: &dyn Reporter,
) -> Result<()> {
    // One that a new pack has the name of was repaired by it.
    for name in names.iter().filter(|name| !published.includes(name)) {
        // The grace period runs from the file's time, so set that to now.
        let path = disk.path(name);
        let file = os::open_file(&path).doing("read", &path)?;
        os::file_system_time(&file).doing("write", &path)?;
        let retired = format!("{name}{RETIRED_SUFFIX}");
        if parity::has_parity(disk, name) {
            disk.rename(&parity::name_for(name), &parity::name_for(&retired))?;
        }
        disk.rename(name, &retired)?;
        reporter.notice(&format!(
            "a damaged pack is kept as {} until its grace period is over",
            shown(&retired)
        ));
    }
    Ok(())
}

/// Deletes the retired packs whose grace period is over.
pub fn expire_retired_packs(disk: &Disk, retention: Retention) -> Result<()> {
    let mut batch = disk.batch();
    for file_name in disk.list(DIRECTORY)? {
        if file_name.ends_with(RETIRED_SUFFIX) {
            let name = format!("{DIRECTORY}/{file_name}");
            let path = disk.path(&name);
            if !retention.spares(os::info(&path).doing("examine", &path)?.modified) {
                parity::remove(&mut batch, &name);
            }
        }
    }
    batch.commit()
}
