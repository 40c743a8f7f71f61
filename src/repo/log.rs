//! The operation log, in the repository's `log/`.
//!
//! `recent` holds the latest operations and is replaced whole by each command. When it is full it
//! is set aside under its number, so a command's cost does not depend on the log's length. The
//! next `recent` is first written as `pending`: while that file exists, its last operation has
//! begun and must be finished.

use super::Environment;
use super::operation::Operation;
use super::refs::Target;
use crate::base::binary::{Put, Reader, expand, malformed, seal, squeeze, unseal};
use crate::base::error::{ErrorKind, Result, error};
use crate::base::limits::MIB;
use crate::base::os;
use crate::object::ObjectId;
use crate::store::disk::{Batch, Disk};

const RECENT: &str = "log/recent";
const PENDING: &str = "log/pending";
const MAGIC: &[u8] = b"FLOGOLOG\x01";
/// A file with this many bytes of operations is set aside.
const FULL_BYTES: usize = 96 << 10;
/// Room for an operation on as many paths as a commit may have.
const LARGEST_FILE: usize = 4000 * MIB;
/// How long an operation can be undone.
const KEPT_SECONDS: i64 = 30 * 24 * 3600;
/// Past this the oldest operations go early.
const KEPT_BYTES: u64 = 64 * MIB as u64;

/// One file of the log.
#[derive(Debug, PartialEq, Eq)]
pub struct LogFile {
    /// Files with lower numbers are older.
    number: u64,
    /// What HEAD held after the last operation. Nothing else would show that it is damaged.
    pub head: Target,
    /// The commit at HEAD then. Nothing else would show that its branch's file is lost.
    pub tip: Option<ObjectId>,
    /// Encoded operations, each behind its length, oldest first.
    records: Vec<u8>,
}

impl LogFile {
    /// The first file of a log, with no operations.
    pub fn first(head: Target, tip: Option<ObjectId>) -> Self {
        Self {
            number: 0,
            head,
            tip,
            records: Vec::new(),
        }
    }

    pub fn encode(&self) -> Result<Vec<u8>> {
        let mut out = MAGIC.to_vec();
        out.put_varint(self.number);
        Target::encode(Some(&self.head), &mut out);
        Target::encode(self.tip.map(Target::Id).as_ref(), &mut out);
        out.extend(squeeze(&self.records)?);
        Ok(seal(out))
    }

    pub fn decode(file: &[u8]) -> Result<Self> {
        let mut reader = unseal(file, MAGIC)?;
        // A small file must not be able to claim a huge amount of memory.
        let limit = LARGEST_FILE.min(16 * MIB + 1024 * file.len());
        Ok(Self {
            number: reader.size()? as u64,
            head: Target::decode(&mut reader)?.ok_or_else(malformed)?,
            tip: Target::decode(&mut reader)?.and_then(|tip| tip.id()),
            records: expand(reader.rest(), limit)?,
        })
    }

    /// Oldest first.
    pub fn operations(&self) -> Result<Vec<Operation>> {
        let mut reader = Reader::new(&self.records);
        let mut operations = Vec::new();
        while !reader.is_empty() {
            operations.push(Operation::decode(reader.bytes()?)?);
        }
        Ok(operations)
    }
}

/// The name of a file that has been set aside.
fn numbered(number: u64) -> String {
    format!("log/{number:010}")
}

/// A repository's log. The methods that write need the write lock.
#[derive(Clone, Copy)]
pub struct OperationLog<'a> {
    disk: &'a Disk,
    env: &'a Environment,
}

impl<'a> OperationLog<'a> {
    pub fn new(disk: &'a Disk, env: &'a Environment) -> Self {
        Self { disk, env }
    }

    /// Has `batch` start the log afresh, with HEAD at `head` and its commit `tip`.
    pub(super) fn start(batch: &mut Batch, head: Target, tip: Option<ObjectId>) -> Result<()> {
        batch.put(RECENT, &LogFile::first(head, tip).encode()?)
    }

    fn read(self, name: &str) -> Result<Option<LogFile>> {
        let Some(bytes) = self.disk.read(name)? else {
            return Ok(None);
        };
        let file = LogFile::decode(&bytes).map_err(|error| {
            error
                .during(format_args!("the operation log '{name}' is damaged"))
                .with_hint("'flog gc --prune=now' clears the log")
        })?;
        Ok(Some(file))
    }

    /// The file with the latest operations that have ended.
    pub fn recent(self) -> Result<Option<LogFile>> {
        self.read(RECENT)
    }

