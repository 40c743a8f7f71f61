//! Reads the `name <email> date` of a stream's authors, committers and taggers.

use bstr::ByteSlice;
use jiff::Timestamp;

use super::stream::unexpected;
use crate::base::error::Result;
use crate::base::text::Cut;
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
        DateFormat::Rfc2822 => parse_mail_date(date, env)?.raw().into(),
        DateFormat::Now if date == b"now" => Time::from(&env.zoned_now()).raw().into(),
        DateFormat::Now => return Err(unexpected("'now'", date)),
    };
    // A name that is left out is stored as an empty one.
    let padding: &[u8] = if person.starts_with(b"<") { b" " } else { b"" };
    Ok([padding, person, b"> ", &date].concat())
}

/// Whether `text` is `name <email`, where the name is optional and neither has a bracket.
fn is_person(text: &[u8]) -> bool {
    let Some((name, email)) = text.cut(b'<') else {
        return false;
    };
    let is_plain = |part: &[u8]| part.find_byteset(b"<>\0").is_none();
    (name.is_empty() || name.ends_with(b" ")) && is_plain(name) && is_plain(email)
}

/// Whether `text` is seconds and a signed zone. Their values may be odd, since they are kept exactly.
fn is_raw_date(text: &[u8]) -> bool {
    let Some((_, [b'+' | b'-', zone @ ..])) = text.trim_ascii_start().cut(b' ') else {
        return false;
    };
    !zone.is_empty() && zone.iter().all(u8::is_ascii_digit) && Time::parse_raw(text).is_some()
}

/// Reads a date as mail has it, which may end in a comment such as `(EST)`.
fn parse_mail_date(text: &[u8], env: &Environment) -> Result<Time> {
    let (date, _comment) = text.cut(b'(').unwrap_or((text, b""));
    let date = date.to_str_lossy();
    let time = Time::parse(&date, &env.zoned_now())?;
    // A date that leaves something out, like "yesterday", means something else at another moment.
    let long_ago = Timestamp::UNIX_EPOCH.to_zoned_datetime((env.zone)());
    if Time::parse(&date, &long_ago).ok() != Some(time) {
        return Err(unexpected("a date and a time", text));
    }
    Ok(time)
}
