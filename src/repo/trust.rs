//! Which repositories may run programs. Only the user's own settings can say that one may.

use crate::base::error::Result;
use crate::repo::{Repo, settings};

/// Whether the user's settings list the top of this repository's working tree.
pub fn is_trusted(repo: &Repo) -> Result<bool> {
    let Some(top) = repo.disk().root().parent() else {
        return Ok(false);
    };
    for file in repo.config.users_files() {
        for listed in file.get_all(settings::TRUSTED.key())? {
            let path = repo.env.expand_home(listed.as_bytes());
            // A relative path would trust whatever repository the user happens to be in.
            if path.is_absolute() && path.canonicalize().is_ok_and(|path| path == top) {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

/// What to tell a person whose repository is not trusted.
pub const HOW_TO_TRUST: &str = "to trust this repository, run 'flog config --global --add trust.repository \"$PWD\"' at its top";
