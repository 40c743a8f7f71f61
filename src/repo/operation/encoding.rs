//! An operation as bytes. `docs/repository-format.md` defines them.

use super::moves::{self, Move};
use super::{Direction, Operation, OperationGroup, Transition};
use crate::base::binary::{Put, Reader, malformed};
use crate::base::error::Result;
use crate::base::os;
use crate::object::{ObjectId, RepoPath, Version};
use crate::repo::index::Slot;
use crate::repo::job::Job;
use crate::repo::refs::{RefName, Target};

/// By their codes.
const DIRECTIONS: [Direction; 3] = [Direction::Do, Direction::Undo, Direction::Redo];

/// In the first byte: the fields of format 2 follow it.
const EXTENDED: u8 = 0x80;
/// In the first byte of those.
const IS_PUSH: u8 = 1;
const HAS_GROUP: u8 = 2;
const HAS_WORK_TREE: u8 = 4;

impl Operation {
    pub fn encode(&self) -> Vec<u8> {
        let mut out = vec![self.direction as u8];
        if self.is_extended() {
            out[0] |= EXTENDED;
            self.put_extension(&mut out);
        }
        out.put_signed(self.time);
        out.put_bytes(&self.description);
        Target::encode(self.head.map(Target::Id).as_ref(), &mut out);
        put_list(&self.refs, RefName::as_bytes, Target::encode, &mut out);
        put_list(&logged_jobs(self.job.as_ref()), |()| b"", put_job, &mut out);
        put_list(&self.index, |path| path, Slot::encode, &mut out);
        put_list(&self.logged_files(), |path| path, put_version, &mut out);
        put_list(&self.permissions, |path| path, put_permissions, &mut out);
        for Move { from, to } in &self.moves {
            out.put_bytes(from);
            out.put_bytes(to);
        }
        out
    }

    fn put_extension(&self, out: &mut Vec<u8>) {
        let bit_if = |is_set: bool, bit: u8| if is_set { bit } else { 0 };
        out.push(
            bit_if(self.is_push, IS_PUSH)
                | bit_if(self.group.is_some(), HAS_GROUP)
                | bit_if(self.other_work_tree.is_some(), HAS_WORK_TREE),
        );
        if let Some(group) = &self.group {
            out.extend(group.id.to_le_bytes());
            out.put_bytes(&group.description);
        }
        if let Some(root) = &self.other_work_tree {
            out.put_bytes(os::bytes(root));
        }
        put_list(&self.settings, String::as_bytes, put_values, out);
    }

    /// An operation that has only the fields of format 2.
    fn take_extension(reader: &mut Reader) -> Result<Self> {
        let bits = reader.byte()?;
        let mut group = None;
        if bits & HAS_GROUP != 0 {
            group = Some(OperationGroup {
                id: reader.u64()?,
                description: reader.bytes()?.to_vec(),
            });
        }
        let mut other_work_tree = None;
        if bits & HAS_WORK_TREE != 0 {
            other_work_tree = Some(os::path(reader.bytes()?).to_owned());
        }
        let settings = take_list(reader, as_text, take_values)?;
        Ok(Self {
            other_work_tree,
            is_push: bits & IS_PUSH != 0,
            group,
            settings,
            ..Self::default()
        })
    }

    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let reader = &mut Reader::new(bytes);
        let path = |bytes: &[u8]| Some(RepoPath::new(bytes));
        let code = reader.byte()?;
        let extension = if code & EXTENDED == 0 {
            Self::default()
        } else {
            Self::take_extension(reader)?
        };
        let mut operation = Self {
            direction: *DIRECTIONS
                .get(usize::from(code & !EXTENDED))
                .ok_or_else(malformed)?,
            time: reader.signed()?,
            description: reader.bytes()?.to_vec(),
            head: take_head(reader)?,
            refs: take_list(reader, RefName::parse, Target::decode)?,
            job: take_list(reader, |_| Some(()), take_job)?
                .into_iter()
                .next(),
            index: take_list(reader, path, Slot::decode)?,
            files: take_list(reader, path, Version::decode)?,
            permissions: take_list(reader, path, take_permissions)?,
            moves: take_moves(reader)?,
            ..extension
        };
        if !is_sorted(&operation.index) || !is_sorted(&operation.files) {
            return Err(malformed());
        }
        moves::remove_stand_ins(&mut operation.files, &operation.moves);
        Ok(operation)
    }
}

