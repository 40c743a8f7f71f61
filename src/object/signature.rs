//! Who did something, and when: `name <email> seconds zone`.

use bstr::ByteSlice;

use super::date::Time;

/// A signature line, read as far as it makes sense. Missing parts are empty or zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature<'a> {
    pub name: &'a [u8],
    pub email: &'a [u8],
    pub time: Time,
}

impl<'a> Signature<'a> {
    pub fn parse(line: &'a [u8]) -> Self {
        let cut = |text: &'a [u8], at: Option<usize>| match at {
            Some(at) => (&text[..at], &text[at + 1..]),
            None => (text, &b""[..]),
        };
        let (name, rest) = cut(line, line.find_byte(b'<'));
        let (email, _) = cut(rest, rest.find_byte(b'>'));
        let (_, time) = cut(rest, rest.rfind_byte(b'>'));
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
        let clean = |part: &[u8]| -> Vec<u8> {
            part.trim_ascii()
                .iter()
                .copied()
                .filter(|byte| !b"<>\n\0".contains(byte))
                .collect()
        };
        let (name, email) = (clean(self.name), clean(self.email));
        [&name[..], b" <", &email, b"> ", self.time.raw().as_bytes()].concat()
    }
}
