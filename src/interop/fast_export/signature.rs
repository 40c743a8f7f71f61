//! Makes author, committer and tagger lines acceptable to git's importer.

use bstr::ByteSlice;

use super::losses::Loss;
use crate::object::signature::Signature;

/// The furthest zone that git's importer accepts: fourteen hours, as it is written.
const FURTHEST_ZONE: u32 = 1400;

/// `line` as it is if it is well formed, or else tidied. `note` hears of each change.
pub fn importable(line: &[u8], mut note: impl FnMut(Loss)) -> Vec<u8> {
    let mut signature = Signature::parse(line);
    let tidy = signature.to_line();
    let (person, date) = split_date(line);
    let (tidy_person, tidy_date) = split_date(&tidy);
    let time = &mut signature.time;

    let mut losses = Vec::new();
    if person != tidy_person {
        losses.push(Loss::MalformedIdentity);
    }
    if time.seconds < 0 {
        time.seconds = 0;
        losses.push(Loss::EarlyDate);
    }
    if time.zone.unsigned_abs() > FURTHEST_ZONE {
        time.zone = 0;
        losses.push(Loss::FarZone);
    } else if date.replace(" -0000", " +0000") != tidy_date {
        // The zone -0000 is well formed, though tidying drops its sign.
        losses.push(Loss::MalformedDate);
    }
    if losses.is_empty() {
        return line.to_vec();
    }
    for loss in losses {
        note(loss);
    }
    signature.to_line()
}

/// What comes before the last `>` of a line, and what comes after it.
fn split_date(line: &[u8]) -> (&[u8], &[u8]) {
    line.rsplit_once_str(">").unwrap_or((line, b""))
}