/// Whether the paths rise, with none twice.
fn is_sorted<V>(list: &[Transition<RepoPath, V>]) -> bool {
    list.is_sorted_by(|a, b| a.key < b.key)
}

/// Writes a count, then each transition's key, old value and new value.
fn put_list<K, V>(
    list: &[Transition<K, V>],
    key_bytes: fn(&K) -> &[u8],
    put_value: impl Fn(Option<&V>, &mut Vec<u8>),
    out: &mut Vec<u8>,
) {
    out.put_varint(list.len() as u64);
    for transition in list {
        out.put_bytes(key_bytes(&transition.key));
        put_value(transition.old.as_ref(), out);
        put_value(transition.new.as_ref(), out);
    }
}

fn take_list<K, V>(
    reader: &mut Reader,
    parse_key: impl Fn(&[u8]) -> Option<K>,
    take_value: impl Fn(&mut Reader) -> Result<Option<V>>,
) -> Result<Vec<Transition<K, V>>> {
    let mut list = Vec::new();
    for _ in 0..reader.size()? {
        list.push(Transition {
            key: parse_key(reader.bytes()?).ok_or_else(malformed)?,
            old: take_value(reader)?,
            new: take_value(reader)?,
        });
    }
    Ok(list)
}

fn take_head(reader: &mut Reader) -> Result<Option<ObjectId>> {
    Ok(Target::decode(reader)?.and_then(|target| target.id()))
}

/// The change of job, and then the same without any job that is only a message, if that differs.
/// The first release reads only the last entry.
fn logged_jobs(change: Option<&Transition<(), Job>>) -> Vec<Transition<(), Job>> {
    let Some(change) = change else {
        return Vec::new();
    };
    let in_progress = |job: &Option<Job>| job.clone().filter(|job| !job.is_only_a_message());
    let without_messages = Transition {
        key: (),
        old: in_progress(&change.old),
        new: in_progress(&change.new),
    };
    let mut entries = vec![change.clone(), without_messages];
    entries.dedup();
    entries
}

fn put_job(job: Option<&Job>, out: &mut Vec<u8>) {
    out.put_bytes(&job.map(Job::encode).unwrap_or_default());
}

fn take_job(reader: &mut Reader) -> Result<Option<Job>> {
    match reader.bytes()? {
        [] => Ok(None),
        file => Ok(Some(Job::decode(file)?)),
    }
}

fn put_version(version: Option<&Version>, out: &mut Vec<u8>) {
    Version::encode(version.copied(), out);
}

/// The bits plus one, or 0 for none.
fn put_permissions(bits: Option<&u32>, out: &mut Vec<u8>) {
    out.put_varint(bits.map_or(0, |&bits| u64::from(bits) + 1));
}

fn take_permissions(reader: &mut Reader) -> Result<Option<u32>> {
    let bits_plus_one = reader.size()? as u32;
    Ok(bits_plus_one.checked_sub(1))
}

/// A count, and then each value.
fn put_values(values: Option<&Vec<String>>, out: &mut Vec<u8>) {
    out.put_varint(values.map_or(0, Vec::len) as u64);
    for value in values.into_iter().flatten() {
        out.put_bytes(value.as_bytes());
    }
}

fn take_values(reader: &mut Reader) -> Result<Option<Vec<String>>> {
    let mut values = Vec::new();
    for _ in 0..reader.size()? {
        values.push(as_text(reader.bytes()?).ok_or_else(malformed)?);
    }
    Ok(Some(values).filter(|values| !values.is_empty()))
}

fn as_text(bytes: &[u8]) -> Option<String> {
    String::from_utf8(bytes.to_vec()).ok()
}

/// Pairs of paths, to the end of the record.
fn take_moves(reader: &mut Reader) -> Result<Vec<Move>> {
    let mut moves = Vec::new();
    while !reader.is_empty() {
        let from = RepoPath::new(reader.bytes()?);
        let to = RepoPath::new(reader.bytes()?);
        moves.push(Move { from, to });
    }
    Ok(moves)
}
