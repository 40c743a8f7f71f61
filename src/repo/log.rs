//! The operation log, in `.flog/log`.
//!
//! `recent` holds the latest operations and is replaced whole by each command. When it is full it
//! is set aside under its number, so a command's cost does not depend on the log's length. The
//! next `recent` is first written as `pending`: while that file exists, its last operation has
//! begun and must be finished.

use super::Repo;
use super::operation::{self, Operation};
use super::refs::{RefName, Target};
use crate::base::binary::{Put, Reader, expand, malformed, seal, squeeze, unseal};
use crate::base::error::{Error, Result, error};
use crate::base::limits::MIB;
use crate::base::os;
use crate::base::quote::shown;
use crate::object::ObjectId;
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
    /// What HEAD held after the last operation, and its commit. Nothing else would show that its
    /// branch's name is damaged or its file is lost.
    pub head: Target,
    tip: Option<ObjectId>,
    /// Encoded operations, each behind its length, oldest first.
    records: Vec<u8>,
}

fn numbered(number: u64) -> String {
    format!("log/{number:010}")
}

fn lost(name: &RefName, id: ObjectId) -> Error {
    error!(Damaged, "the ref {} is missing; it held {id}", shown(name.as_bytes()))
        .with_hint("make it again with 'flog branch NAME ID' or 'flog tag NAME ID'; it can then be deleted if it is not wanted")
}

impl Chunk {
    pub fn first(head: Target, tip: Option<ObjectId>) -> Self {
        Self {
            number: 0,
            head,
            tip,
            records: Vec::new(),
        }
    }

    pub fn read(disk: &Disk, name: &str) -> Result<Option<Self>> {
        disk.read(name)?
            .map(|file| Self::decode(&file))
            .transpose()
            .map_err(|error| {
                error
                    .during(format_args!("the operation log '{name}' is damaged"))
                    .with_hint("'flog gc --prune=now' clears the log")
            })
    }

    pub fn encode(&self) -> Result<Vec<u8>> {
        let mut out = MAGIC.to_vec();
        out.put_varint(self.number);
        operation::put_target(Some(&self.head), &mut out);
        operation::put_target(self.tip.map(Target::Id).as_ref(), &mut out);
        out.extend(squeeze(&self.records)?);
        Ok(seal(out))
    }

    pub fn decode(file: &[u8]) -> Result<Self> {
        let mut reader = unseal(file, MAGIC)?;
        let (number, head) = (
            reader.size()? as u64,
            operation::take_target(&mut reader)?.ok_or_else(malformed)?,
        );
        let tip = operation::take_target(&mut reader)?.and_then(|tip| tip.id());
        let limit = LARGEST_CHUNK.min(16 * MIB + 1024 * file.len());
        Ok(Self {
            number,
            head,
            tip,
            records: expand(reader.rest(), limit)?,
        })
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
                        next = number
                            .min(above)
                            .checked_sub(1)
                            .map(|older| (numbered(older), older));
                        ready = operations;
                    }
                    Err(error) => return Some(Err(error)),
                }
            }
            ready.pop().map(Ok)
        });
        let cutoff = self.env.now.saturating_sub(KEPT_SECONDS);
        operations.take_while(move |operation| {
            operation
                .as_ref()
                .map_or(true, |operation| operation.time >= cutoff)
        })
    }

    /// Fails unless the log agrees that HEAD is on `branch` and that it has no commits yet.
    pub fn confirm_unborn(&self, branch: &RefName) -> Result<()> {
        let is_settled = || !self.disk().path(PENDING).exists();
        let Ok(Some(Chunk { head, tip, .. })) = Chunk::read(self.disk(), RECENT) else {
            return Ok(());
        };
        // Looking again tells damage from a command that finished meanwhile.
        let is_unborn = is_settled()
            && self.head_target()?.branch() == Some(branch)
            && self.read_ref(branch)?.is_none();
        match tip {
            _ if !is_unborn => Ok(()),
            _ if head.branch() != Some(branch) => Err(error!(
                Damaged,
                "the ref 'refs/HEAD' is damaged: there is no branch {branch}"
            )
            .with_hint(format!(
                "flog last set it to {}; 'flog checkout' sets it again",
                shown(head.to_file().trim_ascii())
            ))),
            Some(id) => Err(lost(branch, id)),
            None => Ok(()),
        }
    }

    /// Fails if a ref is gone that no logged command deleted. The caller keeps writers out.
    pub fn check_no_ref_is_lost(&self) -> Result<()> {
        let mut seen = std::collections::HashSet::new();
        for shift in self
            .operations()
            .map_while(Result::ok)
            .flat_map(|operation| operation.refs)
        {
            let is_latest = seen.insert(shift.key.clone());
            let id = shift
                .new
                .as_ref()
                .and_then(Target::id)
                .filter(|_| is_latest);
            if let Some(id) = id.filter(|_| !self.disk().path(shift.key.file_name()).exists()) {
                return Err(lost(&shift.key, id));
            }
        }
        Ok(())
    }

    /// Writes `pending`: from here on, `operation` has happened. `head` is HEAD after it.
    pub fn begin_operation(&self, operation: &Operation, head: Target) -> Result<()> {
        let recent = match Chunk::read(self.disk(), RECENT) {
            Err(error) if error.kind() == crate::base::error::ErrorKind::Damaged => {
                self.reporter()
                    .notice(&format!("{error}; starting a new log"));
                None
            }
            other => other?,
        };
        let mut chunk = recent.unwrap_or_else(|| Chunk::first(head.clone(), None));
        if chunk.records.len() >= FULL_BYTES {
            self.disk()
                .write(numbered(chunk.number), &chunk.encode()?)?;
            (chunk.number, chunk.records) = (chunk.number + 1, Vec::new());
            self.expire_operations()?;
        }
        (chunk.head, chunk.tip) = (head, operation.head);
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
        Ok(self
            .disk()
            .list("log")?
            .into_iter()
            .filter_map(|name| name.parse().ok())
            .map(numbered))
    }

    /// Removes the chunks that are too old, or that make the log too large.
    pub fn expire_operations(&self) -> Result<()> {
        let (mut batch, mut bytes, mut expired) = (self.disk().batch(), 0, false);
        for name in self.numbered_chunks()?.rev() {
            let Ok(info) = os::info(&self.disk().path(&name)) else {
                continue;
            };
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
        self.disk().write(
            RECENT,
            &Chunk::first(self.head_target()?, self.head()?.commit).encode()?,
        )?;
        let mut batch = self.disk().batch();
        self.numbered_chunks()?.for_each(|name| batch.remove(name));
        batch.commit()
    }
}
