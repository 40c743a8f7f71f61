//! Times with their zone, in the spellings that git reads and writes.

use jiff::civil::{self, DateTime};
use jiff::tz::{Offset, TimeZone};
use jiff::{Span, Timestamp, ZonedDateTime};

use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::base::text::{Cut, number};

/// A moment, and the zone it was recorded in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Time {
    pub seconds: i64,
    /// Hours times 100 plus minutes, as written.
    pub zone: i32,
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
}

impl std::str::FromStr for DateStyle {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Ok(match name {
            "default" => Self::Default,
            "iso" | "iso8601" => Self::Iso,
            "iso-strict" | "iso8601-strict" => Self::IsoStrict,
            "rfc" | "rfc2822" => Self::Rfc,
            "short" => Self::Short,
            "raw" => Self::Raw,
            "unix" => Self::Unix,
            "relative" => Self::Relative,
            _ => {
                let known =
                    "use default, iso, iso-strict, rfc, short, raw, unix, relative or format:…";
                let pattern = name.strip_prefix("format:").ok_or(known)?;
                let sample = Time::default().zoned();
                jiff::fmt::strtime::format(pattern, &sample).map_err(|cause| cause.to_string())?;
                Self::Custom(pattern.to_owned())
            }
        })
    }
}

impl From<&ZonedDateTime> for Time {
    fn from(zoned: &ZonedDateTime) -> Self {
        let minutes = zoned.offset().seconds() / 60;
        Self {
            seconds: zoned.timestamp().as_second(),
            zone: minutes / 60 * 100 + minutes % 60,
        }
    }
}

impl Time {
    /// Parses the stored form, `seconds zone`.
    pub fn parse_raw(text: &[u8]) -> Option<Self> {
        let text = text.trim_ascii();
        let (seconds, zone) = text.cut(b' ').unwrap_or((text, b"0"));
        Some(Self {
            seconds: number(seconds)?,
            zone: number(zone.trim_ascii()).unwrap_or(0),
        })
    }

    pub fn raw(self) -> String {
        format!("{} {:+05}", self.seconds, self.zone)
    }

    /// Parses a date as a person or script writes it. `now` supplies what is left out.
    pub fn parse(text: &str, now: &ZonedDateTime) -> Result<Self> {
        let trimmed = text.trim();
        let words = trimmed.to_lowercase();
        let read = || absolute(&words, now).or_else(|| relative(&words, now));
        seconds_form(trimmed)
            .or_else(|| read().map(|zoned| Self::from(&zoned)))
            .ok_or_else(|| {
                error!(Invalid, "cannot read the date {}", shown(text)).with_hint(
                "write it like '2024-01-31 12:00:00 +0100', '1706698800 +0100' or '2 weeks ago'",
            )
            })
    }

    /// A time or zone outside the calendar shows as 1970 or UTC.
    fn zoned(self) -> ZonedDateTime {
        let zone = zone_of(self.zone).unwrap_or(TimeZone::UTC);
        Timestamp::from_second(self.seconds)
            .unwrap_or_default()
            .to_zoned_datetime(zone)
    }

    pub fn format(self, style: &DateStyle, now: i64) -> String {
        let pattern = match style {
            DateStyle::Raw => return self.raw(),
            DateStyle::Unix => return itoa::Buffer::new().format(self.seconds).to_owned(),
            DateStyle::Relative => return ago(now.saturating_sub(self.seconds)),
            DateStyle::Default => "%a %b %-d %H:%M:%S %Y %z",
            DateStyle::Iso => "%Y-%m-%d %H:%M:%S %z",
            DateStyle::IsoStrict if self.zone == 0 => "%Y-%m-%dT%H:%M:%SZ",
            DateStyle::IsoStrict => "%Y-%m-%dT%H:%M:%S%:z",
            DateStyle::Rfc => "%a, %-d %b %Y %H:%M:%S %z",
            DateStyle::Short => "%Y-%m-%d",
            DateStyle::Custom(pattern) => pattern,
        };
        jiff::fmt::strtime::format(pattern, &self.zoned()).unwrap_or_else(|_| self.raw())
    }
}

fn zone_of(written: i32) -> Option<TimeZone> {
    let minutes = written / 100 * 60 + written % 100;
    Offset::from_seconds(minutes.checked_mul(60)?)
        .ok()
        .map(TimeZone::fixed)
}

/// `1700000000 +0100` or `@5`. Without the `@`, a short number could be a date like 20240131.
fn seconds_form(text: &str) -> Option<Time> {
    let (seconds, zone) = text
        .split_once(' ')
        .map_or((text, None), |(a, b)| (a, Some(b.trim())));
    let marked = seconds.strip_prefix('@');
    if marked.is_none() && zone.is_none() && seconds.len() < 9 {
        return None;
    }
    let zone = zone.map_or(Some(0), numeric_zone)?;
    Some(Time {
        seconds: marked.unwrap_or(seconds).parse().ok()?,
        zone,
    })
}

/// `+0100`, `+01:00` or `+01`.
fn numeric_zone(text: &str) -> Option<i32> {
    let text = text.replace(':', "");
    let value: i32 = text.starts_with(['+', '-']).then(|| text.parse().ok())??;
    let zone = match text.len() {
        2 | 3 => value * 100,
        5 => value,
        _ => return None,
    };
    (zone.abs() < 2400 && zone.abs() % 100 < 60).then_some(zone)
}

