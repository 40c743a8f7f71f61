//! Brings the branches and tags of a git repository in.
//!
//! Objects stream from `git cat-file` into a scratch pack, and from there into a real one. Refs
//! are set last, so a failure leaves nothing half made.

use std::collections::HashMap;
use std::path::Path;

use super::convert;
use super::git::{Git, Running};
use super::git_ids::{self, Conversion, ToGit, translated};
use crate::base::error::{IoContext, Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::history::trees;
use crate::object::{IdMap, IdSet, Kind, Object, ObjectId, RepoPath};
use crate::repo::refs::{RefName, RefSpace, Target};
use crate::repo::{self, Environment, Repo, settings};
use crate::store::{large, loose, read_exactly};
use crate::worktree::Transaction;
use crate::worktree::ref_updates::Updates;

pub struct Imported {
    pub repo: Repo,
    pub updates: Updates,
    /// The room that the source's objects take.
    pub source_bytes: u64,
}

/// What follows the current branch.
#[derive(Clone, Copy)]
enum Checkout {
    Files,
    /// The files are there already.
    Index,
}

/// Imports into `directory`: a repository, or an empty or new directory to make one in.
pub fn import(
    source: &Path,
    directory: &Path,
    force: bool,
    checkout: bool,
    env: Environment,
) -> Result<Imported> {
    let git = Git::open(source)?;
    let source_bytes = git.stored_bytes()?;
    if Repo::exists_at(directory) {
        let repo = Repo::discover(directory, env)?;
        return import_into(&repo, &git, force, checkout.then_some(Checkout::Files)).map(
            |updates| Imported {
                repo,
                updates,
                source_bytes,
            },
        );
    }
    // A directory that git itself keeps its files in may hold them already.
    let is_source = directory.canonicalize().ok() == source.canonicalize().ok()
        && directory.join(".git").exists();
    let listing = std::fs::read_dir(directory).if_present("list", directory)?;
    let new: Vec<&Path> = directory
        .ancestors()
        .take_while(|path| !path.as_os_str().is_empty() && !path.exists())
        .collect();
    if !is_source
        && listing
            .into_iter()
            .flatten()
            .flatten()
            .any(|entry| entry.file_name() != repo::DIRECTORY)
    {
        return Err(error!(
            Invalid,
            "cannot import into {}: it is not empty, and not a flog repository",
            shown(os::bytes(directory))
        )
        .with_hint("name a new directory"));
    }
    let make = || -> Result<_> {
        let repo = Repo::init(
            directory,
            &git.head_branch()
                .map_or_else(|| RefSpace::Branches.name(b"master"), Ok)?,
            env,
        )?;
        let updates = import_into(
            &repo,
            &git,
            force,
            checkout.then_some(if is_source {
                Checkout::Index
            } else {
                Checkout::Files
            }),
        )?;
        // As with a clone, there is no earlier state to go back to.
        repo.lock()
            .and_then(|_lock| repo.clear_operations())
            .map(|()| Imported {
                repo,
                updates,
                source_bytes,
            })
    };
    make().inspect_err(|_| {
        // Others may be using the new directories meanwhile, so those go only if they are empty.
        let _ = std::fs::remove_dir_all(directory.join(repo::DIRECTORY));
        new.iter().for_each(|path| _ = std::fs::remove_dir(path));
    })
}

fn import_into(repo: &Repo, git: &Git, force: bool, checkout: Option<Checkout>) -> Result<Updates> {
    let mut transaction = Transaction::begin(repo)?;
    let (offered, is_first) = (
        git.refs()?,
        repo.ref_names(RefSpace::Branches)?.is_empty() && transaction.head()?.commit.is_none(),
    );
    let branch = git.head_branch();
    let detached = match &branch {
        None if is_first => ObjectId::from_hex(
            git.run(&["rev-parse", "--verify", "HEAD"], b"")?
                .trim_ascii(),
        ),
        _ => None,
    };
    let known = if is_whole(repo)? {
        known_ids(repo).ok()
    } else {
        None
    };
    let is_repair = known.is_none();

    let mut ids = known.unwrap_or_default();
    let mut importer = Importer {
        repo,
        objects: git.spawn(&["cat-file", "--batch"])?,
        paths: IdMap::default(),
        blobs: Vec::new(),
        listed: IdSet::default(),
    };
    repo.reporter().stage("converting history", 0);
    for tip in offered.iter().map(|(_, id)| *id).chain(detached) {
        git_ids::convert_history(&mut importer, tip, &mut ids)?;
    }
    importer.copy_blobs(git)?;
    let refs = offered
        .into_iter()
        .map(|(name, id)| Ok((name, translated(&ids, id)?)))
        .collect::<Result<Vec<_>>>()?;
    let detached = detached.map(|id| translated(&ids, id)).transpose()?;
    drop(ids);

    // The first import checks out what the source has checked out, or else its first branch.
    let branches = || refs.iter().filter(|(name, _)| name.is(RefSpace::Branches));
    let first_branch = branches()
        .find(|(name, _)| Some(name) == branch.as_ref())
        .or(branches().next())
        .filter(|_| is_first && detached.is_none());
    super::pack_arrivals(
        &transaction,
        detached.or(first_branch.map(|(_, id)| *id)),
        &refs,
        is_repair,
    )?;
    if let Some((target, id)) = detached
        .map(|id| (Target::Id(id), id))
        .or(first_branch.map(|(name, id)| (Target::Branch(name.clone()), *id)))
    {
        let tree = repo.tree_of(Some(id))?;
        let checked_out = match checkout {
            Some(Checkout::Files) => transaction.switch_tree(ObjectId::EMPTY_TREE, tree, "import"),
            Some(Checkout::Index) => transaction.reset_index(tree, &Default::default()),
            None => Ok(()),
        };
        checked_out.map_err(|error| {
            error.with_hint("--no-checkout imports the history and writes no files")
        })?;
        transaction.set_target(&RefName::head(), Some(target))?;
    }
    let updates = transaction.offer_refs(&refs, force, !is_first && checkout.is_some())?;
    transaction.commit("import").map(|_| updates)
}

/// Whether every stored file passes its checksums.
fn is_whole(repo: &Repo) -> Result<bool> {
    let (disk, set) = (repo.disk(), repo.store.packs()?);
    Ok(set.broken.is_empty()
        && set.packs.iter().all(|pack| pack.check().is_ok())
        && loose::list(disk)?
            .into_iter()
            .all(|id| loose::read(disk, id).is_ok())
        && large::list(disk)?.into_iter().all(|id| {
            large::BlockList::read(disk, id).is_ok_and(|list| {
                list.is_some_and(|list| {
                    large::stored_bytes(disk, list.segments.into_iter()).is_ok()
                })
            })
        })
        && large::check_segments(disk)?.is_empty())
}

/// flog's id for each git id whose whole history is here already.
fn known_ids(repo: &Repo) -> Result<IdMap<ObjectId>> {
    let mut present = ToGit {
        store: &repo.store,
        blobs: Some(repo.store.all_ids()?.into_iter().collect()),
    };
    let mut ids = IdMap::default();
    for (_, tip) in repo.refs(&[RefSpace::Branches, RefSpace::Tags])? {
        git_ids::convert_history(&mut present, tip, &mut ids)?;
    }
    Ok(ids.into_iter().map(|(flog, git)| (git, flog)).collect())
}

struct Importer<'a> {
    repo: &'a Repo,
    objects: Running,
    /// The directory that each tree on its way in was met at.
    paths: IdMap<RepoPath>,
    /// The blobs to copy, each with its path, older ones first.
    blobs: Vec<(RepoPath, ObjectId)>,
    listed: IdSet,
}

