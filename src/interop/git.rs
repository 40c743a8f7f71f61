//! Runs the git executable on one repository, with everything that could run other programs or
//! change what objects mean turned off.

use std::ffi::OsStr;
use std::io::{BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use bstr::ByteSlice;

use crate::base::error::{Error, IoContext, Result, error};
use crate::base::os;
use crate::base::quote::{printable, shown};
use crate::base::text::{Cut, number};
use crate::object::{Kind, ObjectId};
use crate::repo::refs::RefName;

const SETTINGS: [&str; 7] = [
    "core.hooksPath=/dev/null",
    "core.fsmonitor=false",
    "protocol.allow=never",
    // These bound git's own memory.
    "core.packedGitLimit=96m",
    "core.packedGitWindowSize=16m",
    "core.deltaBaseCacheLimit=64m",
    "core.bigFileThreshold=32m",
];
/// Variables that would point git at another repository.
const CLEARED: [&str; 7] = [
    "GIT_DIR",
    "GIT_WORK_TREE",
    "GIT_COMMON_DIR",
    "GIT_INDEX_FILE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_NAMESPACE",
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
];

pub struct Git {
    directory: PathBuf,
}

fn pipe_error(cause: std::io::Error) -> Error {
    // Not an `Error::io`: a broken pipe to git is a failure, unlike one to the user's pager.
    error!(Io, "git stopped unexpectedly: {cause}")
}

impl Git {
    /// For a directory that need not be a repository yet.
    pub fn at(directory: &Path) -> Result<Self> {
        Ok(Self {
            directory: directory.canonicalize().doing("open", directory)?,
        })
    }

    /// Opens a repository, refusing the kinds whose history is not all there or not SHA-1.
    pub fn open(directory: &Path) -> Result<Self> {
        let (git, name) = (Self::at(directory)?, shown(os::bytes(directory)));
        if !git.directory.is_dir() {
            return Err(error!(Invalid, "{name} is not a git repository")
                .with_hint("if it is a bundle, 'git clone --bare' it first"));
        }
        let facts = git.run(
            &[
                "rev-parse",
                "--is-shallow-repository",
                "--show-object-format",
            ],
            b"",
        );
        let facts = facts
            .map_err(|error| error.during(format_args!("cannot use {name} as a git repository")))?;
        let config = git.run(&["config", "--local", "--list"], b"")?;
        let is_partial = |line: &[u8]| {
            line.starts_with(b"extensions.partialclone=") || line.ends_with(b".promisor=true")
        };
        match facts.lines().collect::<Vec<_>>()[..] {
            [b"true", _] => Err(error!(
                Invalid,
                "{name} is a shallow clone, which lacks older history"
            )
            .with_hint("run 'git fetch --unshallow' there")),
            [_, b"sha256"] => Err(error!(
                Unsupported,
                "{name} uses SHA-256 ids, and flog uses SHA-1"
            )
            .with_hint("'git fast-export --all | flog fast-import' converts it, with new ids")),
            _ if config.lines().any(is_partial) => Err(error!(
                Invalid,
                "{name} is a partial clone, which lacks some objects"
            )
            .with_hint("clone it again without --filter")),
            _ => Ok(git),
        }
    }

    /// Starts git with all three streams piped.
    pub fn spawn(&self, arguments: &[impl AsRef<OsStr>]) -> Result<Running> {
        let mut command = Command::new("git");
        command
            .current_dir(&self.directory)
            .args(SETTINGS.iter().flat_map(|setting| ["-c", setting]))
            .args(arguments);
        CLEARED.iter().for_each(|name| _ = command.env_remove(name));
        command.env(
            "GIT_CEILING_DIRECTORIES",
            self.directory.parent().unwrap_or(Path::new("/")),
        );
        command.envs([
            ("GIT_NO_REPLACE_OBJECTS", "1"),
            ("GIT_NO_LAZY_FETCH", "1"),
            ("GIT_FLUSH", "1"),
            ("LC_ALL", "C"),
        ]);
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .map_err(|cause| {
                Error::io("cannot run git", &cause)
                    .with_hint("import and export need git installed and on the PATH")
            })?;
        let ((input, output), mut errors) = child
            .stdin
            .take()
            .zip(child.stdout.take())
            .zip(child.stderr.take())
            .expect("all three are piped");
        // Drained on a thread, or git could block on a full pipe of warnings.
        let errors = std::thread::Builder::new().spawn(move || {
            let mut text = Vec::new();
            let _ = (&mut errors)
                .take(4096)
                .read_to_end(&mut text)
                .and_then(|_| std::io::copy(&mut errors, &mut std::io::sink()));
            text
        });
        Ok(Running {
            child,
            input: Some(input),
            output: BufReader::with_capacity(1 << 16, output),
            errors: errors.ok(),
        })
    }

    /// Runs git to its end and returns what it printed.
    pub fn run(&self, arguments: &[impl AsRef<OsStr>], input: &[u8]) -> Result<Vec<u8>> {
        let (mut running, mut output) = (self.spawn(arguments)?, Vec::new());
        running.exchange(input, |running| {
            running
                .output
                .read_to_end(&mut output)
                .map(drop)
                .map_err(pipe_error)
        })?;
        running.finish().map(|()| output)
    }

    /// The branches and tags.
    pub fn refs(&self) -> Result<Vec<(RefName, ObjectId)>> {
        let mut running = self.spawn(&[
            "for-each-ref",
            "--format=%(objectname) %(refname)",
            "refs/heads",
            "refs/tags",
        ])?;
        let mut listing = Vec::new();
        running
            .output
            .read_to_end(&mut listing)
            .map_err(pipe_error)?;
        // git only warns about a ref that it cannot read, which would drop a branch in silence.
        if let Some(warning) = running.wait()?.filter(|warning| warning.contains("broken")) {
            return Err(error!(
                Invalid,
                "the git repository has a damaged ref: {warning}"
            ));
        }
        let parse = |line: &[u8]| {
            Some((
                RefName::from_git(line.get(41..)?)?,
                ObjectId::from_hex(&line[..40])?,
            ))
        };
        listing
            .lines()
            .filter_map(parse)
            .map(|(name, id)| Ok((name?, id)))
            .collect()
    }

    /// The branches that must not move: those in a working tree or a rebase, and symbolic ones.
    pub fn branches_in_use(&self) -> Result<Vec<RefName>> {
        let worktrees = self.run(&["worktree", "list", "--porcelain"], b"")?;
        let mut names = self.run(
            &[
                "for-each-ref",
                "--format=%(if)%(symref)%(then)%(refname)%(end)",
                "refs/heads",
            ],
            b"",
        )?;
        let common = self.directory.join(os::path(
            self.run(&["rev-parse", "--git-common-dir"], b"")?
                .trim_ascii(),
        ));
        let others = std::fs::read_dir(common.join("worktrees"))
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path());
        for state in others
            .chain([common.clone()])
            .flat_map(|top| ["rebase-merge", "rebase-apply"].map(|name| top.join(name)))
        {
            names.extend(std::fs::read(state.join("head-name")).unwrap_or_default());
        }
        let checked_out = worktrees
            .lines()
            .filter_map(|line| line.strip_prefix(b"branch "));
        Ok(checked_out
            .chain(names.lines())
            .filter_map(|name| RefName::from_git(name)?.ok())
            .collect())
    }

    /// Whether the working tree and the index are both empty.
    pub fn has_no_files(&self) -> bool {
        self.run(&["ls-files", "--cached", "--others"], b"")
            .is_ok_and(|files| files.is_empty())
    }

    /// The room that the repository's objects take, to the nearest KiB.
    pub fn stored_bytes(&self) -> Result<u64> {
        let counts = self.run(&["count-objects", "-v"], b"")?;
        Ok(1024
            * counts
                .lines()
                .filter_map(|line| {
                    number::<u64>(
                        line.strip_prefix(b"size: ")
                            .or(line.strip_prefix(b"size-pack: "))?,
                    )
                })
                .sum::<u64>())
    }

    /// The branch that HEAD names, if it is not detached.
    pub fn head_branch(&self) -> Option<RefName> {
        RefName::from_git(
            self.run(&["symbolic-ref", "-q", "HEAD"], b"")
                .ok()?
                .trim_ascii(),
        )?
        .ok()
    }
}

