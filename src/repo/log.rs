//! The operation log, in `.flog/log`.
//!
//! `recent` holds the latest operations and is replaced whole by each command. When it is full it
//! is set aside under its number, so a command's cost does not depend on the log's length. The
//! next `recent` is first written as `pending`: while that file exists, its last operation has
//! begun and must be finished.

use super::Repo;
use super::operation::{self, Operation};
use super::refs::Target;
use crate::base::binary::{Put, Reader, expand, malformed, seal, squeeze, unseal};
use crate::base::error::{Result, error};
use crate::base::limits::MIB;
use crate::base::os;
use crate::store::disk::Disk;

pub const RECENT: &str = "log/recent";
pub const PENDING: &str = "log/pending";
const MAGIC: &[u8] = b"FLOGOLOG\x01";
const FULL_BYTES: usize = 96 << 10;
/// Room for an operation on as many paths as a commit may have.
const LARGEST_CHUNK: usize = 4000 * MIB;
/// How long an operation can be undone.
const KEPT_SECONDS: i64 = 30 * 24 * 3600;
/// Past this the oldest operations go early.
const KEPT_BYTES: u64 = 64 * MIB as u64;

/// One file of the log.
#[derive(Debug, PartialEq, Eq)]
pub struct Chunk {
    /// Chunks with lower numbers are older.
    number: u64,
    /// What HEAD held after the last operation. Nothing else would show damage to its branch name.
    pub head: Target,
    /// Encoded operations, each behind its length, oldest first.
    records: Vec<u8>,
}

fn numbered(number: u64) -> String {
    format!("log/{number:010}")
}

impl Chunk {
    pub fn first(head: Target) -> Self {
        Self { number: 0, head, records: Vec::new() }
    }

    pub fn read(disk: &Disk, name: &str) -> Result<Option<Self>> {
        disk.read(name)?.map(|file| Self::decode(&file)).transpose().map_err(|error| {
            error
                .during(format_args!("the operation log '{name}' is damaged"))
                .with_hint("'flog gc --prune=now' clears the log")
        })
    }

    pub fn encode(&self) -> Result<Vec<u8>> {
        let mut out = MAGIC.to_vec();
        out.put_varint(self.number);
        operation::put_target(Some(&self.head), &mut out);
        out.extend(squeeze(&self.records)?);
        Ok(seal(out))
    }

    pub fn decode(file: &[u8]) -> Result<Self> {
        let mut reader = unseal(file, MAGIC)?;
        let (number, head) =
            (reader.size()? as u64, operation::take_target(&mut reader)?.ok_or_else(malformed)?);
        let limit = LARGEST_CHUNK.min(16 * MIB + 1024 * file.len());
        Ok(Self { number, head, records: expand(reader.rest(), limit)? })
    }

    /// Oldest first.
    pub fn operations(&self) -> Result<Vec<Operation>> {
        let mut reader = Reader::new(&self.records);
        std::iter::from_fn(|| (!reader.is_empty()).then(|| Operation::decode(reader.bytes()?)))
            .collect()
    }
}

impl Repo {
    /// The operations that can still be undone, newest first.
    pub fn operations(&self) -> impl Iterator<Item = Result<Operation>> {
        let (mut next, mut ready) = (Some((RECENT.to_owned(), u64::MAX)), Vec::new());
        let operations = std::iter::from_fn(move || {
            while ready.is_empty() {
                let (name, above) = next.take()?;
                let read = Chunk::read(self.disk(), &name)
                    .transpose()?
                    .and_then(|chunk| Ok((chunk.number, chunk.operations()?)));
                match read {
                    Ok((number, operations)) => {
                        next =
                            number.min(above).checked_sub(1).map(|older| (numbered(older), older));
                        ready = operations;
                    }
                    Err(error) => return Some(Err(error)),
                }
            }
            ready.pop().map(Ok)
        });
        let cutoff = self.env.now.saturating_sub(KEPT_SECONDS);
        operations.take_while(move |operation| {
            operation.as_ref().map_or(true, |operation| operation.time >= cutoff)
        })
    }

    /// Writes `pending`: from here on, `operation` has happened. `head` is HEAD after it.
    pub fn begin_operation(&self, operation: &Operation, head: Target) -> Result<()> {
        let recent = match Chunk::read(self.disk(), RECENT) {
            Err(error) if error.kind() == crate::base::error::ErrorKind::Damaged => {
                self.reporter().notice(&format!("{error}; starting a new log"));
                None
            }
            other => other?,
        };
        let mut chunk = recent.unwrap_or_else(|| Chunk::first(head.clone()));
        if chunk.records.len() >= FULL_BYTES {
            self.disk().write(numbered(chunk.number), &chunk.encode()?)?;
            (chunk.number, chunk.records) = (chunk.number + 1, Vec::new());
            self.expire_operations()?;
        }
        chunk.head = head;
        chunk.records.put_bytes(&operation.encode());
        if chunk.records.len() > LARGEST_CHUNK {
            return Err(error!(
                Limit,
                "the command changes more paths than the operation log can hold"
            ));
        }
        self.disk().write(PENDING, &chunk.encode()?)
    }

    fn numbered_chunks(&self) -> Result<impl DoubleEndedIterator<Item = String>> {
        Ok(self.disk().list("log")?.into_iter().filter_map(|name| name.parse().ok()).map(numbered))
    }

    /// Removes the chunks that are too old, or that make the log too large.
    pub fn expire_operations(&self) -> Result<()> {
        let (mut batch, mut bytes, mut expired) = (self.disk().batch(), 0, false);
        for name in self.numbered_chunks()?.rev() {
            let Ok(info) = os::info(&self.disk().path(&name)) else { continue };
            expired |=
                bytes > KEPT_BYTES || info.modified / 1_000_000_000 < self.env.now - KEPT_SECONDS;
            bytes += info.size;
            if expired {
                batch.remove(name);
            }
        }
        batch.commit()
    }

    pub fn clear_operations(&self) -> Result<()> {
        self.disk().write(RECENT, &Chunk::first(self.head_target()?).encode()?)?;
        let mut batch = self.disk().batch();
        self.numbered_chunks()?.for_each(|name| batch.remove(name));
        batch.commit()
    }
}
