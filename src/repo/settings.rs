//! The settings that flog reads, each with its type and default.

use super::config::Config;
use crate::base::error::{Result, error};
use crate::base::limits::DELTA_DEPTH;
use crate::base::quote::shown;
use crate::diff::lines::Algorithm;
use crate::diff::merge::ConflictStyle;
use crate::repo::git_user_settings;
use crate::store::parity::Margin;

/// A setting whose values are of type `T`.
pub struct Setting<T> {
    key: &'static str,
    default: &'static str,
    /// Gives the value, or says what would be a good one.
    parse: fn(&str) -> Result<T, String>,
    read_from: ReadFrom,
}

/// Which files have a say in a setting.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ReadFrom {
    AnyFile,
    /// Not a repository's own file, because the value names a program or a file.
    UsersFile,
}

/// A setting without its type, for checking a value before it is stored.
pub struct Description {
    pub key: &'static str,
    #[cfg(test)]
    default: &'static str,
    pub read_from: ReadFrom,
    pub check: fn(&str) -> Result<(), String>,
}

/// Defines a constant for each setting, and lists them all. A row is
/// `NAME: type = key, default, parser, where it is read from;`.
macro_rules! settings {
    ($($name:ident: $type:ty = $key:literal, $default:literal, $parse:expr, $from:ident;)*) => {
        $(pub const $name: Setting<$type> = Setting {
            key: $key,
            default: $default,
            parse: $parse,
            read_from: ReadFrom::$from,
        };)*

        /// Every setting but those for blocks, whose names hold a pattern.
        pub const ALL: &[Description] = &[$(Description {
            key: $key,
            #[cfg(test)]
            default: $default,
            read_from: ReadFrom::$from,
            check: |text| ($name.parse)(text).map(drop),
        }),*];
    };
}

settings! {
    USER_NAME: Option<String> = "user.name", "", optional, AnyFile;
    USER_EMAIL: Option<String> = "user.email", "", optional, AnyFile;
    EDITOR: Option<String> = "core.editor", "", optional, UsersFile;
    PAGER: Option<String> = "core.pager", "", optional, UsersFile;
    SEQUENCE_EDITOR: Option<String> = "sequence.editor", "", optional, UsersFile;
    HOOKS_PATH: Option<String> = "core.hooksPath", "", optional, AnyFile;
    TRUSTED: Option<String> = "trust.repository", "", optional, UsersFile;
    EARLY_SUFFIX: Option<String> = "versionsort.suffix", "", optional, AnyFile;
    LIKE_GIT: bool = "core.likeGit", "false", flag, UsersFile;
    SHOW_UNTRACKED: UntrackedListing = "status.showUntrackedFiles", "normal", untracked_listing, AnyFile;
    LOG_MAILMAP: Option<bool> = "log.mailmap", "", optional_flag, AnyFile;
    REBASE_AUTOSQUASH: bool = "rebase.autoSquash", "false", flag, AnyFile;
    EXCLUDES_FILE: Option<String> = "core.excludesFile", "", optional, UsersFile;
    CITE_GIT_IDS: bool = "core.citeGitIds", "false", flag, AnyFile;
    QUOTE_PATH: bool = "core.quotePath", "true", flag, AnyFile;
    COLOR: ColourChoice = "color.ui", "auto", colour_choice, AnyFile;
    DEFAULT_BRANCH: Option<String> = "init.defaultBranch", "master", optional, AnyFile;
    AUTO_CREATE: bool = "checkout.autoCreate", "false", flag, AnyFile;
    DEFAULT_REMOTE: Option<String> = "checkout.defaultRemote", "", optional, AnyFile;
    DIFF_ALGORITHM: Algorithm = "diff.algorithm", "myers", str::parse, AnyFile;
    CONFLICT_STYLE: ConflictStyle = "merge.conflictStyle", "merge", conflict_style, AnyFile;
    FETCH_PRUNE: bool = "fetch.prune", "false", flag, AnyFile;
    MERGE_FAST_FORWARD: Option<FastForwardRule> = "merge.ff", "", fast_forward_rule, AnyFile;
    DIFF_NO_PREFIX: bool = "diff.noPrefix", "false", flag, AnyFile;
    BRANCH_SORT: Option<String> = "branch.sort", "", optional, AnyFile;
    TAG_SORT: Option<String> = "tag.sort", "", optional, AnyFile;
    PULL_REBASE: Option<PullRebase> = "pull.rebase", "", pull_rebase, AnyFile;
    PULL_FAST_FORWARD: Option<FastForwardRule> = "pull.ff", "", fast_forward_rule, AnyFile;
    REBASE_AUTOSTASH: bool = "rebase.autoStash", "false", flag, AnyFile;
    PUSH_DEFAULT: PushDefault = "push.default", "simple", push_default, AnyFile;
    AUTO_SETUP_REMOTE: bool = "push.autoSetupRemote", "false", flag, AnyFile;
    FOLLOW_TAGS: bool = "push.followTags", "false", flag, AnyFile;
    PUSH_REMOTE: Option<String> = "remote.pushDefault", "", optional, AnyFile;
    PARITY: Margin = "core.parity", "1", margin, AnyFile;
    PHASES: u32 = "gc.phases", "4", phases, AnyFile;
    CUMULATIVE: u32 = "gc.cumulative", "50", run_limit, AnyFile;
    SHIFT_RULE: bool = "gc.shiftRule", "true", flag, AnyFile;
    CLUSTER: bool = "gc.cluster", "true", flag, AnyFile;
    UNFOLD: bool = "gc.unfold", "true", flag, AnyFile;
    AUTO_GC: bool = "gc.auto", "true", flag, AnyFile;
    GRACE_DAYS: u64 = "gc.graceDays", "14", |text| within(text, 0, 36_500), AnyFile;
    UNDO_FILE_SIZE: u64 = "undo.maxFileSize", "256m", |text| within(text, 0, u64::MAX), AnyFile;
    LOCK_TIMEOUT: u64 = "lock.timeout", "900", |text| within(text, 0, u32::MAX.into()), AnyFile;
    REMOTE_TIMEOUT: u64 = "remote.timeout", "60", |text| within(text, 1, 86_400), UsersFile;
    INSTANCE_CREDENTIALS: bool = "s3.instanceCredentials", "false", flag, UsersFile;
}

