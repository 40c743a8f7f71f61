//! git remotes: a repository on this machine, or on a server that git could reach.
//!
//! gitoxide's crates speak the protocol, over a [`session`] of whichever kind. Objects cross the
//! wire as git's thin packs and are converted on the way, so no git repository is kept here.

mod daemon;
pub mod fetch;
mod http;
mod negotiation;
mod program;
pub mod push;
mod refs;
mod session;
mod settings;
mod side_bands;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use bstr::ByteSlice;
use gix_transport::{Protocol, Service};
use gix_url::{Scheme, Url};

use self::session::Session;
pub use self::settings::{RemoteUse, UserSettings};
use super::choice::Remote;
use super::traffic::Traffic;
use crate::base::error::{Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::repo::Environment;
use crate::repo::settings::CITE_GIT_IDS;
use crate::repo::transaction::RefTransaction;

/// A git remote that has not been connected to.
#[derive(Clone)]
pub struct GitRemote {
    way: Way,
    /// Its address in quotes and without any password, for messages.
    label: String,
    settings: UserSettings,
    env: Environment,
    traffic: Arc<Traffic>,
}

/// How a git remote is reached.
#[derive(Clone)]
enum Way {
    Path(std::path::PathBuf),
    Daemon(Url),
    Ssh(Url),
    Http(Url),
}

impl GitRemote {
    /// The repository at `path`, which messages call `url`.
    pub fn at_path(
        path: &Path,
        url: &[u8],
        settings: UserSettings,
        env: &Environment,
        traffic: Arc<Traffic>,
    ) -> Self {
        Self {
            // With a start that no program takes for a flag.
            way: Way::Path(Path::new(".").join(path)),
            label: shown(url),
            settings,
            env: env.clone(),
            traffic,
        }
    }

    /// The repository at the URL `address`, which messages call `url`.
    pub fn at_url(
        address: &[u8],
        url: &[u8],
        settings: UserSettings,
        env: &Environment,
        traffic: Arc<Traffic>,
    ) -> Result<Self> {
        let label = shown(url);
        let unreachable = || {
            error!(Invalid, "flog cannot reach {label}")
                .with_hint("a git remote is a path, or a file, git, ssh, http or https address; 'git clone --mirror' turns any other into a path")
        };
        // The parser's own error would quote the password.
        let parsed = gix_url::parse(address.as_bstr()).map_err(|_| unreachable())?;
        let way = match parsed.scheme {
            Scheme::Git => Way::Daemon(parsed),
            Scheme::Ssh => Way::Ssh(parsed),
            Scheme::Http | Scheme::Https => Way::Http(parsed),
            _ => return Err(unreachable()),
        };
        Ok(Self {
            way,
            label,
            settings,
            env: env.clone(),
            traffic,
        })
    }

    /// Starts `service` there. Anything that may ask the user a question happens here.
    fn connect(&self, service: Service) -> Result<Session> {
        let protocol = match self.settings.last("protocol.version") {
            // To gitoxide, version 1 means asking for none.
            _ if service == Service::ReceivePack => Protocol::V1,
            Some(b"0" | b"1") => Protocol::V1,
            _ => Protocol::V2,
        };
        let scheme = match &self.way {
            Way::Path(_) => "file",
            Way::Daemon(url) | Way::Ssh(url) | Way::Http(url) => url.scheme.as_str(),
        };
        if self.settings.forbids(&self.env, scheme) {
            let label = &self.label;
            return Err(error!(
                Invalid,
                "cannot reach {label}: your settings for git do not allow the protocol '{scheme}'"
            ));
        }
        let link = match &self.way {
            Way::Path(path) => program::on_this_machine(self, path, service, protocol),
            Way::Ssh(url) => program::through_ssh(self, url, service, protocol),
            Way::Daemon(url) => daemon::connect(self, url, protocol),
            Way::Http(url) => http::connect(self, url, protocol),
        };
        let link =
            link.map_err(|error| error.during(format_args!("cannot reach {}", self.label)))?;
        Session::start(link, service, self)
    }

    /// How long the server may be silent.
    fn timeout(&self) -> Duration {
        self.settings.timeout
    }
}

/// Whether `path` is a git repository, with a working tree or without.
pub fn is_repository(path: &Path) -> bool {
    let has = |name| os::info(&path.join(name)).is_ok();
    has(".git") || (has("HEAD") && has("objects"))
}

/// Has messages name commits by git's ids from now on, if `remote` is one that the repository keeps
/// and the user has not chosen.
pub fn note_use(transaction: &mut RefTransaction, remote: &Remote) -> Result<()> {
    let repo = transaction.repo;
    let key = CITE_GIT_IDS.key();
    if remote.settings().is_some() && repo.work_dir.is_some() && repo.config.get(key)?.is_none() {
        transaction.settings.set(key, "true")?;
    }
    Ok(())
}
