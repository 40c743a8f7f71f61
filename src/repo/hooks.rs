//! Programs that run before or after a command, and may stop it.
//!
//! A hook runs only from a folder that the user names, or in a repository that they trust. It may
//! run flog itself, so the caller must not hold the write lock.

use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};

use crate::base::error::{IoContext, Result, error};
use crate::base::os;
use crate::repo::config::Config;
use crate::repo::{Environment, Repo, settings, trust};

/// Where a trusted repository keeps its hooks, under its own directory.
const USUAL_FOLDER: &str = "hooks";

/// Whether a command runs the hooks that could stop it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verify {
    Yes,
    No,
}

impl Verify {
    pub fn unless(is_declined: bool) -> Self {
        if is_declined { Self::No } else { Self::Yes }
    }
}

/// A hook that exists, and may be run.
pub struct Hook {
    name: &'static str,
    program: PathBuf,
    /// Where it runs: the top of the working tree.
    directory: PathBuf,
    env: Environment,
}

/// The hooks of one name.
struct FoundHooks {
    allowed: Option<Hook>,
    /// Whether the repository has one that would run if it were trusted.
    has_untrusted: bool,
}

impl Hook {
    /// The hook called `name`. One that needs a trust which is lacking gives a notice instead.
    pub fn find(repo: &Repo, name: &'static str) -> Result<Option<Self>> {
        let found = Self::look_for(repo, name)?;
        if found.has_untrusted {
            let notice = format!(
                "the repository's {name} hook is not run; {}",
                trust::HOW_TO_TRUST
            );
            repo.reporter().notice(&notice);
        }
        Ok(found.allowed)
    }

    /// Gives a notice for each of these hooks that git would run here, since flog has none of them.
    pub fn tell_of_lacking(repo: &Repo, names: &[&'static str]) -> Result<()> {
        for name in names {
            if Self::look_for(repo, name)?.allowed.is_some() {
                repo.reporter().notice(&format!(
                    "flog runs no {name} hook, so yours is passed over"
                ));
            }
        }
        Ok(())
    }

    fn look_for(repo: &Repo, name: &'static str) -> Result<FoundHooks> {
        let only = |allowed| FoundHooks {
            allowed,
            has_untrusted: false,
        };
        let Some(work_dir) = &repo.work_dir else {
            return Ok(only(None));
        };
        let hook_in = |folder: &Path| {
            let program = work_dir.root.join(folder).join(name);
            os::is_program(&program).then(|| Self {
                name,
                program,
                directory: work_dir.root.clone(),
                env: repo.env.clone(),
            })
        };
        let expand = |folder: String| repo.env.expand_home(folder.as_bytes());
        let key = settings::HOOKS_PATH.key();
        if let Some(given) = &repo.config.given
            && let Some(folder) = given.get(key)?
        {
            return Ok(only(hook_in(&expand(folder))));
        }

        let chosen = match settings::HOOKS_PATH.get(&repo.config)? {
            Some(folder) => expand(folder),
            None => repo.disk().path(USUAL_FOLDER),
        };
        if trust::is_trusted(repo)? {
            return Ok(only(hook_in(&chosen)));
        }
        // A relative folder lies in the repository, whoever names it.
        let users_own = users_folder(&repo.config)?
            .map(expand)
            .filter(|folder| folder.is_absolute());
        Ok(FoundHooks {
            has_untrusted: users_own.as_ref() != Some(&chosen) && hook_in(&chosen).is_some(),
            allowed: users_own.and_then(|folder| hook_in(&folder)),
        })
    }

    /// Like [`find`](Self::find), for a hook that `--no-verify` passes over.
    pub fn find_if(verify: Verify, repo: &Repo, name: &'static str) -> Result<Option<Self>> {
        match verify {
            Verify::Yes => Self::find(repo, name),
            Verify::No => Ok(None),
        }
    }

    /// Runs it with `input` on its standard input. All that it prints goes to standard error. It
    /// is a refusal if it does not end with status 0.
    pub fn run(&self, arguments: &[&[u8]], input: &[u8]) -> Result<()> {
        let status = self.status(arguments, input).doing("run", &self.program)?;
        if status.success() {
            return Ok(());
        }
        Err(error!(Refused, "the {} hook failed", self.name)
            .with_hint("--no-verify goes on without it"))
    }

    fn status(&self, arguments: &[&[u8]], input: &[u8]) -> io::Result<ExitStatus> {
        // A file and not a pipe, since a hook need not read its input.
        let mut stdin = tempfile::tempfile()?;
        stdin.write_all(input)?;
        stdin.rewind()?;
        let run = |mut command: Command| {
            self.env.pass_settings_to(&mut command);
            command.args(arguments.iter().map(|argument| os::path(argument)));
            command
                .current_dir(&self.directory)
                .stdin(stdin.try_clone()?)
                .stdout(io::stderr())
                .status()
        };
        match run(Command::new(&self.program)) {
            Err(cause) if os::is_no_binary(&cause) => {
                let mut shell = Command::new("sh");
                shell.arg(&self.program);
                run(shell)
            }
            outcome => outcome,
        }
    }
}

/// The folder that the user's settings name, whatever the repository's say.
fn users_folder(config: &Config) -> Result<Option<String>> {
    let key = settings::HOOKS_PATH.key();
    if let Some(file) = &config.user
        && let Some(folder) = file.get(key)?
    {
        return Ok(Some(folder));
    }
    Ok(if config.is_like_git() {
        config.git_value(key)
    } else {
        None
    })
}