/// A git process. Dropping it ends the process.
pub struct Running {
    child: Child,
    input: Option<ChildStdin>,
    pub output: BufReader<ChildStdout>,
    errors: Option<std::thread::JoinHandle<Vec<u8>>>,
}

impl Running {
    pub fn send(&mut self, bytes: &[u8]) -> Result<()> {
        let sent = self
            .input
            .as_mut()
            .map_or(Ok(()), |input| input.write_all(bytes));
        sent.map_err(|cause| self.finish().err().unwrap_or_else(|| pipe_error(cause)))
    }

    /// Sends all of `input` and closes it, while `receive` reads the answers.
    pub fn exchange(
        &mut self,
        input: &[u8],
        receive: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let pipe = self.input.take();
        std::thread::scope(|scope| {
            let send = || pipe.map(|mut pipe| pipe.write_all(input));
            std::thread::Builder::new()
                .spawn_scoped(scope, send)
                .map_err(pipe_error)?;
            // Ending git is what frees the sender if the answers are no longer read.
            receive(self).inspect_err(|_| _ = self.child.kill())
        })
    }

    /// Reads the line with which `cat-file --batch` announces the object `id`.
    pub fn object_header(&mut self, id: ObjectId) -> Result<(Kind, u64)> {
        let mut line = Vec::new();
        std::io::BufRead::read_until(&mut self.output, b'\n', &mut line).map_err(pipe_error)?;
        let mut words = line.trim_ascii().parts(b' ').skip(1);
        let parsed = words
            .next()
            .and_then(Kind::parse)
            .zip(words.next().and_then(number));
        parsed.ok_or_else(|| {
            error!(
                Invalid,
                "the git repository is missing object {id}, or it is damaged"
            )
            .with_hint("'git fsck' there shows what is wrong")
        })
    }

    /// Reads the line end that follows an object's body.
    pub fn object_end(&mut self) -> Result<()> {
        self.output.read_exact(&mut [0]).map_err(pipe_error)
    }

    /// Waits for git to succeed, and returns any warning it printed.
    fn wait(&mut self) -> Result<Option<String>> {
        self.input = None;
        let status = self.child.wait().map_err(pipe_error)?;
        let errors = self
            .errors
            .take()
            .and_then(|thread| thread.join().ok())
            .unwrap_or_default();
        let first = errors
            .lines()
            .next()
            .map(|line| printable(line.strip_prefix(b"fatal: ").unwrap_or(line)));
        if status.success() {
            Ok(first)
        } else {
            Err(error!(
                Io,
                "git says: {}",
                first.unwrap_or_else(|| status.to_string())
            ))
        }
    }

    pub fn finish(&mut self) -> Result<()> {
        self.wait().map(drop)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
