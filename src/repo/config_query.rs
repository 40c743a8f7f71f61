//! Reading settings as `config` does: every value with its origin, chosen by patterns.

use regex::bytes::Regex;

use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::repo::config::{Config, canonical_key};
use crate::repo::git_settings::SettingEntry;
use crate::repo::{Environment, settings};

/// A test on values: an extended regular expression, or with `!` before it the opposite.
pub struct ValuePattern {
    regex: Regex,
    is_negated: bool,
}

impl ValuePattern {
    pub fn parse(text: &str) -> Result<Self> {
        let pattern = text.strip_prefix('!');
        match Regex::new(pattern.unwrap_or(text)) {
            Ok(regex) => Ok(Self {
                regex,
                is_negated: pattern.is_some(),
            }),
            Err(_) => Err(error!(Invalid, "bad pattern {}", shown(text))),
        }
    }

    pub fn fits(&self, value: &str) -> bool {
        self.regex.is_match(value.as_bytes()) != self.is_negated
    }
}

/// How a value is checked and spelled.
#[derive(Clone, Copy)]
pub enum ValueType {
    Bool,
    Int,
    Path,
}

impl ValueType {
    /// `value` in its plain spelling, such as `true` for `yes` and `1024` for `1k`.
    pub fn normalise(self, env: &Environment, key: &str, value: &str) -> Result<String> {
        let plain = match self {
            Self::Bool if value.is_empty() => Some("false".to_owned()),
            Self::Bool => settings::flag(value).ok().map(|flag| flag.to_string()),
            Self::Int => match value.strip_prefix('-') {
                Some(size) => settings::with_unit(size).map(|size| format!("-{size}")),
                None => settings::with_unit(value).map(|size| size.to_string()),
            },
            Self::Path => Some(env.expand_home(value.as_bytes()).display().to_string()),
        };
        plain.ok_or_else(|| {
            error!(
                Invalid,
                "the value {} of {} is not of that type",
                shown(value),
                shown(key)
            )
        })
    }
}

/// Every value in `config`, the one that wins last. If flog is to be like git, the user's
/// settings for git come first, and keys are spelled as git lists them.
pub fn entries(config: &Config) -> Vec<SettingEntry> {
    let is_like_git = config.is_like_git();
    let mut entries = match &config.git {
        Some(git) if is_like_git => git.entries().to_vec(),
        _ => Vec::new(),
    };
    for file in config.files() {
        for (mut key, value) in file.entries() {
            if is_like_git && let Ok(canonical) = canonical_key(&key) {
                key = canonical;
            }
            entries.push(SettingEntry {
                key,
                value,
                file: file.path.clone(),
            });
        }
    }
    entries
}
