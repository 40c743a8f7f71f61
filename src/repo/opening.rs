//! Finding, opening and creating repositories.
//!
//! A repository's format file is written last, so a creation that was cut short is not taken for
//! a repository and can simply be run again.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::sync::OnceLock;

use walkdir::WalkDir;

use super::config::Config;
use super::index::{self, Index};
use super::lock::{ReadLease, WriteLock};
use super::log::OperationLog;
use super::refs::{RefName, RefSpace, Target};
use super::{DIRECTORY, Environment, Repo, WorkDir, format, settings};
use crate::base::error::{IoContext, Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::object::RepoPath;
use crate::store::Store;
use crate::store::disk::{self, Disk};
use crate::store::parity::Protection;

/// The directories that every repository has.
const SKELETON: [&str; 4] = ["objects/pack", "refs/branches", "refs/tags", "log"];

/// Opens the repository whose own directory is `directory`, with no working tree.
pub fn open(directory: &Path, env: Environment) -> Result<Repo> {
    open_disk(Disk::new(directory.to_owned()), env)
}

/// Opens the repository on `disk`, with no working tree.
pub fn open_disk(disk: Disk, env: Environment) -> Result<Repo> {
    format::check(&disk)?;
    let config = Config::load(&env, Some(&disk))?;
    let protection = Protection::new(settings::PARITY.get(&config), env.reporter.clone());
    let disk = disk.protected(protection);
    Ok(Repo {
        config,
        lease: ReadLease::take(&disk)?,
        store: Store::new(disk),
        env,
        work_dir: None,
        autostash: Default::default(),
        group: OnceLock::new(),
        git_ids: OnceLock::new(),
        shown_store: None,
    })
}

/// Opens the repository whose working tree holds the directory `start`.
pub fn discover(start: &Path, env: Environment) -> Result<Repo> {
    let start = start.canonicalize().doing("open", start)?;
    let Some(root) = start.ancestors().find(|directory| exists_at(directory)) else {
        let name = shown(os::bytes(&start));
        return Err(error!(
            NotARepository,
            "not a flog repository: {name} or any directory above it"
        )
        .with_hint(
            "run 'flog init' to start one, or 'flog import GIT_REPO DIR' to bring one from git",
        ));
    };
    let below_root = start.strip_prefix(root).unwrap_or(Path::new(""));
    let mut repo = open(&root.join(DIRECTORY), env)?;
    repo.work_dir = Some(WorkDir {
        root: root.to_owned(),
        prefix: RepoPath::new(os::bytes(below_root)),
    });
    Ok(repo)
}

/// Whether `root` is the top of a working tree.
pub fn exists_at(root: &Path) -> bool {
    is_repository(&root.join(DIRECTORY))
}

/// Whether `directory` is a repository's own. One that has lost its format file still is.
fn is_repository(directory: &Path) -> bool {
    if !directory.is_dir() {
        return false;
    }
    let format_file = directory.join(format::FILE);
    let lacks_format = matches!(
        os::info(&format_file).if_present("examine", &format_file),
        Ok(None)
    );
    !lacks_format
        || holds_files(&directory.join("objects"))
        || holds_files(&directory.join("refs/branches"))
}

fn holds_files(directory: &Path) -> bool {
    let mut entries = WalkDir::new(directory).into_iter().flatten();
    entries.any(|entry| !entry.file_type().is_dir())
}

/// The first branch of a new repository: the one `given`, or else the one in the user's settings.
pub fn first_branch(given: Option<&[u8]>, env: &Environment) -> Result<RefName> {
    let config = Config::load(env, None)?;
    let usual = settings::DEFAULT_BRANCH.get(&config)?.unwrap_or_default();
    RefSpace::BRANCHES.new_name(given.unwrap_or(usual.as_bytes()))
}

/// Creates a repository for the working tree at `root`, unless it has one, and opens it.
pub fn init(root: &Path, branch: &RefName, env: Environment) -> Result<Repo> {
    let own_files = [
        // Keeps git out, in a working tree that the two share.
        (".gitignore", b"*\n".to_vec()),
        (index::FILE, Index::default().encode()),
    ];
    create(&root.join(DIRECTORY), branch, &own_files, &env)?;
    discover(root, env)
}

/// Makes `directory` a repository whose HEAD is on `branch`, unless it is one. It gets
/// `extra_files`, each a name and its content, along with those that every repository has.
pub fn create(
    directory: &Path,
    branch: &RefName,
    extra_files: &[(&str, Vec<u8>)],
    env: &Environment,
) -> Result<()> {
    let disk = Disk::new(directory.to_owned());
    make_skeleton(&disk)?;
    let _lock = WriteLock::wait(&disk, &Config::load(env, None)?, &*env.reporter)?;
    if is_repository(directory) {
        return Ok(());
    }
    let head = Target::Branch(branch.clone());
    let mut batch = disk.batch();
    for (name, content) in extra_files {
        batch.put(name, content)?;
    }
    batch.put(RefName::head().file_name(), &head.to_file())?;
    OperationLog::start(&mut batch, head, None)?;
    batch.commit()?;
    format::write(&disk)
}

/// Makes the repository's directories, and any above them, durably.
fn make_skeleton(disk: &Disk) -> Result<()> {
    let mut changed = BTreeSet::new();
    for name in SKELETON {
        let directory = disk.path(name);
        for missing in directory.ancestors().take_while(|path| !path.exists()) {
            match missing.parent() {
                Some(parent) if parent.as_os_str().is_empty() => changed.insert(".".into()),
                Some(parent) => changed.insert(parent.to_owned()),
                None => false,
            };
        }
        fs::create_dir_all(&directory).doing("create", &directory)?;
    }
    disk::sync_all(&Vec::from_iter(changed))
}
