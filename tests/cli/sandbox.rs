//! A directory with its own home, identity and clock, in which to run flog and git.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use assert_cmd::assert::{Assert, OutputAssertExt};
use bstr::{BString, ByteSlice};
use rustix::fs::{StatVfsMountFlags, statvfs};
use walkdir::WalkDir;

pub const FLOG: &str = env!("CARGO_BIN_EXE_flog");

/// What a script can call. `vcs` is the tool under test, and each call is a minute later.
const PRELUDE: &str = r#"
vcs() {
  now=$((now + 60)); local date="${when:-$now +0000}"
  GIT_AUTHOR_DATE=$date GIT_COMMITTER_DATE=$date FLOG_AUTHOR_DATE=$date FLOG_COMMITTER_DATE=$date "$VCS" "$@"
}
run() { vcs "$@" >/dev/null; }
try() { if vcs "$@" >/dev/null 2>&1; then echo "$1: done"; else echo "$1: refused"; fi; }
code() { local status=0; vcs "$@" >/dev/null 2>&1 || status=$?; echo "$1: $status"; }
save() { run add -A; run commit -m "${1:-save}"; }
files() {
  find . \( -name .git -o -name .flog \) -prune -o -type l -printf '%p -> %l\n' \
    -o -type f -printf '%m ' -exec cksum {} \; | sort
}
state() { vcs status --porcelain; vcs ls-files -s; files; }
"#;

/// Where sandboxes go: in memory if that has room and can run programs, since flushing to a disk
/// takes much of the tests' time. `TMPDIR` overrides it.
fn scratch_place() -> PathBuf {
    const MEMORY: &str = "/dev/shm";
    const ROOM: u64 = 4 << 30;
    let is_fit = statvfs(MEMORY).is_ok_and(|mount| {
        let barred = StatVfsMountFlags::NOEXEC | StatVfsMountFlags::RDONLY;
        mount.f_bavail * mount.f_frsize >= ROOM && !mount.f_flag.intersects(barred)
    });
    if is_fit && std::env::var_os("TMPDIR").is_none() {
        return MEMORY.into();
    }
    std::env::temp_dir()
}

pub struct Sandbox {
    home: tempfile::TempDir,
    tool: &'static str,
    clock: Cell<i64>,
}

impl Sandbox {
    /// An empty directory.
    pub fn bare(tool: &'static str) -> Self {
        let home = tempfile::tempdir_in(scratch_place()).unwrap();
        fs::create_dir(home.path().join("work")).unwrap();
        Self {
            home,
            tool,
            clock: Cell::new(1_700_000_000),
        }
    }

    /// A new repository of `tool`, after `script`.
    pub fn of(tool: &'static str, script: &str) -> Self {
        let sandbox = Self::bare(tool);
        sandbox.sh(&format!("run init -b master\n{script}"));
        sandbox
    }

    /// A new flog repository, after `script`.
    pub fn new(script: &str) -> Self {
        Self::of(FLOG, script)
    }

    /// A copy of the working tree and the repository.
    pub fn copy(&self) -> Self {
        let copy = Self::bare(self.tool);
        copy.clock.set(self.clock.get());
        Command::new("cp")
            .arg("-a")
            .args([self.path("."), copy.path("")])
            .assert()
            .success();
        copy
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.home.path().join("work").join(name)
    }

