//! Time zones as git writes them: one number, hours times 100 plus minutes, so -330 for -03:30.

use jiff::tz::{Offset, TimeZone};

/// The zones that a date may give by name.
const NAMED_ZONES: [(&str, i32); 13] = [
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

/// The zone with this name, which is in lower case.
pub fn parse_name(word: &str) -> Option<i32> {
    let &(_, zone) = NAMED_ZONES.iter().find(|(name, _)| *name == word)?;
    Some(zone)
}

/// Parses `+0100`, `+01:00` or `+01`, of less than a day.
pub fn parse_numeric(text: &str) -> Option<i32> {
    let text = text.replace(':', "");
    let digits = text.strip_prefix(['+', '-'])?;
    let value: i32 = text.parse().ok()?;
    let zone = match digits.len() {
        1 | 2 => value * 100,
        4 => value,
        _ => return None,
    };
    let hours = zone.abs() / 100;
    let minutes = zone.abs() % 100;
    if hours >= 24 || minutes >= 60 {
        return None;
    }
    Some(zone)
}

/// The written form of `offset`, which loses any odd seconds.
pub fn from_offset(offset: Offset) -> i32 {
    let minutes = offset.seconds() / 60;
    minutes / 60 * 100 + minutes % 60
}

/// `None` if the zone is further from UTC than the calendar allows.
pub fn to_time_zone(written: i32) -> Option<TimeZone> {
    let minutes = written / 100 * 60 + written % 100;
    let offset = Offset::from_seconds(minutes.checked_mul(60)?).ok()?;
    Some(TimeZone::fixed(offset))
}
