//! A store on disk as a repository, so that the commands that read history work in it.
//!
//! The view is a temporary repository. It reads the store's packs and segments where they lie, and
//! has the refs, the block lists and the objects of parcels written out. Opening one changes nothing
//! in the store. What a fetch does to a view reaches the store as a push would.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::download::check_hash;
use super::manifest::{FileKind, LiveFile};
use super::parcel_contents::{ParcelContents, ParcelDocuments};
use super::reader::Appetite;
use super::scratch::PrivateDirectory;
use super::update::{self, RefUpdate, Sender};
use super::{RemoteStore, Snapshot, local_pack_name};
use crate::base::error::{Error, IoContext, Result, error};
use crate::base::report::Silent;
use crate::base::{os, text};
use crate::maintenance::gc;
use crate::naming::Force;
use crate::remote::advertisement::Advertisement;
use crate::remote::moves::Verdict;
use crate::remote::storage::FILES;
use crate::remote::upkeep;
use crate::repo::refs::{RefName, Target};
use crate::repo::{Environment, Repo, ShownStore, config, format, opening};
use crate::store::disk::{self, Disk};
use crate::store::large;

/// Keeps the temporary repository for as long as it lives.
pub struct StoreView {
    path: PathBuf,
    store: RemoteStore,
    snapshot: Snapshot,
    /// What could not be read of the store. The rest still can.
    pub failures: Vec<Error>,
    directory: PrivateDirectory,
}

impl StoreView {
    /// Shows the store whose top is `path`.
    pub fn open(path: &Path, env: Environment, documents: ParcelDocuments) -> Result<(Repo, Self)> {
        let store = RemoteStore::in_directory(path, &env);
        let snapshot = store.snapshot()?;
        Self::of(path, store, snapshot, env, documents)
    }

    /// Shows a store that [`save`](Self::save) is yet to make at `path`.
    pub fn of_new_store(path: &Path, head: RefName, env: Environment) -> Result<(Repo, Self)> {
        Self::of(
            path,
            RemoteStore::in_directory(path, &env),
            Snapshot::of_new_store(head),
            env,
            ParcelDocuments::AtOnce,
        )
    }

    fn of(
        path: &Path,
        store: RemoteStore,
        snapshot: Snapshot,
        mut env: Environment,
        documents: ParcelDocuments,
    ) -> Result<(Repo, Self)> {
        let mut view = Self {
            path: path.to_owned(),
            store,
            snapshot,
            failures: Vec::new(),
            directory: PrivateDirectory::new()?,
        };
        let manifest = &view.snapshot.manifest;
        let root = view.directory.path();
        let settings = text::read_file(&path.join(config::FILE))?.unwrap_or_default();
        let head = manifest
            .advertised
            .head
            .branch()
            .cloned()
            .unwrap_or_else(RefName::head);
        opening::create(root, &head, &[(config::FILE, settings)], &env)?;
        let disk = Disk::new(root.to_owned()).borrowing(view.borrowed_files());
        format::raise(&disk, &Silent)?;
        for (name, tip) in &manifest.advertised.refs {
            write_scratch_file(&disk.path(name.file_name()), &Target::Id(tip.id).to_file())?;
        }

        // Packing a temporary repository would be wasted work, and so would parity.
        env.settings
            .push(("core.parity".to_owned(), "0".to_owned()));
        env.settings
            .push(("gc.auto".to_owned(), "false".to_owned()));
        let mut repo = opening::open_disk(disk, env)?;
        let bytes = manifest.total_bytes();
        repo.shown_store = Some(ShownStore {
            path: path.to_owned(),
            bytes,
            is_writable: false,
        });
        view.failures = view.write_out_objects(&repo, documents)?;
        Ok((repo, view))
    }

    fn path_of(&self, file: &LiveFile) -> PathBuf {
        self.path.join(FILES).join(file.name.to_string())
    }

    /// The store's packs and segments, by the names that a repository gives them.
    fn borrowed_files(&self) -> BTreeMap<PathBuf, PathBuf> {
        let mut borrowed = BTreeMap::new();
        for file in &self.snapshot.manifest.files {
            let name = match file.kind {
                FileKind::Pack => local_pack_name(file),
                FileKind::Segment(name) => large::segment_name(name),
                FileKind::Parcel { .. } | FileKind::Catalogue => continue,
            };
            borrowed.insert(name.into(), self.path_of(file));
        }
        borrowed
    }

