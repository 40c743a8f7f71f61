//! Stores: remotes that are only a folder of immutable files and one manifest.
//!
//! The manifest changes only by compare-and-swap, and every other file has a name that nobody else
//! will use. So writers need no lock, and whatever stops one leaves the old refs or the new.
//! `docs/store-format.md` has the protocol.

pub mod catalogue;
pub mod compaction;
mod download;
pub mod git_tips;
mod large_edits;
pub mod manifest;
mod outgoing;
pub mod parcel;
pub mod parcel_contents;
pub mod reader;
pub(super) mod scratch;

pub mod update;
pub mod view;

use std::path::Path;
use std::sync::Arc;

use self::download::{check_hash, in_parallel};
use self::manifest::{FileKind, LiveFile, Manifest, hash_of};
use self::reader::{Appetite, StoreReader};
use super::address::StoreAddress;
use super::storage::{self, FileName, MANIFEST, ManifestVersion, Storage, Swap};
use super::traffic::Traffic;
use crate::base::error::{Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::repo::Environment;
use crate::repo::refs::{RefName, Target};
use crate::store::disk::Disk;
use crate::store::pack::writer::NewPack;
use crate::store::pack::{self};

/// How often a change of the default branch is tried against other writers.
const HEAD_ATTEMPTS: u32 = 20;

/// Whether `directory` is the top of a store.
pub fn is_store(directory: &Path) -> bool {
    os::info(&directory.join(MANIFEST)).is_ok()
}

/// A store that is ready to be used.
#[derive(Clone)]
pub struct RemoteStore {
    pub storage: Arc<dyn Storage>,
    pub traffic: Arc<Traffic>,
    /// Its address in quotes, for messages.
    pub label: String,
    /// Whether a push makes the store if there is none.
    pub is_made_by_push: bool,
}

/// A store's manifest at one moment.
#[derive(Clone)]
pub struct Snapshot {
    pub manifest: Manifest,
    /// `None` for a store that is yet to be made.
    version: Option<ManifestVersion>,
}

impl Snapshot {
    /// What a store that is yet to be made starts from.
    pub fn of_new_store(head: RefName) -> Self {
        Self {
            manifest: Manifest::empty(head),
            version: None,
        }
    }
}

/// How a try at changing the manifest ended.
enum Attempt {
    Won,
    /// It was not changed, and is now this.
    Lost(Box<Snapshot>),
}

impl RemoteStore {
    /// The store at `address`, which messages call `url`. Nothing is read from it yet.
    pub fn open(
        address: &StoreAddress,
        url: &[u8],
        env: &Environment,
        traffic: Arc<Traffic>,
    ) -> Result<Self> {
        let storage = storage::open(address, env, traffic.clone())?;
        Ok(Self {
            storage,
            traffic,
            label: shown(url),
            is_made_by_push: matches!(address, StoreAddress::S3(_)),
        })
    }

    /// The store in the directory `path`.
    pub fn in_directory(path: &Path, env: &Environment) -> Self {
        let traffic = Traffic::new(env.reporter.clone());
        Self {
            storage: storage::directory(path, traffic.clone()),
            traffic,
            label: shown(os::bytes(path)),
            is_made_by_push: false,
        }
    }

    /// The manifest as it is now. `None` if there is no store yet.
    pub fn snapshot_if_any(&self) -> Result<Option<Snapshot>> {
        let Some(stored) = self.storage.read_manifest()? else {
            return Ok(None);
        };
        self.traffic.note_manifest(stored.bytes.len());
        let manifest =
            Manifest::decode(&stored.bytes).map_err(|error| error.during(&self.label))?;
        Ok(Some(Snapshot {
            manifest,
            version: Some(stored.version),
        }))
    }

    pub fn snapshot(&self) -> Result<Snapshot> {
        self.snapshot_if_any()?.ok_or_else(|| {
            error!(NotFound, "there is no flog store at {}", self.label)
                .with_hint("check the address; 'flog init --bare ADDRESS' makes a store")
        })
    }

    /// Makes an empty store whose default branch is `head`. False if there was one already.
    pub fn create(&self, head: RefName) -> Result<bool> {
        self.storage.require_writable()?;
        if self.snapshot_if_any()?.is_some() {
            return Ok(false);
        }
        let nothing = Snapshot::of_new_store(head);
        let mut manifest = nothing.manifest.clone();
        self.probe(&mut manifest)?;
        match self.swap(&nothing, manifest, os::random())? {
            Attempt::Won => Ok(true),
            Attempt::Lost(now) if now.version.is_some() => Ok(false),
            Attempt::Lost(_) => Err(error!(
                Io,
                "cannot make a store at {}: it did not answer", self.label
            )),
        }
    }

    /// Makes `branch` the one that clones start on. False if it was already.
    pub fn set_default_branch(&self, branch: &RefName) -> Result<bool> {
        let head = Target::Branch(branch.clone());
        let write_id = os::random();
        let mut snapshot = self.snapshot()?;
        for attempt in 0..HEAD_ATTEMPTS {
            if snapshot.manifest.advertised.head == head {
                return Ok(false);
            }
            let mut next = snapshot.manifest.clone();
            next.advertised.head = head.clone();
            self.probe(&mut next)?;
            match self.swap(&snapshot, next, write_id)? {
                Attempt::Won => return Ok(true),
                Attempt::Lost(now) => snapshot = *now,
            }
            self.storage.back_off(attempt.min(1));
        }
        Err(
            error!(Io, "cannot change {}: others kept changing it", self.label)
                .with_hint("run the command again"),
        )
    }

    pub fn reader(&self, files: &[LiveFile], appetite: Appetite) -> StoreReader {
        StoreReader::new(&self.storage, files, appetite)
    }

    /// Downloads the packs among `files` to temporary files on `disk`, and checks their hashes.
    pub fn download_packs(&self, files: &[LiveFile], disk: &Disk) -> Result<Vec<NewPack>> {
        let packs: Vec<&LiveFile> = files
            .iter()
            .filter(|file| file.kind == FileKind::Pack)
            .collect();
        in_parallel(&packs, |entry| {
            let file = disk.temp_file()?;
            let mut keep = |offset, bytes: &[u8]| file.write_at(offset, bytes);
            self.storage
                .download(entry.name, entry.size, 0..entry.size, &mut keep)?;
            check_hash(entry, file.file())?;
            Ok(NewPack {
                file,
                name: local_pack_name(entry),
            })
        })
    }

    /// Makes sure that conditional writes work here, unless `manifest` says that they were found to.
    fn probe(&self, manifest: &mut Manifest) -> Result<()> {
        let Some(place) = self.storage.place_to_probe() else {
            return Ok(());
        };
        let place = hash_of(place.as_bytes());
        if manifest.probed != Some(place) {
            self.storage.probe_swaps(FileName::fresh(manifest.epoch))?;
            manifest.probed = Some(place);
        }
        Ok(())
    }

    /// Replaces the manifest `from` with `to`. `write_id` is the same for every try at one change.
    fn swap(&self, from: &Snapshot, mut to: Manifest, write_id: u64) -> Result<Attempt> {
        to.note_write(write_id);
        let bytes = to.encode();
        let answer = self.storage.swap_manifest(from.version.as_ref(), &bytes);
        self.traffic.note_manifest(bytes.len());
        if let Ok(Swap::Done) = answer {
            return Ok(Attempt::Won);
        }
        // Whatever the answer, the write may have been made. Only the manifest can tell.
        let now = self.snapshot_if_any().map_err(|error| {
            let cause = answer.clone().err().unwrap_or(error);
            cause.with_hint("the store holds either its old refs or the new; run the command again")
        })?;
        match (now, answer) {
            (Some(now), _) if now.manifest.writes.contains(&write_id) => Ok(Attempt::Won),
            (_, Err(error)) if !storage::is_passing(&error) => Err(error),
            (Some(now), _) => Ok(Attempt::Lost(Box::new(now))),
            (None, _) if from.version.is_none() => Ok(Attempt::Lost(Box::new(from.clone()))),
            (None, _) => Err(error!(NotFound, "the store at {} is gone", self.label)),
        }
    }
}

/// What a store's pack is called in a repository. Its hash is checked, so it can replace no other.
pub fn local_pack_name(file: &LiveFile) -> String {
    format!("{}/{}.pack", pack::DIRECTORY, file.hash)
}
