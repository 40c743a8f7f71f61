//! Converts a history object by object, each after those it names, and remembers which id became
//! which. No table is stored: conversion is exact, so the correspondence can be worked out again.

use bytes::Bytes;

use super::convert;
use crate::base::error::{Result, error};
use crate::object::{IdMap, IdSet, Kind, Object, ObjectId};
use crate::store::Store;

/// One direction of conversion.
pub trait Conversion {
    fn read(&mut self, id: ObjectId) -> Result<Object>;
    fn links(object: &Object) -> Result<Vec<(Kind, ObjectId)>>;
    /// Converts an object whose links are all in `ids`, and returns its new id.
    fn convert(&mut self, id: ObjectId, object: Object, ids: &IdMap<ObjectId>) -> Result<ObjectId>;
}

/// The new id of `id`.
pub fn translated(ids: &IdMap<ObjectId>, id: ObjectId) -> Result<ObjectId> {
    ids.get(&id)
        .copied()
        .ok_or_else(|| error!(Damaged, "object {id} is missing"))
}

/// Converts all trees, commits and tags that `tip` reaches and `ids` lacks.
pub fn convert_history<C: Conversion>(
    conversion: &mut C,
    tip: ObjectId,
    ids: &mut IdMap<ObjectId>,
) -> Result<()> {
    /// Waiting objects are kept in memory up to this much, and read again beyond it.
    const HELD_BYTES: usize = 32 << 20;
    let (mut stack, mut opened, mut held) = (
        vec![(tip, None::<(Kind, Bytes)>, false)],
        IdSet::default(),
        0,
    );
    while let Some((id, kept, is_ready)) = stack.pop() {
        held -= kept.as_ref().map_or(0, |(_, body)| body.len());
        if ids.contains_key(&id) {
            continue;
        }
        let object = kept.map_or_else(
            || conversion.read(id),
            |(kind, body)| Ok(Object { kind, body }),
        )?;
        let mut waiting = if is_ready {
            Vec::new()
        } else {
            C::links(&object).map_err(|error| error.during(id))?
        };
        waiting.retain(|(kind, id)| *kind != Kind::Blob && !ids.contains_key(id));
        if waiting.is_empty() {
            let new = conversion.convert(id, object, ids)?;
            opened.remove(&id);
            ids.insert(id, new);
        } else if opened.insert(id) {
            let kept = (held < HELD_BYTES).then_some((object.kind, object.body));
            held += kept.as_ref().map_or(0, |(_, body)| body.len());
            stack.push((id, kept, true));
            // Parents end up on top, so that versions of a file are met from old to new.
            stack.extend(waiting.into_iter().map(|(_, id)| (id, None, false)));
        } else {
            return Err(error!(Damaged, "object {id} leads back to itself"));
        }
    }
    Ok(())
}

/// Works out git's ids for flog's objects.
pub struct ToGit<'a> {
    pub store: &'a Store,
    /// If given, a blob that is not among these is an error.
    pub blobs: Option<IdSet>,
}

impl Conversion for ToGit<'_> {
    fn read(&mut self, id: ObjectId) -> Result<Object> {
        let content = self.store.open(id)?;
        if content.kind() == Kind::Blob {
            Ok(Object {
                kind: Kind::Blob,
                body: Bytes::new(),
            })
        } else {
            content.load()
        }
    }

    fn links(object: &Object) -> Result<Vec<(Kind, ObjectId)>> {
        object.links()
    }

    fn convert(
        &mut self,
        id: ObjectId,
        Object { kind, body }: Object,
        ids: &IdMap<ObjectId>,
    ) -> Result<ObjectId> {
        if let Some(blobs) = &self.blobs {
            let links = Object {
                kind,
                body: body.clone(),
            }
            .links()?;
            if let Some((_, blob)) = links
                .iter()
                .find(|(kind, id)| *kind == Kind::Blob && !blobs.contains(id))
            {
                return Err(error!(Damaged, "object {blob} is missing"));
            }
        }
        if kind == Kind::Blob {
            Ok(id)
        } else {
            Ok(ObjectId::of(
                kind,
                &convert::to_git(kind, &body, &|id| translated(ids, id))?,
            ))
        }
    }
}
