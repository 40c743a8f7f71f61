//! Logging in to a git server on the web: with what the address holds, with `~/.netrc`, or with
//! what `git credential` gets from the user's helpers or from the user.
//!
//! Nothing is sent until the server asks for it.

use std::io::Write;
use std::process::Stdio;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bstr::ByteSlice;
use percent_encoding::percent_decode_str;
use reqwest::Url;

use super::netrc::{self, Login};
use crate::base::error::{Result, error};
use crate::base::quote::printable;
use crate::base::text::Cut;
use crate::base::{child, os, text};
use crate::interop::git::process::{cannot_run_git, pipe_error, plain_git};
use crate::remote::git::GitRemote;

/// Where logins come from, in the order in which they are tried.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Address,
    Netrc,
    Helpers,
}

pub struct Credentials {
    remote: GitRemote,
    /// The repository's address, without a user.
    url: Url,
    /// What the address held.
    given: Login,
    untried: Vec<Source>,
    in_use: Option<InUse>,
}

struct InUse {
    /// The value of the header.
    authorization: Vec<u8>,
    /// How to describe it to the helpers. `None` if they need not hear how it went.
    description: Option<Vec<u8>>,
}

impl Credentials {
    pub fn for_url(remote: &GitRemote, url: &Url) -> Self {
        let decode = |text| percent_decode_str(text).collect::<Vec<u8>>();
        let given = Login {
            user: decode(url.username()),
            password: decode(url.password().unwrap_or_default()),
        };
        // From last to first. A user alone may be a token, which is tried as it is.
        let untried = match (given.user.is_empty(), given.password.is_empty()) {
            (true, true) => vec![Source::Helpers, Source::Netrc],
            (false, true) => vec![Source::Helpers, Source::Netrc, Source::Address],
            (_, false) => vec![Source::Address],
        };
        let mut url = url.clone();
        let _ = url.set_username("");
        let _ = url.set_password(None);
        Self {
            remote: remote.clone(),
            url,
            given,
            untried,
            in_use: None,
        }
    }

    pub fn authorization(&self) -> Option<&[u8]> {
        Some(&self.in_use.as_ref()?.authorization)
    }

    /// Lets the helpers keep the login in use, which has worked.
    pub fn approve(&mut self) {
        self.report("approve");
    }

    /// Gives up the login in use, and finds another. False if there is none left to try.
    pub fn try_others(&mut self, challenges: &[&[u8]]) -> Result<bool> {
        self.report("reject");
        self.in_use = None;
        while self.in_use.is_none()
            && let Some(source) = self.untried.pop()
        {
            self.in_use = match source {
                Source::Address => Some(self.given_login()?),
                Source::Netrc => self.netrc_login()?,
                Source::Helpers => Some(self.helpers_login(challenges)?),
            };
        }
        Ok(self.in_use.is_some())
    }

    fn report(&mut self, verdict: &str) {
        let description = self.in_use.as_mut().and_then(|it| it.description.take());
        if let Some(description) = description {
            // A helper that fails only fails to remember.
            let _ = self.run_git(verdict, &description);
        }
    }

    fn given_login(&self) -> Result<InUse> {
        let password = &self.given.password;
        let mut description = None;
        if !password.is_empty() {
            description = Some([self.question()?, attribute("password", password)?].concat());
        }
        Ok(InUse {
            authorization: basic(&self.given),
            description,
        })
    }

    fn netrc_login(&self) -> Result<Option<InUse>> {
        let file = self.remote.env.home.as_ref().map(|it| it.join(".netrc"));
        let Some(Ok(Some(text))) = file.map(|path| text::read_file(&path)) else {
            return Ok(None);
        };
        let host = self.url.host_str().unwrap_or_default();
        let login = netrc::login_for(&text, host, &self.given.user);
        Ok(login.map(|login| InUse {
            authorization: basic(&login),
            description: None,
        }))
    }

    fn helpers_login(&self, challenges: &[&[u8]]) -> Result<InUse> {
        let mut question = attribute("capability[]", b"authtype")?;
        question.extend(self.question()?);
        for challenge in challenges {
            question.extend(attribute("wwwauth[]", challenge)?);
        }
        let answer = self.run_git("fill", &question)?;
        let value_of = |key: &str| {
            let mut attributes = answer.lines().filter_map(|line| line.cut(b'='));
            let found = attributes.find(|(name, _)| *name == key.as_bytes());
            found.map(|(_, value)| value.to_vec())
        };
        let authorization = match (value_of("authtype"), value_of("credential")) {
            (Some(scheme), Some(credential)) => [scheme, credential].join(&b' '),
            _ => basic(&Login {
                user: value_of("username").unwrap_or_default(),
                password: value_of("password").unwrap_or_default(),
            }),
        };
        Ok(InUse {
            authorization,
            description: Some(answer),
        })
    }

    /// The attributes that say which login is meant.
    fn question(&self) -> Result<Vec<u8>> {
        let mut question = attribute("url", self.url.as_str().as_bytes())?;
        if !self.given.user.is_empty() {
            question.extend(attribute("username", &self.given.user)?);
        }
        Ok(question)
    }

    /// Runs `git credential ACTION`, and gives what it printed.
    fn run_git(&self, action: &str, input: &[u8]) -> Result<Vec<u8>> {
        let mut git = plain_git();
        // Or the settings of a git repository that happens to be here would have a say.
        git.env("GIT_DIR", "/dev/null");
        for setting in self.remote.settings.all() {
            let concerns_logins =
                setting.is_in("credential") || setting.scope("core", "askPass").is_some();
            if setting.is_flogs && concerns_logins {
                let assignment = [&setting.key[..], b"=", &setting.value].concat();
                git.arg("-c").arg(os::path(&assignment));
            }
        }
        git.args(["credential", action]);
        git.stdin(Stdio::piped()).stdout(Stdio::piped());
        if !child::is_attended() {
            git.env("GIT_TERMINAL_PROMPT", "0").stderr(Stdio::piped());
        }
        let mut running = git.spawn().map_err(cannot_run_git)?;
        if let Some(mut pipe) = running.stdin.take() {
            // A git that stops reading shows in its status.
            let _ = pipe.write_all(input);
        }
        let output = running.wait_with_output().map_err(pipe_error)?;
        if output.status.success() {
            return Ok(output.stdout);
        }
        let last_line = output.stderr.trim_ascii().lines().next_back();
        let reason = last_line.unwrap_or(b"no password was given");
        let reason = printable(reason.strip_prefix(b"fatal: ").unwrap_or(reason));
        Err(error!(Io, "{reason}")
            .with_hint("git's setting credential.helper can supply a password"))
    }
}

/// One line of the helpers' protocol. A line end in a value would let it pass for another line.
fn attribute(key: &str, value: &[u8]) -> Result<Vec<u8>> {
    if value.find_byteset(b"\0\r\n").is_some() {
        return Err(error!(Invalid, "its {key} holds a line end"));
    }
    Ok([key.as_bytes(), b"=", value, b"\n"].concat())
}

fn basic(login: &Login) -> Vec<u8> {
    let pair = [&login.user[..], b":", &login.password].concat();
    format!("Basic {}", STANDARD.encode(pair)).into_bytes()
}
