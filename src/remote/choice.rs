//! Which remote a command means: the one named, an address, or the current branch's own.

use std::path::{Path, PathBuf};

use super::address::without_password;
use super::git::RemoteUse;
use super::peer::Peer;
use super::place::{Lookout, Place};
use crate::base::error::{Error, ErrorKind, Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::repo::remotes::{RemoteSettings, Upstream};
use crate::repo::{Repo, settings};

/// What a clone calls the remote that it came from.
pub const ORIGIN: &str = "origin";

/// A remote with a name, or a bare address.
#[derive(Clone)]
pub enum Remote {
    Named(RemoteSettings),
    Address(Vec<u8>),
}

impl Remote {
    /// The remote that the user calls `word`, or else the address that it is.
    pub fn called(repo: &Repo, word: &[u8]) -> Result<Self> {
        if let Ok(name) = str::from_utf8(word)
            && let Some(settings) = RemoteSettings::read(&repo.config, name)?
        {
            return Ok(Self::Named(settings));
        }
        Ok(Self::Address(word.to_vec()))
    }

    /// Every remote that has a name.
    pub fn all(repo: &Repo) -> Result<Vec<Self>> {
        let remotes = RemoteSettings::all(&repo.config)?;
        Ok(remotes.into_iter().map(Self::Named).collect())
    }

    /// The remote `word`. Without one: the current branch's, `origin`, or the only one there is.
    pub fn for_fetching(repo: &Repo, word: Option<&[u8]>) -> Result<Self> {
        if let Some(word) = word {
            return Self::called(repo, word);
        }
        if let Some(upstream) = current_upstream(repo)? {
            return Self::called(repo, upstream.remote.as_bytes());
        }
        let mut remotes = RemoteSettings::all(&repo.config)?;
        let count = remotes.len();
        remotes.retain(|remote| count == 1 || remote.name == ORIGIN);
        match remotes.pop() {
            Some(remote) => Ok(Self::Named(remote)),
            None if count == 0 => Err(error!(NotFound, "this repository has no remote")
                .with_hint("add one with 'flog remote add origin ADDRESS'")),
            None => Err(error!(
                NotFound,
                "there are several remotes, and none is called 'origin'"
            )
            .with_hint("name the one that you mean")),
        }
    }

    /// Like [`for_fetching`](Self::for_fetching), unless the settings send pushes elsewhere.
    pub fn for_pushing(repo: &Repo, word: Option<&[u8]>) -> Result<Self> {
        let mut set = settings::PUSH_REMOTE.get(&repo.config)?;
        if let Some(branch) = repo.refs().head_target()?.branch()
            && let Ok(name) = str::from_utf8(branch.short())
        {
            set = repo
                .config
                .get(&format!("branch.{name}.pushRemote"))?
                .or(set);
        }
        Self::for_fetching(repo, word.or(set.as_deref().map(str::as_bytes)))
    }

    pub fn settings(&self) -> Option<&RemoteSettings> {
        match self {
            Self::Named(settings) => Some(settings),
            Self::Address(_) => None,
        }
    }

    /// Its name, or its address without any password.
    pub fn name(&self) -> Vec<u8> {
        match self {
            Self::Named(settings) => settings.name.clone().into_bytes(),
            Self::Address(address) => without_password(address),
        }
    }

    /// Whether `upstream` is a branch of this remote.
    pub fn has(&self, upstream: &Upstream) -> bool {
        upstream.remote.as_bytes() == self.name()
    }

    /// Connects to where fetches come from.
    pub fn connect(&self, repo: &Repo) -> Result<Peer> {
        let url = self.settings().map(|settings| &settings.url);
        Peer::read(self.place(repo, url, RemoteUse::Reading)?)
    }

    /// Where pushes go.
    pub fn place_for_pushing(&self, repo: &Repo) -> Result<Place> {
        let settings = self.settings();
        match settings.and_then(|settings| settings.push_url.as_ref()) {
            // As in git, `pushInsteadOf` leaves an address alone that is meant for pushing.
            Some(url) => self.place(repo, Some(url), RemoteUse::Reading),
            None => self.place(repo, settings.map(|it| &it.url), RemoteUse::Pushing),
        }
    }

    /// A path in the settings starts at the top of the working tree, and one that was typed here.
    fn place(&self, repo: &Repo, url: Option<&String>, usage: RemoteUse) -> Result<Place> {
        let top = &top_of(repo);
        let find = |address, base| Place::find(address, Lookout { base, top, usage }, &repo.env);
        match (self, url) {
            (_, Some(url)) => find(url.as_bytes(), top),
            (Self::Address(word), None) if word == b"." => find(word, top),
            (Self::Address(word), None) => match find(word, Path::new("")) {
                Err(error) if error.kind() == ErrorKind::NotFound && is_mistyped_name(word) => {
                    Err(no_such_remote(word))
                }
                found => found,
            },
            (Self::Named(settings), None) => Err(no_such_remote(settings.name.as_bytes())),
        }
    }
}

/// What the current branch follows, if HEAD is on one.
pub fn current_upstream(repo: &Repo) -> Result<Option<Upstream>> {
    match repo.refs().head_target()?.branch() {
        Some(branch) => Upstream::of(&repo.config, branch),
        None => Ok(None),
    }
}

/// Where a relative path in the settings starts.
pub fn top_of(repo: &Repo) -> PathBuf {
    match (&repo.work_dir, &repo.shown_store) {
        (Some(work_dir), _) => work_dir.root.clone(),
        (None, Some(store)) => store.path.clone(),
        (None, None) => PathBuf::new(),
    }
}

/// Whether `word` was surely meant as a remote's name, being no URL and nothing on disk.
fn is_mistyped_name(word: &[u8]) -> bool {
    !word.contains(&b'/') && !word.contains(&b':') && !os::path(word).exists()
}

pub fn no_such_remote(name: &[u8]) -> Error {
    error!(NotFound, "there is no remote {}", shown(name)).with_hint(
        "'flog remote -v' lists the remotes, and 'flog remote add NAME ADDRESS' adds one",
    )
}
