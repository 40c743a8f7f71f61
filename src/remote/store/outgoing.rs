//! Files on their way to a store: made here, named, hashed and uploaded.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use super::download::{hash_file, in_parallel};
use super::manifest::{FileKind, LiveFile};
use super::parcel::EncodedParcel;
use super::{RemoteStore, catalogue};
use crate::base::error::{IoContext, Result};
use crate::base::os;
use crate::base::report::Reporter;
use crate::remote::storage::FileName;
use crate::store::Store;
use crate::store::disk::Disk;
use crate::store::large::{self, CopiedBlobs};
use crate::store::pack::Pack;
use crate::store::pack::writer::NewPack;

/// A file that is ready to upload.
pub struct OutgoingFile {
    kind: FileKind,
    head: u64,
    bytes: Holder,
}

/// Segments may be many, so each is opened only for its turn.
enum Holder {
    Open(File),
    At(PathBuf),
}

impl OutgoingFile {
    /// A pack that was built from `store`.
    pub fn of_pack(pack: &NewPack, store: &Store) -> Result<Self> {
        let path = pack.file.path();
        let head = Pack::open(path, &pack.name, store.packs()?.caches())?.content_start()?;
        let file = os::open_file(path).doing("read", path)?;
        Ok(Self {
            kind: FileKind::Pack,
            head,
            bytes: Holder::Open(file),
        })
    }

    pub fn of_parcel(parcel: &EncodedParcel) -> Result<Self> {
        Self::of_bytes(
            FileKind::Parcel {
                depth: parcel.depth,
            },
            &parcel.bytes,
            parcel.head,
        )
    }

    /// The segments of `copied`, which are on `disk`, and a catalogue of its lists.
    pub fn of_large_blobs(copied: &CopiedBlobs, disk: &Disk) -> Result<Vec<Self>> {
        let mut files = Vec::new();
        for &name in &copied.segments {
            let bytes = Holder::At(disk.path(large::segment_name(name)));
            files.push(Self {
                kind: FileKind::Segment(name),
                head: 0,
                bytes,
            });
        }
        if !copied.lists.is_empty() {
            let catalogue = catalogue::encode(&copied.lists)?;
            files.push(Self::of_bytes(
                FileKind::Catalogue,
                &catalogue.bytes,
                catalogue.head,
            )?);
        }
        Ok(files)
    }

    fn of_bytes(kind: FileKind, bytes: &[u8], head: usize) -> Result<Self> {
        let place = std::env::temp_dir();
        let mut file = tempfile::tempfile().doing("write in", &place)?;
        file.write_all(bytes).doing("write in", &place)?;
        Ok(Self {
            kind,
            head: head as u64,
            bytes: Holder::Open(file),
        })
    }

    pub fn size(&self) -> Result<u64> {
        self.with_file(|_, size| Ok(size))
    }

    /// Calls `work` with the open file and its size.
    fn with_file<T>(&self, work: impl FnOnce(&File, u64) -> Result<T>) -> Result<T> {
        let opened;
        let file = match &self.bytes {
            Holder::Open(file) => file,
            Holder::At(path) => {
                opened = os::open_file(path).doing("read", path)?;
                &opened
            }
        };
        let info = os::file_info(file).doing("read in", &std::env::temp_dir())?;
        work(file, info.size)
    }
}

/// Uploads `files` under new names of this `epoch`, and describes them for the manifest.
pub fn upload(
    store: &RemoteStore,
    files: &[OutgoingFile],
    epoch: u64,
    reporter: &dyn Reporter,
) -> Result<Vec<LiveFile>> {
    let total = files.iter().map(OutgoingFile::size).sum::<Result<u64>>()?;
    reporter.transfer("sending", total);
    in_parallel(files, |outgoing| {
        outgoing.with_file(|file, size| {
            let name = FileName::fresh(epoch);
            let hash = hash_file(file, size)?;
            store.storage.upload(name, file, size)?;
            Ok(LiveFile {
                name,
                kind: outgoing.kind,
                size,
                head: outgoing.head,
                hash,
            })
        })
    })
}