impl<T> Setting<T> {
    pub fn key(&self) -> &'static str {
        self.key
    }

    /// The value in the file that wins, or git's if that carries over, or else the default.
    pub fn get(&self, config: &Config) -> Result<T> {
        if let Some(value) = self.own(config)? {
            return Ok(value);
        }
        if git_user_settings::is_carried_over(config, self.key)
            && let Some(text) = config.git_value(self.key)
        {
            return (self.parse)(&text).map_err(|cause| {
                let key = shown(self.key);
                error!(
                    Invalid,
                    "flog cannot follow git's setting {key} of {}: {cause}",
                    shown(&text)
                )
                .with_hint("give flog a value of its own with 'flog config --global'")
            });
        }
        Ok((self.parse)(self.default).expect("a test checks every default"))
    }

    /// The value in flog's own file that wins, if any has one.
    pub fn own(&self, config: &Config) -> Result<Option<T>> {
        let local = match self.read_from {
            ReadFrom::AnyFile => config.local.as_ref(),
            ReadFrom::UsersFile => None,
        };
        for file in config.given.iter().chain(local).chain(&config.user) {
            if let Some(text) = file.get(self.key)? {
                return (self.parse)(&text)
                    .map(Some)
                    .map_err(|cause| file.bad_value(self.key, &text, &cause));
            }
        }
        Ok(None)
    }
}

/// Any text. An empty one counts as not set.
fn optional(text: &str) -> Result<Option<String>, String> {
    Ok((!text.is_empty()).then(|| text.to_owned()))
}

pub fn flag(text: &str) -> Result<bool, String> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "yes" | "on" => Ok(true),
        "false" | "no" | "off" => Ok(false),
        other => match other.parse::<u64>() {
            Ok(number) => Ok(number != 0),
            Err(_) => Err("use true or false".to_owned()),
        },
    }
}

fn optional_flag(text: &str) -> Result<Option<bool>, String> {
    optional(text)?.as_deref().map(flag).transpose()
}

/// A flag whose key holds the name of a remote or a branch. `None` if it is not set.
pub fn flag_called(config: &Config, key: &str) -> Result<Option<bool>> {
    value_called(config, key, optional_flag)
}

/// Like [`flag_called`], for any value that `parse` reads.
pub fn value_called<T>(
    config: &Config,
    key: &str,
    parse: fn(&str) -> Result<Option<T>, String>,
) -> Result<Option<T>> {
    for file in config.files().rev() {
        if let Some(text) = file.get(key)? {
            return parse(&text).map_err(|cause| file.bad_value(key, &text, &cause));
        }
    }
    Ok(None)
}

