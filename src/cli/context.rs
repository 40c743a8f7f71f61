//! What a command runs in: the environment, the repository and standard output.

use std::env;
use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::Arc;

use super::environment;
use super::globals::Globals;
use super::output::Out;
use super::reporter::TerminalReporter;
use super::stderr::tell;
use super::variables::variable;
use crate::base::error::{IoContext, Result};
use crate::base::report::Reporter;
use crate::remote::opening::{self, Opened};
use crate::remote::store::view::StoreView;
use crate::repo::settings::{self, ColourChoice};
use crate::repo::{Environment, Repo};
use crate::worktree::recovery;

pub struct Context {
    pub out: Out,
    pub env: Environment,
    reporter: Arc<TerminalReporter>,
    /// What the flags say about colour, if anything.
    colour: Option<ColourChoice>,
    may_page: bool,
    quiet: bool,
    /// The store that the repository shows, if the command runs in one.
    pub view: Option<StoreView>,
}

impl Context {
    /// Goes to the directory that the flags name, and reads the environment.
    pub(super) fn new(globals: Globals) -> anyhow::Result<Self> {
        for directory in &globals.directories {
            if !directory.is_empty() {
                env::set_current_dir(directory).doing("change to", Path::new(directory))?;
            }
        }
        let reporter = Arc::new(TerminalReporter::default());
        Ok(Self {
            out: Out::stdout(reporter.clone())?,
            env: environment::read(&globals.settings, reporter.clone()),
            reporter,
            colour: if globals.no_color {
                Some(ColourChoice::Never)
            } else {
                globals.color
            },
            may_page: !globals.no_pager,
            quiet: false,
            view: None,
        })
    }

    /// Opens the repository around the current directory, and styles the output by its settings.
    pub fn repo(&mut self) -> anyhow::Result<Repo> {
        let repo = self.unstyled_repo()?;
        recovery::settle(&repo);
        self.out.style.colour = self.wants_colour(&repo)?;
        self.out.style.quote_non_ascii = settings::QUOTE_PATH.get(&repo.config)?;
        Ok(repo)
    }

    /// Opens the repository or store around the current directory, without reading any setting.
    pub fn unstyled_repo(&mut self) -> Result<Repo> {
        let Opened { repo, view } = opening::discover(Path::new("."), self.env.clone())?;
        for failure in view.iter().flat_map(|view| &view.failures) {
            self.reporter.notice(&failure.to_string());
        }
        self.view = view;
        Ok(repo)
    }

    /// Like [`repo`](Self::repo), for a command that may change a store and then saves it.
    pub fn repo_or_store_to_change(&mut self) -> anyhow::Result<Repo> {
        let mut repo = self.repo()?;
        repo.allow_changes();
        Ok(repo)
    }

    /// If the command runs in a store, passes on to it what was done to `repo`.
    pub fn save_store(&self, repo: &Repo) -> Result<()> {
        match &self.view {
            Some(view) => view.save(repo),
            None => Ok(()),
        }
    }

    /// A flag beats `NO_COLOR`, which beats the settings.
    fn wants_colour(&self, repo: &Repo) -> Result<bool> {
        let is_declined = variable("NO_COLOR").is_some();
        let choice = match self.colour {
            Some(choice) => choice,
            None => match settings::COLOR.get(&repo.config)? {
                ColourChoice::Always if is_declined => ColourChoice::Never,
                choice => choice,
            },
        };
        Ok(match choice {
            ColourChoice::Always => true,
            ColourChoice::Never => false,
            ColourChoice::Auto => {
                let is_dumb = env::var_os("TERM").is_some_and(|name| name == "dumb");
                self.out.is_terminal() && !is_dumb && !is_declined
            }
        })
    }

    /// Opens the repository, and sends output through the user's pager if it goes to a terminal.
    pub fn paged_repo(&mut self) -> anyhow::Result<Repo> {
        let repo = self.repo()?;
        if self.may_page && self.out.is_terminal() {
            let set = settings::PAGER.get(&repo.config)?.map(OsString::from);
            let pager = env::var_os("FLOG_PAGER")
                .or(set)
                .or_else(|| env::var_os("PAGER"));
            self.out.page_with(pager);
        }
        Ok(repo)
    }

    /// With `quiet`, drops all output but errors and warnings.
    pub fn hush(&mut self, quiet: bool) {
        self.hush_messages(quiet);
        if quiet {
            self.out.mute();
        }
    }

    /// With `quiet`, drops progress and messages, but not what goes to standard output.
    pub fn hush_messages(&mut self, quiet: bool) {
        if quiet {
            self.quiet = true;
            self.reporter.hide_progress();
        }
    }

    /// Takes any progress bar off the screen.
    pub fn clear_progress(&self) {
        self.reporter.clear();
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
        io::stdin().is_terminal() && io::stdout().is_terminal()
    }
}
