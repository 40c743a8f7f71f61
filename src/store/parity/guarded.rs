//! A pack or segment that, once a read of it has failed, is read through patches from its parity.
//!
//! The patches are only in memory. Reading never changes a repository.

use std::sync::OnceLock;

use super::file::{ParityFile, Patches};
use crate::base::error::{Result, error};
use crate::store::disk::Disk;
use crate::store::source::{ByteSource, LocalFile};

pub struct GuardedFile<File = LocalFile> {
    file: File,
    disk: Disk,
    name: String,
    /// Set once its parity has been asked. `None` if that had nothing to offer.
    healed: OnceLock<Option<Healed>>,
}

/// What the file should be like.
struct Healed {
    size: u64,
    patches: Patches,
}

impl GuardedFile {
    pub fn open(disk: &Disk, name: &str) -> Result<Self> {
        Ok(Self::over(LocalFile::open(&disk.path(name))?, disk, name))
    }
}

impl<File: ByteSource> GuardedFile<File> {
    /// `file` is the one called `name` on `disk`.
    pub(super) fn over(file: File, disk: &Disk, name: &str) -> Self {
        Self {
            file,
            disk: disk.clone(),
            name: name.to_owned(),
            healed: OnceLock::new(),
        }
    }

    fn healed(&self) -> Option<&Healed> {
        self.healed.get()?.as_ref()
    }

    fn ask_parity(&self) -> Option<Healed> {
        let parity = ParityFile::open(&self.disk, &self.name).ok()??;
        let size = parity.content_size();
        let patches = parity.patches_for(&self.file);
        let has_grown = self.file.size() > size;
        if patches.is_empty() && !has_grown {
            return None;
        }
        self.disk.protection().warn(&self.name);
        Some(Healed { size, patches })
    }

    /// The file is not read where a patch lies, since the disk may fail there.
    fn read_patched(&self, patches: &Patches, offset: u64, end: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut at = offset;
        while at < end {
            let covering = patches.range(..=at).next_back();
            let patched = covering.and_then(|(start, patch)| patch.get((at - start) as usize..));
            match patched {
                Some(rest) if !rest.is_empty() => {
                    bytes.extend_from_slice(&rest[..rest.len().min((end - at) as usize)])
                }
                _ => {
                    let next_patch = patches
                        .range(at..end)
                        .next()
                        .map_or(end, |(&start, _)| start);
                    bytes.extend(self.file.read_range(at, (next_patch - at) as usize)?);
                }
            }
            at = offset + bytes.len() as u64;
        }
        Ok(bytes)
    }
}

impl<File: ByteSource> ByteSource for GuardedFile<File> {
    fn size(&self) -> u64 {
        self.healed().map_or(self.file.size(), |healed| healed.size)
    }

    fn read_range(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        let Some(healed) = self.healed() else {
            return self.file.read_range(offset, len);
        };
        match offset.checked_add(len as u64) {
            Some(end) if end <= healed.size => self.read_patched(&healed.patches, offset, end),
            _ => Err(error!(Damaged, "it is cut short")),
        }
    }

    fn heal(&self) -> bool {
        self.healed.get_or_init(|| self.ask_parity()).is_some()
    }

    fn is_healed(&self) -> bool {
        self.healed().is_some()
    }
}
