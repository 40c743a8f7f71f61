//! What one command changed, with the state before and after. The same record is the journal that
//! lets an interrupted command finish, and the entry that `undo` reverses.

use std::borrow::Cow;

use super::index::Slot;
use super::moves::{self, Move};
use super::progress::Progress;
use super::refs::{RefName, RefSpace, Target};
use crate::base::binary::{Put, Reader, malformed};
use crate::base::error::Result;
use crate::object::{ObjectId, RepoPath, Version};

/// One thing's state before and after. `None` means that it did not exist.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Transition<K, V> {
    pub key: K,
    pub old: Option<V>,
    pub new: Option<V>,
}

impl<K: Clone, V: Clone> Transition<K, V> {
    fn reversed(&self) -> Self {
        Self {
            key: self.key.clone(),
            old: self.new.clone(),
            new: self.old.clone(),
        }
    }

    fn states(&self) -> impl Iterator<Item = &V> {
        self.old.iter().chain(&self.new)
    }
}

/// A working file's change. An id of zero stands for content that was too large to keep.
pub type FileTransition = Transition<RepoPath, Version>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Direction {
    #[default]
    Do,
    Undo,
    Redo,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Operation {
    pub time: i64,
    pub direction: Direction,
    pub description: Vec<u8>,
    /// The commit at HEAD afterwards.
    pub head: Option<ObjectId>,
    pub refs: Vec<Transition<RefName, Target>>,
    pub progress: Option<Transition<(), Progress>>,
    /// Sorted by path, as are `files`.
    pub index: Vec<Transition<RepoPath, Slot>>,
    pub files: Vec<FileTransition>,
    /// The exact permissions of files that were kept or moved. A private file must stay private.
    pub permissions: Vec<Transition<RepoPath, u32>>,
    /// Made after the removals among `files`, and before the writes.
    pub moves: Vec<Move>,
}

impl Operation {
    pub fn is_empty(&self) -> bool {
        self.refs.is_empty()
            && self.progress.is_none()
            && self.index.is_empty()
            && self.files.is_empty()
            && self.moves.is_empty()
    }

    /// How it moved HEAD, or the branch that HEAD is on.
    pub fn head_shift(&self) -> Option<&Transition<RefName, Target>> {
        let moves_branch = |shift: &&Transition<RefName, Target>| {
            shift.key.is(RefSpace::Branches)
                && shift.old.is_some()
                && shift.new == self.head.map(Target::Id)
        };
        self.refs
            .iter()
            .find(moves_branch)
            .or_else(|| self.refs.iter().find(|shift| shift.key == RefName::head()))
    }

    /// The changes that take everything back.
    pub fn reversed(&self) -> Self {
        Self {
            refs: self.refs.iter().map(Transition::reversed).collect(),
            progress: self.progress.as_ref().map(Transition::reversed),
            index: self.index.iter().map(Transition::reversed).collect(),
            files: self.files.iter().map(Transition::reversed).collect(),
            permissions: self.permissions.iter().map(Transition::reversed).collect(),
            moves: self.moves.iter().map(Move::reversed).collect(),
            ..Self::default()
        }
    }

    /// The objects that undoing or redoing it needs, with the path of each file's content.
    pub fn objects(&self) -> impl Iterator<Item = (ObjectId, Option<&RepoPath>)> {
        let refs = self
            .refs
            .iter()
            .flat_map(Transition::states)
            .filter_map(Target::id);
        let progress = self
            .progress
            .iter()
            .flat_map(Transition::states)
            .flat_map(Progress::objects);
        let staged = self.index.iter().flat_map(|shift| {
            shift
                .states()
                .flat_map(Slot::stages)
                .map(|(_, version)| (version, &shift.key))
        });
        let files = self
            .files
            .iter()
            .flat_map(|shift| shift.states().map(|version| (*version, &shift.key)));
        let contents = staged
            .chain(files)
            .filter_map(|(version, path)| Some((version.link()?.1, Some(path))));
        refs.chain(progress)
            .chain(self.head)
            .map(|id| (id, None))
            .chain(contents)
            .filter(|(id, _)| *id != ObjectId::ZERO)
    }

    /// The file transitions as they are logged, where a moved file counts at both its ends.
    pub fn logged_files(&self) -> Cow<'_, [FileTransition]> {
        if self.moves.is_empty() {
            return Cow::Borrowed(&self.files);
        }
        Cow::Owned(moves::with_stand_ins(&self.files, &self.moves, &self.index))
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut out = vec![self.direction as u8];
        out.put_signed(self.time);
        out.put_bytes(&self.description);
        put_target(self.head.map(Target::Id).as_ref(), &mut out);
        put_shifts(&self.refs, RefName::as_bytes, put_target, &mut out);
        let put_progress = |progress: Option<&Progress>, out: &mut Vec<u8>| {
            out.put_bytes(&progress.map(Progress::encode).unwrap_or_default())
        };
        put_shifts(self.progress.as_slice(), |()| b"", put_progress, &mut out);
        put_shifts(&self.index, |path| path, Slot::encode, &mut out);
        put_shifts(
            &self.logged_files(),
            |path| path,
            |version, out| Version::encode(version.copied(), out),
            &mut out,
        );
        let put_bits = |bits: Option<&u32>, out: &mut Vec<u8>| {
            out.put_varint(bits.map_or(0, |&bits| u64::from(bits) + 1))
        };
        put_shifts(&self.permissions, |path| path, put_bits, &mut out);
        for Move { from, to } in &self.moves {
            out.put_bytes(from);
            out.put_bytes(to);
        }
        out
    }

    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let reader = &mut Reader::new(bytes);
        let path = |bytes: &[u8]| Some(RepoPath::new(bytes));
        let progress = |reader: &mut Reader| {
            Some(reader.bytes()?)
                .filter(|bytes| !bytes.is_empty())
                .map(Progress::decode)
                .transpose()
        };
        let directions = [Direction::Do, Direction::Undo, Direction::Redo];
        let mut operation = Self {
            moves: Vec::new(),
            direction: *directions
                .get(usize::from(reader.byte()?))
                .ok_or_else(malformed)?,
            time: reader.signed()?,
            description: reader.bytes()?.to_vec(),
            head: take_target(reader)?.and_then(|target| target.id()),
            refs: take_shifts(reader, RefName::parse, take_target)?,
            progress: take_shifts(reader, |_| Some(()), progress)?.pop(),
            index: take_shifts(reader, path, Slot::decode)?,
            files: take_shifts(reader, path, Version::decode)?,
            permissions: take_shifts(reader, path, |reader| {
                Ok((reader.size()? as u32).checked_sub(1))
            })?,
        };
        while !reader.is_empty() {
            let from = RepoPath::new(reader.bytes()?);
            let to = RepoPath::new(reader.bytes()?);
            operation.moves.push(Move { from, to });
        }
        moves::remove_stand_ins(&mut operation.files, &operation.moves);
        let sorted = operation.index.is_sorted_by(|a, b| a.key < b.key)
            && operation.files.is_sorted_by(|a, b| a.key < b.key);
        if sorted {
            Ok(operation)
        } else {
            Err(malformed())
        }
    }
}

