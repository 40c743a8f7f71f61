//! Names that the settings give to commands.
//!
//! An alias from a repository that is not trusted gives way to the user's own. It may only be a short
//! form of an everyday command, and so can neither run a program, name a file nor reach a remote.

use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::repo::config::{Config, ConfigFile, canonical_key};
use crate::repo::{Repo, trust};

/// The commands that such an alias may stand for. Each changes nothing, or can be undone.
const EVERYDAY_COMMANDS: &str = "add blame branch cat-file check-ignore checkout cherry-pick \
    commit count-objects describe diff diff-files diff-index diff-tree for-each-ref fsck grep log \
    ls-files ls-tree merge merge-base mv rebase redo reflog reset restore rev-list rev-parse \
    revert rm shortlog show show-ref stash stats status switch symbolic-ref tag undo version";

/// A flag of an everyday command that runs a program or names a file.
struct OutwardFlag {
    command: &'static str,
    short: char,
    long: &'static str,
}

const OUTWARD_FLAGS: [OutwardFlag; 5] = [
    OutwardFlag {
        command: "commit",
        short: 'F',
        long: "file",
    },
    OutwardFlag {
        command: "merge",
        short: 'F',
        long: "file",
    },
    OutwardFlag {
        command: "tag",
        short: 'F',
        long: "file",
    },
    OutwardFlag {
        command: "grep",
        short: 'f',
        long: "file",
    },
    OutwardFlag {
        command: "rebase",
        short: 'x',
        long: "exec",
    },
];

/// What an alias stands for.
pub enum Alias {
    /// A command of flog's, or another alias, with arguments.
    Words(Vec<String>),
    /// What followed a `!`.
    Shell(String),
}

impl Alias {
    /// The alias called `name` in `config`, which is that of `repo` if the caller is in one.
    pub fn find(config: &Config, repo: Option<&Repo>, name: &str) -> Result<Option<Self>> {
        let key = format!("alias.{name}");
        if name.contains('.') || canonical_key(&key).is_err() {
            return Ok(None);
        }
        let value_in =
            |file: &Option<ConfigFile>| file.as_ref().map_or(Ok(None), |file| file.get(&key));
        if let Some(text) = value_in(&config.given)? {
            return Self::parse(name, &text).map(Some);
        }
        let users_own = value_in(&config.user)?.or_else(|| config.git_value(&key));
        if let Some(repo) = repo
            && let Some(text) = value_in(&config.local)?
        {
            if trust::is_trusted(repo)? {
                return Self::parse(name, &text).map(Some);
            }
            if users_own.is_none() {
                let alias = Self::parse(name, &text)?;
                if alias.is_everyday() {
                    return Ok(Some(alias));
                }
                let name = shown(name);
                let refusal = error!(
                    Invalid,
                    "the repository's alias {name} could do what cannot be undone"
                );
                return Err(refusal.with_hint(trust::HOW_TO_TRUST));
            }
        }
        users_own.map(|text| Self::parse(name, &text)).transpose()
    }

    fn parse(name: &str, text: &str) -> Result<Self> {
        if let Some(script) = text.strip_prefix('!') {
            return Ok(Self::Shell(script.to_owned()));
        }
        match shlex::split(text) {
            Some(words) if !words.is_empty() => Ok(Self::Words(words)),
            _ => Err(error!(
                Invalid,
                "the alias {} is empty, or has an open quote",
                shown(name)
            )),
        }
    }

    fn is_everyday(&self) -> bool {
        let Self::Words(words) = self else {
            return false;
        };
        let Some((command, arguments)) = words.split_first() else {
            return false;
        };
        let mut outward = OUTWARD_FLAGS.iter().filter(|flag| flag.command == command);
        EVERYDAY_COMMANDS
            .split_whitespace()
            .any(|known| known == command)
            && !outward.any(|flag| arguments.iter().any(|word| flag.may_be_in(word)))
    }
}

impl OutwardFlag {
    fn may_be_in(&self, word: &str) -> bool {
        match word.strip_prefix("--") {
            Some(long) => long.starts_with(self.long),
            None => word.starts_with('-') && word.contains(self.short),
        }
    }
}
