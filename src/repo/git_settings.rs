//! Reading git's own settings files. Nothing in those of a git repository is ever run.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use bstr::{BString, ByteSlice};
use gix_config::file::{Metadata, includes, init};
use gix_config::path::interpolate;
use gix_config::{KeyRef, Source};

use super::Environment;
use crate::base::error::{Error, Result, error};
use crate::base::quote::shown;
use crate::base::{os, text};

/// One value of a setting, and where it was found.
#[derive(Clone)]
pub struct SettingEntry {
    pub key: String,
    pub value: String,
    pub file: PathBuf,
}

/// The git repository that shares a working tree with flog.
pub struct GitDirectory {
    /// What belongs to this working tree alone, such as HEAD.
    own: PathBuf,
    /// What all working trees of the repository share. Usually the same directory.
    common: PathBuf,
}

impl GitDirectory {
    /// Finds it from `.git` in `root`, which is the directory itself or a file that names it.
    pub fn beside(root: &Path) -> Result<Option<Self>> {
        let dot_git = root.join(".git");
        let own = if dot_git.is_dir() {
            dot_git
        } else {
            match read_pointer(&dot_git, "gitdir:")? {
                Some(path) => root.join(os::path(&path)),
                None => return Ok(None),
            }
        };
        let common = match read_pointer(&own.join("commondir"), "")? {
            Some(path) => own.join(os::path(&path)),
            None => own.clone(),
        };
        Ok(Some(Self { own, common }))
    }

    /// The repository's private ignore rules.
    pub fn exclude_file(&self) -> PathBuf {
        self.common.join("info/exclude")
    }

    /// The branch that git has checked out, which `includeIf` may ask about.
    fn branch(&self) -> Option<gix_ref::FullName> {
        let name = read_pointer(&self.own.join("HEAD"), "ref:").ok()??;
        BString::from(name).try_into().ok()
    }
}

/// What follows `label` in a file of one line. `None` if there is no such file or label.
fn read_pointer(file: &Path, label: &str) -> Result<Option<Vec<u8>>> {
    if !file.is_file() {
        return Ok(None);
    }
    let line = text::read_file(file)?.unwrap_or_default();
    let value = line.strip_prefix(label.as_bytes());
    Ok(value.map(|value| value.trim_ascii().to_vec()))
}

/// Parsed settings files with what they include, the one that wins last.
pub struct GitSettings(Vec<gix_config::File>);

impl GitSettings {
    /// The user's own files. One that cannot be read is passed over.
    pub fn of_user(env: &Environment) -> Self {
        let mut files = Vec::new();
        for path in &env.git.user_configs {
            if let Ok(file) = parse(path, options(env, Default::default())) {
                files.push(file);
            }
        }
        Self(files)
    }

    /// All that git reads in the repository `git`.
    pub fn of_repository(env: &Environment, git: &GitDirectory) -> Result<Self> {
        let branch = git.branch();
        let conditions = includes::conditional::Context {
            git_dir: Some(&git.own),
            branch_name: branch.as_ref().map(AsRef::as_ref),
        };
        let own_files = [git.common.join("config"), git.own.join("config.worktree")];
        Self::joined(env, &own_files, conditions)
    }

    /// All that git reads but a repository's own files, as if in `git_dir` and on `branch`.
    pub fn outside_repository(
        env: &Environment,
        git_dir: Option<&Path>,
        branch: Option<Vec<u8>>,
    ) -> Result<Self> {
        let branch = branch.and_then(|name| gix_ref::FullName::try_from(BString::from(name)).ok());
        let conditions = includes::conditional::Context {
            git_dir,
            branch_name: branch.as_ref().map(AsRef::as_ref),
        };
        Self::joined(env, &[], conditions)
    }

    /// One file in git's format, such as `.gitmodules`, without what it includes.
    pub fn of_file(path: &Path) -> Result<Self> {
        Ok(Self(vec![parse(path, init::Options::default())?]))
    }

