//! Times with their zone, in the spellings that git reads and writes. Nothing here reads the
//! clock: the caller says when now is.

mod absolute;
mod relative;
mod zone;

use std::str::FromStr;

use jiff::fmt::strtime;
use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};

use crate::base::error::{Error, Result, error};
use crate::base::quote::shown;
use crate::base::text::{Cut, number};

/// A bare number with fewer digits could be a date like 20240131, and is not taken for seconds.
const FEWEST_DIGITS_OF_SECONDS: usize = 9;

/// A moment, and the zone it was recorded in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Time {
    /// Since the start of 1970, in UTC.
    pub seconds: i64,
    /// Hours times 100 plus minutes, as written.
    pub zone: i32,
}

impl Time {
    /// Parses the stored form, `seconds zone`. A zone that is missing or malformed is UTC.
    pub fn parse_raw(text: &[u8]) -> Option<Self> {
        let text = text.trim_ascii();
        let (seconds, zone) = text.cut(b' ').unwrap_or((text, b"0"));
        Some(Self {
            seconds: number(seconds)?,
            zone: number(zone.trim_ascii()).unwrap_or(0),
        })
    }

    /// The stored form, such as `1700000000 +0100`.
    pub fn raw(self) -> String {
        format!("{} {:+05}", self.seconds, self.zone)
    }

    /// Parses a date as a person or script writes it. `now` supplies what is left out.
    pub fn parse(text: &str, now: &ZonedDateTime) -> Result<Self> {
        let trimmed = text.trim();
        if let Some(time) = Self::parse_seconds(trimmed) {
            return Ok(time);
        }
        let words = trimmed.to_lowercase();
        match absolute::parse(&words, now).or_else(|| relative::parse(&words, now)) {
            Some(moment) => Ok(Self::from(&moment)),
            None => Err(unreadable_date(text)),
        }
    }

    /// Parses `1700000000`, `5 +0100` or `@5`.
    fn parse_seconds(text: &str) -> Option<Self> {
        let (seconds, zone) = match text.split_once(' ') {
            Some((seconds, zone)) => (seconds, zone::parse_numeric(zone.trim())?),
            None if text.starts_with('@') || text.len() >= FEWEST_DIGITS_OF_SECONDS => (text, 0),
            None => return None,
        };
        let digits = seconds.strip_prefix('@').unwrap_or(seconds);
        Some(Self {
            seconds: digits.parse().ok()?,
            zone,
        })
    }

    /// The time as text, in its own zone. `now`, in seconds, is for the relative style.
    pub fn format(self, style: &DateStyle, now: i64) -> String {
        let pattern = match style {
            DateStyle::Raw => return self.raw(),
            DateStyle::Unix => return itoa::Buffer::new().format(self.seconds).to_owned(),
            DateStyle::Relative => return relative::describe_age(now.saturating_sub(self.seconds)),
            DateStyle::Default => "%a %b %-d %H:%M:%S %Y %z",
            DateStyle::Iso => "%Y-%m-%d %H:%M:%S %z",
            DateStyle::IsoStrict if self.zone == 0 => "%Y-%m-%dT%H:%M:%SZ",
            DateStyle::IsoStrict => "%Y-%m-%dT%H:%M:%S%:z",
            DateStyle::Rfc => "%a, %-d %b %Y %H:%M:%S %z",
            DateStyle::Short => "%Y-%m-%d",
            DateStyle::Custom(pattern) => pattern,
            DateStyle::Local(style) if **style == DateStyle::Default => "%a %b %-d %H:%M:%S %Y",
            DateStyle::Local(style) => return self.format(style, now),
        };
        strtime::format(pattern, &self.zoned()).unwrap_or_else(|_| self.raw())
    }

    /// The same moment in another zone.
    pub fn in_zone(self, zone: TimeZone) -> Self {
        match Timestamp::from_second(self.seconds) {
            Ok(moment) => Self::from(&moment.to_zoned_datetime(zone)),
            Err(_) => self,
        }
    }

