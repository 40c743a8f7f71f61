//! Messages for commits and tags: from flags, from a file, or from the user's editor.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::arguments::Word;
use super::context::{Context, variable};
use crate::base::error::{IoContext, Result, error};
use crate::base::quote::shown;
use crate::base::{os, text};
use crate::object::commit::tidy_message;
use crate::repo::{Repo, settings};
use crate::worktree::editing::Editor;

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
            Some(path) => text::read(std::fs::File::open(path).doing("read", path)?, path)?,
            None if self.message.is_empty() => return Ok(None),
            None => self
                .message
                .iter()
                .map(|paragraph| &paragraph[..])
                .collect::<Vec<_>>()
                .join(&b"\n\n"[..]),
        };
        Ok(Some(tidy_message(&message, false)))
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

impl EditArgs {
    pub const USUAL: Self = Self {
        edit: false,
        no_edit: false,
    };

    /// The editor, if it is to be opened. `usually` says whether it is without either flag.
    pub fn editor<'r>(
        self,
        context: &Context,
        repo: &'r Repo,
        usually: bool,
    ) -> Result<Option<UserEditor<'r>>> {
        if self.edit && !context.is_interactive() {
            return Err(error!(Invalid, "cannot open an editor without a terminal")
                .with_hint("give the message with -m or -F"));
        }
        let wanted = context.is_interactive() && (self.edit || (usually && !self.no_edit));
        Ok(wanted.then(|| UserEditor {
            repo,
            written: RefCell::default(),
        }))
    }
}

/// Fails for a message with nothing in it.
pub fn require_text(message: Vec<u8>) -> Result<Vec<u8>> {
    if message.is_empty() {
        Err(error!(
            Refused,
            "the message is empty, so nothing was recorded"
        ))
    } else {
        Ok(message)
    }
}

/// Editors know the syntax by this name.
const MESSAGE_FILE: &str = "COMMIT_EDITMSG";

/// The user's editor. It holds on to the messages written, in case the command then fails.
pub struct UserEditor<'r> {
    repo: &'r Repo,
    written: RefCell<Vec<tempfile::TempDir>>,
}

impl Editor for UserEditor<'_> {
    fn edit(&self, proposal: &[u8]) -> Result<Vec<u8>> {
        let directory = tempfile::tempdir().doing("write in", &std::env::temp_dir())?;
        let file = directory.path().join(MESSAGE_FILE);
        let message = edit(self.repo, &file, proposal)?;
        // Without its comments, so that -F takes it as it is.
        std::fs::write(&file, &message).doing("write", &file)?;
        self.written.borrow_mut().push(directory);
        Ok(message)
    }
}

/// Runs `work` with the editor, if there is one. If it fails, the messages written stay on disk.
pub fn with_editor<T>(
    editor: Option<UserEditor>,
    work: impl FnOnce(Option<&dyn Editor>) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let Some(editor) = editor else {
        return work(None);
    };
    let outcome = work(Some(&editor));
    if outcome.is_err() {
        for directory in editor.written.into_inner() {
            let file = directory.keep().join(MESSAGE_FILE);
            editor.repo.reporter().notice(&format!(
                "your message is kept in {}",
                shown(os::bytes(&file))
            ));
        }
    }
    outcome
}

fn edit(repo: &Repo, file: &Path, message: &[u8]) -> Result<Vec<u8>> {
    const HELP: &[u8] = b"\n# Write the message above. Lines that start with '#' are dropped,\n# and an empty message gives up.\n";
    let set = settings::EDITOR.get(&repo.config)?.map(Into::into);
    let editor = variable("FLOG_EDITOR")
        .or(set)
        .or_else(|| variable("VISUAL"))
        .or_else(|| variable("EDITOR"))
        .unwrap_or_else(|| "vi".into());
    std::fs::write(file, [message, HELP].concat()).doing("write", file)?;
    let mut script = editor.clone();
    script.push(" \"$@\"");
    if !Command::new("sh")
        .arg("-c")
        .args([&script, &editor])
        .arg(file)
        .status()
        .doing("run", Path::new(&editor))?
        .success()
    {
        return Err(
            error!(Io, "the editor {} failed", shown(os::bytes(&editor)))
                .with_hint("set EDITOR, or give the message with -m"),
        );
    }
    require_text(tidy_message(
        &text::read_file(file)?.unwrap_or_default(),
        true,
    ))
}