    /// The working tree's path, for use in a script.
    pub fn place(&self) -> String {
        self.path("").display().to_string()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> BString {
        fs::read(self.path(name)).unwrap().into()
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        let path = format!(
            "{}:{}",
            Path::new(FLOG).parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        command
            .current_dir(self.path(""))
            .env_clear()
            .env("HOME", self.home.path())
            .env("PATH", path);
        command.envs([
            ("LC_ALL", "C"),
            ("TZ", "UTC"),
            ("GIT_CONFIG_NOSYSTEM", "1"),
            ("GIT_EDITOR", "true"),
            ("VCS", self.tool),
        ]);
        for role in [
            "GIT_AUTHOR",
            "GIT_COMMITTER",
            "FLOG_AUTHOR",
            "FLOG_COMMITTER",
        ] {
            command
                .env(format!("{role}_NAME"), "Tester")
                .env(format!("{role}_EMAIL"), "tester@example.org");
            command.env(
                format!("{role}_DATE"),
                format!("{} +0000", self.clock.get()),
            );
        }
        command
    }

    /// flog with the words of `arguments`, not yet run.
    pub fn flog_command(&self, arguments: &str) -> Command {
        let mut command = self.command(FLOG);
        command.args(arguments.split_whitespace());
        command
    }

    pub fn flog(&self, arguments: &str) -> Assert {
        self.flog_command(arguments).assert()
    }

    pub fn flog_with_input(&self, arguments: &str, input: impl Into<Vec<u8>>) -> Assert {
        assert_cmd::Command::from_std(self.flog_command(arguments))
            .write_stdin(input)
            .assert()
    }

    /// The output of a flog command that must succeed.
    pub fn ok(&self, arguments: &str) -> BString {
        self.flog(arguments)
            .success()
            .get_output()
            .stdout
            .clone()
            .into()
    }

    /// Asserts that a flog command ends with `status`, and says `words` on standard error.
    #[track_caller]
    pub fn fails(&self, arguments: &str, status: i32, words: &str) {
        self.flog(arguments)
            .code(status)
            .stderr(predicates::str::contains(words));
    }

    pub fn json(&self, arguments: &str) -> serde_json::Value {
        serde_json::from_slice(&self.flog(arguments).get_output().stdout).unwrap()
    }

    pub fn try_sh(&self, script: &str) -> Output {
        let now = self.clock.replace(self.clock.get() + 100_000);
        self.command("bash")
            .arg("-ec")
            .arg(format!("umask 022; now={now}{PRELUDE}{script}"))
            .output()
            .unwrap()
    }

    /// The output of a script that must succeed.
    #[track_caller]
    pub fn sh(&self, script: &str) -> BString {
        let output = self.try_sh(script);
        assert!(
            output.status.success(),
            "under {}:\n{script}\n{}\n{}",
            self.tool,
            output.stdout.as_bstr(),
            output.stderr.as_bstr()
        );
        output.stdout.into()
    }

    /// The files under a directory, by their paths from the working tree's top.
    pub fn files_under(&self, directory: &str) -> Vec<String> {
        let files = WalkDir::new(self.path(directory))
            .sort_by_file_name()
            .into_iter()
            .flatten()
            .filter(|entry| !entry.file_type().is_dir());
        files
            .map(|entry| {
                entry
                    .path()
                    .strip_prefix(self.path(""))
                    .unwrap()
                    .display()
                    .to_string()
            })
            .collect()
    }

    /// The same, but for parity.
    pub fn stored_files(&self, directory: &str) -> Vec<String> {
        let mut names = self.files_under(directory);
        names.retain(|name| !name.ends_with(".parity"));
        names
    }

    /// All bytes under `.flog` but the index.
    pub fn stored_bytes(&self) -> u64 {
        self.files_under(".flog")
            .iter()
            .filter(|name| *name != ".flog/index")
            .map(|name| self.path(name).metadata().unwrap().len())
            .sum()
    }

    /// Everything that a user can see: refs, index, job in progress and files.
    pub fn snapshot(&self) -> BTreeMap<String, BString> {
        let mut seen: BTreeMap<_, _> = ["status --json", "ls-files -s"]
            .map(|command| (command.to_owned(), self.ok(command)))
            .into();
        for name in self
            .files_under("")
            .into_iter()
            .filter(|name| !name.starts_with(".flog/") || name.starts_with(".flog/refs/"))
        {
            let content = match fs::read_link(self.path(&name)) {
                Ok(target) => format!("-> {}", target.display()).into(),
                Err(_) => [
                    format!(
                        "{:o} ",
                        self.path(&name).metadata().unwrap().permissions().mode() & 0o100
                    )
                    .into(),
                    self.read(&name),
                ]
                .concat()
                .into(),
            };
            seen.insert(name, content);
        }
        seen
    }

    /// Runs a script as a user whom file permissions bind, which root is not.
    pub fn sh_unprivileged(&self, script: &str) -> BString {
        self.write("../script", script);
        let switch = "chmod 755 ..; cp \"$VCS\" ../flog; chown -R 65534 ..; exec setpriv --reuid 65534 --regid 65534 --clear-groups";
        self.sh(&format!("if [ $(id -u) = 0 ]; then {switch} env PATH=\"$HOME:$PATH\" bash -e ../script; fi; bash -e ../script"))
    }
}

/// Asserts that a script prints the same under git and flog, but for the ids of commits and trees.
#[track_caller]
pub fn same_as_git(script: &str) {
    let [git, flog] = ["git", FLOG].map(|tool| without_ids(&Sandbox::of(tool, "").sh(script)));
    assert!(!git.is_empty());
    if git != flog {
        let difference = similar::TextDiff::from_lines(&git, &flog)
            .unified_diff()
            .header("git", "flog")
            .to_string();
        panic!("{script}\n{difference}");
    }
}

/// Numbers each id by where it first appears. Blob ids are equal anyway, and their use stays checked.
fn without_ids(output: &[u8]) -> String {
    let mut known: Vec<String> = Vec::new();
    let text = output
        .split_str("\n")
        .map(|line| line.escape_ascii().to_string() + "\n")
        .collect::<String>();
    let renamed =
        regex::Regex::new(r"(?:\b|(?<before>\\x00|\\t))(?<id>[0-9a-f]{7,8}|[0-9a-f]{39,40})\b")
            .unwrap()
            .replace_all(&text, |found: &regex::Captures| {
                let id = &found["id"];
                let number = known
                    .iter()
                    .position(|short| id.starts_with(short))
                    .unwrap_or_else(|| {
                        known.push(id[..7].to_owned());
                        known.len() - 1
                    });
                format!(
                    "{}<id {number}, {} digits>",
                    found.name("before").map_or("", |before| before.as_str()),
                    id.len()
                )
            });
    renamed.into_owned()
}

/// Bytes that do not compress.
pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// Lines of random words.
pub fn prose(random: &mut fastrand::Rng, lines: usize) -> Vec<String> {
    let mut word = || {
        (0..random.usize(3..10))
            .map(|_| random.lowercase())
            .collect::<String>()
    };
    (0..lines)
        .map(|_| (0..8).map(|_| word()).collect::<Vec<_>>().join(" ") + "\n")
        .collect()
}

/// One commit of a fast-import stream, on master, that sets the given files.
pub fn stream_commit(number: usize, files: &[(&str, &[u8])]) -> Vec<u8> {
    let message = format!("commit {number}\n");
    let start = format!(
        "commit refs/heads/master\ncommitter T <t@example.org> {} +0000\ndata {}\n{message}",
        1_600_000_000 + 60 * number,
        message.len()
    );
    let files = files.iter().flat_map(|(name, content)| {
        [
            format!("M 100644 inline {name}\ndata {}\n", content.len()).as_bytes(),
            content,
            b"\n",
        ]
        .concat()
    });
    start.into_bytes().into_iter().chain(files).collect()
}

/// A repository whose one file has `versions` versions, each a small edit of the last.
pub fn long_history(versions: usize) -> Sandbox {
    let mut random = fastrand::Rng::with_seed(1);
    let mut lines = prose(&mut random, 200);
    let commit = |number| {
        lines[random.usize(..200)] = prose(&mut random, 1).remove(0);
        stream_commit(number, &[("text", lines.concat().as_bytes())])
    };
    let sandbox = Sandbox::new("");
    sandbox
        .flog_with_input(
            "fast-import",
            (0..versions).flat_map(commit).collect::<Vec<u8>>(),
        )
        .success();
    sandbox
}
