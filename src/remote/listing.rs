//! `ls-remote`: a remote's refs, as git lists them.

use std::path::Path;

use gix_glob::wildmatch;

use super::address::without_password;
use super::choice::Remote;
use super::git::{RemoteUse, UserSettings};
use super::opening;
use super::peer::Peer;
use super::place::{Lookout, Place};
use super::store::parcel_contents::ParcelDocuments;
use crate::base::error::{ErrorKind, Result};
use crate::object::ObjectId;
use crate::repo::Environment;
use crate::repo::refs::RefName;

/// Connects to the remote `word` of the repository around `start`. An address needs no repository.
pub fn connect(start: &Path, word: Option<&[u8]>, env: &Environment) -> Result<Peer> {
    match (
        opening::discover(start, env.clone(), ParcelDocuments::WhenRead),
        word,
    ) {
        (Ok(opened), _) => Remote::for_fetching(&opened.repo, word)?.connect(&opened.repo),
        (Err(error), Some(address)) if error.kind() == ErrorKind::NotARepository => {
            Peer::read(Place::find(address, Lookout::from(start), env)?)
        }
        (Err(error), _) => Err(error),
    }
}

/// The address that [`connect`] would use, after any `insteadOf` rule and without any password.
pub fn address(start: &Path, word: Option<&[u8]>, env: &Environment) -> Result<Vec<u8>> {
    let address = match (
        opening::discover(start, env.clone(), ParcelDocuments::WhenRead),
        word,
    ) {
        (Ok(opened), _) => match Remote::for_fetching(&opened.repo, word)? {
            Remote::Named(settings) => settings.url.into_bytes(),
            Remote::Address(address) => address,
        },
        (Err(error), Some(address)) if error.kind() == ErrorKind::NotARepository => {
            address.to_vec()
        }
        (Err(error), _) => return Err(error),
    };
    let rewritten = UserSettings::read(env, start)?.rewritten(&address, RemoteUse::Reading);
    Ok(without_password(&rewritten.unwrap_or(address)))
}

/// Which refs to list. With neither `branches` nor `tags`, all are, and HEAD.
pub struct RefFilter<'a> {
    pub branches: bool,
    pub tags: bool,
    /// Whether HEAD and what tags lead to are left out.
    pub only_refs: bool,
    /// Each is matched against the ends of a name that start after a slash.
    pub patterns: Vec<&'a [u8]>,
}

/// One line of the list.
pub struct ListedRef {
    /// A full name, `HEAD`, or a tag's name and `^{}`.
    pub name: Vec<u8>,
    pub id: ObjectId,
    /// For HEAD, the branch that it is on.
    pub branch: Option<RefName>,
}

impl RefFilter<'_> {
    pub fn apply(&self, peer: &mut Peer) -> Result<Vec<ListedRef>> {
        let lists_all = !self.branches && !self.tags;
        if lists_all {
            peer.list_other_refs()?;
        }
        let advertised = peer.advertised();
        let mut listed = Vec::new();
        if lists_all
            && !self.only_refs
            && let Some(id) = advertised.head_id()
        {
            listed.push(ListedRef {
                name: b"HEAD".to_vec(),
                id,
                branch: advertised.default_branch().cloned(),
            });
        }
        let mut refs = advertised.others.clone();
        refs.extend(
            advertised
                .refs
                .iter()
                .map(|(name, tip)| (name.to_git(), *tip)),
        );
        for (name, tip) in refs {
            let is_asked_for = (self.branches && name.starts_with(b"refs/heads/"))
                || (self.tags && name.starts_with(b"refs/tags/"));
            if !(lists_all || is_asked_for) {
                continue;
            }
            let peeled = ListedRef {
                name: [&name[..], b"^{}"].concat(),
                id: tip.peeled,
                branch: None,
            };
            listed.push(ListedRef {
                name,
                id: tip.id,
                branch: None,
            });
            if tip.peeled != tip.id && !self.only_refs {
                listed.push(peeled);
            }
        }
        listed.retain(|one| {
            self.patterns.is_empty()
                || self
                    .patterns
                    .iter()
                    .any(|pattern| ends_like(&one.name, pattern))
        });
        Ok(listed)
    }
}

fn ends_like(name: &[u8], pattern: &[u8]) -> bool {
    let pattern = [b"*/", pattern].concat();
    let name = [b"/", name].concat();
    wildmatch(
        pattern[..].into(),
        name[..].into(),
        wildmatch::Mode::empty(),
    )
}
