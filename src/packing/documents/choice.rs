//! Picks the files that are worth unfolding: those with versions, or a look-alike, to share with.
//!
//! A few versions of each file are searched for signatures, and a few pairs put to a [`trial`].
//! Nothing is analysed here. A blob that fails to read counts as no document.

use std::convert::Infallible;

use bytes::Bytes;

use super::Workshop;
use super::declined::{Declined, Reason};
use super::trial::{self, Kinship, Verdict};
use crate::base::limits::{MIB, OBJECT_BYTES};
use crate::base::parallel;
use crate::object::ObjectId;
use crate::packing::inventory::Lineage;
use crate::packing::options::Effort;
use crate::packing::sketch::{self, Sketch};
use crate::store::{Store, StoredObject};
use crate::unfold;

const TRIAL_WORKERS: usize = 4;
/// How many files one thread searches at a time.
const FILES_PER_JOB: usize = 32;
/// How many versions of a file are searched, spread over its history.
const SAMPLES: usize = 4;
const AGGRESSIVE_SAMPLES: usize = 16;
/// How much of a file that is stored as blocks is searched.
const HEAD_BYTES: usize = MIB;
/// A few screenshots in a long history of code are not worth the time, nor a new format. All newly
/// chosen files together must save this much for each object of the pack, or else the next figure.
const NOTICEABLE_PER_OBJECT: usize = 64;
const ALWAYS_NOTICEABLE: usize = MIB;
/// The trials of fewer bytes than this are too quick to be worth remembering.
const REMEMBERED_FROM: usize = MIB;

/// What a first look at a file finds.
enum Finding {
    NoDocument,
    /// It is unfolded in a pack, and stays so.
    Unfolded,
    /// The indexes of the sampled versions that seem to be documents. Never empty.
    Documents(Vec<usize>),
}

/// Two versions to try.
struct Pair {
    base: ObjectId,
    version: ObjectId,
}

/// The files that are to be unfolded so far.
struct Choice<'a> {
    lineages: &'a [Lineage],
    is_chosen: Vec<bool>,
    /// What that should save on those that are not unfolded yet.
    saving: usize,
    /// The versions of the files that were tried in vain, and the size of one of each.
    unrewarding: Vec<ObjectId>,
    tried_in_vain: usize,
}

impl Choice<'_> {
    /// Acts on the trial of the file at `index`. True if it is chosen.
    fn settle(&mut self, index: usize, verdict: Verdict) -> bool {
        match verdict {
            Verdict::Saves(bytes) => {
                self.saving += bytes;
                self.is_chosen[index] = true;
                return true;
            }
            Verdict::Unrewarding(size) => {
                self.unrewarding.extend(&self.lineages[index].versions);
                self.tried_in_vain += size;
            }
            Verdict::Untried => {}
        }
        false
    }
}

/// The lineages to unfold, in their order, for a pack of so many `objects`. Those that were tried
/// in vain are noted in `declined`.
pub fn choose<'l>(
    workshop: &Workshop,
    lineages: &'l [Lineage],
    objects: usize,
    declined: &mut Declined,
) -> Vec<&'l Lineage> {
    let findings = map_files(lineages, |lineage| look_at(workshop, lineage));
    let is_unfolded = Vec::from_iter(findings.iter().map(|it| matches!(it, Finding::Unfolded)));
    let mut with_history = Vec::new();
    let mut alone = Vec::new();
    for (index, finding) in findings.iter().enumerate() {
        match finding {
            Finding::Documents(samples) if lineages[index].versions.len() > 1 => {
                with_history.push((index, samples))
            }
            Finding::Documents(_) => alone.push(index),
            Finding::NoDocument | Finding::Unfolded => {}
        }
    }

    let mut choice = Choice {
        lineages,
        is_chosen: is_unfolded.clone(),
        saving: 0,
        unrewarding: Vec::new(),
        tried_in_vain: 0,
    };
    let verdicts = try_each(workshop, &with_history, |&(index, samples)| {
        try_history(workshop, &lineages[index], samples)
    });
    for (&(index, _), verdict) in with_history.iter().zip(verdicts) {
        choice.settle(index, verdict);
    }
    if workshop.options.cluster && !alone.is_empty() {
        choose_look_alikes(workshop, &alone, &mut choice);
    }

    if choice.tried_in_vain >= REMEMBERED_FROM {
        for &id in &choice.unrewarding {
            declined.note(id, Reason::Unrewarding);
        }
    }
    let is_noticeable = workshop.options.effort == Effort::Aggressive
        || choice.saving >= ALWAYS_NOTICEABLE.min(NOTICEABLE_PER_OBJECT * objects);
    let is_chosen = if is_noticeable {
        choice.is_chosen
    } else {
        is_unfolded
    };
    let chosen = lineages
        .iter()
        .zip(is_chosen)
        .filter(|&(_, is_chosen)| is_chosen);
    chosen.map(|(lineage, _)| lineage).collect()
}

/// Maps many files, most of which take next to no time, on several threads.
fn map_files<T: Sync, R: Send>(files: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let jobs: Vec<&[T]> = files.chunks(FILES_PER_JOB).collect();
    let run = |job: &&[T]| Ok::<Vec<R>, Infallible>(job.iter().map(&work).collect());
    let Ok(results) = parallel::map(&jobs, TRIAL_WORKERS, run);
    results.into_iter().flatten().collect()
}

