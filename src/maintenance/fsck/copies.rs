//! Reading and hashing every stored copy of every object.

use std::ops::Range;

use super::problem::Problems;
use crate::base::error::{Error, Result};
use crate::base::parallel;
use crate::base::report::Reporter;
use crate::object::{IdMap, Kind, ObjectId};
use crate::store::disk::Disk;
use crate::store::large::{self, LargeBlob};
use crate::store::pack::{Pack, Position};
use crate::store::upkeep::{Flaw, KeptFile};
use crate::store::{Store, loose};

const WORKERS: usize = 8;
/// Each holds frames of a large file in memory.
const LARGE_FILE_WORKERS: usize = 4;
/// How many runs may be checked and waiting.
const RUNS_AHEAD: usize = 64;

/// Gives the objects that have a good copy, and adds a problem for each file with a bad one.
pub fn check(
    store: &Store,
    reporter: &dyn Reporter,
    problems: &mut Problems,
) -> Result<IdMap<Kind>> {
    let mut checker = CopyChecker {
        whole: IdMap::default(),
        problems,
    };
    let set = store.refresh()?;
    let past_parity = checker.check_files(store.disk())?;
    reporter.stage(
        "checking objects",
        set.packs.iter().map(|pack| u64::from(pack.len())).sum(),
    );
    for pack in &set.packs {
        let failure = hash_pack(pack, reporter, &mut checker.whole)?;
        if let Some(error) = failure.filter(|_| !past_parity.iter().any(|name| name == pack.name()))
        {
            checker.problems.add(error);
        }
    }
    let disk = store.disk();
    checker.check_each(&loose::list(disk)?, WORKERS, |id| check_loose(disk, id))?;
    checker.check_each(&large::list(disk)?, LARGE_FILE_WORKERS, |id| {
        check_large(store, id)
    })?;
    Ok(checker.whole)
}

/// Hashes every object of one pack, and gives them. Any flaw is an error.
pub fn verify_pack(pack: &Pack, reporter: &dyn Reporter) -> Result<IdMap<Kind>> {
    reporter.stage("checking objects", pack.len().into());
    pack.check()?;
    let mut whole = IdMap::default();
    match hash_pack(pack, reporter, &mut whole)? {
        Some(flaw) => Err(flaw),
        None => Ok(whole),
    }
}

/// Adds the objects of `pack` that are whole. One damaged byte fails many objects, so only its
/// first flaw is given.
fn hash_pack(
    pack: &Pack,
    reporter: &dyn Reporter,
    whole: &mut IdMap<Kind>,
) -> Result<Option<Error>> {
    let mut first_failure = None;
    let take_in = |run: CheckedRun| -> Result<()> {
        reporter.advance(run.whole.len() as u64);
        whole.extend(run.whole);
        if first_failure.is_none() {
            first_failure = run.first_failure;
        }
        Ok(())
    };
    let check = |run: &Range<Position>| check_run(pack, run.clone());
    parallel::in_order(
        &pack.prepare_to_check(),
        WORKERS,
        RUNS_AHEAD,
        check,
        take_in,
    )?;
    Ok(first_failure)
}

struct CopyChecker<'a> {
    whole: IdMap<Kind>,
    problems: &'a mut Problems,
}

/// What was found in a run of a pack's objects.
#[derive(Default)]
struct CheckedRun {
    whole: Vec<(ObjectId, Kind)>,
    first_failure: Option<Error>,
}

impl CopyChecker<'_> {
    /// Checks the checksums of every pack and segment, and their parity. Gives the names of those
    /// that parity cannot mend.
    fn check_files(&mut self, disk: &Disk) -> Result<Vec<String>> {
        let files = KeptFile::all(disk)?;
        let flaws = parallel::map(&files, LARGE_FILE_WORKERS, |file| {
            Ok::<_, Error>(file.flaw(disk))
        })?;
        let mut past_parity = Vec::new();
        for (file, flaw) in files.iter().zip(flaws) {
            match flaw {
                None => {}
                Some(Flaw::Parity(error)) => self
                    .problems
                    .add_mendable(error, "the file itself is sound, so repair is possible"),
                Some(Flaw::Mendable(error)) => self.problems.add_mendable(
                    error,
                    "nothing is lost, and repair from its parity is possible",
                ),
                Some(Flaw::PastParity(error)) => {
                    self.problems.add(error);
                    past_parity.push(file.name());
                }
            }
        }
        Ok(past_parity)
    }

    /// Runs `check` on each of `ids`. It gives the object's kind, or `None` if it has vanished.
    fn check_each(
        &mut self,
        ids: &[ObjectId],
        workers: usize,
        check: impl Fn(ObjectId) -> Result<Option<Kind>> + Sync,
    ) -> Result<()> {
        let results = parallel::map(ids, workers, |&id| Ok::<_, Error>(check(id)))?;
        for (&id, result) in ids.iter().zip(results) {
            match result {
                Ok(Some(kind)) => {
                    self.whole.insert(id, kind);
                }
                Ok(None) => {}
                Err(error) => self.problems.add(error),
            }
        }
        Ok(())
    }
}

fn check_run(pack: &Pack, run: Range<Position>) -> CheckedRun {
    let mut checked = CheckedRun::default();
    for position in run {
        match check_packed(pack, position) {
            Ok(object) => checked.whole.push(object),
            Err(error) => {
                checked.first_failure.get_or_insert(error);
            }
        }
    }
    checked
}

/// Hashes an object, and makes sure that the pack finds it under that id.
fn check_packed(pack: &Pack, position: Position) -> Result<(ObjectId, Kind)> {
    let (kind, id) = pack.hash_at(position)?;
    pack.confirm(position, id)?;
    Ok((id, kind))
}

fn check_loose(disk: &Disk, id: ObjectId) -> Result<Option<Kind>> {
    Ok(loose::read(disk, id)?.map(|object| object.kind))
}

fn check_large(store: &Store, id: ObjectId) -> Result<Option<Kind>> {
    let Some(blob) = LargeBlob::open(store.shelf(), id)? else {
        return Ok(None);
    };
    blob.verify()?;
    Ok(Some(Kind::Blob))
}
