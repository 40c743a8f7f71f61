//! One profile of AWS's two files, `~/.aws/config` and `~/.aws/credentials`.

use std::path::Path;

use ini::{Ini, ParseOption, Properties};

use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::base::{os, text};
use crate::remote::storage::variables::first_set;
use crate::repo::Environment;

const DEFAULT: &str = "default";

pub struct Profile {
    pub name: String,
    config: Ini,
    credentials: Ini,
}

impl Profile {
    /// The profile that `AWS_PROFILE` names, which must exist, or else the default, which need not.
    pub fn load(env: &Environment) -> Result<Self> {
        let name = first_set(env, &["AWS_PROFILE", "AWS_DEFAULT_PROFILE"]);
        let profile = Self {
            name: name.unwrap_or_else(|| DEFAULT.to_owned()),
            config: load_file(env, "AWS_CONFIG_FILE", ".aws/config")?,
            credentials: load_file(env, "AWS_SHARED_CREDENTIALS_FILE", ".aws/credentials")?,
        };
        if profile.name != DEFAULT && profile.sections().next().is_none() {
            let name = shown(&profile.name);
            return Err(error!(Invalid, "there is no AWS profile {name}")
                .with_hint("AWS_PROFILE names a section of ~/.aws/credentials or ~/.aws/config"));
        }
        Ok(profile)
    }

    /// The profile's sections, the one that wins first.
    pub fn sections(&self) -> impl Iterator<Item = &Properties> {
        let in_credentials = self.credentials.section(Some(&self.name));
        let in_config = self.config.section(Some(format!("profile {}", self.name)));
        let unmarked = match self.name.as_str() {
            DEFAULT => self.config.section(Some(DEFAULT)),
            _ => None,
        };
        [in_credentials, in_config, unmarked].into_iter().flatten()
    }

    pub fn get(&self, key: &str) -> Option<String> {
        self.sections().find_map(|section| value(section, key))
    }

    /// The endpoint for S3 in the profile's `services` section, or else that for all services.
    pub fn endpoint(&self) -> Option<String> {
        self.s3_service_endpoint()
            .or_else(|| self.get("endpoint_url"))
    }

    fn s3_service_endpoint(&self) -> Option<String> {
        let name = format!("services {}", self.get("services")?);
        // A key with no value names the service that the indented keys after it are for.
        let mut service = "";
        for (key, value) in self.config.section(Some(name))?.iter() {
            if value.is_empty() {
                service = key;
            } else if service == "s3" && key == "endpoint_url" {
                return Some(value.to_owned());
            }
        }
        None
    }
}

/// The value of `key`, whatever its case, unless it is empty.
pub fn value(section: &Properties, key: &str) -> Option<String> {
    let (_, value) = section
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(key))?;
    (!value.is_empty()).then(|| value.to_owned())
}

/// The file that `variable` names, or else `usual` in the home directory. A missing one is empty.
fn load_file(env: &Environment, variable: &str, usual: &str) -> Result<Ini> {
    let path = match ((env.variable)(variable), &env.home) {
        (Some(path), _) => env.expand_home(os::bytes(&path)),
        (None, Some(home)) => home.join(usual),
        (None, None) => return Ok(Ini::new()),
    };
    let bytes = text::read_file(&path)?.unwrap_or_default();
    parse(&bytes, &path)
}

fn parse(bytes: &[u8], path: &Path) -> Result<Ini> {
    let mut plain = String::new();
    for line in String::from_utf8_lossy(bytes).lines().map(str::trim) {
        // The parser would join such a line to the next, and so lose a key without a word.
        if !is_well_formed(line) {
            let cause = "it is neither '[section]' nor 'key = value'";
            return Err(text::bad_line(path, plain.as_bytes(), cause));
        }
        plain.push_str(without_comment(line));
        plain.push('\n');
    }
    let literally = ParseOption {
        enabled_quote: false,
        enabled_escape: false,
        ..ParseOption::default()
    };
    // The parser's own message could quote a key.
    Ini::load_from_str_opt(&plain, literally).map_err(|cause| {
        let name = shown(os::bytes(path));
        error!(
            Invalid,
            "cannot read {name}, line {}: it is malformed", cause.line
        )
    })
}

fn is_well_formed(line: &str) -> bool {
    match line.chars().next() {
        None | Some('#' | ';') => true,
        Some('[') => line.contains(']'),
        Some(_) => line.contains(['=', ':']),
    }
}

/// AWS allows a comment after a section's name, and not after a value.
fn without_comment(line: &str) -> &str {
    match line.find(']') {
        Some(end) if line.starts_with('[') => &line[..=end],
        _ => line,
    }
}
