//! The file that says which format a repository has.
//!
//! A repository keeps the first format, which every release reads, until it is about to hold
//! something that the first release would misread or prune.

use crate::base::error::{IoContext, Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::base::report::Reporter;
use crate::base::text::number;
use crate::store::disk::{self, Disk};

/// Its name in the repository's directory.
pub const FILE: &str = "format";
/// What a new repository has.
const FIRST: u32 = 1;
/// The newest format that this build reads.
const NEWEST: u32 = 2;

pub(super) fn write(disk: &Disk) -> Result<()> {
    disk.write(FILE, format!("{FIRST}\n").as_bytes())
}

/// Gives the repository the newest format, durably, and says so if it had another.
pub fn raise(disk: &Disk, reporter: &dyn Reporter) -> Result<()> {
    if check(disk)? == NEWEST {
        return Ok(());
    }
    // In place, since readers hold their leases on this very file. Only one byte changes.
    let path = disk.path(FILE);
    let file = os::open_for_update(&path).doing("write", &path)?;
    disk::write(&file, &path, format!("{NEWEST}\n").as_bytes()).doing("write", &path)?;
    disk::sync_all(&[&path])?;
    reporter.notice(&format!(
        "this repository now has format {NEWEST}, which flog 0.1 does not open"
    ));
    Ok(())
}

/// The repository's format. Fails unless this build can read it.
pub(super) fn check(disk: &Disk) -> Result<u32> {
    let text = disk.read(FILE)?.unwrap_or_default();
    match number::<u32>(text.trim_ascii()) {
        Some(known @ FIRST..=NEWEST) => Ok(known),
        Some(newer) if newer > NEWEST => Err(error!(
            Unsupported,
            "the repository has format {newer}, and this flog reads only up to format {NEWEST}"
        )
        .with_hint("install a newer flog")),
        _ => {
            let name = shown(os::bytes(&disk.path(FILE)));
            let hint =
                format!("if this flog wrote the repository, put the line '{NEWEST}' in the file");
            Err(error!(Damaged, "cannot read the format version in {name}").with_hint(hint))
        }
    }
}