    /// The operations that can still be undone, newest first. An error ends them.
    pub fn operations(self) -> Operations<'a> {
        Operations {
            log: self,
            next_file: Some(NextFile::Recent),
            unread: Vec::new(),
        }
    }

    /// Whether an operation has begun and not ended.
    pub fn has_pending(self) -> bool {
        self.disk.path(PENDING).exists()
    }

    /// The operation that has begun and not ended.
    pub(super) fn pending(self) -> Result<Option<Operation>> {
        let Some(file) = self.read(PENDING)? else {
            return Ok(None);
        };
        let last = file.operations()?.pop().ok_or_else(malformed)?;
        Ok(Some(last))
    }

    /// Writes `pending`: from here on, `operation` has happened. `head` is HEAD after it.
    pub(super) fn begin(self, operation: &Operation, head: Target) -> Result<()> {
        let recent = match self.recent() {
            Err(error) if error.kind() == ErrorKind::Damaged => {
                self.env
                    .reporter
                    .notice(&format!("{error}; starting a new log"));
                None
            }
            read => read?,
        };
        let mut file = recent.unwrap_or_else(|| LogFile::first(head.clone(), None));
        if file.records.len() >= FULL_BYTES {
            self.disk.write(numbered(file.number), &file.encode()?)?;
            file.number += 1;
            file.records.clear();
            self.expire()?;
        }
        file.head = head;
        file.tip = operation.head;
        file.records.put_bytes(&operation.encode());
        if file.records.len() > LARGEST_FILE {
            return Err(error!(
                Limit,
                "the command changes more paths than the operation log can hold"
            ));
        }
        self.disk.write(PENDING, &file.encode()?)
    }

    /// Makes the pending operation an entry of the log.
    pub(super) fn end_pending(self) -> Result<()> {
        self.disk.rename(PENDING, RECENT)
    }

    /// Forgets the pending operation, once it has been taken back.
    pub(super) fn drop_pending(self) -> Result<()> {
        let mut batch = self.disk.batch();
        batch.remove(PENDING);
        batch.commit()
    }

    /// The files that have been set aside, oldest first.
    fn numbered_files(self) -> Result<Vec<String>> {
        let names = self.disk.list("log")?;
        let numbers = names.iter().filter_map(|name| name.parse().ok());
        Ok(numbers.map(numbered).collect())
    }

    /// The room that its files take.
    pub fn room(self) -> Result<u64> {
        self.disk.room_in("log")
    }

    /// The time before which operations can no longer be undone.
    fn cutoff(self) -> i64 {
        self.env.now.saturating_sub(KEPT_SECONDS)
    }

    /// Removes the files that are too old, or that make the log too large.
    pub fn expire(self) -> Result<()> {
        let mut batch = self.disk.batch();
        let mut newer_bytes = 0;
        let mut is_expired = false;
        for name in self.numbered_files()?.into_iter().rev() {
            let Ok(info) = os::info(&self.disk.path(&name)) else {
                continue;
            };
            let written = info.modified / 1_000_000_000;
            // Once one goes, all that are older go too.
            is_expired |= newer_bytes > KEPT_BYTES || written < self.cutoff();
            newer_bytes += info.size;
            if is_expired {
                batch.remove(name);
            }
        }
        batch.commit()
    }

    /// Forgets every operation. HEAD is at `head`, whose commit is `tip`.
    pub fn clear(self, head: Target, tip: Option<ObjectId>) -> Result<()> {
        let mut fresh = self.disk.batch();
        Self::start(&mut fresh, head, tip)?;
        fresh.commit()?;
        let mut removals = self.disk.batch();
        for name in self.numbered_files()? {
            removals.remove(name);
        }
        removals.commit()
    }
}

#[derive(Clone, Copy)]
enum NextFile {
    Recent,
    Numbered(u64),
}

/// Goes back through the log, reading one file at a time.
pub struct Operations<'a> {
    log: OperationLog<'a>,
    next_file: Option<NextFile>,
    /// What is left of the last file read, oldest first.
    unread: Vec<Operation>,
}

impl Operations<'_> {
    /// Takes in the operations of `which`, and notes the file before it.
    fn load(&mut self, which: NextFile) -> Result<()> {
        let (name, highest) = match which {
            NextFile::Recent => (RECENT.to_owned(), u64::MAX),
            NextFile::Numbered(number) => (numbered(number), number),
        };
        let Some(file) = self.log.read(&name)? else {
            return Ok(());
        };
        self.unread = file.operations()?;
        // A file that claims a higher number than its name must not lead round in a circle.
        let number = file.number.min(highest);
        self.next_file = number.checked_sub(1).map(NextFile::Numbered);
        Ok(())
    }
}

impl Iterator for Operations<'_> {
    type Item = Result<Operation>;

    fn next(&mut self) -> Option<Result<Operation>> {
        while self.unread.is_empty() {
            let which = self.next_file.take()?;
            if let Err(error) = self.load(which) {
                return Some(Err(error));
            }
        }
        let operation = self.unread.pop()?;
        if operation.time < self.log.cutoff() {
            self.next_file = None;
            self.unread.clear();
            return None;
        }
        Some(Ok(operation))
    }
}
