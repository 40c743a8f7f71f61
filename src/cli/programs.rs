//! Which editor and pager the user has chosen, for flog or else for git.

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::Path;

use crate::base::error::{IoContext, Result, error};
use crate::base::quote::shown;
use crate::base::{child, os};
use crate::cli::variables::variable;
use crate::repo::config::Config;
use crate::repo::settings;

/// What tools put in `GIT_EDITOR` to keep git from asking.
const NO_EDITOR: [&str; 2] = ["true", ":"];

/// The shell command that edits a message, if one is set.
pub fn editor(config: &Config) -> Result<Option<OsString>> {
    Ok(own_editor(config)?
        .or_else(|| variable("GIT_EDITOR"))
        .or_else(|| config.git_value("core.editor").map(OsString::from))
        .or_else(general_editor))
}

/// The same for the commands that the first release had. Silencing git never silenced those.
pub fn editor_as_released(config: &Config) -> Result<Option<OsString>> {
    let silences_git =
        variable("GIT_EDITOR").is_some_and(|name| NO_EDITOR.iter().any(|none| name == *none));
    if silences_git
        && !config.is_like_git()
        && let Some(editor) = own_editor(config)?.or_else(general_editor)
    {
        return Ok(Some(editor));
    }
    editor(config)
}

/// The shell command that edits the steps of a rebase, if one is set.
pub fn sequence_editor(config: &Config) -> Result<Option<OsString>> {
    let chosen = variable("FLOG_SEQUENCE_EDITOR")
        .or(settings::SEQUENCE_EDITOR.get(config)?.map(OsString::from))
        .or_else(|| variable("GIT_SEQUENCE_EDITOR"))
        .or_else(|| config.git_value("sequence.editor").map(OsString::from));
    match chosen {
        Some(editor) => Ok(Some(editor)),
        None => editor(config),
    }
}

fn own_editor(config: &Config) -> Result<Option<OsString>> {
    Ok(variable("FLOG_EDITOR").or(settings::EDITOR.get(config)?.map(OsString::from)))
}

fn general_editor() -> Option<OsString> {
    variable("VISUAL").or_else(|| variable("EDITOR"))
}

/// The shell command that pages output, if one is set. An empty one turns paging off.
pub fn pager(config: &Config) -> Result<Option<OsString>> {
    Ok(env::var_os("FLOG_PAGER")
        .or(settings::PAGER.get(config)?.map(OsString::from))
        .or_else(|| env::var_os("GIT_PAGER"))
        .or_else(|| config.git_value("core.pager").map(OsString::from))
        .or_else(|| env::var_os("PAGER")))
}

/// Runs `editor`, or else `vi`, on `file`, and waits for it.
pub fn edit(editor: Option<&OsStr>, file: &Path) -> Result<()> {
    let editor = editor.unwrap_or("vi".as_ref());
    let status = child::shell_with_arguments(editor).arg(file).status();
    if !status.doing("run", Path::new(editor))?.success() {
        return Err(error!(Io, "the editor {} failed", shown(os::bytes(editor))));
    }
    Ok(())
}