    /// Stores what is in parcels and catalogues, and gives what kept any of that from being read.
    fn write_out_objects(&self, repo: &Repo, documents: ParcelDocuments) -> Result<Vec<Error>> {
        let files = self.snapshot.manifest.files.clone();
        let reader = self.store.reader(&files, Appetite::Everything);
        let contents = ParcelContents {
            store: self.store.clone(),
            files,
        };
        let mut failures = contents.write_to(&repo.store, documents)?;
        match reader.block_lists() {
            Ok(lists) => {
                for list in lists {
                    write_scratch_file(
                        &repo.disk().path(large::list_name(list.id)),
                        &list.encode()?,
                    )?;
                }
            }
            Err(error) => failures.push(error),
        }
        Ok(failures)
    }

    /// All that is wrong with the store's files, each of which is hashed.
    pub fn flaws(&self) -> Vec<Error> {
        let check = |file: &LiveFile| {
            let path = self.path_of(file);
            let opened = os::open_file(&path).doing("read", &path)?;
            if os::file_info(&opened).doing("read", &path)?.size != file.size {
                return Err(error!(
                    Damaged,
                    "the store's file {} is damaged: it has another size", file.name
                ));
            }
            check_hash(file, &opened)
        };
        let files = self.snapshot.manifest.files.iter();
        files
            .filter_map(|file| check(file).err())
            .chain(self.failures.clone())
            .collect()
    }

    /// Gives the store the branches, tags and settings that `repo`, its view, has now. A ref that
    /// somebody else has moved meanwhile fails them all.
    pub fn save(&self, repo: &Repo) -> Result<()> {
        let before = &self.snapshot.manifest.advertised;
        let after = Advertisement::of_repository(repo)?;
        let options = gc::pack_options(repo)?;
        let sender = Sender {
            local: &repo.store,
            options,
            reporter: repo.reporter(),
        };
        let mut judge = |now: &Advertisement| updates_between(repo, before, &after, now);
        match update::update(&self.store, self.snapshot.clone(), sender, &mut judge)? {
            Some(changed) => drop(upkeep::after_push(&self.store, &changed, options, repo)),
            None => drop(
                self.store
                    .create(after.head.branch().cloned().unwrap_or_else(RefName::head))?,
            ),
        }
        self.save_settings(repo)
    }

    fn save_settings(&self, repo: &Repo) -> Result<()> {
        let path = self.path.join(config::FILE);
        let settings = repo.disk().read(config::FILE)?.unwrap_or_default();
        if text::read_file(&path)?.unwrap_or_default() == settings {
            return Ok(());
        }
        let make = |path: &Path| os::create_file(path, false);
        let mut file = tempfile::Builder::new()
            .make_in(&self.path, make)
            .doing("write in", &self.path)?;
        file.write_all(&settings).doing("write", &path)?;
        disk::sync_all(&[file.path()])?;
        file.persist(&path).doing("write", &path)?;
        disk::sync_all(&[&self.path])
    }
}

/// What takes the refs from `before` to `after`, in a store that has those of `now`.
fn updates_between(
    repo: &Repo,
    before: &Advertisement,
    after: &Advertisement,
    now: &Advertisement,
) -> Result<Vec<RefUpdate>> {
    let gone = before
        .refs
        .keys()
        .filter(|name| !after.refs.contains_key(name));
    let mut updates = Vec::new();
    for name in gone.chain(after.refs.keys()) {
        let old = before.id_of(name);
        let new = after.id_of(name);
        if old == new || now.id_of(name) == new {
            continue;
        }
        if now.id_of(name) != old {
            return Err(error!(
                Refused,
                "the store's {name} was changed meanwhile, so no ref has moved"
            )
            .with_hint("run the command again"));
        }
        let verdict = Verdict::of(&repo.store, name, old, new, Force::Yes)?;
        updates.push(RefUpdate::new(
            name.clone(),
            after.refs.get(name).copied(),
            &verdict,
        ));
    }
    Ok(updates)
}

/// Writes a file of the view, which need not outlast a crash.
fn write_scratch_file(path: &Path, bytes: &[u8]) -> Result<()> {
    if let Some(directory) = path.parent() {
        fs::create_dir_all(directory).doing("create", directory)?;
    }
    fs::write(path, bytes).doing("write", path)
}
