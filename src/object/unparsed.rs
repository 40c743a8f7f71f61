//! An object of any kind, as the bytes that are hashed and stored.

use bytes::Bytes;

use super::id::ObjectId;
use super::kind::Kind;
use super::tag::Tag;
use super::{commit, tree};
use crate::base::error::Result;

/// An object held in memory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Object {
    pub kind: Kind,
    pub body: Bytes,
}

impl Object {
    /// Hashes the object, anew on each call.
    pub fn id(&self) -> ObjectId {
        ObjectId::of(self.kind, &self.body)
    }

    /// The objects that this one names, with the kind each must have. Submodules are left out.
    pub fn links(&self) -> Result<Vec<(Kind, ObjectId)>> {
        let mut links = Vec::new();
        match self.kind {
            Kind::Blob => {}
            Kind::Tag => {
                let tag = Tag::parse(self.body.clone())?;
                links.push((tag.kind, tag.object));
            }
            Kind::Commit => {
                let commit::SplitCommit { tree, parents, .. } = commit::split_links(&self.body)?;
                links.reserve_exact(1 + parents.len());
                links.push((Kind::Tree, tree));
                links.extend(parents.into_iter().map(|parent| (Kind::Commit, parent)));
            }
            Kind::Tree => {
                for entry in tree::entries(&self.body) {
                    if let Some(link) = entry?.version.link() {
                        links.push(link);
                    }
                }
            }
        }
        Ok(links)
    }
}
