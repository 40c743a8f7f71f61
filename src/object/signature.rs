//! Who did something, and when: `name <email> seconds zone`.

use super::date::Time;
use crate::base::text::Cut;

/// Bytes that would end a name or an email early.
const DELIMITERS: &[u8] = b"<>\n\0";

/// A signature line, read as far as it makes sense. Missing parts are empty or zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature<'a> {
    pub name: &'a [u8],
    pub email: &'a [u8],
    pub time: Time,
}

impl<'a> Signature<'a> {
    /// The email ends at the first `>`, and the time follows the last.
    pub fn parse(line: &'a [u8]) -> Self {
        let (name, rest) = line.cut(b'<').unwrap_or((line, b""));
        let (email, _) = rest.cut(b'>').unwrap_or((rest, b""));
        let (_, time) = rest.rcut(b'>').unwrap_or((rest, b""));
        Self {
            name: name.trim_ascii(),
            email,
            time: Time::parse_raw(time).unwrap_or_default(),
        }
    }

    /// `name <email>`.
    pub fn identity(&self) -> Vec<u8> {
        [self.name, b" <", self.email, b">"].concat()
    }

    /// The line for a new object, without the bytes that would break it.
    pub fn to_line(self) -> Vec<u8> {
        let name = without_delimiters(self.name.trim_ascii());
        let email = without_delimiters(self.email.trim_ascii());
        [&name[..], b" <", &email, b"> ", self.time.raw().as_bytes()].concat()
    }
}

fn without_delimiters(text: &[u8]) -> Vec<u8> {
    text.iter()
        .copied()
        .filter(|byte| !DELIMITERS.contains(byte))
        .collect()
}
