//! The places that can hold a store, one module a kind. They know names and bytes, and nothing of history.

mod contract;
mod directory;
mod failures;
mod file_name;
mod pieces;
mod retry;
mod s3;
mod ssh;
mod static_http;
#[cfg(test)]
mod tests;
mod variables;
pub(super) mod web;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

pub use self::contract::{FILES, MANIFEST, ManifestVersion, Storage, Swap};
use self::directory::DirectoryStorage;
pub use self::directory::UNFINISHED_NAMES;
pub use self::file_name::FileName;
pub use self::retry::is_passing;
use self::s3::S3Storage;
use self::ssh::SshStorage;
pub use self::ssh::{serve, through_shell};
use self::static_http::HttpStorage;
#[cfg(test)]
pub use self::{
    contract::{MANIFEST_BYTES, Sink, StoredManifest},
    retry::Passing,
};
use super::address::StoreAddress;
use super::traffic::Traffic;
use crate::base::child;
use crate::base::error::Result;
use crate::repo::config::Config;
use crate::repo::{Environment, settings};

/// Gets ready to use the place at `address`. Anything that may ask the user a question happens here.
pub fn open(
    address: &StoreAddress,
    env: &Environment,
    traffic: Arc<Traffic>,
) -> Result<Arc<dyn Storage>> {
    let config = Config::load(env, None)?;
    let timeout = Duration::from_secs(settings::REMOTE_TIMEOUT.get(&config)?);
    Ok(match address {
        StoreAddress::Directory(path) => directory(path, traffic),
        StoreAddress::Ssh(address) => {
            let person = child::is_attended().then(|| env.reporter.clone());
            Arc::new(SshStorage::open(address, env, timeout, person, traffic)?)
        }
        StoreAddress::S3(address) => {
            Arc::new(S3Storage::open(address, env, &config, timeout, traffic)?)
        }
        StoreAddress::Http(address) => Arc::new(HttpStorage::open(address, env, timeout, traffic)?),
    })
}

/// The store in the directory `path`, which need not exist until something is written.
pub fn directory(path: &Path, traffic: Arc<Traffic>) -> Arc<dyn Storage> {
    Arc::new(DirectoryStorage::new(path, traffic))
}
