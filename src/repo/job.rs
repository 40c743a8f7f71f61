//! A merge, cherry-pick, revert or rebase that has stopped for the user, kept in the file `progress`.

use std::num::NonZeroUsize;

use super::refs::RefName;
use crate::base::binary::{Put, Reader, malformed, seal, unseal};
use crate::base::error::{Error, Result, error};
use crate::diff::merge::Favour;
use crate::object::ObjectId;
use crate::repo::agenda::Agenda;
use crate::store::disk::Disk;

/// Its name in the repository's directory.
pub const FILE: &str = "progress";
/// Where a job is kept that is only a message. The first release takes anything in [`FILE`] for a
/// job in progress, and does not look here.
pub const MESSAGE_FILE: &str = "next-message";
const MAGIC: &[u8] = b"FLOGPROG\x01";
/// By their codes in the file.
const FAVOURS: [Favour; 3] = [Favour::Neither, Favour::Ours, Favour::Theirs];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JobKind {
    Merge,
    /// A merge whose commit will have one parent.
    Squash,
    CherryPick,
    Revert,
    Rebase,
}

impl JobKind {
    /// By their codes in the file.
    const ALL: [Self; 5] = [
        Self::Merge,
        Self::Squash,
        Self::CherryPick,
        Self::Revert,
        Self::Rebase,
    ];

    /// The command that started it, and that continues or aborts it.
    pub fn command(self) -> &'static str {
        match self {
            Self::Merge | Self::Squash => "merge",
            Self::CherryPick => "cherry-pick",
            Self::Revert => "revert",
            Self::Rebase => "rebase",
        }
    }
}

/// How far a job has come, and what is needed to go on with it or give it up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Job {
    pub kind: JobKind,
    /// Where HEAD was at the start.
    pub original: ObjectId,
    /// The branch that a rebase moves when it ends.
    pub branch: Option<RefName>,
    /// The commit being merged or replayed, until its result is committed.
    pub current: Option<ObjectId>,
    /// The step of a rebase whose result was stashed or reset. `--continue` can still commit it.
    pub set_aside: Option<ObjectId>,
    /// The tree that was put in the working tree at the stop, conflict markers and all.
    pub result: ObjectId,
    /// The commits still to replay, in order.
    pub todo: Vec<ObjectId>,
    /// Which parent of a merge commit to replay against, from 1.
    pub mainline: Option<NonZeroUsize>,
    /// Whether a picked commit's message says where it came from.
    pub note_origin: bool,
    /// The message for the commit of `current`.
    pub message: Vec<u8>,
    /// How many steps a rebase has begun. 0 if the first release started it.
    pub steps_taken: usize,
    pub favour: Favour,
    /// The stash of unsaved changes that comes back when it ends.
    pub autostash: Option<ObjectId>,
    /// The steps of an interactive rebase, in place of `todo`.
    pub agenda: Option<Agenda>,
}

impl Job {
    /// A job that starts with HEAD at `original`, and has nothing to do yet.
    pub fn new(kind: JobKind, original: ObjectId) -> Self {
        Self {
            kind,
            original,
            branch: None,
            current: None,
            set_aside: None,
            result: ObjectId::EMPTY_TREE,
            todo: Vec::new(),
            mainline: None,
            note_origin: false,
            message: Vec::new(),
            steps_taken: 0,
            favour: Favour::Neither,
            autostash: None,
            agenda: None,
        }
    }

    /// How many steps come after the current one.
    pub fn steps_left(&self) -> usize {
        self.agenda
            .as_ref()
            .map_or(self.todo.len(), |agenda| agenda.steps.len())
    }

    /// Whether the first release would go on with it wrongly.
    pub fn needs_newest_format(&self) -> bool {
        self.favour != Favour::Neither || self.agenda.is_some() || self.autostash.is_some()
    }

    /// Whatever is kept, even if that is [only a message](Self::is_only_a_message).
    pub fn read(disk: &Disk) -> Result<Option<Self>> {
        let file = match disk.read(FILE)? {
            Some(file) => Some(file),
            None => disk.read(MESSAGE_FILE)?,
        };
        let Some(file) = file else {
            return Ok(None);
        };
        let job = Self::decode(&file).map_err(|error| {
            error
                .during("the record of the merge in progress is damaged")
                .with_hint("'flog reset' drops it and leaves your files alone")
        })?;
        Ok(Some(job))
    }

    /// The job in progress. A message that waits for the next commit is not one.
    pub fn in_progress(disk: &Disk) -> Result<Option<Self>> {
        Ok(Self::read(disk)?.filter(|job| !job.is_only_a_message()))
    }

    /// The job in progress, which `command` must have started.
    pub fn started_by(disk: &Disk, command: &str) -> Result<Self> {
        match Self::in_progress(disk)? {
            Some(job) if job.kind.command() == command => Ok(job),
            _ => Err(error!(Invalid, "there is no {command} in progress")),
        }
    }

    /// Refuses `action` while a job is in progress that must be finished first.
    pub fn require_idle(disk: &Disk, action: &str) -> Result<()> {
        match Self::read(disk)? {
            Some(job) if job.blocks_others() => Err(job.in_the_way_of(action)),
            _ => Ok(()),
        }
    }

