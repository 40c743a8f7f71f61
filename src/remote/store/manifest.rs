//! A store's manifest: its refs and its files. `docs/store-format.md` defines the text.
//!
//! A manifest is somebody else's data. One that parses has only valid names, and no file twice.

use std::collections::{BTreeMap, HashSet};

use bstr::ByteSlice;

use crate::base::error::{Error, Result, error};
use crate::base::text::{Cut, number};
use crate::object::{Hasher, ObjectId};
use crate::remote::advertisement::{Advertisement, Tip};
use crate::remote::storage::FileName;
use crate::repo::refs::{RefName, RefSpace, Target};

const MAGIC: &[u8] = b"flog store ";
/// The newest format that this build reads, and the one it writes.
const FORMAT: u32 = 1;
/// How many writes are remembered, so that a writer whose reply was lost can tell that it won.
const REMEMBERED_WRITES: usize = 64;
/// Counters stay far enough from overflowing for any store's life.
const LARGEST_COUNT: u64 = 1 << 62;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Manifest {
    /// Rises with each compaction.
    pub epoch: u64,
    /// Rises whenever a ref is deleted or loses commits. While it stands still, all that the refs
    /// once reached is still reached.
    pub rewinds: u64,
    pub advertised: Advertisement,
    /// git's ids for each of those refs.
    pub git_tips: BTreeMap<RefName, Tip>,
    /// Oldest first. A delta's base is in its own file or an earlier one.
    pub files: Vec<LiveFile>,
    pub retired: Vec<Retirement>,
    /// The ids of the latest writes, oldest first.
    pub writes: Vec<u64>,
    /// A hash of the place where conditional writes were last found to work.
    pub probed: Option<ObjectId>,
}

/// A file that the store needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LiveFile {
    pub name: FileName,
    pub kind: FileKind,
    pub size: u64,
    /// How many of its first bytes hold everything but the content of files.
    pub head: u64,
    /// The SHA-1 of its bytes.
    pub hash: ObjectId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    /// A pack that can be read alone.
    Pack,
    /// A few objects, as deltas against others that the store has. `depth` is its longest chain.
    Parcel { depth: u32 },
    /// The block lists of large files.
    Catalogue,
    /// Blocks of large files, under the name by which lists know them.
    Segment(ObjectId),
}

/// Files that are no longer needed, and that a reader may still be on its way to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Retirement {
    pub files: RetiredFiles,
    /// Seconds since 1970.
    pub time: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RetiredFiles {
    One(FileName),
    /// All of this epoch that are not live. It spares the manifest a line for every push.
    OfEpoch(u64),
}

impl Manifest {
    /// A store with nothing in it, whose default branch is `head`.
    pub fn empty(head: RefName) -> Self {
        Self {
            epoch: 0,
            rewinds: 0,
            advertised: Advertisement::empty(Target::Branch(head)),
            git_tips: BTreeMap::new(),
            files: Vec::new(),
            retired: Vec::new(),
            writes: Vec::new(),
            probed: None,
        }
    }

    /// Adds a write's id, and forgets the oldest if there are too many.
    pub fn note_write(&mut self, id: u64) {
        self.writes.push(id);
        let surplus = self.writes.len().saturating_sub(REMEMBERED_WRITES);
        self.writes.drain(..surplus);
    }

    /// The room that the live files take.
    pub fn total_bytes(&self) -> u64 {
        total_size(&self.files)
    }

    /// The most deltas that can lie between an object and a pack.
    pub fn parcel_depth(&self) -> u64 {
        self.files
            .iter()
            .map(|file| u64::from(file.kind.depth()))
            .sum()
    }

    /// Whether the file `name` is needed, or is retired and still kept.
    pub fn keeps(&self, name: FileName) -> bool {
        let is_retired = |retirement: &Retirement| match retirement.files {
            RetiredFiles::One(retired) => retired == name,
            RetiredFiles::OfEpoch(epoch) => epoch == name.epoch,
        };
        self.files.iter().any(|file| file.name == name) || self.retired.iter().any(is_retired)
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut text = MAGIC.to_vec();
        text.extend(format!("{FORMAT}\nepoch {}\nrewinds {}\n", self.epoch, self.rewinds).bytes());
        let mut put =
            |fields: String, name: &[u8]| text.extend([fields.as_bytes(), name, b"\n"].concat());
        if let Some(head) = self.advertised.head.branch() {
            put("head ".to_owned(), &head.to_git());
        }
        for (name, tip) in &self.advertised.refs {
            let git_tip = &self.git_tips[name];
            let ids = format!("ref {} {} ", tip_text(tip), tip_text(git_tip));
            put(ids, &name.to_git());
        }
        for LiveFile {
            name,
            kind,
            size,
            head,
            hash,
        } in &self.files
        {
            put(
                format!("file {name} {size} {head} {hash} {}", kind.to_text()),
                b"",
            );
        }
        for Retirement { files, time } in &self.retired {
            match files {
                RetiredFiles::One(name) => put(format!("retired {time} {name}"), b""),
                RetiredFiles::OfEpoch(epoch) => put(format!("retired {time} {epoch}-*"), b""),
            }
        }
        for id in &self.writes {
            put(format!("write {id:016x}"), b"");
        }
        if let Some(place) = self.probed {
            put(format!("probed {place}"), b"");
        }
        text.extend(checksum_line(&text).bytes());
        text
    }

