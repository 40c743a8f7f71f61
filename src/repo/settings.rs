//! The settings that flog reads, each with its type and default.

use gix_glob::wildmatch;

use super::config::Config;
use crate::base::error::Result;
use crate::base::limits::{DELTA_DEPTH, MIB};
use crate::diff::lines::Algorithm;
use crate::diff::merge::ConflictStyle;
use crate::object::{ObjectId, RepoPath};
use crate::store::large::Sharing;

type Parse<T> = fn(&str) -> Result<T, String>;

pub struct Setting<T> {
    key: &'static str,
    default: &'static str,
    parse: Parse<T>,
    /// Whether a repository's own file has no say, because the value names a program or a file.
    user_only: bool,
}

/// What the `config` command needs to know about a setting.
pub struct Description {
    pub key: &'static str,
    #[cfg(test)]
    default: &'static str,
    pub user_only: bool,
    pub check: fn(&str) -> Result<(), String>,
}

macro_rules! settings {
    ($($name:ident: $type:ty = $key:literal, $default:literal, $parse:expr, $user_only:literal;)*) => {
        $(pub const $name: Setting<$type> = Setting { key: $key, default: $default, parse: $parse, user_only: $user_only };)*

        /// Every setting but those for blocks, whose names hold a pattern.
        pub const ALL: &[Description] =
            &[$(Description { key: $key, #[cfg(test)] default: $default, user_only: $user_only, check: |text| ($name.parse)(text).map(drop) }),*];
    };
}

settings! {
    USER_NAME: Option<String> = "user.name", "", optional, false;
    USER_EMAIL: Option<String> = "user.email", "", optional, false;
    EDITOR: Option<String> = "core.editor", "", optional, true;
    PAGER: Option<String> = "core.pager", "", optional, true;
    EXCLUDES_FILE: Option<String> = "core.excludesFile", "", optional, true;
    QUOTE_PATH: bool = "core.quotePath", "true", flag, false;
    COLOR: Option<bool> = "color.ui", "auto", when, false;
    DEFAULT_BRANCH: Option<String> = "init.defaultBranch", "master", optional, false;
    AUTO_CREATE: bool = "checkout.autoCreate", "false", flag, false;
    DIFF_ALGORITHM: Algorithm = "diff.algorithm", "myers", str::parse, false;
    CONFLICT_STYLE: ConflictStyle = "merge.conflictStyle", "merge", conflict_style, false;
    PHASES: u32 = "gc.phases", "4", phases, false;
    CUMULATIVE: u32 = "gc.cumulative", "50", run_limit, false;
    CLUSTER: bool = "gc.cluster", "true", flag, false;
    AUTO_GC: bool = "gc.auto", "true", flag, false;
    GRACE_DAYS: u64 = "gc.graceDays", "14", |text| within(text, 0, 36_500), false;
    UNDO_FILE_SIZE: u64 = "undo.maxFileSize", "256m", |text| within(text, 0, u64::MAX), false;
    LOCK_TIMEOUT: u64 = "lock.timeout", "900", |text| within(text, 0, u32::MAX.into()), false;
}

impl<T> Setting<T> {
    pub fn get(&self, config: &Config) -> Result<T> {
        let local = config.local.iter().filter(|_| !self.user_only);
        for file in config.given.iter().chain(local).chain(&config.user) {
            if let Some(text) = file.get(self.key)? {
                return (self.parse)(&text)
                    .map_err(|cause| file.bad_value(self.key, &text, &cause));
            }
        }
        Ok((self.parse)(self.default).expect("a test checks every default"))
    }
}

fn optional(text: &str) -> Result<Option<String>, String> {
    Ok((!text.is_empty()).then(|| text.to_owned()))
}

fn flag(text: &str) -> Result<bool, String> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "yes" | "on" => Ok(true),
        "false" | "no" | "off" => Ok(false),
        other => other
            .parse()
            .map(|number: u64| number != 0)
            .map_err(|_| "use true or false".to_owned()),
    }
}

/// `always`, `never`, or `None` for `auto`.
pub fn when(text: &str) -> Result<Option<bool>, String> {
    match text {
        "always" => Ok(Some(true)),
        "never" | "false" => Ok(Some(false)),
        "auto" | "true" => Ok(None),
        _ => Err("use auto, always or never".to_owned()),
    }
}

fn conflict_style(text: &str) -> Result<ConflictStyle, String> {
    match text {
        "merge" => Ok(ConflictStyle::Merge),
        "diff3" => Ok(ConflictStyle::Diff3),
        _ => Err("use merge or diff3".to_owned()),
    }
}

/// A number, which may end in k, m or g for a power of 1024.
fn within(text: &str, least: u64, most: u64) -> Result<u64, String> {
    let power = text
        .chars()
        .last()
        .and_then(|unit| "kmg".find(unit.to_ascii_lowercase()))
        .map_or(0, |at| at + 1);
    let digits = &text[..text.len() - power.min(1)];
    let number = digits
        .parse::<u64>()
        .ok()
        .and_then(|number| number.checked_mul(1 << (10 * power)));
    number
        .filter(|number| (least..=most).contains(number))
        .ok_or_else(|| format!("use a number from {least} to {most}"))
}

pub fn phases(text: &str) -> Result<u32, String> {
    within(text, 1, DELTA_DEPTH.into()).map(|number| number as u32)
}

pub fn run_limit(text: &str) -> Result<u32, String> {
    within(text, 0, DELTA_DEPTH.into()).map(|number| number as u32)
}

/// Reads `blocks.<pattern>.size` or `.stride` as the pattern, whether it is the size, and the value.
pub fn block_setting<'a>(
    key: &'a str,
    text: &str,
) -> Option<Result<(&'a str, bool, usize), String>> {
    let (section, rest) = key.split_once('.')?;
    let (pattern, name) = rest
        .rsplit_once('.')
        .filter(|_| section.eq_ignore_ascii_case("blocks"))?;
    let is_size = name.eq_ignore_ascii_case("size");
    if !is_size && !name.eq_ignore_ascii_case("stride") {
        return Some(Err("a pattern has only a size and a stride".to_owned()));
    }
    Some(
        within(text, if is_size { 16 } else { 1 }, 16 * MIB as u64)
            .map(|value| (pattern, is_size, value as usize)),
    )
}

