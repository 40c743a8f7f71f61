//! `ls-remote`: a remote's refs, as git lists them.

use std::path::Path;

use gix_glob::wildmatch;

use super::choice::Remote;
use super::opening;
use super::peer::{Peer, Place};
use crate::base::error::{ErrorKind, Result};
use crate::object::ObjectId;
use crate::repo::Environment;
use crate::repo::refs::{RefName, RefSpace};

/// Connects to the remote `word` of the repository around `start`. An address needs no repository.
pub fn connect(start: &Path, word: Option<&[u8]>, env: &Environment) -> Result<Peer> {
    match (opening::discover(start, env.clone()), word) {
        (Ok(opened), _) => Remote::for_fetching(&opened.repo, word)?.connect(&opened.repo),
        (Err(error), Some(address)) if error.kind() == ErrorKind::NotARepository => {
            Peer::read(Place::find(address, start, env)?)
        }
        (Err(error), _) => Err(error),
    }
}

/// Which refs to list. With neither `branches` nor `tags`, both are, and HEAD.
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
    pub fn apply(&self, peer: &Peer) -> Vec<ListedRef> {
        let advertised = peer.advertised();
        let lists_all = !self.branches && !self.tags;
        let mut listed = Vec::new();
        if lists_all
            && !self.only_refs
            && let Some(branch) = advertised.default_branch()
            && let Some(id) = advertised.id_of(branch)
        {
            listed.push(ListedRef {
                name: b"HEAD".to_vec(),
                id,
                branch: Some(branch.clone()),
            });
        }
        for (name, tip) in &advertised.refs {
            let is_asked_for = if name.is(RefSpace::TAGS) {
                self.tags
            } else {
                self.branches
            };
            if !(lists_all || is_asked_for) {
                continue;
            }
            listed.push(ListedRef {
                name: name.to_git(),
                id: tip.id,
                branch: None,
            });
            if tip.peeled != tip.id && !self.only_refs {
                listed.push(ListedRef {
                    name: [&name.to_git()[..], b"^{}"].concat(),
                    id: tip.peeled,
                    branch: None,
                });
            }
        }
        listed.retain(|one| {
            self.patterns.is_empty()
                || self
                    .patterns
                    .iter()
                    .any(|pattern| ends_like(&one.name, pattern))
        });
        listed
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
