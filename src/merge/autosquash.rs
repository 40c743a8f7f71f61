//! Commits whose subjects ask for them to be folded into earlier ones, such as `fixup! Add a test`.

use crate::base::error::Result;
use crate::object::message::{CommentLines, split_subject, tidy_message};
use crate::object::{Commit, IdPrefix, ObjectId};
use crate::repo::agenda::{Step, Verb};
use crate::store::Store;

/// How a commit asks to be folded in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    Fixup,
    Squash,
    /// Its body replaces the other's message.
    Amend,
}

impl Mark {
    const ALL: [Self; 3] = [Self::Fixup, Self::Squash, Self::Amend];

    fn prefix(self) -> &'static [u8] {
        match self {
            Self::Fixup => b"fixup! ",
            Self::Squash => b"squash! ",
            Self::Amend => b"amend! ",
        }
    }

    fn verb(self) -> Verb {
        match self {
            Self::Fixup => Verb::Fixup,
            Self::Squash => Verb::Squash,
            Self::Amend => Verb::FixupWithMessage,
        }
    }

    /// The mark that starts `subject`, and what follows it.
    pub fn split(subject: &[u8]) -> Option<(Self, &[u8])> {
        Self::ALL
            .into_iter()
            .find_map(|mark| Some((mark, subject.strip_prefix(mark.prefix())?)))
    }

    /// The message of a commit that is to be folded into `target`.
    pub fn message_for(self, target: &Commit, body: Option<&[u8]>) -> Vec<u8> {
        let old_message = target.message();
        let usual_body = if self == Self::Amend {
            without_marked_subject(&old_message)
        } else {
            b""
        };
        let message = [
            self.prefix(),
            &target.subject(),
            b"\n\n",
            body.unwrap_or(usual_body),
        ]
        .concat();
        tidy_message(&message, CommentLines::Keep)
    }
}

/// The body of a message whose subject is only a mark, and any other message whole.
pub fn without_marked_subject(message: &[u8]) -> &[u8] {
    match Mark::split(message) {
        Some(_) => split_subject(message).body,
        None => message,
    }
}

/// The steps that pick `commits`, with each marked one moved to follow the commit that it names.
pub fn rearranged(store: &Store, commits: &[ObjectId]) -> Result<Vec<Step>> {
    let mut chains: Vec<Vec<Step>> = Vec::new();
    let mut earlier: Vec<Placed> = Vec::new();
    for &id in commits {
        let subject = store.commit(id)?.subject();
        let (verb, chain) = match Mark::split(&subject) {
            Some((mark, name)) if let Some(target) = find(&earlier, name) => {
                (mark.verb(), target.chain)
            }
            _ => {
                chains.push(Vec::new());
                (Verb::Pick, chains.len() - 1)
            }
        };
        chains[chain].push(Step::Apply(verb, id));
        earlier.push(Placed { id, subject, chain });
    }
    Ok(chains.concat())
}

/// A commit, and which of the resulting commits it becomes part of.
struct Placed {
    id: ObjectId,
    subject: Vec<u8>,
    chain: usize,
}

/// The first commit whose subject is `name`, or else whose id or subject starts with it.
fn find<'a>(commits: &'a [Placed], mut name: &[u8]) -> Option<&'a Placed> {
    while let Some((_, rest)) = Mark::split(name) {
        name = rest;
    }
    let prefix = IdPrefix::parse(name);
    commits
        .iter()
        .find(|commit| commit.subject == name)
        .or_else(|| {
            commits
                .iter()
                .find(|commit| prefix.is_some_and(|prefix| prefix.matches(commit.id)))
        })
        .or_else(|| {
            commits
                .iter()
                .find(|commit| commit.subject.starts_with(name))
        })
}