/// Runs trials side by side.
fn try_each<T: Sync>(
    workshop: &Workshop,
    items: &[T],
    run: impl Fn(&T) -> Verdict + Sync,
) -> Vec<Verdict> {
    if !items.is_empty() {
        workshop
            .reporter
            .stage("trying documents", items.len() as u64);
    }
    let Ok(verdicts) = parallel::map(items, TRIAL_WORKERS, |item| {
        let verdict = run(item);
        workshop.reporter.advance(1);
        Ok::<_, Infallible>(verdict)
    });
    verdicts
}

fn look_at(workshop: &Workshop, lineage: &Lineage) -> Finding {
    let versions = &lineage.versions;
    if versions.iter().any(|&id| workshop.stored.contains(id)) {
        return Finding::Unfolded;
    }
    if !workshop.options.unfold {
        return Finding::NoDocument;
    }
    let most = match workshop.options.effort {
        Effort::Aggressive => AGGRESSIVE_SAMPLES,
        Effort::Light | Effort::Normal => SAMPLES,
    };
    let count = versions.len().min(most);
    let spread = (0..count).map(|sample| sample * (versions.len() - 1) / (count - 1).max(1));
    let seems_document = |&index: &usize| seems_document(workshop.store, versions[index]);
    match Vec::from_iter(spread.filter(seems_document)) {
        samples if samples.is_empty() => Finding::NoDocument,
        samples => Finding::Documents(samples),
    }
}

pub fn seems_document(store: &Store, id: ObjectId) -> bool {
    head_of(store, id).is_some_and(|head| unfold::may_be_document(&head))
}

/// A blob, or the start of a large one. `None` if it is too large to be unfolded.
fn head_of(store: &Store, id: ObjectId) -> Option<Bytes> {
    match store.open(id).ok()? {
        StoredObject::Memory(object) => Some(object.body),
        StoredObject::Large(blob) if blob.size() > OBJECT_BYTES as u64 => None,
        StoredObject::Large(blob) => blob.try_read(0, HEAD_BYTES.min(blob.size() as usize)),
    }
}

/// Tries each sampled version against its neighbour, and the outermost against each other.
fn try_history(workshop: &Workshop, lineage: &Lineage, samples: &[usize]) -> Verdict {
    let versions = &lineage.versions;
    let mut pairs = Vec::new();
    for &index in samples {
        let newer = index.min(versions.len() - 2);
        pairs.push([newer, newer + 1]);
    }
    if let &[first, .., last] = samples {
        pairs.push([first, last]);
    }
    pairs.dedup();

    let kinship = Kinship::Versions(versions.len());
    let mut outcome = Verdict::Untried;
    for [newer, older] in pairs {
        let pair = Pair {
            base: versions[newer],
            version: versions[older],
        };
        match try_pair(workshop, &pair, kinship) {
            saves @ Verdict::Saves(_) => return saves,
            unrewarding @ Verdict::Unrewarding(_) => outcome = unrewarding,
            Verdict::Untried => {}
        }
    }
    outcome
}

/// Runs a trial, unless an earlier collection has declined both versions.
fn try_pair(workshop: &Workshop, pair: &Pair, kinship: Kinship) -> Verdict {
    let was_declined = |id| workshop.declined.reason(id).is_some();
    if was_declined(pair.base) && was_declined(pair.version) {
        return Verdict::Untried;
    }
    trial::run(workshop, pair.base, pair.version, kinship).unwrap_or(Verdict::Untried)
}

/// Tries each file that is `alone`, with its one version, against the most like it among those and
/// the chosen. Where that pays, both are chosen.
fn choose_look_alikes(workshop: &Workshop, alone: &[usize], choice: &mut Choice) {
    let lineages = choice.lineages;
    let mut files = alone.to_vec();
    files.extend((0..lineages.len()).filter(|&index| choice.is_chosen[index]));
    if files.len() < 2 {
        return;
    }
    let newest = |index: usize| lineages[index].versions[0];
    let sketches = map_files(&files, |&index| sketch_of(workshop, newest(index)));
    let mut matches = Vec::new();
    for (&index, nominees) in alone.iter().zip(sketch::nominate(&sketches)) {
        matches.extend(nominees.first().map(|&nominee| (index, files[nominee])));
    }
    let verdicts = try_each(workshop, &matches, |&(index, other)| {
        let pair = Pair {
            base: newest(other),
            version: newest(index),
        };
        try_pair(workshop, &pair, Kinship::LookAlikes)
    });
    for ((index, other), verdict) in matches.into_iter().zip(verdicts) {
        if choice.settle(index, verdict) {
            choice.is_chosen[other] = true;
        }
    }
}

/// A sketch of the first plain content of a document.
fn sketch_of(workshop: &Workshop, id: ObjectId) -> Sketch {
    let glimpse = match workshop.stored.first_part(id) {
        Some(form) => unfold::glimpse_of_form(&form),
        None => unfold::glimpse(&head_of(workshop.store, id).unwrap_or_default()),
    };
    Sketch::of(&glimpse)
}
