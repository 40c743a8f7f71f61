//! A merge, cherry-pick, revert or rebase that has stopped for the user, kept in `.flog/progress`.

use super::Repo;
use super::refs::RefName;
use crate::base::binary::{Put, Reader, malformed, seal, unseal};
use crate::base::error::{Error, Result, error};
use crate::object::ObjectId;

/// The state's name under `.flog`.
pub const FILE: &str = "progress";
const MAGIC: &[u8] = b"FLOGPROG\x01";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    Merge,
    /// A merge whose commit will have one parent.
    Squash,
    CherryPick,
    Revert,
    Rebase,
}

impl Activity {
    const ALL: [Self; 5] = [
        Self::Merge,
        Self::Squash,
        Self::CherryPick,
        Self::Revert,
        Self::Rebase,
    ];

    /// The command that started it, and that continues or aborts it.
    pub fn command(self) -> &'static str {
        ["merge", "merge", "cherry-pick", "revert", "rebase"][self as usize]
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Progress {
    pub activity: Activity,
    /// Where HEAD was at the start.
    pub original: ObjectId,
    /// The branch that a rebase moves when it ends.
    pub branch: Option<RefName>,
    /// The commit being merged or replayed, until its result is committed.
    pub current: Option<ObjectId>,
    /// The tree that was put in the working tree at the stop, conflict markers and all.
    pub result: ObjectId,
    /// The commits still to replay, in order.
    pub todo: Vec<ObjectId>,
    /// Which parent of a merge commit to replay against, from 1. 0 for none.
    pub mainline: usize,
    /// Whether a picked commit's message says where it came from.
    pub note_origin: bool,
    /// The message for the commit of `current`.
    pub message: Vec<u8>,
    /// The step of a rebase whose result was stashed or reset. `--continue` can still commit it.
    pub set_aside: Option<ObjectId>,
}

impl Progress {
    pub fn new(activity: Activity, original: ObjectId) -> Self {
        let (result, todo, message) = (ObjectId::EMPTY_TREE, Vec::new(), Vec::new());
        Self {
            activity,
            original,
            branch: None,
            current: None,
            result,
            todo,
            mainline: 0,
            note_origin: false,
            set_aside: None,
            message,
        }
    }

    /// What is left once the current step is done or dropped.
    pub fn without_current(self) -> Option<Self> {
        (self.activity == Activity::Rebase || !self.todo.is_empty()).then_some(Self {
            current: None,
            set_aside: None,
            ..self
        })
    }

    /// Whether all that it holds is the message for the next commit, as after `revert -n`.
    pub fn is_only_a_message(&self) -> bool {
        self.activity != Activity::Rebase && self.current.is_none() && self.todo.is_empty()
    }

    /// Whether it must be finished or given up before HEAD moves or another job starts. One that
    /// only prepares an ordinary commit is forgotten then.
    pub fn blocks_others(&self) -> bool {
        self.activity != Activity::Squash && !self.is_only_a_message()
    }

    /// The refusal of `action` because of this job.
    pub fn in_the_way_of(&self, action: &str) -> Error {
        let command = self.activity.command();
        error!(Invalid, "cannot {action}: a {command} is in progress").with_hint(format!("finish it with 'flog {command} --continue', or give it up with 'flog {command} --abort'"))
    }

    /// The objects that it needs.
    pub fn objects(&self) -> impl Iterator<Item = ObjectId> {
        [self.original, self.result]
            .into_iter()
            .chain(self.current)
            .chain(self.set_aside)
            .chain(self.todo.iter().copied())
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut out = [MAGIC, &[self.activity as u8, self.note_origin.into()]].concat();
        out.extend(
            [
                self.original,
                self.result,
                self.current.unwrap_or(ObjectId::ZERO),
            ]
            .map(|id| id.0)
            .as_flattened(),
        );
        out.put_varint(self.mainline as u64);
        out.put_bytes(self.branch.as_ref().map_or(b"", RefName::as_bytes));
        out.put_bytes(&self.todo.iter().flat_map(|id| id.0).collect::<Vec<_>>());
        out.put_bytes(&self.message);
        if let Some(id) = self.set_aside {
            out.extend(id.0);
        }
        seal(out)
    }

    pub fn decode(file: &[u8]) -> Result<Self> {
        let mut reader = unseal(file, MAGIC)?;
        let id = |reader: &mut Reader| reader.array().map(ObjectId);
        Ok(Self {
            activity: *Activity::ALL
                .get(usize::from(reader.byte()?))
                .ok_or_else(malformed)?,
            note_origin: reader.byte()? != 0,
            original: id(&mut reader)?,
            result: id(&mut reader)?,
            current: Some(id(&mut reader)?).filter(|&id| id != ObjectId::ZERO),
            mainline: reader.size()?,
            branch: RefName::parse(reader.bytes()?),
            todo: reader
                .bytes()?
                .as_chunks()
                .0
                .iter()
                .copied()
                .map(ObjectId)
                .collect(),
            message: reader.bytes()?.to_vec(),
            set_aside: if reader.is_empty() {
                None
            } else {
                Some(id(&mut reader)?)
            },
        })
    }
}

impl Repo {
    /// The job in progress. A message that waits for the next commit is not one.
    pub fn progress(&self) -> Result<Option<Progress>> {
        Ok(self.job_record()?.filter(|job| !job.is_only_a_message()))
    }

    /// Whatever the file holds.
    pub fn job_record(&self) -> Result<Option<Progress>> {
        self.disk()
            .read(FILE)?
            .map(|file| Progress::decode(&file))
            .transpose()
            .map_err(|error| {
                error
                    .during("the record of the merge in progress is damaged")
                    .with_hint("'flog reset' drops it and leaves your files alone")
            })
    }

    /// Refuses `action` while something else is in progress.
    pub fn require_idle(&self, action: &str) -> Result<()> {
        match self.progress()? {
            Some(job) if job.blocks_others() => Err(job.in_the_way_of(action)),
            _ => Ok(()),
        }
    }
}
