//! What the process's variables tell the library about the user and the machine.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::variables::variable;
use crate::base::report::Reporter;
use crate::base::{os, text};
use crate::repo::{Environment, GitPlaces, GivenIdentity, Identities};

/// Reads the variables. `settings` are those given with `-c`, each as `KEY=VALUE` or `KEY`.
pub fn read(settings: &[String], reporter: Arc<dyn Reporter>) -> Environment {
    let home = path_in("HOME");
    let configs = path_in("XDG_CONFIG_HOME").or_else(|| Some(home.as_ref()?.join(".config")));
    let usual = Environment::default();
    #[cfg(debug_assertions)]
    let usual = Environment {
        now: usual.now + super::seam::clock_offset(),
        ..usual
    };
    Environment {
        user_config: path_in("FLOG_CONFIG").or_else(|| Some(configs.as_ref()?.join("flog/config"))),
        settings: inherited_settings()
            .iter()
            .chain(settings)
            .map(|text| key_and_value(text))
            .collect(),
        identities: identities(),
        is_called_git: is_called_git(),
        git: git_places(home.as_deref(), configs.as_deref()),
        home,
        variable,
        zone: jiff::tz::TimeZone::system,
        reporter,
        ..usual
    }
}

/// Whether this process was started through a link called `git`.
pub fn is_called_git() -> bool {
    let program = env::args_os().next().unwrap_or_default();
    Path::new(&program)
        .file_name()
        .is_some_and(|name| name == "git")
}

fn path_in(name: &str) -> Option<PathBuf> {
    variable(name).map(PathBuf::from)
}

/// What was given with `-c` to the flog that started this one.
fn inherited_settings() -> Vec<String> {
    let text = variable(Environment::SETTINGS_VARIABLE).unwrap_or_default();
    shlex::split(&text.to_string_lossy()).unwrap_or_default()
}

/// A key with no value is turned on.
pub fn key_and_value(setting: &str) -> (String, String) {
    let (key, value) = setting.split_once('=').unwrap_or((setting, "true"));
    (key.to_owned(), value.to_owned())
}

fn identities() -> Identities {
    let login = variable("USER").or_else(|| variable("LOGNAME"));
    Identities {
        author: given_identity("FLOG_AUTHOR"),
        committer: given_identity("FLOG_COMMITTER"),
        git_author: given_identity("GIT_AUTHOR"),
        git_committer: given_identity("GIT_COMMITTER"),
        login: login.and_then(|name| name.into_string().ok()),
        ..Identities::default()
    }
}

/// What `<start>_NAME`, `_EMAIL` and `_DATE` say.
fn given_identity(start: &str) -> GivenIdentity {
    let field = |name: &str| variable(&format!("{start}_{name}"));
    let bytes = |value: OsString| os::bytes(&value).to_vec();
    GivenIdentity {
        name: field("NAME").map(bytes),
        email: field("EMAIL").map(bytes),
        date: field("DATE").map(|date| date.to_string_lossy().into_owned()),
    }
}

/// Where git looks for its files. `configs` is the directory for all programs' settings.
fn git_places(home: Option<&Path>, configs: Option<&Path>) -> GitPlaces {
    let user_configs = match path_in("GIT_CONFIG_GLOBAL") {
        Some(file) => vec![file],
        None => {
            let modern = configs.map(|configs| configs.join("git/config"));
            let classic = home.map(|home| home.join(".gitconfig"));
            modern.into_iter().chain(classic).collect()
        }
    };
    let is_off = |value: &OsString| ["0", "false", "no", "off"].iter().any(|off| value == off);
    let system_config = match variable("GIT_CONFIG_NOSYSTEM") {
        Some(value) if !is_off(&value) => None,
        _ => Some(path_in("GIT_CONFIG_SYSTEM").unwrap_or("/etc/gitconfig".into())),
    };
    GitPlaces {
        system_config,
        user_configs,
        settings: git_settings(),
        user_ignore: configs.map(|configs| configs.join("git/ignore")),
    }
}

/// The pairs of `GIT_CONFIG_KEY_<n>` and `GIT_CONFIG_VALUE_<n>` that `GIT_CONFIG_COUNT` announces.
fn git_settings() -> Vec<(Vec<u8>, Vec<u8>)> {
    // An empty value is a value here.
    let bytes_in = |name: &str| Some(os::bytes(&env::var_os(name)?).to_vec());
    let count = bytes_in("GIT_CONFIG_COUNT").and_then(|count| text::number::<usize>(&count));
    let pair = |number| {
        let key = bytes_in(&format!("GIT_CONFIG_KEY_{number}"))?;
        Some((key, bytes_in(&format!("GIT_CONFIG_VALUE_{number}"))?))
    };
    (0..count.unwrap_or(0)).map_while(pair).collect()
}
