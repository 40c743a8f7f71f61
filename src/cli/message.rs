//! Messages for commits and tags: from flags, from a file, or from the user's editor.

use std::cell::RefCell;
use std::ffi::OsString;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use super::arguments::{Word, as_slices};
use super::context::Context;
use super::variables::variable;
use crate::base::error::{IoContext, Result, error};
use crate::base::quote::shown;
use crate::base::{os, text};
use crate::object::message::{CommentLines, tidy_message};
use crate::repo::{Repo, settings};
use crate::worktree::editing::{Editor, require_text};

/// Editors know the syntax by this name.
const MESSAGE_FILE: &str = "COMMIT_EDITMSG";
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

impl MessageArgs {
    /// The message that the flags give, tidied.
    pub fn read(&self) -> Result<Option<Vec<u8>>> {
        let message = match &self.file {
            Some(path) if path == Path::new("-") => text::read(std::io::stdin(), path)?,
            Some(path) => text::read(File::open(path).doing("read", path)?, path)?,
            None if self.message.is_empty() => return Ok(None),
            None => as_slices(&self.message).join(&b"\n\n"[..]),
        };
        Ok(Some(tidy_message(&message, CommentLines::Keep)))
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
        if self.edit && !context.is_interactive() {
            return Err(error!(Invalid, "cannot open an editor without a terminal")
                .with_hint("give the message with -m or -F"));
        }
        let is_wanted = self.edit || (habit == OpenEditor::Usually && !self.no_edit);
        Ok((is_wanted && context.is_interactive()).then(|| UserEditor::new(repo)))
    }
}

/// The user's editor. It holds on to the messages written, in case the command then fails.
pub struct UserEditor<'r> {
    repo: &'r Repo,
    /// A directory for each message, with its file.
    written: RefCell<Vec<TempDir>>,
}

impl<'r> UserEditor<'r> {
    pub fn new(repo: &'r Repo) -> Self {
        Self {
            repo,
            written: RefCell::default(),
        }
    }

    /// The shell command that the user has chosen.
    fn command(&self) -> Result<OsString> {
        let set = settings::EDITOR.get(&self.repo.config)?;
        let chosen = variable("FLOG_EDITOR")
            .or(set.map(OsString::from))
            .or_else(|| variable("VISUAL"))
            .or_else(|| variable("EDITOR"));
        Ok(chosen.unwrap_or_else(|| "vi".into()))
    }

    /// Runs the editor on `file`, and waits for it.
    fn open(&self, file: &Path) -> Result<()> {
        let editor = self.command()?;
        let mut script = editor.clone();
        script.push(" \"$@\"");
        let mut shell = Command::new("sh");
        shell.arg("-c").args([&script, &editor]).arg(file);
        if !shell.status().doing("run", Path::new(&editor))?.success() {
            return Err(
                error!(Io, "the editor {} failed", shown(os::bytes(&editor)))
                    .with_hint("set EDITOR, or give the message with -m"),
            );
        }
        Ok(())
    }
}

impl Editor for UserEditor<'_> {
    fn edit(&self, proposal: &[u8]) -> Result<Vec<u8>> {
        let directory = tempfile::tempdir().doing("write in", &std::env::temp_dir())?;
        let file = directory.path().join(MESSAGE_FILE);
        let offered = [proposal, HELP].concat();
        fs::write(&file, &offered).doing("write", &file)?;
        let closed = self.open(&file);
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
            let file = shown(os::bytes(&directory.keep().join(MESSAGE_FILE)));
            editor
                .repo
                .reporter()
                .notice(&format!("your message is kept in {file}"));
        }
    }
    outcome
}
