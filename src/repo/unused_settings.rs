//! Settings that are given for one command, and that flog would pass over.

use super::block_settings::BlockSetting;
use super::config::canonical_key;
use super::{remotes, settings};
use crate::base::quote::shown;

/// How the keys start that tune what flog lacks, or ask for what it does anyway, at any value.
const HARMLESS: &str = "advice. color. column. credential. gc. maintenance. pack. pager. safe. \
    core.compression core.fscache core.fsmonitor core.longpaths core.preloadindex \
    core.untrackedcache fetch.parallel gpg. index. protocol.version user.signingkey";
/// The keys that ask for what flog does anyway when they are off.
const HARMLESS_WHEN_OFF: &str = "commit.gpgsign core.autocrlf core.safecrlf core.ignorecase \
    diff.mnemonicprefix diff.relative fetch.recursesubmodules log.showsignature merge.autostash \
    push.gpgsign push.recursesubmodules rerere.enabled submodule.recurse tag.forcesignannotated tag.gpgsign";
/// Those that do when they are on.
const HARMLESS_WHEN_ON: &str = "core.filemode core.symlinks diff.renames";

/// Whether any command reads the setting `key`.
pub fn is_read(key: &str, value: &str) -> bool {
    settings::ALL
        .iter()
        .any(|known| known.key.eq_ignore_ascii_case(key))
        || remotes::reads_setting(key)
        || remotes::is_for_reaching_remotes(key)
        || canonical_key(key).is_ok_and(|key| key.starts_with("alias."))
        || !matches!(BlockSetting::parse(key, value), Ok(None))
}

/// What to tell somebody who gives this setting, if it asks for something that will not happen.
pub fn notice(key: &str, value: &str) -> Option<String> {
    let canonical = canonical_key(key).ok()?;
    let harmless_at_value = match settings::flag(value) {
        Ok(true) => HARMLESS_WHEN_ON,
        Ok(false) => HARMLESS_WHEN_OFF,
        Err(_) => "",
    };
    let is_harmless = HARMLESS
        .split(' ')
        .any(|start| canonical.starts_with(start))
        || harmless_at_value.split(' ').any(|known| known == canonical);
    if is_harmless || is_read(key, value) {
        return None;
    }
    let consequence = if canonical.ends_with(".gpgsign") {
        ", and signs nothing"
    } else {
        ""
    };
    Some(format!(
        "flog itself does not use the setting {}{consequence}",
        shown(key)
    ))
}