pub fn put_target(target: Option<&Target>, out: &mut Vec<u8>) {
    out.push(target.map_or(0, |target| 1 + u8::from(target.branch().is_some())));
    match target {
        Some(Target::Id(id)) => out.extend(id.0),
        Some(Target::Branch(name)) => out.put_bytes(name.as_bytes()),
        None => {}
    }
}

pub fn take_target(reader: &mut Reader) -> Result<Option<Target>> {
    match reader.byte()? {
        0 => Ok(None),
        1 => Ok(Some(Target::Id(ObjectId(reader.array()?)))),
        _ => Target::parse(reader.bytes()?)
            .ok_or_else(malformed)
            .map(Some),
    }
}

fn put_shifts<K, V>(
    shifts: &[Transition<K, V>],
    key: fn(&K) -> &[u8],
    put: impl Fn(Option<&V>, &mut Vec<u8>),
    out: &mut Vec<u8>,
) {
    out.put_varint(shifts.len() as u64);
    for shift in shifts {
        out.put_bytes(key(&shift.key));
        put(shift.old.as_ref(), out);
        put(shift.new.as_ref(), out);
    }
}

fn take_shifts<K, V>(
    reader: &mut Reader,
    key: impl Fn(&[u8]) -> Option<K>,
    take: impl Fn(&mut Reader) -> Result<Option<V>>,
) -> Result<Vec<Transition<K, V>>> {
    let count = reader.size()?;
    (0..count)
        .map(|_| {
            Ok(Transition {
                key: key(reader.bytes()?).ok_or_else(malformed)?,
                old: take(reader)?,
                new: take(reader)?,
            })
        })
        .collect()
}
