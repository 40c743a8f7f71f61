//! Times told by their distance from now, such as `3 days ago`: reading them and writing them.

use jiff::{Span, ZonedDateTime, civil};

use crate::base::report::counted;

const DAYS_IN_YEAR: i64 = 365;

/// Parses `now`, `yesterday noon`, `3 days ago`, `2.weeks` or `last month`, in lower case. Each
/// word, or count with its unit, goes further back from `now`.
pub fn parse(text: &str, now: &ZonedDateTime) -> Option<ZonedDateTime> {
    let mut words = text.split([' ', '.', ',']).filter(|word| !word.is_empty());
    let mut moment = None;
    while let Some(word) = words.next() {
        let from = moment.as_ref().unwrap_or(now);
        let earlier = match singular(word) {
            "ago" => continue,
            "now" | "today" => go_back(from, 0, "day")?,
            "yesterday" => go_back(from, 1, "day")?,
            "midnight" | "noon" => {
                let hour = if word == "noon" { 12 } else { 0 };
                at_hour(from, hour, now)?
            }
            _ => {
                let count = parse_count(word)?;
                let unit = singular(words.next()?);
                go_back(from, count, unit)?
            }
        };
        moment = Some(earlier);
    }
    moment
}

fn singular(word: &str) -> &str {
    word.strip_suffix('s').unwrap_or(word)
}

fn parse_count(word: &str) -> Option<i64> {
    match word {
        "last" | "a" | "an" | "one" => Some(1),
        _ => word.parse().ok(),
    }
}

/// `count` units before `from`. `None` for an unknown unit, or a moment outside the calendar.
fn go_back(from: &ZonedDateTime, count: i64, unit: &str) -> Option<ZonedDateTime> {
    let empty = Span::new();
    let span = match unit {
        "second" | "sec" => empty.try_seconds(count),
        "minute" | "min" => empty.try_minutes(count),
        "hour" => empty.try_hours(count),
        "day" => empty.try_days(count),
        "week" => empty.try_weeks(count),
        "month" => empty.try_months(count),
        "year" => empty.try_years(count),
        _ => return None,
    };
    from.checked_sub(span.ok()?).ok()
}

/// That `hour` on the day of `moment`, or on the day before if it is still to come.
fn at_hour(moment: &ZonedDateTime, hour: i8, now: &ZonedDateTime) -> Option<ZonedDateTime> {
    let clock = civil::time(hour, 0, 0, 0);
    let same_day = moment.with().time(clock).build().ok()?;
    let days_back = if same_day > *now { 1 } else { 0 };
    go_back(&same_day, days_back, "day")
}

/// "3 weeks ago", with git's choice of unit and its rounding.
pub fn describe_age(seconds: i64) -> String {
    if seconds < 0 {
        return "in the future".to_owned();
    }
    let minutes = seconds.saturating_add(30) / 60;
    let hours = (minutes + 30) / 60;
    let days = (hours + 12) / 24;
    let age = if seconds < 90 {
        amount(seconds, "second")
    } else if minutes < 90 {
        amount(minutes, "minute")
    } else if hours < 36 {
        amount(hours, "hour")
    } else {
        describe_days(days)
    };
    format!("{age} ago")
}

/// A number of days, in the unit that suits it and rounded to the nearest.
fn describe_days(days: i64) -> String {
    if days < 14 {
        amount(days, "day")
    } else if days < 70 {
        amount((days + 3) / 7, "week")
    } else if days < DAYS_IN_YEAR {
        amount((days + 15) / 30, "month")
    } else if days < 5 * DAYS_IN_YEAR {
        years_and_months(days)
    } else {
        amount((days + 183) / DAYS_IN_YEAR, "year")
    }
}

/// "2 years, 1 month", or "2 years".
fn years_and_months(days: i64) -> String {
    let half_months = days * 24 / DAYS_IN_YEAR;
    let all_months = (half_months + 1) / 2;
    let years = amount(all_months / 12, "year");
    match all_months % 12 {
        0 => years,
        months => format!("{years}, {}", amount(months, "month")),
    }
}

/// "1 day", "2 days".
fn amount(count: i64, unit: &str) -> String {
    counted(count as usize, unit)
}
