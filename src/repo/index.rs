//! The index: each tracked path with its staged version, and what its file looked like then.

use std::collections::BTreeMap;
use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64;

use crate::base::binary::{Put, Reader, common_prefix, malformed, seal, unseal};
use crate::base::error::{Result, error};
use crate::base::limits;
use crate::base::os::FileInfo;
use crate::object::{Kind, Mode, ObjectId, RepoPath, Version, tree};
use crate::store::Store;
use crate::store::disk::Disk;

/// The index's name under `.flog`.
pub const FILE: &str = "index";
const MAGIC: &[u8] = b"FLOGINDX\x01";
/// In place of a version's mode code: three optional versions follow.
const CONFLICT: u8 = 0xff;
/// Longer than any path that an operating system takes.
const LONGEST_PATH: usize = 1 << 20;

/// What is staged for a path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Slot {
    Staged(Version),
    /// Stages 1 to 3: the base, ours and theirs.
    Conflict(Box<[Option<Version>; 3]>),
}

impl Slot {
    pub fn version(&self) -> Option<Version> {
        if let Self::Staged(version) = self {
            Some(*version)
        } else {
            None
        }
    }

    /// Each version with its stage.
    pub fn stages(&self) -> impl Iterator<Item = (usize, Version)> + use<> {
        let [base, ours, theirs] = if let Self::Conflict(sides) = self {
            **sides
        } else {
            [None; 3]
        };
        let stages = [self.version(), base, ours, theirs].into_iter().enumerate();
        stages.filter_map(|(stage, version)| Some((stage, version?)))
    }

    pub fn encode(slot: Option<&Self>, out: &mut Vec<u8>) {
        match slot {
            Some(Self::Conflict(sides)) => {
                out.push(CONFLICT);
                sides.iter().for_each(|&side| Version::encode(side, out));
            }
            _ => Version::encode(slot.and_then(Self::version), out),
        }
    }

    pub fn decode(reader: &mut Reader) -> Result<Option<Self>> {
        if reader.rest().first() != Some(&CONFLICT) {
            return Ok(Version::decode(reader)?.map(Self::Staged));
        }
        reader.byte()?;
        Ok(Some(Self::Conflict(Box::new([
            Version::decode(reader)?,
            Version::decode(reader)?,
            Version::decode(reader)?,
        ]))))
    }
}

/// What a file looked like when it was known to hold the staged version. Zero means not known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stat {
    size_plus_one: u64,
    fingerprint: u64,
}

impl Stat {
    /// For a file that was read after the file system's clock showed `since`. One that changed in
    /// that tick or later could change again without its times showing it, and so is not vouched for.
    pub fn of(info: FileInfo, since: Option<i64>) -> Self {
        const COARSEST_TICK: i64 = 2_000_000_000;
        let settled = |since: i64| {
            info.changed < since
                && !(since..since.saturating_add(COARSEST_TICK)).contains(&info.modified)
        };
        let fingerprint = if since.is_some_and(settled) {
            fingerprint(info)
        } else {
            0
        };
        Self {
            size_plus_one: info.size + 1,
            fingerprint,
        }
    }

    pub fn vouches_for(self, info: FileInfo) -> bool {
        self.fingerprint == fingerprint(info)
    }

    /// Whether the size alone shows that the file holds something else.
    pub fn rules_out(self, info: FileInfo) -> bool {
        self.size_plus_one != 0 && self.size_plus_one != info.size + 1
    }
}

fn fingerprint(info: FileInfo) -> u64 {
    let fields = [
        info.size,
        info.modified as u64,
        info.changed as u64,
        info.inode,
    ];
    xxh3_64(fields.map(u64::to_le_bytes).as_flattened()) | 1
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub path: RepoPath,
    pub slot: Slot,
    pub stat: Stat,
}

impl Entry {
    pub fn is_submodule(&self) -> bool {
        self.slot
            .stages()
            .any(|(_, version)| version.mode == Mode::Submodule)
    }
}

/// A new state for a path. `None` stops tracking it.
pub type Edit = (RepoPath, Option<(Slot, Stat)>);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Index {
    /// Sorted by path.
    entries: Vec<Entry>,
    /// The stored tree of each directory whose entries have not changed since it was written.
    trees: BTreeMap<RepoPath, ObjectId>,
}

