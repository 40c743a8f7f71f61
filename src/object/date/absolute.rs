//! Reads dates that name a day: ISO 8601, RFC 2822, git's own output, and the numeric forms in
//! git's manual.
//!
//! Words may come in any order, and each fills in what it looks like. One that looks like nothing
//! makes the whole text no date.

use jiff::ZonedDateTime;
use jiff::civil::{self, DateTime};

use super::zone;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];
/// The fewest letters that stand for a month or weekday.
const SHORTEST_NAME: usize = 3;
/// A larger number can only be a year.
const LAST_DAY: i16 = 31;
const LAST_MONTH: i16 = 12;
/// A year of two digits is refused, since its century would be a guess.
const FIRST_YEAR: i16 = 100;

/// Parses `text`, which is in lower case. `now` supplies a missing year, time of day or zone.
pub fn parse(text: &str, now: &ZonedDateTime) -> Option<ZonedDateTime> {
    let words = text.split([' ', ',']).filter(|word| !word.is_empty());
    let mut reader = DateReader {
        unread: words.rev().collect(),
        ..DateReader::default()
    };
    while let Some(word) = reader.unread.pop() {
        reader.read_word(word)?;
    }
    reader.finish(now)
}

/// What the words so far have said. Each `read_` method gives `None` for a senseless word.
#[derive(Default)]
struct DateReader<'a> {
    /// The next word is the last. A word of several parts puts them back here.
    unread: Vec<&'a str>,
    year: Option<i16>,
    month: Option<i16>,
    day: Option<i16>,
    clock: Option<civil::Time>,
    zone: Option<i32>,
}

impl<'a> DateReader<'a> {
    fn read_word(&mut self, word: &'a str) -> Option<()> {
        if let Some(index) = position_of_name(word, &MONTHS) {
            self.month = Some(index as i16 + 1);
        } else if let Some(zone) = zone::parse_name(word) {
            self.zone = Some(zone);
        } else if word.starts_with(['+', '-']) {
            self.zone = Some(zone::parse_numeric(word)?);
        } else if word == "am" || word == "pm" {
            self.read_half_of_day(word)?;
        } else if position_of_name(word, &WEEKDAYS).is_some() {
            // The weekday follows from the date.
        } else if let Some((date, clock)) = word.split_once('t') {
            self.unread.push(clock);
            self.unread.push(date);
        } else if self.looks_like_clock(word) {
            self.read_clock(word)?;
        } else if word.len() == "yyyymmdd".len() && word.bytes().all(|byte| byte.is_ascii_digit()) {
            self.read_compact_date(word)?;
        } else {
            self.read_numbers(word)?;
        }
        Some(())
    }

    /// Applies `am` or `pm` to the time of day, which must have come before.
    fn read_half_of_day(&mut self, word: &str) -> Option<()> {
        let clock = self.clock?;
        let first_hour = if word == "pm" { 12 } else { 0 };
        let hour = first_hour + clock.hour() % 12;
        self.clock = Some(clock.with().hour(hour).build().ok()?);
        Some(())
    }

    /// Without colons, a time of day can only come after its date.
    fn looks_like_clock(&self, word: &str) -> bool {
        word.contains(':') || (self.day.is_some() && word.len() >= "hhmmss".len())
    }

    /// Reads `22:13:13`, `9:05` or `221313`, and puts back a zone that is joined to it.
    fn read_clock(&mut self, word: &'a str) -> Option<()> {
        let zone_start = word.find(['+', '-', 'z']).unwrap_or(word.len());
        let (clock, zone) = word.split_at(zone_start);
        let hour_has_one_digit = clock.find(':') == Some(1);
        let padding = if hour_has_one_digit { "0" } else { "" };
        self.clock = Some(format!("{padding}{clock}").parse().ok()?);
        if !zone.is_empty() {
            self.unread.push(zone);
        }
        Some(())
    }

    /// Reads `20050407`.
    fn read_compact_date(&mut self, digits: &str) -> Option<()> {
        let year = digits[..4].parse().ok()?;
        let month = digits[4..6].parse().ok()?;
        let day = digits[6..].parse().ok()?;
        self.set_date(year, month, day);
        Some(())
    }

    /// Reads a day or a year alone, or `2005-04-07`, `04/07/2005` or `07.04.2005`.
    fn read_numbers(&mut self, word: &str) -> Option<()> {
        let mut numbers: Vec<i16> = Vec::new();
        for digits in word.split(['-', '.', '/']) {
            numbers.push(digits.parse().ok()?);
        }
        match numbers[..] {
            [year] if year > LAST_DAY => self.year = Some(year),
            [day] => self.day = Some(day),
            [year, month, day] if year > LAST_DAY => self.set_date(year, month, day),
            [month, day, year] if word.contains('/') && month <= LAST_MONTH => {
                self.set_date(year, month, day);
            }
            [day, month, year] => self.set_date(year, month, day),
            _ => return None,
        }
        Some(())
    }

    fn set_date(&mut self, year: i16, month: i16, day: i16) {
        self.year = Some(year);
        self.month = Some(month);
        self.day = Some(day);
    }

    /// The moment that was named, if a month and a day were and the calendar has them.
    fn finish(self, now: &ZonedDateTime) -> Option<ZonedDateTime> {
        let year = match self.year {
            Some(year) if year < FIRST_YEAR => return None,
            Some(year) => year,
            None => now.year(),
        };
        let month = self.month?.try_into().ok()?;
        let day = self.day?.try_into().ok()?;
        let date = civil::Date::new(year, month, day).ok()?;
        let clock = self.clock.unwrap_or(now.time());
        let time_zone = match self.zone {
            Some(zone) => zone::to_time_zone(zone)?,
            None => now.time_zone().clone(),
        };
        DateTime::from_parts(date, clock)
            .to_zoned_datetime(time_zone)
            .ok()
    }
}

/// Which of `names` the word spells out or abbreviates.
fn position_of_name(word: &str, names: &[&str]) -> Option<usize> {
    if word.len() < SHORTEST_NAME {
        return None;
    }
    names.iter().position(|name| name.starts_with(word))
}
