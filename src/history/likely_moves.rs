//! Guesses by name alone which of a commit's new files were made from those that it removes,
//! or were copied from a neighbour.
//!
//! No file is read. A wrong guess only costs a delta that is tried in vain.

use std::collections::{HashMap, VecDeque};

use bstr::ByteSlice;

use crate::base::shared_ends::common_prefix;
use crate::object::{IdMap, IdSet, ObjectId};

/// A file's own name, without its directory, and its content.
struct File {
    name: Vec<u8>,
    id: ObjectId,
}

/// The files that one commit adds and removes.
#[derive(Default)]
pub struct LikelyMoves {
    added: Vec<File>,
    removed: Vec<File>,
}

impl LikelyMoves {
    pub fn note_added(&mut self, name: &[u8], id: ObjectId) {
        let name = name.to_vec();
        self.added.push(File { name, id });
    }

    pub fn note_removed(&mut self, name: &[u8], id: ObjectId) {
        let name = name.to_vec();
        self.removed.push(File { name, id });
    }

    /// For each added file, a removed one of the same name, or else of the same extension.
    pub fn sources(mut self) -> IdMap<ObjectId> {
        let mut sources = IdMap::default();
        if self.removed.is_empty() {
            return sources;
        }
        // What has moved unchanged is no source for anything else.
        let added = IdSet::from_iter(self.added.iter().map(|file| file.id));
        let removed = IdSet::from_iter(self.removed.iter().map(|file| file.id));
        self.added.retain(|file| !removed.contains(&file.id));
        self.removed.retain(|file| !added.contains(&file.id));

        self.pair_by(|name| name, &mut sources);
        self.pair_by(extension, &mut sources);
        sources
    }

    /// Takes out the files whose names have the same `key`, and pairs them in their order.
    fn pair_by(&mut self, key: fn(&[u8]) -> &[u8], sources: &mut IdMap<ObjectId>) {
        let mut waiting = HashMap::<&[u8], VecDeque<ObjectId>>::new();
        for file in &self.removed {
            waiting
                .entry(key(&file.name))
                .or_default()
                .push_back(file.id);
        }
        let mut used = IdSet::default();
        for file in &self.added {
            if let Some(source) = waiting
                .get_mut(key(&file.name))
                .and_then(VecDeque::pop_front)
            {
                sources.insert(file.id, source);
                used.insert(source);
            }
        }
        self.added.retain(|file| !sources.contains_key(&file.id));
        self.removed.retain(|file| !used.contains(&file.id));
    }
}

/// Of the `neighbours` of a new file, the one that it was most likely copied from: of those with its
/// extension, the last whose name starts most like its own.
pub fn likely_original<'a>(
    name: &[u8],
    neighbours: impl Iterator<Item = (&'a [u8], ObjectId)>,
) -> Option<ObjectId> {
    let alike = neighbours.filter(|(other, _)| extension(other) == extension(name));
    alike
        .max_by_key(|(other, _)| common_prefix(name, other))
        .map(|(_, id)| id)
}

/// Empty for a name without one.
fn extension(name: &[u8]) -> &[u8] {
    name.rsplit_once_str(".")
        .map_or(&[], |(_, extension)| extension)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::object::Kind;

    fn id(content: &str) -> ObjectId {
        ObjectId::of(Kind::Blob, content.as_bytes())
    }

    #[test]
    fn a_name_counts_before_an_extension_and_an_unchanged_file_is_no_source() {
        let mut moves = LikelyMoves::default();
        for (name, content) in [("a.xlsx", "same"), ("b.xlsx", "b"), ("c.xlsx", "c")] {
            moves.note_removed(name.as_bytes(), id(content));
        }
        for (name, content) in [
            ("new.xlsx", "c2"),
            ("b.xlsx", "b2"),
            ("z.xlsx", "same"),
            ("x.png", "x"),
        ] {
            moves.note_added(name.as_bytes(), id(content));
        }
        let expected = IdMap::from_iter([(id("b2"), id("b")), (id("c2"), id("c"))]);
        assert_eq!(moves.sources(), expected);
    }
}
