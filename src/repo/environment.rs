//! What the caller knows about the world outside the repository. The library reads no variables.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use gix_config::path::interpolate::home_for_user;
use jiff::tz::TimeZone;

use crate::base::os;
use crate::base::report::{Reporter, Silent};
use crate::base::text::Cut;
use crate::object::date::{DateStyle, Time};

#[derive(Clone)]
pub struct Environment {
    pub home: Option<PathBuf>,
    /// The user's settings file.
    pub user_config: Option<PathBuf>,
    /// Keys and values that beat those in any file.
    pub settings: Vec<(String, String)>,
    pub identities: Identities,
    pub git: GitPlaces,
    /// Whether the program was started under the name `git`.
    pub is_called_git: bool,
    /// The value of a variable that says how to reach a remote, such as `AWS_PROFILE`.
    pub variable: fn(&str) -> Option<OsString>,
    /// Seconds since 1970.
    pub now: i64,
    /// Called only when a zone is needed, since finding it takes time.
    pub zone: fn() -> TimeZone,
    pub reporter: Arc<dyn Reporter>,
}

/// What the environment says about who is at work.
#[derive(Clone, Default)]
pub struct Identities {
    pub author: GivenIdentity,
    pub committer: GivenIdentity,
    /// What git's variables say.
    pub git_author: GivenIdentity,
    pub git_committer: GivenIdentity,
    pub login: Option<String>,
    /// Whether the user has been told that their identity is a guess.
    pub told_of_guess: Arc<AtomicBool>,
}

/// What the environment says about the author, or about the committer.
#[derive(Clone, Default)]
pub struct GivenIdentity {
    pub name: Option<Vec<u8>>,
    pub email: Option<Vec<u8>>,
    pub date: Option<String>,
}

impl GivenIdentity {
    /// This, with what it leaves out taken from `other`.
    pub fn or(&self, other: &Self) -> Self {
        Self {
            name: self.name.clone().or_else(|| other.name.clone()),
            email: self.email.clone().or_else(|| other.email.clone()),
            date: self.date.clone().or_else(|| other.date.clone()),
        }
    }
}

/// Where the user keeps git's files.
#[derive(Clone, Default)]
pub struct GitPlaces {
    /// The machine's settings file.
    pub system_config: Option<PathBuf>,
    /// The user's settings files, the one that wins last.
    pub user_configs: Vec<PathBuf>,
    /// Keys and values that beat those in any of git's files, the one that wins last.
    pub settings: Vec<(Vec<u8>, Vec<u8>)>,
    /// The ignore file that git reads when `core.excludesFile` is not set.
    pub user_ignore: Option<PathBuf>,
}

impl Default for Environment {
    fn default() -> Self {
        Self {
            home: None,
            user_config: None,
            settings: Vec::new(),
            identities: Identities::default(),
            git: GitPlaces::default(),
            is_called_git: false,
            variable: |_| None,
            now: jiff::Timestamp::now().as_second(),
            zone: || TimeZone::UTC,
            reporter: Arc::new(Silent),
        }
    }
}

impl Environment {
    /// The variable that takes `settings` to a child, as `KEY=VALUE` words quoted for a shell.
    pub const SETTINGS_VARIABLE: &str = "FLOG_CONFIG_PARAMETERS";

    /// Has the settings given for this command hold for any flog that `child` runs.
    pub fn pass_settings_to(&self, child: &mut Command) {
        let words = Vec::from_iter(
            self.settings
                .iter()
                .map(|(key, value)| format!("{key}={value}")),
        );
        // Quoting fails only for a NUL, which no argument has.
        if !words.is_empty()
            && let Ok(text) = shlex::try_join(words.iter().map(String::as_str))
        {
            child.env(Self::SETTINGS_VARIABLE, text);
        }
    }

    /// The present moment in the user's zone.
    pub fn zoned_now(&self) -> jiff::ZonedDateTime {
        let now = jiff::Timestamp::from_second(self.now).unwrap_or_default();
        now.to_zoned_datetime((self.zone)())
    }

    /// `time` as text in `style`, which may ask for the user's zone or the present.
    pub fn format_time(&self, time: Time, style: &DateStyle) -> String {
        match style {
            DateStyle::Local(_) => time.in_zone((self.zone)()).format(style, self.now),
            _ => time.format(style, self.now),
        }
    }

    /// A path from a settings file, which may start with `~/` or `~user/`.
    pub fn expand_home(&self, path: &[u8]) -> PathBuf {
        if let Some(([b'~', user @ ..], rest)) = path.cut(b'/')
            && let Some(home) = self.home_of(user)
        {
            return home.join(os::path(rest));
        }
        os::path(path).to_owned()
    }

    /// The home directory of `user`, or for no name the caller's own.
    fn home_of(&self, user: &[u8]) -> Option<PathBuf> {
        match user {
            b"" => self.home.clone(),
            _ => home_for_user(str::from_utf8(user).ok()?),
        }
    }
}
