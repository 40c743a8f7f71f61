//! Messages for commits and tags: from flags, from a file, or from the user's editor.

use std::cell::RefCell;
use std::ffi::OsString;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::arguments::{Word, as_slices};
use super::context::Context;
use crate::base::error::{IoContext, Result, error};
use crate::base::quote::shown;
use crate::base::{os, text};
use crate::cli::programs;
use crate::merge::interactive::todo_list;
use crate::object::message::{CommentLines, tidy_message};
use crate::repo::Repo;
use crate::worktree::editing::{Editor, MESSAGE_FILE, require_text};

/// Editors know the syntax by this name.
const STEPS_FILE: &str = "git-rebase-todo";
const HELP: &[u8] = b"
# Write the message above. Lines that start with '#' are dropped,
# and an empty message gives up.
";

#[derive(clap::Args)]
pub struct MessageArgs {
    /// The message; several make one paragraph each
    #[arg(short, long, value_name = "TEXT", allow_hyphen_values = true)]
    message: Vec<Word>,
    /// Take the message from a file, or from standard input for -
    #[arg(short = 'F', long, value_name = "FILE", conflicts_with = "message")]
    file: Option<PathBuf>,
}

/// What is taken out of a message that is given.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Cleanup {
    /// Spare white space
    #[value(alias = "whitespace")]
    Default,
    /// That, and lines that start with #
    Strip,
    /// Nothing
    Verbatim,
}

impl MessageArgs {
    pub fn is_given(&self) -> bool {
        self.file.is_some() || !self.message.is_empty()
    }

    /// The message that the flags give, tidied.
    pub fn read(&self) -> Result<Option<Vec<u8>>> {
        self.read_with(Cleanup::Default)
    }

    /// The message that the flags give, without what `cleanup` takes out.
    pub fn read_with(&self, cleanup: Cleanup) -> Result<Option<Vec<u8>>> {
        Ok(self.read_untidied()?.map(|message| match cleanup {
            Cleanup::Default => tidy_message(&message, CommentLines::Keep),
            Cleanup::Strip => tidy_message(&message, CommentLines::Strip),
            Cleanup::Verbatim => message,
        }))
    }

    /// The message as it was given. One from the command line gets a line end.
    fn read_untidied(&self) -> Result<Option<Vec<u8>>> {
        let message = match &self.file {
            Some(path) => read_file_or_input(path)?,
            None if self.message.is_empty() => return Ok(None),
            None => {
                let mut message = as_slices(&self.message).join(&b"\n\n"[..]);
                if message.last().is_some_and(|&last| last != b'\n') {
                    message.push(b'\n');
                }
                message
            }
        };
        Ok(Some(message))
    }
}

#[derive(clap::Args, Clone, Copy)]
pub struct EditArgs {
    /// Open the editor on the message (on a terminal)
    #[arg(short, long, overrides_with = "no_edit")]
    edit: bool,
    /// Take the proposed message as it is
    #[arg(long)]
    no_edit: bool,
}

/// Whether a command on a terminal opens the editor when no flag says.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OpenEditor {
    Usually,
    /// Off a terminal too, if flog is to be like git.
    EvenInScripts,
    OnlyIfAsked,
}

impl OpenEditor {
    /// The editor is usually opened unless a flag has given the `message`.
    pub fn unless_given(message: &Option<Vec<u8>>) -> Self {
        match message {
            Some(_) => Self::OnlyIfAsked,
            None => Self::Usually,
        }
    }
}

impl EditArgs {
    /// The editor, if it is to be opened.
    pub fn editor<'r>(
        self,
        context: &Context,
        repo: &'r Repo,
        habit: OpenEditor,
    ) -> Result<Option<UserEditor<'r>>> {
        let is_usual = match habit {
            OpenEditor::Usually => context.is_interactive(),
            OpenEditor::EvenInScripts => true,
            OpenEditor::OnlyIfAsked => false,
        };
        if !self.edit && (self.no_edit || !is_usual) {
            return Ok(None);
        }
        let editor = UserEditor::new(repo)?;
        let is_available = editor.is_available(context);
        if self.edit && !is_available {
            return Err(error!(Invalid, "cannot open an editor without a terminal")
                .with_hint("give the message with -m or -F"));
        }
        Ok(is_available.then_some(editor))
    }
}

