//! Makes author, committer and tagger lines acceptable to git's importer.

use bstr::ByteSlice;

use crate::object::signature::Signature;

/// The furthest zone that git's importer accepts: fourteen hours, as it is written.
const FURTHEST_ZONE: u32 = 1400;

/// `line` as it is if it is well formed, or else tidied.
pub fn importable(line: &[u8]) -> Vec<u8> {
    let mut signature = Signature::parse(line);
    // git knows no times before 1970.
    if signature.time.seconds < 0 {
        signature.time.seconds = 0;
    }
    if signature.time.zone.unsigned_abs() > FURTHEST_ZONE {
        signature.time.zone = 0;
    }
    let tidy = signature.to_line();
    // The zone -0000 is well formed, though tidying drops its sign.
    if tidy == line.replace(" -0000", " +0000") {
        return line.to_vec();
    }
    tidy
}
