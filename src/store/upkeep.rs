//! Looks after the files that have parity: tells what is wrong with one, mends it, and keeps its
//! parity as the settings want it.
//!
//! A file's own checksums cover all its bytes, and they alone say whether it is sound.

use std::sync::Arc;

use super::disk::Disk;
use super::large::{self, BlockList, Segment};
use super::pack::{self, Pack};
use super::parity::{self, GuardedFile, Margin, ParityFile};
use super::source::{ByteSource, LocalFile};
use crate::base::error::{Error, ErrorKind, IoContext, Result, error};
use crate::base::limits::MIB;
use crate::base::quote::shown;
use crate::object::ObjectId;

const COPIED_AT_ONCE: usize = 4 * MIB;

/// A pack or a segment.
pub enum KeptFile {
    /// By its name under `.flog`.
    Pack(String),
    Segment(ObjectId),
}

/// What is wrong with a file.
pub enum Flaw {
    /// The file is sound, and its parity is not.
    Parity(Error),
    /// Its parity can rebuild all of it.
    Mendable(Error),
    PastParity(Error),
}

impl KeptFile {
    pub fn all(disk: &Disk) -> Result<Vec<Self>> {
        let packs = pack::names(disk)?.into_iter().map(Self::Pack);
        Ok(packs
            .chain(large::segments(disk)?.into_iter().map(Self::Segment))
            .collect())
    }

    pub fn name(&self) -> String {
        match self {
            Self::Pack(name) => name.clone(),
            Self::Segment(name) => large::segment_name(*name),
        }
    }

    /// Checks every checksum of what `source` gives as this file.
    fn check(&self, source: Arc<dyn ByteSource>) -> Result<()> {
        match self {
            Self::Pack(name) => Pack::from_source(source, name, Arc::default())?.check_as_read(),
            Self::Segment(name) => Segment::from_source(*name, source)?.check(),
        }
    }

    fn open(&self, disk: &Disk) -> Result<Arc<LocalFile>> {
        Ok(Arc::new(LocalFile::open(&disk.path(self.name()))?))
    }

    /// The file as its parity would have it, if that is sound.
    fn healed(&self, disk: &Disk) -> Option<Arc<GuardedFile>> {
        let file = Arc::new(GuardedFile::open(disk, &self.name()).ok()?);
        (file.heal() && self.check(file.clone()).is_ok()).then_some(file)
    }

    /// Reads all of the file and of its parity.
    pub fn flaw(&self, disk: &Disk) -> Option<Flaw> {
        let sound = self
            .open(disk)
            .and_then(|file| self.check(file.clone()).map(|()| file));
        match sound {
            Ok(file) => self.check_parity(disk, &file).err().map(Flaw::Parity),
            Err(error) if self.healed(disk).is_some() => Some(Flaw::Mendable(error)),
            Err(error) => Some(Flaw::PastParity(error)),
        }
    }

    /// Having no parity is no flaw, nor is having that of a newer flog.
    fn check_parity(&self, disk: &Disk, file: &LocalFile) -> Result<()> {
        let name = self.name();
        let check = || match ParityFile::open(disk, &name)? {
            Some(parity) if parity.check().map(|()| !parity.matches(file))? => {
                Err(error!(Damaged, "it was made from other bytes"))
            }
            _ => Ok(()),
        };
        match check() {
            Err(error) if error.kind() != ErrorKind::Unsupported => {
                Err(error.during(format_args!("the parity of {} is damaged", shown(&name))))
            }
            _ => Ok(()),
        }
    }

    /// Replaces the file with what its parity makes of it, durably, once that has passed its checks.
    pub fn mend(&self, disk: &Disk) -> Result<()> {
        let name = self.name();
        let healed = GuardedFile::open(disk, &name)?;
        healed.heal();
        let copy = disk.temp_file()?;
        for offset in (0..healed.size()).step_by(COPIED_AT_ONCE) {
            let len = (healed.size() - offset).min(COPIED_AT_ONCE as u64);
            copy.append(&healed.read_range(offset, len as usize)?)?;
        }
        self.check(Arc::new(LocalFile::open(copy.path())?))?;
        // A grace period may run from the file's time.
        let path = disk.path(&name);
        let modified = path
            .metadata()
            .and_then(|old| old.modified())
            .doing("examine", &path)?;
        copy.file().set_modified(modified).doing("write", &path)?;
        let mut batch = disk.batch();
        parity::add(&mut batch, &name, copy)?;
        batch.commit()
    }

    /// Makes its parity anew. That of a damaged file is all that can save it, so it stays as it is and
    /// the answer is false.
    pub fn renew_parity(&self, disk: &Disk) -> Result<bool> {
        let file = self.open(disk)?;
        if self.check(file.clone()).is_err() {
            return Ok(false);
        }
        let mut batch = disk.batch();
        parity::renew(&mut batch, &self.name(), &file)?;
        batch.commit()?;
        Ok(true)
    }

    /// Whether its parity is sound and has this `margin`. The file itself is not read.
    fn has_parity_of(&self, disk: &Disk, margin: Margin) -> bool {
        match ParityFile::open(disk, &self.name()) {
            Ok(Some(parity)) => parity.margin() == margin && parity.check().is_ok(),
            Ok(None) => margin == Margin::NONE,
            Err(error) => error.kind() == ErrorKind::Unsupported,
        }
    }
}

/// Gives each sound file the parity that the settings ask for. Says how many lacked it.
pub fn bring_parity_up_to_date(disk: &Disk) -> Result<usize> {
    let margin = disk.protection().margin()?;
    let mut renewed = 0;
    for file in KeptFile::all(disk)? {
        if !file.has_parity_of(disk, margin) {
            renewed += usize::from(file.renew_parity(disk)?);
        }
    }
    Ok(renewed)
}

/// Removes parity whose file is gone, unless that is a segment which a list still names.
pub fn remove_stray_parity(disk: &Disk) -> Result<()> {
    let mut batch = disk.batch();
    for directory in [pack::DIRECTORY, large::SEGMENTS] {
        let names = disk.list(directory)?;
        for name in &names {
            if let Some(owner) = name.strip_suffix(parity::SUFFIX)
                && names
                    .binary_search_by(|other| other.as_str().cmp(owner))
                    .is_err()
                && !is_named_segment(disk, owner)?
            {
                batch.remove(format!("{directory}/{name}"));
            }
        }
    }
    batch.commit()
}

fn is_named_segment(disk: &Disk, file_name: &str) -> Result<bool> {
    let Some(segment) = ObjectId::from_hex(file_name.as_bytes()) else {
        return Ok(false);
    };
    for id in large::list(disk)? {
        if BlockList::read(disk, id)?.is_some_and(|list| list.files().any(|name| name == segment)) {
            return Ok(true);
        }
    }
    Ok(false)
}
