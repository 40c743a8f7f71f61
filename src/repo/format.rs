//! The file that says which format a repository has.

use crate::base::error::{Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::base::text::number;
use crate::store::disk::Disk;

/// Its name in the repository's directory.
pub const FILE: &str = "format";
/// The newest format that this build reads, and the one it writes.
const CURRENT: u32 = 1;

pub fn write(disk: &Disk) -> Result<()> {
    disk.write(FILE, format!("{CURRENT}\n").as_bytes())
}

/// Fails unless this build can read the repository.
pub fn check(disk: &Disk) -> Result<()> {
    let text = disk.read(FILE)?.unwrap_or_default();
    match number::<u32>(text.trim_ascii()) {
        Some(CURRENT) => Ok(()),
        Some(newer) if newer > CURRENT => Err(error!(
            Unsupported,
            "the repository has format {newer}, and this flog reads only up to format {CURRENT}"
        )
        .with_hint("install a newer flog")),
        _ => {
            let name = shown(os::bytes(&disk.path(FILE)));
            let hint = format!(
                "if this flog wrote the repository, the file should hold the line '{CURRENT}'"
            );
            Err(error!(Damaged, "cannot read the format version in {name}").with_hint(hint))
        }
    }
}