/// A file or directory directly inside a directory of the index.
pub struct Child<'a> {
    pub name: &'a [u8],
    pub is_directory: bool,
    pub entries: &'a [Entry],
}

/// The children of `directory`, whose `entries` these are, in tree order.
pub fn children<'a>(
    directory: &[u8],
    mut entries: &'a [Entry],
) -> impl Iterator<Item = Child<'a>> + use<'a> {
    let skip = directory.len() + usize::from(!directory.is_empty());
    std::iter::from_fn(move || {
        let rest = entries.first()?.path.get(skip..)?;
        let slash = memchr::memchr(b'/', rest);
        let len = slash.map_or(1, |at| {
            entries.partition_point(|entry| entry.path[skip..].starts_with(&rest[..=at]))
        });
        Some(Child {
            name: &rest[..slash.unwrap_or(rest.len())],
            is_directory: slash.is_some(),
            entries: entries.split_off(..len)?,
        })
    })
}

impl Index {
    /// `None` if the file is missing.
    pub fn read(disk: &Disk) -> Result<Option<Self>> {
        disk.read(FILE)?
            .map(|file| Self::decode(&file))
            .transpose()
            .map_err(|error| {
                error
                    .during("the index is damaged")
                    .with_hint("'flog reset' rebuilds it from HEAD and leaves your files alone")
            })
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::with_capacity(64 * self.entries.len() + 64 * self.trees.len() + 32);
        out.extend_from_slice(MAGIC);
        out.put_varint(self.entries.len() as u64);
        let mut previous = &b""[..];
        for Entry { path, slot, stat } in &self.entries {
            let shared = common_prefix(std::mem::replace(&mut previous, path), path);
            out.put_varint(shared as u64);
            out.put_bytes(&path[shared..]);
            Slot::encode(Some(slot), &mut out);
            out.put_varint(stat.size_plus_one);
            out.extend(stat.fingerprint.to_le_bytes());
        }
        for (directory, id) in &self.trees {
            out.put_bytes(directory);
            out.extend(id.0);
        }
        seal(out)
    }

