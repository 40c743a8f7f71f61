//! git's own settings, for the few of them that flog honours. Nothing in them is ever run.

use std::path::{Path, PathBuf};

use gix_config::file::{Metadata, includes, init};
use gix_config::{Source, path::interpolate};

use super::Environment;
use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::base::{os, text};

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
        bstr::BString::from(name).try_into().ok()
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
            if let Ok(file) = parse(path, env, Default::default()) {
                files.push(file);
            }
        }
        Self(files)
    }

    /// All the files that git reads in the repository `git`.
    pub fn of_repository(env: &Environment, git: &GitDirectory) -> Result<Self> {
        let branch = git.branch();
        let conditions = includes::conditional::Context {
            git_dir: Some(&git.own),
            branch_name: branch.as_ref().map(AsRef::as_ref),
        };
        let own_files = [git.common.join("config"), git.own.join("config.worktree")];
        let outer_files = env.git.system_config.iter().chain(&env.git.user_configs);
        let files = outer_files
            .chain(&own_files)
            .map(|path| parse(path, env, conditions))
            .collect::<Result<_>>()?;
        Ok(Self(files))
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

/// Reads one file, following its includes. A file that does not exist is empty.
fn parse(
    path: &Path,
    env: &Environment,
    conditions: includes::conditional::Context,
) -> Result<gix_config::File> {
    let mut bytes = text::read_file(path)?.unwrap_or_default();
    let places = interpolate::Context {
        home_dir: env.home.as_deref(),
        ..Default::default()
    };
    let options = init::Options {
        includes: includes::Options::follow(places, conditions),
        lossy: true,
        ..Default::default()
    };
    let origin = Metadata::from(Source::User).at(path);
    gix_config::File::from_bytes_owned(&mut bytes, origin, options).map_err(|cause| {
        let name = shown(os::bytes(path));
        error!(Invalid, "cannot read git's settings in {name}: {cause}")
            .with_hint("flog reads them to learn which files git ignores here")
    })
}