    /// The machine's and the user's files, then `own_files`, and then the variables.
    fn joined(
        env: &Environment,
        own_files: &[PathBuf],
        conditions: includes::conditional::Context,
    ) -> Result<Self> {
        let outer_files = env.git.system_config.iter().chain(&env.git.user_configs);

        // A condition in one file may ask about a remote in another, so all become one first.
        let mut all = gix_config::File::default();
        let mut following = options(env, conditions);
        // Outside a repository, a condition on its place simply does not hold.
        following.includes.err_on_missing_config_path = false;
        let not_following = init::Options {
            includes: includes::Options::no_follow(),
            ..following
        };
        for path in outer_files.chain(own_files) {
            let file = parse(path, not_following)?;
            all.append(file)
                .map_err(|cause| unreadable(&shown(os::bytes(path)), cause))?;
        }
        for (key, value) in &env.git.settings {
            add_setting(&mut all, key, value)?;
        }
        follow_includes(&mut all, following)?;
        Ok(Self(vec![all]))
    }

    /// Every value in order, under its canonical key.
    pub fn entries(&self) -> Vec<SettingEntry> {
        let mut entries = Vec::new();
        for section in self.0.iter().flat_map(gix_config::File::sections) {
            let mut start = section.header().name().to_string().to_ascii_lowercase();
            if let Some(subsection) = section.header().subsection_name() {
                start = format!("{start}.{subsection}");
            }
            for (name, value) in section.body() {
                // A name that stands alone turns its setting on.
                let stands_alone =
                    value.is_empty() && matches!(section.value_implicit(&name), Some(None));
                entries.push(SettingEntry {
                    key: format!("{start}.{}", name.to_ascii_lowercase()),
                    value: if stands_alone {
                        "true".to_owned()
                    } else {
                        value.to_string()
                    },
                    file: section.meta().path.clone().unwrap_or_default(),
                });
            }
        }
        entries
    }

    pub fn string(&self, key: &str) -> Option<Vec<u8>> {
        let value = self.0.iter().rev().find_map(|file| file.string(key))?;
        Some(value.into())
    }

    /// Whether `key` is set to true.
    pub fn is_on(&self, key: &str) -> bool {
        let value = |file: &gix_config::File| file.boolean(key).ok().flatten();
        self.0.iter().rev().find_map(value).unwrap_or(false)
    }
}

/// How to read settings, following the includes whose `conditions` hold.
fn options<'a>(
    env: &'a Environment,
    conditions: includes::conditional::Context<'a>,
) -> init::Options<'a> {
    let places = interpolate::Context {
        home_dir: env.home.as_deref(),
        ..Default::default()
    };
    init::Options {
        includes: includes::Options::follow(places, conditions),
        lossy: true,
        ..Default::default()
    }
}

/// Reads one file. A file that does not exist is empty.
fn parse(path: &Path, options: init::Options) -> Result<gix_config::File> {
    let mut bytes = text::read_file(path)?.unwrap_or_default();
    let origin = Metadata::from(Source::User).at(path);
    gix_config::File::from_bytes_owned(&mut bytes, origin, options)
        .map_err(|cause| unreadable(&shown(os::bytes(path)), cause))
}

/// Adds a setting from the environment, after all others.
fn add_setting(all: &mut gix_config::File, key: &[u8], value: &[u8]) -> Result<()> {
    const PLACE: &str = "the GIT_CONFIG_KEY variables";
    let Some(key) = KeyRef::parse_unvalidated(key.as_bstr()) else {
        return Err(unreadable(
            PLACE,
            format_args!("{} is not a key", shown(key)),
        ));
    };
    let subsection = key.subsection_name.map(BString::from);
    let mut section = all
        .new_section(key.section_name, subsection)
        .map_err(|cause| unreadable(PLACE, cause))?;
    section
        .push(key.value_name, Some(value.as_bstr()))
        .map_err(|cause| unreadable(PLACE, cause))?;
    Ok(())
}

fn follow_includes(all: &mut gix_config::File, options: init::Options) -> Result<()> {
    let failed = |cause| unreadable("an included file", cause);
    all.resolve_includes(options).map_err(failed)?;
    // A remote that such a condition asks about may only now have been included. What is included
    // again lands before its first copy, and so changes nothing.
    let asks_about_remotes = all.sections().any(|section| {
        let condition = section.header().subsection_name();
        condition.is_some_and(|condition| condition.starts_with(b"hasconfig:"))
    });
    if asks_about_remotes {
        all.resolve_includes(options).map_err(failed)?;
    }
    Ok(())
}

fn unreadable(place: &str, cause: impl Display) -> Error {
    error!(Invalid, "cannot read git's settings in {place}: {cause}")
        .with_hint("flog reads them to learn which files git ignores here")
}
