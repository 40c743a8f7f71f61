//! Estimates what unfolding would save, from one pair of versions. It only inflates, and only
//! their first few mebibytes.

use bytes::Bytes;

use super::{PLAIN_AT_ONCE, PREVIEW_WORKING_BYTES, Workshop};
use crate::base::error::Result;
use crate::base::limits::LARGE_FILE;
use crate::object::ObjectId;
use crate::store::pack::delta::DeltaBase;
use crate::unfold;

/// A smaller saving over a whole history is not worth a format that older releases cannot read.
const LEAST_SAVING: usize = 1024;
/// Nor is it worth slower reads if it is under one part in this many of the file. A large file must
/// save more, since it gives up sharing blocks with its next version.
const LEAST_SHARE: usize = 16;
const LEAST_SHARE_IF_LARGE: usize = 2;

/// How the two versions of a trial are related.
#[derive(Clone, Copy)]
pub enum Kinship {
    /// They are of one file, which has this many.
    Versions(usize),
    LookAlikes,
}

impl Kinship {
    /// What so many bytes on each version but the first come to.
    fn total(self, bytes: usize) -> usize {
        match self {
            Self::Versions(count) => bytes.saturating_mul(count - 1),
            Self::LookAlikes => bytes,
        }
    }

    /// Versions must shrink by a fifth. Look-alikes must halve, since only near ones are linked.
    fn most_unfolded(self, folded: usize) -> usize {
        match self {
            Self::Versions(_) => folded - folded / 5,
            Self::LookAlikes => folded / 2,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    /// It would save about this many bytes over all versions.
    Saves(usize),
    /// It would save too little on a version of this many bytes.
    Unrewarding(usize),
    /// There was nothing to try, or it has been tried before.
    Untried,
}

/// Compares the delta from `base` to `version` as they are with the one between their contents.
pub fn run(
    workshop: &Workshop,
    base: ObjectId,
    version: ObjectId,
    kinship: Kinship,
) -> Result<Verdict> {
    let base = workshop.store.open(base)?;
    let version = workshop.store.open(version)?;
    let size = version.size() as usize;
    // Each version is held with its preview, and the base with an index for deltas.
    let held = 2 * base.size() as usize + size + 2 * PREVIEW_WORKING_BYTES;
    let _memory = workshop.memory.take(held);
    let base = base.load()?.body;
    let version = version.load()?.body;

    let folded = packed_size(base.clone(), &version)?;
    if kinship.total(folded) < least_saving(size) {
        return Ok(Verdict::Unrewarding(size));
    }
    let Some(unfolded) = unfolded_size(base, version)? else {
        return Ok(Verdict::Untried);
    };
    let saving = kinship.total(folded.saturating_sub(unfolded));
    if saving < least_saving(size) || unfolded > kinship.most_unfolded(folded) {
        return Ok(Verdict::Unrewarding(size));
    }
    Ok(Verdict::Saves(saving))
}

/// About the room that `body` takes in a pack beside `base`.
fn packed_size(base: Bytes, body: &[u8]) -> Result<usize> {
    match DeltaBase::new(base).delta_to(body, usize::MAX) {
        Some(delta) => delta.packed_size(body),
        None => Ok(body.len()),
    }
}

/// The same for two documents once they are unfolded. `None` if either has no stream.
fn unfolded_size(base: Bytes, version: Bytes) -> Result<Option<usize>> {
    let size = version.len();
    let previews = [base, version].map(|document| unfold::preview(&document, PLAIN_AT_ONCE));
    let [Some(base), Some(version)] = previews else {
        return Ok(None);
    };
    // Previews that were cut short end at different places.
    let mut sample = &version.form[..];
    if version.covered < size {
        sample = &sample[..sample.len().min(base.form.len())];
    }
    let sample_size = packed_size(base.form.into(), sample)? as f64;
    let share =
        (sample.len() as f64 / version.form.len() as f64) * (version.covered as f64 / size as f64);
    Ok(Some((sample_size / share) as usize))
}

/// What unfolding must save over the whole history of a file of `size` bytes.
fn least_saving(size: usize) -> usize {
    let share = if size > LARGE_FILE {
        LEAST_SHARE_IF_LARGE
    } else {
        LEAST_SHARE
    };
    LEAST_SAVING.max(size / share)
}