    /// Whether anything is left to do after the current step. A rebase still has to move its branch.
    pub fn has_more_steps(&self) -> bool {
        self.kind == JobKind::Rebase || !self.todo.is_empty()
    }

    /// Whether all that it holds is the message for the next commit, as after `revert -n`.
    pub fn is_only_a_message(&self) -> bool {
        self.current.is_none() && !self.has_more_steps()
    }

    /// The file that it is kept in.
    pub fn file_name(&self) -> &'static str {
        if self.is_only_a_message() {
            MESSAGE_FILE
        } else {
            FILE
        }
    }

    /// Whether it must be finished or given up before HEAD moves or another job starts. One that
    /// only prepares an ordinary commit is forgotten then.
    pub fn blocks_others(&self) -> bool {
        self.kind != JobKind::Squash && !self.is_only_a_message()
    }

    /// The refusal of `action` because of this job.
    pub fn in_the_way_of(&self, action: &str) -> Error {
        let command = self.kind.command();
        error!(Invalid, "cannot {action}: a {command} is in progress").with_hint(format!(
            "finish it with 'flog {command} --continue', or give it up with 'flog {command} --abort'"
        ))
    }

    /// What is left once the current step is committed.
    pub fn after_commit(self) -> Option<Self> {
        if !self.has_more_steps() {
            return None;
        }
        Some(Self {
            current: None,
            set_aside: None,
            ..self
        })
    }

    /// What is left once the current step's result is stashed or reset, so that the next commit is
    /// not taken for it.
    pub fn after_reset(self) -> Option<Self> {
        let set_aside = match self.kind {
            JobKind::Rebase => self.current.or(self.set_aside),
            _ => None,
        };
        let rest = self.after_commit()?;
        Some(Self { set_aside, ..rest })
    }

    /// The objects that it needs.
    pub fn objects(&self) -> impl Iterator<Item = ObjectId> {
        [self.original, self.result]
            .into_iter()
            .chain(self.current)
            .chain(self.set_aside)
            .chain(self.autostash)
            .chain(self.todo.iter().copied())
            .chain(self.agenda.iter().flat_map(Agenda::commits))
    }

    pub fn encode(&self) -> Vec<u8> {
        let todo: Vec<u8> = self.todo.iter().flat_map(|id| id.0).collect();
        let mut out = MAGIC.to_vec();
        out.push(self.kind as u8);
        out.push(self.note_origin.into());
        out.extend(self.original.0);
        out.extend(self.result.0);
        out.extend(self.current.unwrap_or(ObjectId::ZERO).0);
        out.put_varint(self.mainline.map_or(0, usize::from) as u64);
        out.put_bytes(self.branch.as_ref().map_or(b"", RefName::as_bytes));
        out.put_bytes(&todo);
        out.put_bytes(&self.message);
        // The first release reads no further.
        if self.set_aside.is_some() || self.steps_taken > 0 || self.needs_newest_format() {
            out.extend(self.set_aside.unwrap_or(ObjectId::ZERO).0);
        }
        if self.steps_taken > 0 || self.needs_newest_format() {
            out.put_varint(self.steps_taken as u64);
            out.push(self.favour as u8);
        }
        if self.autostash.is_some() || self.agenda.is_some() {
            out.extend(self.autostash.unwrap_or(ObjectId::ZERO).0);
        }
        if let Some(agenda) = &self.agenda {
            agenda.encode(&mut out);
        }
        seal(out)
    }

    pub fn decode(file: &[u8]) -> Result<Self> {
        let mut reader = unseal(file, MAGIC)?;
        let mut job = Self {
            kind: *JobKind::ALL
                .get(usize::from(reader.byte()?))
                .ok_or_else(malformed)?,
            note_origin: reader.byte()? != 0,
            original: take_id(&mut reader)?,
            result: take_id(&mut reader)?,
            current: Some(take_id(&mut reader)?).filter(|&id| id != ObjectId::ZERO),
            mainline: NonZeroUsize::new(reader.size()?),
            branch: RefName::parse(reader.bytes()?),
            todo: take_ids(&mut reader)?,
            message: reader.bytes()?.to_vec(),
            set_aside: None,
            steps_taken: 0,
            favour: Favour::Neither,
            autostash: None,
            agenda: None,
        };
        if !reader.is_empty() {
            job.set_aside = Some(take_id(&mut reader)?).filter(|&id| id != ObjectId::ZERO);
        }
        if !reader.is_empty() {
            job.steps_taken = reader.size()?;
            job.favour = *FAVOURS
                .get(usize::from(reader.byte()?))
                .ok_or_else(malformed)?;
        }
        if !reader.is_empty() {
            job.autostash = Some(take_id(&mut reader)?).filter(|&id| id != ObjectId::ZERO);
        }
        if !reader.is_empty() {
            job.agenda = Some(Agenda::decode(&mut reader)?);
        }
        Ok(job)
    }
}

fn take_id(reader: &mut Reader) -> Result<ObjectId> {
    reader.array().map(ObjectId)
}

fn take_ids(reader: &mut Reader) -> Result<Vec<ObjectId>> {
    let (ids, _) = reader.bytes()?.as_chunks();
    Ok(ids.iter().copied().map(ObjectId).collect())
}