    /// The time on a calendar. A time or zone outside the calendar shows as 1970 or UTC.
    fn zoned(self) -> ZonedDateTime {
        let zone = zone::to_time_zone(self.zone).unwrap_or(TimeZone::UTC);
        let timestamp = Timestamp::from_second(self.seconds).unwrap_or_default();
        timestamp.to_zoned_datetime(zone)
    }
}

impl From<&ZonedDateTime> for Time {
    fn from(zoned: &ZonedDateTime) -> Self {
        Self {
            seconds: zoned.timestamp().as_second(),
            zone: zone::from_offset(zoned.offset()),
        }
    }
}

fn unreadable_date(text: &str) -> Error {
    let hint = "write it like '2024-01-31 12:00:00 +0100', '1706698800 +0100' or '2 weeks ago'";
    error!(Invalid, "cannot read the date {}", shown(text)).with_hint(hint)
}

/// A way to print a time.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum DateStyle {
    #[default]
    Default,
    Iso,
    IsoStrict,
    Rfc,
    Short,
    Raw,
    Unix,
    Relative,
    /// A `strftime` pattern.
    Custom(String),
    /// Another style, in the reader's zone. See [`Time::in_zone`].
    Local(Box<DateStyle>),
}

impl DateStyle {
    /// The style for `pattern`, which is tried once so that a mistake shows before any output.
    fn custom(pattern: &str) -> Result<Self, String> {
        match strtime::format(pattern, &Time::default().zoned()) {
            Ok(_) => Ok(Self::Custom(pattern.to_owned())),
            Err(cause) => Err(cause.to_string()),
        }
    }
}

impl FromStr for DateStyle {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        const ADVICE: &str =
            "use default, iso, iso-strict, rfc, short, raw, unix, relative, local or format:…";
        if let Some(pattern) = name.strip_prefix("format:") {
            return Self::custom(pattern);
        }
        if let Some(pattern) = name.strip_prefix("format-local:") {
            return Ok(Self::Local(Self::custom(pattern)?.into()));
        }
        if let Some(style) = name.strip_suffix("-local")
            && !style.ends_with("local")
        {
            return Ok(Self::Local(Box::new(style.parse()?)));
        }
        match name {
            "local" => Ok(Self::Local(Box::default())),
            "default" => Ok(Self::Default),
            "iso" | "iso8601" => Ok(Self::Iso),
            "iso-strict" | "iso8601-strict" => Ok(Self::IsoStrict),
            "rfc" | "rfc2822" => Ok(Self::Rfc),
            "short" => Ok(Self::Short),
            "raw" => Ok(Self::Raw),
            "unix" => Ok(Self::Unix),
            "relative" => Ok(Self::Relative),
            _ => Err(ADVICE.to_owned()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Option<String> {
        let now = Time {
            seconds: 1_700_000_000,
            zone: 200,
        }
        .zoned();
        Time::parse(text, &now).ok().map(Time::raw)
    }

    #[test]
    fn gits_spellings_name_the_same_moment() {
        for text in [
            "1112904793 +0200",
            "@1112904793 +0200",
            "Thu, 07 Apr 2005 22:13:13 +0200",
            "Thu Apr 7 22:13:13 2005 +0200",
            "2005-04-07T22:13:13",
            "2005-04-07T22:13:13.019+02:00",
            "20050407T221313",
            "2005-04-07 22:13:13 +0200",
            "2005.04.07 22:13:13",
            "04/07/2005 10:13:13 PM",
            "07.04.2005 22:13:13 CEST",
        ] {
            assert_eq!(parse(text).as_deref(), Some("1112904793 +0200"), "{text}");
        }
        assert_eq!(parse("2005-04-07T20:13:13Z").unwrap(), "1112904793 +0000");
        assert_eq!(parse("1 week 2 days ago").unwrap(), "1699222400 +0200");
        assert_eq!(parse("0 -0330").unwrap(), "0 -0330");
    }

    #[test]
    fn nonsense_is_refused() {
        for text in [
            "",
            "soon",
            "2024-02-30",
            "3",
            "5 +9999",
            "99999999999 years ago",
            "ago",
        ] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
