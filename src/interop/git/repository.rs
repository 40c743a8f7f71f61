//! A git repository on this machine: opening or creating one, and running git in it.

use std::path::{Path, PathBuf};
use std::process::Command;

use bstr::ByteSlice;

use super::process::{GitProcess, fetching_git_in, git_in};
use super::settings::GitSettings;
use crate::base::error::{Error, IoContext, Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::base::text::number;

/// A git repository with SHA-1 ids.
pub struct GitRepo {
    /// The top of the working tree, or the repository itself.
    directory: PathBuf,
    pub settings: GitSettings,
    is_shallow: bool,
    /// Whether git itself is running in it, so that it is as much the user's own as git takes it to be.
    is_in_use: bool,
}

impl GitRepo {
    /// Opens the repository at `path`, and none that lies above it. Its history must all be there.
    pub fn open(path: &Path) -> Result<Self> {
        let name = shown(os::bytes(path));
        if !Self::at(path)?.is_top_of_repository()? {
            return Err(not_a_repository(path));
        }
        let git = Self::examine(path)?;
        if git.is_shallow {
            return Err(error!(
                Invalid,
                "{name} is a shallow clone, which lacks older history"
            )
            .with_hint("run 'git fetch --unshallow' there"));
        }
        if git.settings.is_partial_clone() {
            return Err(error!(
                Invalid,
                "{name} is a partial clone, which lacks some objects"
            )
            .with_hint("clone it again without --filter"));
        }
        Ok(git)
    }

    /// Opens the repository for which git has started flog. It may be a shallow or partial clone.
    pub fn in_use(path: &Path) -> Result<Self> {
        Ok(Self {
            is_in_use: true,
            ..Self::examine(path)?
        })
    }

    fn examine(path: &Path) -> Result<Self> {
        let name = shown(os::bytes(path));
        let mut git = Self::at(path)?;
        let question = [
            "rev-parse",
            "--is-shallow-repository",
            "--show-object-format",
        ];
        let facts = git
            .run(&question)
            .map_err(|error| error.during(format_args!("cannot use {name} as a git repository")))?;
        let mut facts = facts.lines();
        git.is_shallow = facts.next() == Some(b"true");
        if facts.next() == Some(b"sha256") {
            return Err(
                error!(Unsupported, "{name} uses SHA-256 ids, and flog uses SHA-1").with_hint(
                    "'git fast-export --all | flog fast-import' converts it, with new ids",
                ),
            );
        }
        git.settings = GitSettings::parse(&git.run(&["config", "--list", "-z"])?);
        Ok(git)
    }

    pub fn is_shallow(&self) -> bool {
        self.is_shallow
    }

    /// Whether it is a shallow or a partial clone.
    pub fn may_lack_history(&self) -> bool {
        self.is_shallow || self.settings.is_partial_clone()
    }

    /// Makes a bare repository in the empty directory `path`.
    pub fn init_bare(path: &Path) -> Result<Self> {
        Self::at(path)?.run(&["init", "-q", "--bare", "--object-format=sha1"])?;
        Self::open(path)
    }

    /// For a `path` that need not be a repository.
    fn at(path: &Path) -> Result<Self> {
        Ok(Self {
            directory: path.canonicalize().doing("open", path)?,
            settings: GitSettings::default(),
            is_shallow: false,
            is_in_use: false,
        })
    }

    /// Whether git finds a repository right here, and so never looks in the directories above.
    /// `GIT_CEILING_DIRECTORIES` cannot ensure that, since it cannot hold a path with a colon.
    fn is_top_of_repository(&self) -> Result<bool> {
        if !self.directory.is_dir() {
            return Ok(false);
        }
        for candidate in [".git", "."] {
            let mut git = self.start(&["rev-parse", "--resolve-git-dir", candidate])?;
            if git.complete(b"").is_ok() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// git, ready to be given its arguments and run here.
    pub(super) fn command(&self) -> Command {
        git_in(&self.directory)
    }

    /// Starts git, for a caller that talks with it.
    pub(super) fn start(&self, arguments: &[&str]) -> Result<GitProcess> {
        GitProcess::start(self.command().args(arguments))
    }

    /// Starts git to read objects.
    pub(super) fn start_reading(&self, arguments: &[&str]) -> Result<GitProcess> {
        if !self.is_in_use {
            return self.start(arguments);
        }
        GitProcess::start(fetching_git_in(&self.directory).args(arguments))
    }

    /// Gives the remote `name` another address.
    pub fn set_remote_url(&self, name: &[u8], url: &[u8]) -> Result<()> {
        let key = [b"remote.", name, b".url"].concat();
        let mut git = self.command();
        git.args(["config", "--"])
            .args([os::path(&key), os::path(url)]);
        GitProcess::start(&mut git)?.complete(b"").map(drop)
    }

    /// Runs git with no input, and returns what it printed.
    pub(super) fn run(&self, arguments: &[&str]) -> Result<Vec<u8>> {
        self.start(arguments)?.complete(b"")
    }

    /// Runs git for an answer that is one path.
    pub(super) fn run_for_path(&self, arguments: &[&str]) -> Result<PathBuf> {
        let answer = self.run(arguments)?;
        let path = answer.strip_suffix(b"\n").unwrap_or(&answer);
        Ok(self.directory.join(os::path(path)))
    }

    /// The directory that holds the objects and refs, which all working trees share.
    pub fn common_directory(&self) -> Result<PathBuf> {
        self.run_for_path(&["rev-parse", "--git-common-dir"])
    }

    /// The files that may give attributes to paths here though no commit has them.
    pub fn private_attribute_files(&self) -> Result<Vec<PathBuf>> {
        let mut files = vec![self.common_directory()?.join("info/attributes")];
        // git fails this if the user has no such file, or if it is too old to know the name.
        if let Ok(users) = self.run_for_path(&["var", "GIT_ATTR_GLOBAL"]) {
            files.push(users);
        }
        Ok(files)
    }

    /// The room that the repository's objects take, to the nearest KiB.
    pub fn stored_bytes(&self) -> Result<u64> {
        let mut kibibytes = 0;
        for line in self.run(&["count-objects", "-v"])?.lines() {
            if let Some((b"size" | b"size-pack", size)) = line.split_once_str(": ") {
                kibibytes += number::<u64>(size).unwrap_or(0);
            }
        }
        Ok(1024 * kibibytes)
    }
}

/// The error for a `path` that should be a git repository.
pub fn not_a_repository(path: &Path) -> Error {
    let error = error!(
        Invalid,
        "{} is not a git repository",
        shown(os::bytes(path))
    );
    if path.is_file() {
        return error.with_hint("if it is a bundle, 'git clone --bare' it first");
    }
    error
}