impl Conversion for Importer<'_> {
    fn read(&mut self, id: ObjectId) -> Result<Object> {
        self.objects.send(format!("{id}\n").as_bytes())?;
        let ((kind, size), mut body) = (self.objects.object_header(id)?, Vec::new());
        if kind == Kind::Blob {
            // Only a tag leads straight to a blob, and the copy comes with the others.
            let skipped = std::io::copy(
                &mut std::io::Read::take(&mut self.objects.output, size),
                &mut std::io::sink(),
            );
            skipped.map_err(|cause| error!(Io, "cannot read from git: {cause}"))?;
        } else {
            kind.check_size(size).map_err(|error| error.during(id))?;
            read_exactly(&mut self.objects.output, size as usize, &mut body)?;
            if ObjectId::of(kind, &body) != id {
                return Err(wrong_content(id));
            }
        }
        if kind == Kind::Tree {
            let directory = self.paths.get(&id).cloned().unwrap_or_default();
            crate::base::limits::check_depth(directory.ancestors().count())?;
            for entry in convert::git_entries(&body).flatten().filter(|entry| {
                entry.version.mode.is_directory() && self.listed.insert(entry.version.id)
            }) {
                self.paths
                    .insert(entry.version.id, directory.join(&entry.name));
            }
        }
        self.objects.object_end().map(|()| Object {
            kind,
            body: body.into(),
        })
    }

    fn links(object: &Object) -> Result<Vec<(Kind, ObjectId)>> {
        if object.kind == Kind::Blob {
            Ok(Vec::new())
        } else {
            convert::git_links(object.kind, &object.body)
        }
    }

    fn convert(
        &mut self,
        id: ObjectId,
        Object { kind, body }: Object,
        ids: &IdMap<ObjectId>,
    ) -> Result<ObjectId> {
        let directory = self.paths.remove(&id).unwrap_or_default();
        let mut want = |name: &[u8], id| {
            self.blobs
                .extend(self.listed.insert(id).then(|| (directory.join(name), id)))
        };
        match kind {
            Kind::Blob => {
                want(b"", id);
                return Ok(id);
            }
            Kind::Tree => convert::git_entries(&body)
                .flatten()
                .filter(|entry| entry.version.mode.kind() == Kind::Blob)
                .for_each(|entry| want(&entry.name, entry.version.id)),
            Kind::Tag => convert::git_links(kind, &body)?
                .into_iter()
                .filter(|(kind, _)| *kind == Kind::Blob)
                .for_each(|(_, id)| want(b"", id)),
            Kind::Commit => self.repo.reporter().advance(1),
        }
        self.repo.store.write(
            kind,
            convert::to_flog(kind, &body, &|id| translated(ids, id))?,
        )
    }
}