    pub fn decode(text: &[u8]) -> Result<Self> {
        let mut lines = checked(text)?.lines();
        check_format(lines.next().unwrap_or_default())?;
        let mut manifest = Self::empty(RefName::head());
        for (number, line) in (2..).zip(lines) {
            if manifest.take_line(line).is_none() {
                return Err(damaged(&format!(
                    "line {number} is malformed, or has a name that is not valid"
                )));
            }
        }
        if !manifest
            .advertised
            .head
            .branch()
            .is_some_and(|head| head.is(RefSpace::BRANCHES))
        {
            return Err(damaged("it names no default branch"));
        }
        let names: HashSet<FileName> = manifest.files.iter().map(|file| file.name).collect();
        if names.len() < manifest.files.len() {
            return Err(damaged("it lists a file twice"));
        }
        Ok(manifest)
    }

    /// `None` if the line makes no sense.
    fn take_line(&mut self, line: &[u8]) -> Option<()> {
        let count = |text| number(text).filter(|&count| count < LARGEST_COUNT);
        match line.parts(b' ').collect::<Vec<_>>()[..] {
            [b"epoch", epoch] => self.epoch = count(epoch)?,
            [b"rewinds", rewinds] => self.rewinds = count(rewinds)?,
            [b"head", name] => self.advertised.head = Target::Branch(RefName::exchangeable(name)?),
            [b"ref", id, peeled, git_id, git_peeled, name] => {
                let name = RefName::exchangeable(name)?;
                self.git_tips
                    .insert(name.clone(), parse_tip(git_id, git_peeled)?);
                let earlier = self.advertised.refs.insert(name, parse_tip(id, peeled)?);
                if earlier.is_some() {
                    return None;
                }
            }
            [b"file", name, size, head, hash, ref kind @ ..] => {
                let size = count(size)?;
                self.files.push(LiveFile {
                    name: FileName::parse(name.to_str().ok()?)?,
                    kind: FileKind::parse(kind)?,
                    size,
                    head: count(head).filter(|&head| head <= size)?,
                    hash: ObjectId::from_hex(hash)?,
                });
            }
            [b"retired", time, name] => {
                let files = match name.strip_suffix(b"-*") {
                    Some(epoch) => RetiredFiles::OfEpoch(count(epoch)?),
                    None => RetiredFiles::One(FileName::parse(name.to_str().ok()?)?),
                };
                self.retired.push(Retirement {
                    files,
                    time: number(time)?,
                });
            }
            [b"write", id] => self
                .writes
                .push(u64::from_str_radix(id.to_str().ok()?, 16).ok()?),
            [b"probed", place] => self.probed = Some(ObjectId::from_hex(place)?),
            _ => return None,
        }
        Some(())
    }
}

impl FileKind {
    /// How many deltas the file can add to a chain, beyond those of a pack.
    pub fn depth(self) -> u32 {
        match self {
            Self::Parcel { depth } => depth,
            _ => 0,
        }
    }

    /// Whether it holds objects, and not parts of large files.
    pub fn holds_objects(self) -> bool {
        matches!(self, Self::Pack | Self::Parcel { .. })
    }

    fn to_text(self) -> String {
        match self {
            Self::Pack => "pack".to_owned(),
            Self::Parcel { depth } => format!("parcel {depth}"),
            Self::Catalogue => "catalogue".to_owned(),
            Self::Segment(name) => format!("segment {name}"),
        }
    }

    fn parse(words: &[&[u8]]) -> Option<Self> {
        match words {
            [b"pack"] => Some(Self::Pack),
            [b"parcel", depth] => Some(Self::Parcel {
                depth: number(depth)?,
            }),
            [b"catalogue"] => Some(Self::Catalogue),
            [b"segment", name] => Some(Self::Segment(ObjectId::from_hex(name)?)),
            _ => None,
        }
    }
}

/// Its id, and then what that leads to, or `-` if that is itself.
fn tip_text(Tip { id, peeled }: &Tip) -> String {
    if peeled == id {
        format!("{id} -")
    } else {
        format!("{id} {peeled}")
    }
}

fn parse_tip(id: &[u8], peeled: &[u8]) -> Option<Tip> {
    Some(Tip {
        id: ObjectId::from_hex(id)?,
        peeled: ObjectId::from_hex(if peeled == b"-" { id } else { peeled })?,
    })
}

/// The room that `files` take. No sizes that a manifest claims can make it overflow.
pub fn total_size<'a>(files: impl IntoIterator<Item = &'a LiveFile>) -> u64 {
    files
        .into_iter()
        .map(|file| file.size)
        .fold(0, u64::saturating_add)
}

/// The SHA-1 of some bytes.
pub fn hash_of(bytes: &[u8]) -> ObjectId {
    let mut hasher = Hasher::default();
    hasher.update(bytes);
    hasher.finish()
}

fn checksum_line(text: &[u8]) -> String {
    format!("checksum {}\n", hash_of(text))
}

/// All of `text` before its last line, which must be the checksum of that.
fn checked(text: &[u8]) -> Result<&[u8]> {
    if !text.starts_with(MAGIC) {
        return Err(damaged("it does not start as a manifest does"));
    }
    let last_line_len = checksum_line(b"").len();
    let (body, last_line) = text.split_at(text.len().saturating_sub(last_line_len));
    if last_line != checksum_line(body).as_bytes() {
        return Err(damaged("its checksum does not match, or it is cut short"));
    }
    Ok(body)
}

fn check_format(first_line: &[u8]) -> Result<()> {
    match first_line.strip_prefix(MAGIC).and_then(number::<u32>) {
        Some(FORMAT) => Ok(()),
        Some(newer) if newer > FORMAT => Err(error!(
            Unsupported,
            "the store has format {newer}, and this flog reads only up to format {FORMAT}"
        )
        .with_hint("install a newer flog")),
        _ => Err(damaged("it has no format")),
    }
}

fn damaged(cause: &str) -> Error {
    error!(Damaged, "the store's manifest is damaged: {cause}")
        .with_hint("restore it from a backup, or push from a clone to a new store")
}