/// How to share the blocks of the large file at `path`. The last pattern that matches wins.
pub fn sharing(config: &Config, path: &RepoPath, previous: Option<ObjectId>) -> Result<Sharing> {
    let mut sharing = Sharing {
        previous,
        ..Sharing::default()
    };
    for file in config.files() {
        for (key, text) in file.entries() {
            let Some(setting) = block_setting(&key, &text) else {
                continue;
            };
            let (pattern, is_size, value) =
                setting.map_err(|cause| file.bad_value(&key, &text, &cause))?;
            let subject = if pattern.contains('/') {
                path
            } else {
                path.name()
            };
            if wildmatch(
                pattern.trim_start_matches('/').into(),
                subject.into(),
                wildmatch::Mode::NO_MATCH_SLASH_LITERAL,
            ) {
                *if is_size {
                    &mut sharing.block_size
                } else {
                    &mut sharing.stride
                } = Some(value);
            }
        }
    }
    Ok(sharing)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_gives_every_setting_with_a_default_that_parses() {
        let manual = include_str!("../../docs/settings.md");
        for setting in ALL {
            let row = manual
                .lines()
                .find(|line| line.starts_with(&format!("| `{}` |", setting.key)));
            assert_eq!(
                row.unwrap()
                    .split('|')
                    .nth(2)
                    .unwrap()
                    .trim()
                    .trim_matches('`'),
                setting.default
            );
            assert_eq!((setting.check)(setting.default), Ok(()));
        }
    }
}