    pub fn decode(file: &[u8]) -> Result<Self> {
        let mut reader = unseal(file, MAGIC)?;
        let count = reader.size()?;
        let mut entries: Vec<Entry> = Vec::with_capacity(count.min(file.len() / 16));
        // Shared prefixes must not let a small file claim a huge amount of memory.
        let mut allowance = 256 * file.len() + LONGEST_PATH;
        for _ in 0..count {
            let previous = entries.last().map_or(&b""[..], |entry| &entry.path);
            let (shared, differing) = previous
                .split_at_checked(reader.size()?)
                .ok_or_else(malformed)?;
            let rest = reader.bytes()?;
            allowance = allowance
                .checked_sub(shared.len())
                .filter(|_| rest > differing)
                .ok_or_else(malformed)?;
            let path = RepoPath::new([shared, rest].concat());
            let slot = Slot::decode(&mut reader)?.ok_or_else(malformed)?;
            entries.push(Entry {
                path,
                slot,
                stat: Stat {
                    size_plus_one: reader.varint()?,
                    fingerprint: reader.u64()?,
                },
            });
        }
        let mut trees = Vec::new();
        while !reader.is_empty() {
            trees.push((RepoPath::new(reader.bytes()?), ObjectId(reader.array()?)));
        }
        Ok(Self {
            entries,
            trees: trees.into_iter().collect(),
        })
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    fn position(&self, path: &[u8]) -> Result<usize, usize> {
        self.entries
            .binary_search_by(|entry| (*entry.path).cmp(path))
    }

    pub fn get(&self, path: &[u8]) -> Option<&Entry> {
        self.position(path).ok().map(|at| &self.entries[at])
    }

    /// The staged version, unless the path is untracked or in conflict.
    pub fn version(&self, path: &[u8]) -> Option<Version> {
        self.get(path)?.slot.version()
    }

    /// The entries inside `directory`, at any depth.
    pub fn beneath(&self, directory: &[u8]) -> &[Entry] {
        let bound = |end: &[u8]| {
            self.position(&[directory, end].concat())
                .unwrap_or_else(|at| at)
        };
        // '0' follows '/'.
        let range: Range<usize> = if directory.is_empty() {
            0..self.entries.len()
        } else {
            bound(b"/")..bound(b"0")
        };
        &self.entries[range]
    }

    pub fn conflicts(&self) -> impl Iterator<Item = &Entry> {
        self.entries
            .iter()
            .filter(|entry| entry.slot.version().is_none())
    }

    /// Refuses `action` while a conflict is unresolved.
    pub fn require_resolved(&self, action: &str) -> Result<()> {
        self.conflicts().next().map_or(Ok(()), |entry| {
            Err(error!(
                Refused,
                "cannot {action}: {} has an unresolved conflict", entry.path
            )
            .with_hint("edit the file, then mark it resolved with 'flog add' or 'flog rm'"))
        })
    }

    /// Notes that the file at `path` holds `version`, if that is what is staged.
    pub fn set_stat(&mut self, path: &[u8], version: Version, stat: Stat) {
        if let Ok(at) = self.position(path)
            && self.entries[at].slot.version() == Some(version)
        {
            self.entries[at].stat = stat;
        }
    }

    /// Applies `edits`, which are sorted and name each path once. `changed` hears of each slot
    /// that is replaced by a different one.
    pub fn apply(&mut self, edits: Vec<Edit>, mut changed: impl FnMut(&RepoPath, Option<Slot>)) {
        let (mut added, mut gone) = (Vec::new(), Vec::new());
        for (path, new) in edits {
            let at = self.position(&path).ok();
            let old = at.map(|at| &mut self.entries[at]);
            let is_change =
                old.as_ref().map(|entry| &entry.slot) != new.as_ref().map(|(slot, _)| slot);
            if is_change {
                path.ancestors()
                    .chain([&b""[..]])
                    .for_each(|directory| _ = self.trees.remove(directory));
                changed(&path, old.as_ref().map(|entry| entry.slot.clone()));
            }
            match (old, new) {
                (Some(entry), Some((slot, stat))) if is_change || stat != Stat::default() => {
                    (entry.slot, entry.stat) = (slot, stat)
                }
                (None, Some((slot, stat))) => added.push(Entry { path, slot, stat }),
                (Some(_), None) => gone.extend(at),
                _ => {}
            }
        }
        if !gone.is_empty() {
            let (mut positions, mut gone) = (0.., gone.into_iter().peekable());
            self.entries.retain(|_| {
                positions
                    .next()
                    .is_none_or(|at| gone.next_if_eq(&at).is_none())
            });
        }
        if !added.is_empty() {
            // Two sorted runs, which the sort merges in one pass.
            self.entries.extend(added);
            self.entries.sort_by(|a, b| a.path.cmp(&b.path));
        }
    }

    pub fn cached_tree(&self, directory: &[u8]) -> Option<ObjectId> {
        self.trees.get(directory).copied()
    }

    /// Forgets the cached trees that fail `keep`. True if there were any.
    pub fn retain_trees(&mut self, keep: impl Fn(ObjectId) -> bool) -> bool {
        let before = self.trees.len();
        self.trees.retain(|_, id| keep(*id));
        self.trees.len() < before
    }

    /// Stores the staged state as trees. There must be no conflicts.
    pub fn write_tree(&mut self, store: &Store) -> Result<ObjectId> {
        write_directory(
            store,
            &mut self.trees,
            RepoPath::default(),
            &self.entries,
            0,
        )
    }
}

fn write_directory(
    store: &Store,
    cache: &mut BTreeMap<RepoPath, ObjectId>,
    directory: RepoPath,
    entries: &[Entry],
    depth: usize,
) -> Result<ObjectId> {
    if let Some(&id) = cache.get(&directory) {
        return Ok(id);
    }
    limits::check_depth(depth)?;
    let mut lines = Vec::new();
    for child in children(&directory, entries) {
        let Entry { path, slot, .. } = &child.entries[0];
        let version = match child.is_directory {
            true => Version::directory(write_directory(
                store,
                cache,
                directory.join(child.name),
                child.entries,
                depth + 1,
            )?),
            false => slot
                .version()
                .ok_or_else(|| error!(Refused, "{path} has an unresolved conflict"))?,
        };
        lines.push(tree::Entry::new(child.name, version));
    }
    let id = store.write(Kind::Tree, tree::serialize(lines))?;
    cache.insert(directory, id);
    Ok(id)
}
