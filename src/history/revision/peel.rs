//! From a tag or a commit to the object behind it.

use crate::base::error::{Result, error};
use crate::object::{IdSet, Kind, ObjectId};
use crate::store::Store;

/// An object that is not a tag.
pub struct Peeled {
    pub kind: Kind,
    pub id: ObjectId,
}

/// Follows tags until something else.
pub fn peel_tags(store: &Store, start: ObjectId) -> Result<Peeled> {
    let mut id = start;
    let mut seen = IdSet::default();
    loop {
        let kind = store.open(id)?.kind();
        // A damaged pack could make tags name one another in a circle.
        if kind != Kind::Tag || !seen.insert(id) {
            return Ok(Peeled { kind, id });
        }
        id = store.tag(id)?.object;
    }
}

/// Follows tags, and a commit to its tree, until an object of the `wanted` kind.
pub fn peel_to(store: &Store, start: ObjectId, wanted: Kind) -> Result<ObjectId> {
    let Peeled { kind, id } = match wanted {
        Kind::Tag => Peeled {
            kind: store.open(start)?.kind(),
            id: start,
        },
        _ => peel_tags(store, start)?,
    };
    match (kind, wanted) {
        _ if kind == wanted => Ok(id),
        (Kind::Commit, Kind::Tree) => Ok(store.commit(id)?.tree),
        _ => Err(error!(
            NotFound,
            "object {id:.10} is a {kind}, not a {wanted}"
        )),
    }
}
