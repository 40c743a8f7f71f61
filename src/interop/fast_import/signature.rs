//! Reads the `name <email> date` of a stream's authors, committers and taggers.

use bstr::ByteSlice;

use super::stream::unexpected;
use crate::base::error::Result;
use crate::object::date::Time;
use crate::repo::Environment;

/// How a stream writes its dates.
#[derive(Clone, Copy, Default)]
pub enum DateFormat {
    /// `1700000000 +0100`
    #[default]
    Raw,
    /// `Tue, 6 Feb 2007 11:22:18 -0500`
    Rfc2822,
    /// The word `now`.
    Now,
}

/// `line` as a commit or tag stores it.
pub fn stored_form(line: &[u8], dates: DateFormat, env: &Environment) -> Result<Vec<u8>> {
    let malformed = || unexpected("'name <email> date'", line);
    let (person, date) = line.rsplit_once_str("> ").ok_or_else(malformed)?;
    if !is_person(person) {
        return Err(malformed());
    }
    let date = match dates {
        DateFormat::Raw if is_raw_date(date) => date.to_vec(),
        DateFormat::Raw => return Err(malformed()),
        DateFormat::Rfc2822 => Time::parse(&date.to_str_lossy(), &env.zoned_now())?
            .raw()
            .into(),
        DateFormat::Now => Time::from(&env.zoned_now()).raw().into(),
    };
    // A name that is left out is stored as an empty one.
    let padding: &[u8] = if person.starts_with(b"<") { b" " } else { b"" };
    Ok([padding, person, b"> ", &date].concat())
}

/// Whether `text` is `name <email`, where the name is optional.
fn is_person(text: &[u8]) -> bool {
    text.contains(&b'<') && !text.contains(&0)
}

fn is_raw_date(text: &[u8]) -> bool {
    text.contains(&b' ') && Time::parse_raw(text).is_some()
}
