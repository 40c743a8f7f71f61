//! What a command runs in: the environment, the repository and standard output.

use std::env;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::output::Out;
use super::reporter::Terminal;
use super::{Globals, tell};
use crate::base::error::IoContext;
use crate::base::os;
use crate::repo::git_settings::GitPlaces;
use crate::repo::identity::{GivenIdentity, Identities};
use crate::repo::{Environment, Repo, settings};

pub struct Context {
    pub out: Out,
    pub env: Environment,
    reporter: Arc<Terminal>,
    /// What the flags say about colour, if anything.
    colour: Option<Option<bool>>,
    may_page: bool,
    quiet: bool,
}

/// A variable's value, unless it is unset or empty.
pub fn variable(name: &str) -> Option<std::ffi::OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}

fn environment(globals: &Globals, reporter: Arc<Terminal>) -> Environment {
    let path = |name| variable(name).map(PathBuf::from);
    let home = path("HOME");
    let configs = path("XDG_CONFIG_HOME").or_else(|| Some(home.as_ref()?.join(".config")));
    let given = |role: &str| {
        let bytes = |field: &str| {
            variable(&format!("FLOG_{role}_{field}")).map(|value| os::bytes(&value).to_vec())
        };
        GivenIdentity {
            name: bytes("NAME"),
            email: bytes("EMAIL"),
            date: bytes("DATE").map(|date| String::from_utf8_lossy(&date).into_owned()),
        }
    };
    let git = git_places(home.as_deref(), configs.as_deref());
    let identities = Identities {
        author: given("AUTHOR"),
        committer: given("COMMITTER"),
        login: variable("USER")
            .or_else(|| variable("LOGNAME"))
            .and_then(|name| name.into_string().ok()),
        ..Identities::default()
    };
    let setting = |text: &String| {
        text.split_once('=')
            .map_or((text.clone(), "true".to_owned()), |(key, value)| {
                (key.to_owned(), value.to_owned())
            })
    };
    let usual = Environment::default();
    #[cfg(debug_assertions)]
    let usual = Environment {
        now: usual.now + super::seam::clock_offset(),
        ..usual
    };
    Environment {
        user_config: path("FLOG_CONFIG").or_else(|| Some(configs.as_ref()?.join("flog/config"))),
        home,
        settings: globals.settings.iter().map(setting).collect(),
        identities,
        git,
        zone: jiff::tz::TimeZone::system,
        reporter,
        ..usual
    }
}

/// Where git looks for its files. `configs` is the directory for all programs' settings.
fn git_places(home: Option<&Path>, configs: Option<&Path>) -> GitPlaces {
    let user_configs = match variable("GIT_CONFIG_GLOBAL") {
        Some(file) => vec![file.into()],
        None => {
            let modern = configs.map(|configs| configs.join("git/config"));
            let classic = home.map(|home| home.join(".gitconfig"));
            modern.into_iter().chain(classic).collect()
        }
    };
    let is_off =
        |value: &std::ffi::OsString| ["0", "false", "no", "off"].iter().any(|off| value == off);
    let system_config = match variable("GIT_CONFIG_NOSYSTEM") {
        Some(value) if !is_off(&value) => None,
        _ => Some(
            variable("GIT_CONFIG_SYSTEM")
                .unwrap_or("/etc/gitconfig".into())
                .into(),
        ),
    };
    GitPlaces {
        system_config,
        user_configs,
        user_ignore: configs.map(|configs| configs.join("git/ignore")),
    }
}

impl Context {
    pub(super) fn new(globals: Globals) -> anyhow::Result<Self> {
        for directory in globals
            .directories
            .iter()
            .filter(|directory| !directory.is_empty())
        {
            env::set_current_dir(directory).doing("change to", Path::new(directory))?;
        }
        let reporter = Arc::new(Terminal::default());
        let colour = if globals.no_color {
            Some(Some(false))
        } else {
            globals.color.map(|colour| colour.0)
        };
        let (out, env) = (
            Out::stdout(reporter.clone())?,
            environment(&globals, reporter.clone()),
        );
        Ok(Self {
            out,
            env,
            reporter,
            colour,
            may_page: !globals.no_pager,
            quiet: false,
        })
    }

    /// Opens the repository around the current directory.
    pub fn repo(&mut self) -> anyhow::Result<Repo> {
        let repo = Repo::discover(Path::new("."), self.env.clone())?;
        repo.settle();
        let wanted = self
            .colour
            .map_or_else(|| settings::COLOR.get(&repo.config), Ok)?;
        let is_able =
            || self.out.is_terminal() && env::var_os("TERM").is_none_or(|name| name != "dumb");
        let is_banned = self.colour.is_none() && variable("NO_COLOR").is_some();
        self.out.style.colour =
            !is_banned && wanted.unwrap_or_else(|| is_able() && variable("NO_COLOR").is_none());
        self.out.style.quote_non_ascii = settings::QUOTE_PATH.get(&repo.config)?;
        Ok(repo)
    }

    /// Opens the repository, and sends output through the user's pager if it goes to a terminal.
    pub fn paged_repo(&mut self) -> anyhow::Result<Repo> {
        let repo = self.repo()?;
        if self.may_page && self.out.is_terminal() {
            let set = settings::PAGER.get(&repo.config)?.map(Into::into);
            self.out.page_with(
                env::var_os("FLOG_PAGER")
                    .or(set)
                    .or_else(|| env::var_os("PAGER")),
            );
        }
        Ok(repo)
    }

    /// With `quiet`, drops all output but errors and warnings.
    pub fn hush(&mut self, quiet: bool) {
        if quiet {
            self.quiet = true;
            self.reporter.hide_progress();
            self.out.mute();
        }
    }

    /// Says on standard error what has been done.
    pub fn say(&self, text: &str) {
        self.note("", text);
    }

    /// Says on standard error what to do next.
    pub fn hint(&self, text: &str) {
        self.note("hint", text);
    }

    fn note(&self, label: &str, text: &str) {
        if !self.quiet {
            self.reporter.clear();
            tell(label, text);
        }
    }

    /// Whether somebody is there to use an editor.
    pub fn is_interactive(&self) -> bool {
        std::io::stdin().is_terminal() && std::io::stdout().is_terminal()
    }
}