/// The user's editor. It holds on to the messages written, in case the command then fails.
pub struct UserEditor<'r> {
    repo: &'r Repo,
    command: Option<OsString>,
    /// The name of the file that it is opened on.
    file_name: &'static str,
    /// The comments that end that file.
    help: &'static [u8],
    /// What to do if it fails.
    advice: &'static str,
    /// A directory for each message, with its file.
    written: RefCell<Vec<TempDir>>,
}

impl<'r> UserEditor<'r> {
    /// The one for commit, merge and tag.
    pub fn new(repo: &'r Repo) -> Result<Self> {
        Ok(Self::running(
            repo,
            programs::editor_as_released(&repo.config)?,
        ))
    }

    /// One that runs this shell command, or else the usual editor.
    pub fn running(repo: &'r Repo, command: Option<OsString>) -> Self {
        Self {
            repo,
            command,
            file_name: MESSAGE_FILE,
            help: HELP,
            advice: "set EDITOR, or give the message with -m",
            written: RefCell::default(),
        }
    }

    /// The one for the steps of a rebase.
    pub fn for_steps(repo: &'r Repo, command: Option<OsString>) -> Self {
        Self {
            file_name: STEPS_FILE,
            help: todo_list::HELP,
            advice: "set FLOG_SEQUENCE_EDITOR to a command that edits the list",
            ..Self::running(repo, command)
        }
    }

    /// Whether it can be opened. Off a terminal that takes a set editor, and being like git.
    pub fn is_available(&self, context: &Context) -> bool {
        context.is_interactive() || (self.command.is_some() && self.repo.config.is_like_git())
    }
}

impl Editor for UserEditor<'_> {
    fn edit(&self, proposal: &[u8]) -> Result<Vec<u8>> {
        let directory = tempfile::tempdir().doing("write in", &std::env::temp_dir())?;
        let file = directory.path().join(self.file_name);
        let offered = [proposal, self.help].concat();
        fs::write(&file, &offered).doing("write", &file)?;
        let closed = programs::edit(self.command.as_deref(), &file)
            .map_err(|error| error.with_hint(self.advice));
        if fs::read(&file).is_ok_and(|content| content == offered) {
            closed.clone()?;
        }
        // What the person saved is theirs, even if the editor then failed or it cannot be read.
        let saved = tidy_in_place(&file);
        let is_empty = saved.as_ref().is_ok_and(Vec::is_empty);
        if !is_empty {
            self.written.borrow_mut().push(directory);
        }
        closed?;
        let message = saved?;
        require_text(&message)?;
        Ok(message)
    }
}

/// The message in `file`, which is left without its comments so that -F takes it as it is.
fn tidy_in_place(file: &Path) -> Result<Vec<u8>> {
    let edited = text::read_file(file)?.unwrap_or_default();
    let message = tidy_message(&edited, CommentLines::Strip);
    fs::write(file, &message).doing("write", file)?;
    Ok(message)
}

/// Runs `work` with the editor, if there is one. If it fails, the messages written stay on disk.
pub fn with_editor<T>(
    editor: Option<UserEditor>,
    work: impl FnOnce(Option<&dyn Editor>) -> Result<T>,
) -> Result<T> {
    let Some(editor) = editor else {
        return work(None);
    };
    let outcome = work(Some(&editor));
    if outcome.is_err() {
        for directory in editor.written.into_inner() {
            let file = shown(os::bytes(&directory.keep().join(editor.file_name)));
            editor
                .repo
                .reporter()
                .notice(&format!("your message is kept in {file}"));
        }
    }
    outcome
}

/// The text of the file at `path`, or of standard input for `-`.
pub fn read_file_or_input(path: &Path) -> Result<Vec<u8>> {
    if path == Path::new("-") {
        return text::read(std::io::stdin(), path);
    }
    text::read(File::open(path).doing("read", path)?, path)
}
