//! What a command runs in: the environment, the repository and standard output.

use std::env;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::globals::Globals;
use super::output::Out;
use super::reporter::TerminalReporter;
use super::stderr::tell;
use super::variables::variable;
use super::{environment, programs};
use crate::base::error::{ErrorKind, IoContext, Result, lacking};
use crate::base::report::Reporter;
use crate::remote::opening::{self, Opened};
use crate::remote::store::parcel_contents::ParcelDocuments;
use crate::remote::store::view::StoreView;
use crate::repo::chosen_place::ChosenPlace;
use crate::repo::settings::{self, ColourChoice};
use crate::repo::{Environment, Repo, signposts};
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
    pub(super) parcel_documents: ParcelDocuments,
    place: ChosenPlace,
    /// Whether a command that only reads may note what it has learnt.
    pub may_take_notes: bool,
    /// The directory of the repository that was opened.
    opened: Option<PathBuf>,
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
            may_page: !globals.no_pager && !globals.unpaged,
            place: chosen_place(globals.git_dir, globals.work_tree)?,
            may_take_notes: !globals.no_optional_locks,
            opened: None,
            quiet: false,
            view: None,
            parcel_documents: ParcelDocuments::AtOnce,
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
        let Opened { mut repo, view } = opening::discover(
            &self.place.start()?,
            self.env.clone(),
            self.parcel_documents,
        )?;
        self.place.apply(&mut repo)?;
        if view.is_none() {
            self.opened = Some(repo.disk().root().to_owned());
        }
        for failure in view.iter().flat_map(|view| &view.failures) {
            self.reporter.notice(&failure.to_string());
        }
        self.view = view;
        Ok(repo)
    }

    /// Like [`unstyled_repo`](Self::unstyled_repo), for a command that also works outside one.
    pub fn repo_if_any(&mut self) -> Result<Option<Repo>> {
        match self.unstyled_repo() {
            Err(error) if error.kind() == ErrorKind::NotARepository => Ok(None),
            opened => opened.map(Some),
        }
    }

    /// Whether the repository or its working tree was named, and not left to be found.
    pub fn has_chosen_place(&self) -> bool {
        self.place.repository.is_some() || self.place.work_tree.is_some()
    }

    /// Brings the files that prompts read up to date, if the repository has them.
    pub fn update_signposts(&self) {
        if let Some(directory) = &self.opened {
            signposts::update_if_present(directory, &self.env);
        }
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
            self.out.page_with(programs::pager(&repo.config)?);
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

/// What the flags say, or else git's variables if flog stands in for git.
fn chosen_place(repository: Option<PathBuf>, work_tree: Option<PathBuf>) -> Result<ChosenPlace> {
    let of_git = |name| {
        variable(name)
            .filter(|_| environment::is_called_git())
            .map(PathBuf::from)
    };
    if of_git("GIT_INDEX_FILE").is_some() {
        return Err(lacking(
            "second index for GIT_INDEX_FILE",
            "work in a clone, or use 'flog fast-import'",
        ));
    }
    Ok(ChosenPlace {
        repository: repository.or_else(|| of_git("GIT_DIR")),
        work_tree: work_tree.or_else(|| of_git("GIT_WORK_TREE")),
    })
}
