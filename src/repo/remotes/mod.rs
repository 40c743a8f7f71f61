//! What the settings say about remotes, and about the branches that follow theirs.
//!
//! The keys are git's, under `remote.<name>` and `branch.<name>`.
//! `remote.<name>.head` stands in for git's symbolic ref `<name>/HEAD`.

mod refspec;

pub use self::refspec::{Refspec, RefspecMode, is_excluded};
use super::config::Config;
use super::refs::{RefName, RefSpace};
use super::setting_edits::SettingEdits;
use super::settings;
use crate::base::error::{Result, error};
use crate::base::quote::shown;

/// The revision that means what the current branch follows.
pub const UPSTREAM: &[u8] = b"@{upstream}";
/// In place of a remote's name, this repository itself.
pub const THIS_REPOSITORY: &str = ".";

/// The last parts of the keys that are read, in lower case.
const REMOTE_FIELDS: [&str; 10] = [
    "url",
    "pushurl",
    "fetch",
    "push",
    "mirror",
    "prune",
    "tagopt",
    "promisor",
    "partialclonefilter",
    "head",
];
const BRANCH_FIELDS: [&str; 4] = ["remote", "merge", "pushremote", "rebase"];

/// The one filter that a partial clone can have.
pub const NO_BLOBS: &str = "blob:none";

/// A remote that has a name.
#[derive(Clone)]
pub struct RemoteSettings {
    pub name: String,
    pub url: String,
    /// Where pushes go, if not to `url`.
    pub push_url: Option<String>,
    /// What a fetch takes when it is not told.
    pub fetch: Vec<Refspec>,
    /// What a push sends when it is not told.
    pub push: Vec<Refspec>,
    /// Whether a push that is not told is one with `--mirror`.
    pub is_mirror: bool,
    /// Whether a fetch prunes, if that is set for this remote.
    pub prunes: Option<bool>,
    /// `--tags` or `--no-tags`, if every fetch is to have one.
    pub tag_option: Option<String>,
    /// Whether content that is absent here is to be had there.
    pub is_promisor: bool,
    /// Whether fetches leave all content there.
    pub is_filtered: bool,
}

impl RemoteSettings {
    /// `None` if no remote has that name.
    pub fn read(config: &Config, name: &str) -> Result<Option<Self>> {
        let Some(url) = config.get(&remote_key(name, "url"))? else {
            return Ok(None);
        };
        let key = |field| remote_key(name, field);
        let refspecs = |field| -> Result<Vec<Refspec>> {
            let texts = config.get_all(&key(field))?;
            texts
                .iter()
                .map(|text| Refspec::parse(text.as_bytes()))
                .collect()
        };
        let flag = |field| settings::flag_called(config, &key(field));
        Ok(Some(Self {
            name: name.to_owned(),
            url,
            push_url: config.get(&key("pushurl"))?,
            fetch: refspecs("fetch")?,
            push: refspecs("push")?,
            is_mirror: flag("mirror")? == Some(true),
            prunes: flag("prune")?,
            tag_option: config.get(&key("tagOpt"))?,
            is_promisor: flag("promisor")? == Some(true),
            is_filtered: config.get(&key("partialCloneFilter"))?.as_deref() == Some(NO_BLOBS),
        }))
    }

    /// Every remote, sorted by name.
    pub fn all(config: &Config) -> Result<Vec<Self>> {
        let mut remotes = Vec::new();
        for name in config.subsections("remote") {
            remotes.extend(Self::read(config, &name)?);
        }
        Ok(remotes)
    }

    /// The ref here in which a fetch keeps the remote's ref `theirs`.
    pub fn tracking_ref(&self, theirs: &RefName) -> Option<RefName> {
        let full_name = theirs.to_git();
        if is_excluded(&self.fetch, &full_name) {
            return None;
        }
        let ours = self
            .fetch
            .iter()
            .find_map(|refspec| refspec.destination_of(&full_name))?;
        RefName::from_full_name(&ours)
    }

    /// The remote's ref that a fetch keeps in `ours`.
    pub fn tracked_by(&self, ours: &RefName) -> Option<RefName> {
        let full_name = ours.to_git();
        let theirs = self
            .fetch
            .iter()
            .find_map(|refspec| refspec.source_of(&full_name))?;
        RefName::from_full_name(&theirs)
    }
}

