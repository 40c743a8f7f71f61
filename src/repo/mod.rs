//! A repository: finding and creating one, and the files in it that are not objects.

pub mod config;
pub mod git_settings;
pub mod identity;
pub mod index;
pub mod lock;
pub mod log;
pub mod moves;
pub mod operation;
pub mod progress;
pub mod refs;
pub mod settings;
pub mod spelling;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::tz::TimeZone;

use self::config::Config;
use self::git_settings::GitPlaces;
use self::identity::Identities;
use self::lock::ReadLease;
use self::refs::{RefName, Target};
use crate::base::error::{IoContext, Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::base::report::{Reporter, Silent};
use crate::base::text::number;
use crate::object::RepoPath;
use crate::store::Store;
use crate::store::disk::{self, Disk};

/// The directory that holds a repository.
pub const DIRECTORY: &str = ".flog";
/// The newest repository format that this build reads, and the one it writes.
const FORMAT: u32 = 1;

/// What the caller knows about the world outside the repository.
#[derive(Clone)]
pub struct Environment {
    pub home: Option<PathBuf>,
    pub user_config: Option<PathBuf>,
    /// Keys and values that beat those in any file.
    pub settings: Vec<(String, String)>,
    pub identities: Identities,
    pub git: GitPlaces,
    /// Seconds since 1970.
    pub now: i64,
    /// Called only when a zone is needed, since finding it takes time.
    pub zone: fn() -> TimeZone,
    pub reporter: Arc<dyn Reporter>,
}

impl Default for Environment {
    fn default() -> Self {
        Self {
            home: None,
            user_config: None,
            settings: Vec::new(),
            identities: Identities::default(),
            git: GitPlaces::default(),
            now: jiff::Timestamp::now().as_second(),
            zone: || TimeZone::UTC,
            reporter: Arc::new(Silent),
        }
    }
}

impl Environment {
    /// A path from a settings file, which may start with `~/`.
    pub fn expand_home(&self, path: &[u8]) -> PathBuf {
        match (path.strip_prefix(b"~/"), &self.home) {
            (Some(rest), Some(home)) => home.join(os::path(rest)),
            _ => os::path(path).to_owned(),
        }
    }

    pub fn zoned_now(&self) -> jiff::ZonedDateTime {
        jiff::Timestamp::from_second(self.now)
            .unwrap_or_default()
            .to_zoned_datetime((self.zone)())
    }
}

pub struct Repo {
    /// The top of the working tree.
    pub root: PathBuf,
    /// Where in the working tree the caller stands.
    pub prefix: RepoPath,
    pub store: Store,
    pub config: Config,
    pub env: Environment,
    lease: ReadLease,
}

impl Repo {
    /// Opens the repository that holds the directory `start`.
    pub fn discover(start: &Path, env: Environment) -> Result<Self> {
        let start = start.canonicalize().doing("open", start)?;
        let Some(root) = start
            .ancestors()
            .find(|directory| Self::exists_at(directory))
        else {
            return Err(error!(
                NotARepository,
                "not a flog repository: {} or any directory above it",
                shown(os::bytes(&start))
            )
            .with_hint(
                "run 'flog init' to start one, or 'flog import GIT_REPO DIR' to bring one from git",
            ));
        };
        let disk = Disk::new(root.join(DIRECTORY));
        check_format(&disk)?;
        let prefix = RepoPath::new(os::bytes(start.strip_prefix(root).unwrap_or(Path::new(""))));
        let (config, lease) = (Config::load(&env, Some(&disk))?, ReadLease::take(&disk)?);
        Ok(Self {
            root: root.to_owned(),
            prefix,
            store: Store::new(disk),
            config,
            env,
            lease,
        })
    }

    /// Whether `root` is the top of a repository. A creation that was cut short does not count.
    pub fn exists_at(root: &Path) -> bool {
        let directory = root.join(DIRECTORY);
        let has = |name| {
            os::info(&directory.join(name))
                .if_present("", &directory)
                .map_or(true, |info| info.is_some())
        };
        let holds_files = |name| {
            walkdir::WalkDir::new(directory.join(name))
                .into_iter()
                .flatten()
                .any(|entry| !entry.file_type().is_dir())
        };
        directory.is_dir()
            && (has("format") || holds_files("objects") || holds_files("refs/branches"))
    }

    /// Creates a repository at `root`. Its format file comes last, and makes it one.
    pub fn init(root: &Path, branch: &RefName, env: Environment) -> Result<Self> {
        let disk = Disk::new(root.join(DIRECTORY));
        let directories =
            ["objects/pack", "refs/branches", "refs/tags", "log"].map(|name| disk.path(name));
        let new: Vec<&Path> = directories
            .iter()
            .flat_map(|path| path.ancestors().take_while(|path| !path.exists()))
            .collect();
        directories
            .iter()
            .try_for_each(|path| fs::create_dir_all(path).doing("create", path))?;
        let _lock = lock::WriteLock::wait(&disk, &Config::load(&env, None)?, &*env.reporter)?;
        if !Self::exists_at(root) {
            let parents = new.iter().filter_map(|path| path.parent());
            let parents = parents.map(|path| {
                if path.as_os_str().is_empty() {
                    Path::new(".")
                } else {
                    path
                }
            });
            disk::sync_all(&Vec::from_iter(std::collections::BTreeSet::from_iter(
                parents,
            )))?;
            let head = Target::Branch(branch.clone());
            let mut batch = disk.batch();
            batch.put(".gitignore", b"*\n")?;
            batch.put(RefName::head().file_name(), &head.to_file())?;
            batch.put(index::FILE, &index::Index::default().encode())?;
            batch.put(log::RECENT, &log::Chunk::first(head, None).encode()?)?;
            batch.commit()?;
            disk.write("format", format!("{FORMAT}\n").as_bytes())?;
        }
        Self::discover(root, env)
    }

    pub fn disk(&self) -> &Disk {
        self.store.disk()
    }

    pub fn reporter(&self) -> &dyn Reporter {
        &*self.env.reporter
    }

    /// Where `path` is on disk.
    pub fn work_path(&self, path: &[u8]) -> PathBuf {
        self.root.join(os::path(path))
    }
}

fn check_format(disk: &Disk) -> Result<()> {
    let text = disk.read("format")?.unwrap_or_default();
    match number::<u32>(text.trim_ascii()) {
        Some(FORMAT) => Ok(()),
        Some(newer) if newer > FORMAT => Err(error!(
            Unsupported,
            "the repository has format {newer}, and this flog reads only up to format {FORMAT}"
        )
        .with_hint("install a newer flog")),
        _ => Err(error!(
            Damaged,
            "cannot read the format version in {}",
            shown(os::bytes(&disk.path("format")))
        )
        .with_hint(format!(
            "if this flog wrote the repository, the file should hold the line '{FORMAT}'"
        ))),
    }
}
