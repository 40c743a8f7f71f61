//! Who is making a commit: from the environment, flog's settings, git's settings, or the login.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Once};

use bstr::ByteSlice;

use super::{Repo, settings};
use crate::base::error::Result;
use crate::base::quote::printable;
use crate::base::text::Cut;
use crate::base::{os, text};
use crate::object::date::Time;
use crate::object::signature::Signature;

/// How deep `[include]` sections are followed.
const INCLUDE_DEPTH: usize = 8;

/// What the environment says about one role.
#[derive(Clone, Default)]
pub struct Given {
    pub name: Option<Vec<u8>>,
    pub email: Option<Vec<u8>>,
    pub date: Option<String>,
}

#[derive(Clone)]
pub struct Identities {
    pub author: Given,
    pub committer: Given,
    /// The user's git settings files, the one that wins last.
    pub git_configs: Vec<PathBuf>,
    pub login: Option<String>,
    pub hinted: Arc<Once>,
}

impl Default for Identities {
    fn default() -> Self {
        let (author, committer) = Default::default();
        Self {
            author,
            committer,
            git_configs: Vec::new(),
            login: None,
            hinted: Arc::new(Once::new()),
        }
    }
}

impl Repo {
    /// The signature line for an author.
    pub fn author(&self) -> Result<Vec<u8>> {
        self.signature(&self.env.identities.author, &Given::default())
    }

    /// The signature line for a committer or tagger. With nothing else to go on, it is the author.
    pub fn committer(&self) -> Result<Vec<u8>> {
        self.signature(&self.env.identities.committer, &self.env.identities.author)
    }

    fn signature(&self, given: &Given, fallback: &Given) -> Result<Vec<u8>> {
        let identities = &self.env.identities;
        let from_git = |key| {
            identities
                .git_configs
                .iter()
                .rev()
                .find_map(|path| self.git_user(path, key, INCLUDE_DEPTH))
        };
        let find = |given: &Option<Vec<u8>>,
                    setting: settings::Setting<Option<String>>,
                    key,
                    fallback: &Option<Vec<u8>>| {
            let set = setting.get(&self.config)?.map(String::into_bytes);
            Result::Ok(
                given
                    .clone()
                    .or(set)
                    .or_else(|| from_git(key))
                    .or_else(|| fallback.clone()),
            )
        };
        let name = find(&given.name, settings::USER_NAME, "name", &fallback.name)?;
        let email = find(&given.email, settings::USER_EMAIL, "email", &fallback.email)?;
        let guessed = name.is_none() || email.is_none();
        let login = || {
            identities
                .login
                .clone()
                .or_else(os::login_name)
                .unwrap_or_else(|| "unknown".to_owned())
        };
        let name = name.unwrap_or_else(|| login().into_bytes());
        let email = email.unwrap_or_else(|| [login().as_bytes(), b"@", &os::host_name()].concat());
        let now = self.env.zoned_now();
        let time = given
            .date
            .as_ref()
            .map_or(Ok(Time::from(&now)), |date| Time::parse(date, &now))?;
        let signature = Signature {
            name: &name,
            email: &email,
            time,
        };
        if guessed {
            let identity = printable(&signature.identity());
            let hint = format!(
                "signing as {identity}; set user.name and user.email with 'flog config --global'"
            );
            identities
                .hinted
                .call_once(|| self.reporter().notice(&hint));
        }
        Ok(signature.to_line())
    }

    /// The last value of `user.<key>` in a git settings file.
    fn git_user(&self, path: &Path, key: &str, depth: usize) -> Option<Vec<u8>> {
        let (text, mut section, mut found) = (text::read_file(path).ok()??, Vec::new(), None);
        for mut line in text.lines().map(<[u8]>::trim_ascii) {
            if let Some((name, rest)) = line.strip_prefix(b"[").and_then(|line| line.cut(b']')) {
                (section, line) = (name.trim_ascii().to_ascii_lowercase(), rest);
            }
            let Some((name, value)) = line.cut(b'=') else {
                continue;
            };
            let is = |wanted: (&str, &str)| {
                section == wanted.0.as_bytes()
                    && name.trim_ascii().eq_ignore_ascii_case(wanted.1.as_bytes())
            };
            if is(("user", key)) {
                found = Some(git_value(value));
            } else if is(("include", "path")) && depth > 0 {
                let included = path.parent()?.join(self.expand_home(&git_value(value)));
                found = self.git_user(&included, key, depth - 1).or(found);
            }
        }
        found.filter(|value| !value.is_empty())
    }

    /// A path from a settings file, which may start with `~/`.
    pub fn expand_home(&self, path: &[u8]) -> PathBuf {
        let under_home = path.strip_prefix(b"~/").zip(self.env.home.as_ref());
        under_home.map_or_else(
            || os::path(path).to_owned(),
            |(rest, home)| home.join(os::path(rest)),
        )
    }
}

/// A value without its quotes, escapes and comment.
fn git_value(text: &[u8]) -> Vec<u8> {
    let (mut value, mut quoted, mut bytes) = (Vec::new(), false, text.iter().copied());
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => quoted = !quoted,
            b'#' | b';' if !quoted => break,
            b'\\' => value.extend(bytes.next()),
            _ => value.push(byte),
        }
    }
    value.trim_ascii().to_vec()
}