/// Whether a pull rebases.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PullRebase {
    No,
    Yes,
    /// In a way that flog's pull lacks: keeping merges, or by a list of steps.
    Otherwise,
}

pub fn pull_rebase(text: &str) -> Result<Option<PullRebase>, String> {
    if matches!(text, "merges" | "m" | "interactive" | "i") {
        return Ok(Some(PullRebase::Otherwise));
    }
    Ok(optional_flag(text)?.map(PullRebase::from))
}

impl From<bool> for PullRebase {
    fn from(rebases: bool) -> Self {
        if rebases { Self::Yes } else { Self::No }
    }
}

/// When a merge or pull may simply move the branch forward.
#[derive(Clone, Copy)]
pub enum FastForwardRule {
    Allowed,
    Never,
    Only,
}

fn fast_forward_rule(text: &str) -> Result<Option<FastForwardRule>, String> {
    match optional_flag(text) {
        Ok(None) => Ok(None),
        Ok(Some(true)) => Ok(Some(FastForwardRule::Allowed)),
        Ok(Some(false)) => Ok(Some(FastForwardRule::Never)),
        Err(_) if text == "only" => Ok(Some(FastForwardRule::Only)),
        Err(_) => Err("use true, false or only".to_owned()),
    }
}

/// What a push sends when it is not told.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PushDefault {
    Nothing,
    /// The current branch, under its own name.
    Current,
    /// The current branch, to the one that it follows.
    Upstream,
    /// The same, if the two have one name. To another remote, like `Current`.
    Simple,
    /// Every branch whose name the remote has too.
    Matching,
}

fn push_default(text: &str) -> Result<PushDefault, String> {
    match text {
        "nothing" => Ok(PushDefault::Nothing),
        "current" => Ok(PushDefault::Current),
        "upstream" | "tracking" => Ok(PushDefault::Upstream),
        "simple" => Ok(PushDefault::Simple),
        "matching" => Ok(PushDefault::Matching),
        _ => Err("use simple, current, upstream, matching or nothing".to_owned()),
    }
}

/// How `status` lists untracked files.
#[derive(Clone, Copy)]
pub enum UntrackedListing {
    No,
    /// A directory with nothing tracked in it stands for its files.
    Normal,
    All,
}

pub fn untracked_listing(text: &str) -> Result<UntrackedListing, String> {
    match (text, flag(text)) {
        ("all", _) => Ok(UntrackedListing::All),
        ("normal", _) | (_, Ok(true)) => Ok(UntrackedListing::Normal),
        (_, Ok(false)) => Ok(UntrackedListing::No),
        _ => Err("use no, normal or all".to_owned()),
    }
}

/// When output has colour.
#[derive(Clone, Copy)]
pub enum ColourChoice {
    Always,
    Never,
    /// On a terminal.
    Auto,
}

pub fn colour_choice(text: &str) -> Result<ColourChoice, String> {
    match text {
        "always" => Ok(ColourChoice::Always),
        "never" | "false" => Ok(ColourChoice::Never),
        "auto" | "true" => Ok(ColourChoice::Auto),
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
pub(super) fn within(text: &str, least: u64, most: u64) -> Result<u64, String> {
    match with_unit(text) {
        Some(number) if (least..=most).contains(&number) => Ok(number),
        _ => Err(format!("use a number from {least} to {most}")),
    }
}

/// A number, times the unit that it may end in.
pub fn with_unit(text: &str) -> Option<u64> {
    let unit: u64 = match text.bytes().last()?.to_ascii_lowercase() {
        b'k' => 1 << 10,
        b'm' => 1 << 20,
        b'g' => 1 << 30,
        _ => return text.parse().ok(),
    };
    let count: u64 = text[..text.len() - 1].parse().ok()?;
    count.checked_mul(unit)
}

/// How many phases of deltas may follow a whole copy.
pub fn phases(text: &str) -> Result<u32, String> {
    within(text, 1, DELTA_DEPTH.into()).map(|number| number as u32)
}

fn margin(text: &str) -> Result<Margin, String> {
    within(text, 0, Margin::WIDEST.0.into()).map(|number| Margin(number as u8))
}

/// The longest chain in the last phase, or 0 for none.
pub fn run_limit(text: &str) -> Result<u32, String> {
    within(text, 0, DELTA_DEPTH.into()).map(|number| number as u32)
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
