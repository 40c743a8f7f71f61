//! Downloading a store's files: whole and checked against their hashes, or piece by piece.

use std::fs::File;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

use super::manifest::LiveFile;
use crate::base::error::{Error, IoContext, Result, error};
use crate::base::limits::MIB;
use crate::base::os;
use crate::base::parallel::{self, lock};
use crate::base::ranges::{coalesce, uncovered};
use crate::object::{Hasher, ObjectId};
use crate::remote::storage::Storage;
use crate::store::source::{ByteSource, read_file_range};

/// How many requests are under way at once.
const PARALLEL_REQUESTS: usize = 8;
/// A read within a file's head takes the whole of each such piece that it touches, since tables are
/// read a page at a time and a request costs more than this many bytes.
const HEAD_PIECE: u64 = 64 << 10;

/// Calls `request` on each of `items`, several at once.
pub fn in_parallel<T: Sync, R: Send>(
    items: &[T],
    request: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    parallel::map_waiting(items, PARALLEL_REQUESTS, request)
}

/// The SHA-1 of the first `size` bytes of `file`.
pub fn hash_file(file: &File, size: u64) -> Result<ObjectId> {
    let mut hasher = Hasher::default();
    for offset in (0..size).step_by(MIB) {
        let len = (size - offset).min(MIB as u64);
        hasher.update(&read_file_range(file, offset, len as usize)?);
    }
    Ok(hasher.finish())
}

/// Fails unless `copy` holds the bytes that the manifest promises for `file`.
pub fn check_hash(file: &LiveFile, copy: &File) -> Result<()> {
    if hash_file(copy, file.size)? != file.hash {
        return Err(error!(
            Damaged,
            "the store's file {} is damaged: it has another hash", file.name
        ));
    }
    Ok(())
}

/// The first failure to get bytes from a store. Readers of packs would call it damage.
pub type FirstFailure = Arc<OnceLock<Error>>;

/// A file of a store, of which each byte is downloaded at most once, when it is first needed.
pub struct RemoteFile {
    pub entry: LiveFile,
    storage: Arc<dyn Storage>,
    failure: FirstFailure,
    /// Has the bytes at their offsets, and no name. It is made on first use.
    copy: OnceLock<Result<File>>,
    /// What `copy` has, sorted.
    held: Mutex<Vec<Range<u64>>>,
}

impl RemoteFile {
    pub fn new(entry: LiveFile, storage: Arc<dyn Storage>, failure: FirstFailure) -> Self {
        Self {
            entry,
            storage,
            failure,
            copy: OnceLock::new(),
            held: Mutex::default(),
        }
    }

    fn copy(&self) -> Result<&File> {
        let make = || tempfile::tempfile().doing("write in", &std::env::temp_dir());
        self.copy.get_or_init(make).as_ref().map_err(Clone::clone)
    }

    /// Downloads what it lacks of `ranges`, with one request for those that touch.
    pub fn fetch(&self, mut ranges: Vec<Range<u64>>) -> Result<()> {
        coalesce(&mut ranges);
        let mut held = lock(&self.held);
        let within_file = ranges
            .into_iter()
            .map(|range| range.start..range.end.min(self.entry.size));
        let gaps: Vec<Range<u64>> = within_file
            .flat_map(|range| uncovered(range, &held))
            .collect();
        let Some((first, others)) = gaps.split_first() else {
            return Ok(());
        };
        // The first goes alone, since a server that knows no ranges answers it with everything.
        held.extend(self.download(first.clone())?);
        coalesce(&mut held);
        let rest: Vec<Range<u64>> = others
            .iter()
            .flat_map(|gap| uncovered(gap.clone(), &held))
            .collect();
        held.extend(in_parallel(&rest, |gap| self.download(gap.clone()))?.concat());
        coalesce(&mut held);
        Ok(())
    }

    /// Downloads everything but the content of files.
    pub fn fetch_head(&self) -> Result<()> {
        self.fetch(Vec::from_iter(Some(0..self.entry.head)))
    }

    /// Downloads all of it, and checks it against its hash.
    pub fn fetch_all(&self) -> Result<()> {
        self.fetch(Vec::from_iter(Some(0..self.entry.size)))?;
        check_hash(&self.entry, self.copy()?)
    }

    /// Makes one request, and gives the ranges that it brought.
    fn download(&self, range: Range<u64>) -> Result<Vec<Range<u64>>> {
        let copy = self.copy()?;
        let mut brought = Vec::new();
        let mut keep = |offset: u64, bytes: &[u8]| {
            brought.push(offset..offset + bytes.len() as u64);
            coalesce(&mut brought);
            os::write_at(copy, offset, bytes).doing("write in", &std::env::temp_dir())
        };
        match self
            .storage
            .download(self.entry.name, self.entry.size, range, &mut keep)
        {
            Ok(()) => Ok(brought),
            Err(error) => Err(self.failure.get_or_init(|| error).clone()),
        }
    }

    /// The bytes in `range`, which may be at most `limit` long.
    pub fn read(&self, range: Range<u64>, limit: u64) -> Result<Vec<u8>> {
        let len = range.end.saturating_sub(range.start);
        if len > limit {
            return Err(error!(
                Damaged,
                "a part of it is larger than any that flog writes"
            ));
        }
        self.read_range(range.start, len as usize)
    }
}

impl ByteSource for RemoteFile {
    fn size(&self) -> u64 {
        self.entry.size
    }

    fn read_range(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        let end = offset.saturating_add(len as u64);
        if end > self.entry.size {
            return Err(error!(Damaged, "it is cut short"));
        }
        let mut wanted = offset..end;
        if end <= self.entry.head {
            wanted =
                offset - offset % HEAD_PIECE..end.next_multiple_of(HEAD_PIECE).min(self.entry.head);
        }
        self.fetch(vec![wanted])?;
        read_file_range(self.copy()?, offset, len)
    }
}