/// Whether `key` is one of those that flog reads for a remote or a branch.
pub fn reads_setting(key: &str) -> bool {
    let key = key.to_ascii_lowercase();
    let Some((section, (_, field))) = key
        .split_once('.')
        .and_then(|(section, rest)| Some((section, rest.rsplit_once('.')?)))
    else {
        return false;
    };
    match section {
        "remote" => REMOTE_FIELDS.contains(&field),
        "branch" => BRANCH_FIELDS.contains(&field),
        _ => false,
    }
}

/// Whether `key` is one of git's that say how to reach a remote. No repository has a say in those.
pub fn is_for_reaching_remotes(key: &str) -> bool {
    match key.to_ascii_lowercase().split_once('.') {
        Some(("core", name)) => matches!(name, "askpass" | "sshcommand"),
        Some(("credential" | "http" | "protocol" | "ssh" | "url", _)) => true,
        _ => false,
    }
}

/// Takes one of git's filters that leave content out. In flog they all do the same.
pub fn parse_filter(text: &str) -> Result<String, &'static str> {
    if text == NO_BLOBS || text.starts_with("blob:limit=") || text.starts_with("tree:") {
        return Ok(text.to_owned());
    }
    Err("use blob:none")
}

/// `remote.<name>.<field>`.
pub fn remote_key(name: &str, field: &str) -> String {
    format!("remote.{name}.{field}")
}

/// The refspec that keeps each branch of the remote `name` under `refs/remotes/<name>/`.
pub fn usual_refspec(name: &str) -> String {
    format!("+refs/heads/*:refs/remotes/{name}/*")
}

/// A name for a new remote. It must be able to stand at the start of a ref's.
pub fn valid_name(name: &[u8]) -> Result<&str> {
    match str::from_utf8(name) {
        Ok(text) if RefSpace::REMOTES.new_name(name).is_ok() => Ok(text),
        _ => Err(error!(
            Invalid,
            "{} is not a valid remote name",
            shown(name)
        )),
    }
}

/// A name or an address as the settings can hold it.
pub fn as_setting(text: &[u8]) -> Result<&str> {
    str::from_utf8(text).map_err(|_| {
        error!(
            Invalid,
            "cannot keep {} in the settings: it is not UTF-8",
            shown(text)
        )
    })
}

/// The branch that a branch here follows.
#[derive(Clone, PartialEq, Eq)]
pub struct Upstream {
    /// A remote's name, an address, or [`THIS_REPOSITORY`].
    pub remote: String,
    /// What it is called there.
    pub branch: RefName,
}

impl Upstream {
    /// `None` if `branch` follows nothing.
    pub fn of(config: &Config, branch: &RefName) -> Result<Option<Self>> {
        let Ok(name) = str::from_utf8(branch.short()) else {
            return Ok(None);
        };
        let remote = config.get(&format!("branch.{name}.remote"))?;
        let merge = config.get(&format!("branch.{name}.merge"))?;
        let (Some(remote), Some(merge)) = (remote, merge) else {
            return Ok(None);
        };
        let branch = match RefName::from_full_name(merge.as_bytes()) {
            Some(full) => full,
            None => RefSpace::BRANCHES.name(merge.as_bytes())?,
        };
        Ok(Some(Self { remote, branch }))
    }

    /// Makes `branch` follow this.
    pub fn set_for(&self, branch: &RefName, settings: &mut SettingEdits) -> Result<()> {
        let name = as_setting(branch.short())?;
        settings.set(&format!("branch.{name}.remote"), &self.remote)?;
        settings.set(
            &format!("branch.{name}.merge"),
            as_setting(&self.branch.to_git())?,
        )
    }

    /// Makes the branch that the settings call `name` follow nothing.
    pub fn unset_for(name: &str, settings: &mut SettingEdits) -> Result<()> {
        settings.remove(&format!("branch.{name}.remote"))?;
        settings.remove(&format!("branch.{name}.merge"))
    }

    /// The ref here that stands for it, whether or not that exists.
    pub fn local_ref(&self, config: &Config) -> Result<Option<RefName>> {
        if self.remote == THIS_REPOSITORY {
            return Ok(Some(self.branch.clone()));
        }
        let remote = RemoteSettings::read(config, &self.remote)?;
        Ok(remote.and_then(|remote| remote.tracking_ref(&self.branch)))
    }
}
