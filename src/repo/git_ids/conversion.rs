//! Converts a history object by object, each after those it names, and remembers which id became
//! which.

use bytes::Bytes;

use crate::base::error::{Result, error};
use crate::object::git_form::{self, Link};
use crate::object::{IdMap, IdSet, Kind, Object, ObjectId};
use crate::store::Store;

/// Objects that wait for their links are kept in memory up to this much, and read again beyond it.
const HELD_BYTES: usize = 32 << 20;

/// One direction of conversion.
pub trait Conversion {
    /// The new id of an object that needs no converting, nor does anything that it reaches. `kind`
    /// is what the object is named as, if anything names it.
    fn known(&mut self, _id: ObjectId, _kind: Option<Kind>) -> Result<Option<ObjectId>> {
        Ok(None)
    }
    /// The object in its old form. A blob's body may be left empty.
    fn read(&mut self, id: ObjectId) -> Result<Object>;
    /// The objects that one in its old form names.
    fn links(object: &Object) -> Result<Vec<Link>>;
    /// Converts an object whose links are all in `ids`, and returns its new id.
    fn convert(&mut self, id: ObjectId, object: Object, ids: &IdMap<ObjectId>) -> Result<ObjectId>;
}

/// The new id of `id`.
pub fn translated(ids: &IdMap<ObjectId>, id: ObjectId) -> Result<ObjectId> {
    ids.get(&id)
        .copied()
        .ok_or_else(|| error!(Damaged, "object {id} is missing"))
}

/// The old id for each new one.
pub fn reversed(ids: &IdMap<ObjectId>) -> IdMap<ObjectId> {
    ids.iter().map(|(old, new)| (*new, *old)).collect()
}

/// An object on the stack of [`convert_history`].
struct Visit {
    id: ObjectId,
    kind: Option<Kind>,
    /// The object, if it was read before and there was room to keep it.
    held: Option<Object>,
    /// Whether this is the second visit, by which time its links are converted.
    is_ready: bool,
}

impl Visit {
    fn first(id: ObjectId, kind: Option<Kind>) -> Self {
        Self {
            id,
            kind,
            held: None,
            is_ready: false,
        }
    }
}

/// Converts all trees, commits and tags that `tip` reaches and `ids` lacks, and adds them to `ids`.
pub fn convert_history<C: Conversion>(
    conversion: &mut C,
    tip: ObjectId,
    ids: &mut IdMap<ObjectId>,
) -> Result<()> {
    if ids.contains_key(&tip) {
        return Ok(());
    }
    let mut stack = vec![Visit::first(tip, None)];
    let mut waiting = IdSet::default();
    let mut held_bytes = 0;
    while let Some(Visit {
        id,
        kind,
        held,
        is_ready,
    }) = stack.pop()
    {
        if let Some(object) = &held {
            held_bytes -= object.body.len();
        }
        if ids.contains_key(&id) {
            continue;
        }
        if !is_ready && let Some(new_id) = conversion.known(id, kind)? {
            ids.insert(id, new_id);
            continue;
        }
        let object = match held {
            Some(object) => object,
            None => conversion.read(id)?,
        };
        let mut unconverted = Vec::new();
        if !is_ready {
            unconverted = C::links(&object).map_err(|error| error.during(id))?;
            unconverted.retain(|(kind, id)| *kind != Kind::Blob && !ids.contains_key(id));
        }
        if unconverted.is_empty() {
            let new_id = conversion.convert(id, object, ids)?;
            ids.insert(id, new_id);
            waiting.remove(&id);
            continue;
        }
        if !waiting.insert(id) {
            return Err(error!(Damaged, "object {id} leads back to itself"));
        }
        let mut held = None;
        if held_bytes < HELD_BYTES {
            held_bytes += object.body.len();
            held = Some(object);
        }
        stack.push(Visit {
            id,
            kind,
            held,
            is_ready: true,
        });
        // Parents end up on top, so that versions of a file are met from old to new.
        stack.extend(
            unconverted
                .into_iter()
                .map(|(kind, id)| Visit::first(id, Some(kind))),
        );
    }
    Ok(())
}

/// Works out git's ids for flog's objects.
pub struct ToGit<'a> {
    store: &'a Store,
    /// If given, a blob that is not among these is an error.
    present: Option<IdSet>,
}

impl<'a> ToGit<'a> {
    pub fn new(store: &'a Store) -> Self {
        Self {
            store,
            present: None,
        }
    }

    /// A conversion that also fails if the store lacks a blob of the history.
    pub fn requiring_blobs(store: &'a Store) -> Result<Self> {
        let present = store.all_ids()?.into_iter().collect();
        Ok(Self {
            store,
            present: Some(present),
        })
    }
}

impl Conversion for ToGit<'_> {
    fn read(&mut self, id: ObjectId) -> Result<Object> {
        let stored = self.store.open(id)?;
        match stored.kind() {
            Kind::Blob => Ok(Object {
                kind: Kind::Blob,
                body: Bytes::new(),
            }),
            _ => stored.load(),
        }
    }

    fn links(object: &Object) -> Result<Vec<Link>> {
        object.links()
    }

    fn convert(&mut self, id: ObjectId, object: Object, ids: &IdMap<ObjectId>) -> Result<ObjectId> {
        if object.kind == Kind::Blob {
            return Ok(id);
        }
        if let Some(present) = &self.present {
            for (kind, link) in object.links()? {
                if kind == Kind::Blob && !present.contains(&link) {
                    return Err(error!(Damaged, "object {link} is missing"));
                }
            }
        }
        let body = git_form::to_git(object.kind, &object.body, &|id| translated(ids, id))?;
        Ok(ObjectId::of(object.kind, &body))
    }
}