fn wrong_content(id: ObjectId) -> crate::base::error::Error {
    error!(Invalid, "object {id} is damaged in the git repository")
        .with_hint("'git fsck' there shows what is wrong")
}

impl Importer<'_> {
    fn copy_blobs(self, git: &Git) -> Result<()> {
        let Self {
            repo,
            mut blobs,
            objects,
            ..
        } = self;
        drop(objects);
        blobs.retain(|(_, id)| !repo.store.holds_intact(*id));
        // The versions of a file then lie together, here and in git's delta chains.
        blobs.sort_by(|a, b| a.0.cmp(&b.0));
        repo.reporter().stage("copying files", blobs.len() as u64);
        let (head_tree, mut latest) = (
            repo.head_tree().unwrap_or(ObjectId::EMPTY_TREE),
            HashMap::new(),
        );
        let requests: Vec<u8> = blobs
            .iter()
            .flat_map(|(_, id)| id.hex().into_iter().chain(*b"\n"))
            .collect();
        git.spawn(&["cat-file", "--batch", "--buffer"])?
            .exchange(&requests, |objects| {
                for (path, id) in &blobs {
                    let (kind, size) = objects.object_header(*id)?;
                    let checked_out = || {
                        trees::lookup(&repo.store, head_tree, path)
                            .ok()
                            .flatten()
                            .map(|version| version.id)
                    };
                    let sharing = || {
                        settings::sharing(
                            &repo.config,
                            path,
                            latest.insert(path, *id).or_else(checked_out),
                        )
                    };
                    if kind != Kind::Blob
                        || repo
                            .store
                            .write_blob(&mut objects.output, size, sharing)
                            .map_err(|error| error.during(path))?
                            != *id
                    {
                        return Err(wrong_content(*id));
                    }
                    objects.object_end()?;
                    repo.reporter().advance(1);
                }
                Ok(())
            })
    }
}
