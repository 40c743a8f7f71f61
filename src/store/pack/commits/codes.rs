//! The codes in a frame of commits, which its writer and its reader share.

/// The header lines that name a person, in the order that a commit has them.
pub const ROLES: [&str; 2] = ["author ", "committer "];
/// The author's index in [`ROLES`].
pub const AUTHOR: usize = 0;

/// The person code for the next of the new people, who joins the frame's list.
pub const NEW_PERSON: usize = 0;
/// The person code for the latest author, which for a committer is this commit's.
pub const LAST_AUTHOR: usize = 1;
/// Any other person code is an index in the frame's list plus this.
pub const FIRST_LISTED: usize = 2;

const PEOPLE_MASK: usize = 3;
const SIGNED: usize = 4;
const COUNTED_TEXT: usize = 8;
const PARENTS_SHIFT: usize = 4;

/// What a record starts with: which parts its commit has.
#[derive(Clone, Copy)]
pub struct CommitShape {
    pub parents: usize,
    /// How many of the [`ROLES`] are stored apart from the text.
    pub people: usize,
    /// Whether an armoured signature was taken out of the text.
    pub is_signed: bool,
    /// Whether the text holds a NUL, and so has a length in place of a NUL at its end.
    pub has_counted_text: bool,
}

impl CommitShape {
    pub fn encode(self) -> u64 {
        let mut code = (self.parents << PARENTS_SHIFT) | self.people;
        if self.is_signed {
            code |= SIGNED;
        }
        if self.has_counted_text {
            code |= COUNTED_TEXT;
        }
        code as u64
    }

    pub fn decode(code: usize) -> Self {
        Self {
            parents: code >> PARENTS_SHIFT,
            people: code & PEOPLE_MASK,
            is_signed: code & SIGNED != 0,
            has_counted_text: code & COUNTED_TEXT != 0,
        }
    }
}