/// ISO 8601, RFC 2822, git's own output, and the numeric forms in git's manual.
fn absolute(text: &str, now: &ZonedDateTime) -> Option<ZonedDateTime> {
    const MONTHS: &str =
        "january february march april may june july august september october november december";
    const DAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
    const ZONES: [(&str, i32); 13] = [
        ("z", 0),
        ("utc", 0),
        ("gmt", 0),
        ("cet", 100),
        ("cest", 200),
        ("est", -500),
        ("edt", -400),
        ("cst", -600),
        ("cdt", -500),
        ("mst", -700),
        ("mdt", -600),
        ("pst", -800),
        ("pdt", -700),
    ];
    let (mut year, mut month, mut day, mut clock, mut zone) = (None, None, None, None, None);
    let mut words: Vec<&str> = text
        .split([' ', ','])
        .filter(|word| !word.is_empty())
        .rev()
        .collect();
    while let Some(word) = words.pop() {
        let named = |names: &str| {
            names
                .split(' ')
                .position(|name| word.len() >= 3 && name.starts_with(word))
        };
        if let Some(index) = named(MONTHS) {
            month = Some(index as i16 + 1);
        } else if let Some(&(_, offset)) = ZONES.iter().find(|(name, _)| *name == word) {
            zone = Some(offset);
        } else if word.starts_with(['+', '-']) {
            zone = Some(numeric_zone(word)?);
        } else if let ("am" | "pm", Some(time)) = (word, clock) {
            let hour = civil::Time::hour(time) % 12 + if word == "pm" { 12 } else { 0 };
            clock = Some(time.with().hour(hour).build().ok()?);
        } else if named(DAYS).is_some() {
            continue;
        } else if let Some((date, time)) = word.split_once('t') {
            words.extend([time, date]);
        } else if word.contains(':') || (day.is_some() && word.len() >= 6) {
            let (time, offset) = word.split_at(word.find(['+', '-', 'z']).unwrap_or(word.len()));
            let padding = if time.find(':') == Some(1) { "0" } else { "" };
            clock = Some(format!("{padding}{time}").parse().ok()?);
            words.extend((!offset.is_empty()).then_some(offset));
        } else if word.len() == 8 && word.bytes().all(|byte| byte.is_ascii_digit()) {
            [year, month, day] =
                [&word[..4], &word[4..6], &word[6..]].map(|part| part.parse().ok());
        } else {
            let parts: Option<Vec<i16>> = word
                .split(['-', '.', '/'])
                .map(|n| n.parse().ok())
                .collect();
            match *parts? {
                [value] if value > 31 => year = Some(value),
                [value] => day = Some(value),
                [y, m, d] if y > 31 => [year, month, day] = [y, m, d].map(Some),
                [m, d, y] if word.contains('/') && m <= 12 => {
                    [year, month, day] = [y, m, d].map(Some)
                }
                [d, m, y] => [year, month, day] = [y, m, d].map(Some),
                _ => return None,
            }
        }
    }
    let year = year.map_or(Some(now.year()), |year| (year >= 100).then_some(year))?;
    let date = civil::Date::new(year, month?.try_into().ok()?, day?.try_into().ok()?).ok()?;
    let zone = zone.map_or_else(|| Some(now.time_zone().clone()), zone_of)?;
    DateTime::from_parts(date, clock.unwrap_or(now.time()))
        .to_zoned_datetime(zone)
        .ok()
}

/// `now`, `yesterday`, `3 days ago`, `2.weeks`, `last month`.
fn relative(text: &str, now: &ZonedDateTime) -> Option<ZonedDateTime> {
    let (mut moment, mut count, mut understood) = (now.clone(), None, false);
    for word in text.split([' ', '.', ',']).filter(|word| !word.is_empty()) {
        let span = Span::new();
        let back = match (word.strip_suffix('s').unwrap_or(word), count.take()) {
            ("ago", None) => continue,
            ("now" | "today", None) => Ok(span),
            ("yesterday", None) => span.try_days(1),
            ("midnight" | "noon", None) => {
                let hour = if word == "noon" { 12 } else { 0 };
                moment = moment
                    .with()
                    .time(civil::time(hour, 0, 0, 0))
                    .build()
                    .ok()?;
                span.try_days(i64::from(moment > *now))
            }
            ("second" | "sec", Some(count)) => span.try_seconds(count),
            ("minute" | "min", Some(count)) => span.try_minutes(count),
            ("hour", Some(count)) => span.try_hours(count),
            ("day", Some(count)) => span.try_days(count),
            ("week", Some(count)) => span.try_weeks(count),
            ("month", Some(count)) => span.try_months(count),
            ("year", Some(count)) => span.try_years(count),
            (_, None) => {
                let one = matches!(word, "last" | "a" | "an" | "one");
                count = Some(if one { 1 } else { word.parse::<i64>().ok()? });
                continue;
            }
            (_, Some(_)) => return None,
        };
        (moment, understood) = (moment.checked_sub(back.ok()?).ok()?, true);
    }
    (understood && count.is_none()).then_some(moment)
}

/// "3 weeks ago", with git's rounding.
fn ago(seconds: i64) -> String {
    let counted = |count: i64, unit| crate::base::report::counted(count as usize, unit);
    let minutes = seconds.saturating_add(30) / 60;
    let hours = (minutes + 30) / 60;
    let days = (hours + 12) / 24;
    let months = (days * 24 + 365) / 730;
    let amount = match () {
        () if seconds < 0 => return "in the future".to_owned(),
        () if seconds < 90 => counted(seconds, "second"),
        () if minutes < 90 => counted(minutes, "minute"),
        () if hours < 36 => counted(hours, "hour"),
        () if days < 14 => counted(days, "day"),
        () if days < 70 => counted((days + 3) / 7, "week"),
        () if days < 365 => counted((days + 15) / 30, "month"),
        () if days >= 1825 => counted((days + 183) / 365, "year"),
        () if months % 12 == 0 => counted(months / 12, "year"),
        () => format!(
            "{}, {}",
            counted(months / 12, "year"),
            counted(months % 12, "month")
        ),
    };
    format!("{amount} ago")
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
