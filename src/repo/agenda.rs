//! What an interactive rebase has still to do, as it is kept with its job.

use std::collections::VecDeque;

use crate::base::binary::{Put, Reader, malformed};
use crate::base::error::Result;
use crate::object::ObjectId;

/// The codes of the steps that apply no commit. Those of the others are their verbs'.
const EXEC: u8 = 0x80;
const BREAK: u8 = 0x81;

/// What is done with a commit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Verb {
    #[default]
    Pick,
    /// Pick it, and edit its message.
    Reword,
    /// Pick it, and stop.
    Edit,
    /// Fold it into the commit before, and edit their joined messages.
    Squash,
    /// Fold it into the commit before, and keep that one's message.
    Fixup,
    /// Fold it into the commit before, and keep its own message.
    FixupWithMessage,
    /// The same, and edit that message.
    FixupAndReword,
}

impl Verb {
    /// By their codes.
    pub const ALL: [Self; 7] = [
        Self::Pick,
        Self::Reword,
        Self::Edit,
        Self::Squash,
        Self::Fixup,
        Self::FixupWithMessage,
        Self::FixupAndReword,
    ];

    /// Whether the commit becomes part of the one before.
    pub fn folds(self) -> bool {
        !matches!(self, Self::Pick | Self::Reword | Self::Edit)
    }

    pub fn edits_message(self) -> bool {
        matches!(self, Self::Reword | Self::Squash | Self::FixupAndReword)
    }

    fn from_code(code: u8) -> Result<Self> {
        Self::ALL
            .get(usize::from(code))
            .copied()
            .ok_or_else(malformed)
    }
}

/// What becomes of a commit whose changes are there already.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum WhenEmptied {
    #[default]
    Stop,
    Keep,
    Drop,
}

impl WhenEmptied {
    /// By their codes.
    const ALL: [Self; 3] = [Self::Stop, Self::Keep, Self::Drop];
}

/// One line of the list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    Apply(Verb, ObjectId),
    /// Run a shell command, and stop if it fails.
    Exec(Vec<u8>),
    Break,
}

impl Step {
    pub fn commit(&self) -> Option<ObjectId> {
        match self {
            Self::Apply(_, id) => Some(*id),
            Self::Exec(_) | Self::Break => None,
        }
    }

    pub fn folds(&self) -> bool {
        matches!(self, Self::Apply(verb, _) if verb.folds())
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Agenda {
    pub steps: VecDeque<Step>,
    /// What is being done with the job's current commit.
    pub verb: Verb,
    /// Whether the message of the last commit is still to be edited.
    pub owes_message: bool,
    /// The commit that an `edit` stopped at. What is staged while HEAD is there amends it.
    pub amendable: Option<ObjectId>,
    /// The commit that the step of that `edit` named.
    pub edited: Option<ObjectId>,
    pub when_emptied: WhenEmptied,
    /// Tells whether this very directory began the job. Only then are its commands run.
    pub owner: Vec<u8>,
}

impl Agenda {
    /// The commits that it needs.
    pub fn commits(&self) -> impl Iterator<Item = ObjectId> {
        self.steps
            .iter()
            .filter_map(Step::commit)
            .chain(self.amendable)
            .chain(self.edited)
    }

    pub fn encode(&self, out: &mut Vec<u8>) {
        out.extend([self.verb as u8, self.owes_message.into()]);
        out.extend(self.amendable.unwrap_or(ObjectId::ZERO).0);
        out.extend(self.edited.unwrap_or(ObjectId::ZERO).0);
        out.push(self.when_emptied as u8);
        out.put_bytes(&self.owner);
        for step in &self.steps {
            match step {
                Step::Apply(verb, id) => {
                    out.push(*verb as u8);
                    out.extend(id.0);
                }
                Step::Exec(command) => {
                    out.push(EXEC);
                    out.put_bytes(command);
                }
                Step::Break => out.push(BREAK),
            }
        }
    }

    /// Reads to the end of `reader`.
    pub fn decode(reader: &mut Reader) -> Result<Self> {
        let mut agenda = Self {
            verb: Verb::from_code(reader.byte()?)?,
            owes_message: reader.byte()? != 0,
            amendable: Some(ObjectId(reader.array()?)).filter(|&id| id != ObjectId::ZERO),
            edited: Some(ObjectId(reader.array()?)).filter(|&id| id != ObjectId::ZERO),
            when_emptied: *WhenEmptied::ALL
                .get(usize::from(reader.byte()?))
                .ok_or_else(malformed)?,
            owner: reader.bytes()?.to_vec(),
            steps: VecDeque::new(),
        };
        while !reader.is_empty() {
            agenda.steps.push_back(match reader.byte()? {
                EXEC => Step::Exec(reader.bytes()?.to_vec()),
                BREAK => Step::Break,
                code => Step::Apply(Verb::from_code(code)?, ObjectId(reader.array()?)),
            });
        }
        Ok(agenda)
    }
}
