//! Checks a repository: every checksum, the hash of every object, and every link from the refs,
//! the index, a job in progress and the operation log. It changes nothing.

mod copies;
mod links;
mod problem;

pub use self::copies::verify_pack;
pub use self::problem::Problem;
use self::problem::Problems;
use super::roots::{RootScope, Roots};
use crate::base::error::Result;
use crate::base::quote::shown;
use crate::object::{Kind, ObjectId};
use crate::repo::refs::{RefName, RefSpace, Target};
use crate::repo::{Repo, index, lock};

/// What a check found.
#[derive(Default)]
pub struct Report {
    /// The number of objects that are whole.
    pub objects: usize,
    /// The number of blobs that a partial clone left out on purpose.
    pub absent: usize,
    pub problems: Vec<Problem>,
    /// Whether any of those is about a file that holds objects.
    pub has_damaged_files: bool,
}

impl Report {
    /// The objects that are needed and cannot be read. Sorted.
    pub fn lost(&self) -> Vec<ObjectId> {
        self.problems
            .iter()
            .filter_map(|problem| problem.object)
            .collect()
    }

    /// Names the first few paths that lost objects belong at, or else the objects.
    pub fn lost_places(&self) -> String {
        let mut paths = Vec::from_iter(self.problems.iter().flat_map(|problem| &problem.paths));
        paths.sort_unstable();
        paths.dedup();
        if paths.is_empty() {
            return problem::first_few(&self.lost());
        }
        problem::first_few(&paths)
    }

    /// Whether parity is enough to repair everything.
    pub fn is_repair_certain(&self) -> bool {
        self.problems.iter().all(|problem| problem.remedy.is_some())
    }
}

/// Checks everything, with writers kept out meanwhile.
pub fn check(repo: &Repo) -> Result<Report> {
    let _still = lock::keep_writers_out(repo)?;
    repo.disk().protection().withhold_warning();
    let mut problems = Problems::default();
    let mut whole = copies::check(&repo.store, repo.reporter(), &mut problems)?;
    let has_damaged_files = !problems.is_empty();
    let objects = whole.len();
    whole.insert(ObjectId::EMPTY_TREE, Kind::Tree);
    let absent = repo
        .store
        .promised()
        .and_then(|promised| repo.store.absent_among(promised.iter().copied()));
    let absent = absent.unwrap_or_else(|error| {
        problems.add(error);
        Vec::new()
    });
    whole.extend(absent.iter().map(|&id| (id, Kind::Blob)));

    let roots = Roots::read(repo, RootScope::Exhaustive);
    for failure in &roots.failures {
        problems.add(failure);
    }
    check_refs_are_complete(repo, &mut problems);
    check_head_against_log(repo, &mut problems);
    if repo.work_dir.is_some() && matches!(repo.disk().read(index::FILE), Ok(None)) {
        problems.add("the index is missing");
    }

    let lost = links::find_lost(&repo.store, &whole, &roots.held, &mut problems);
    Ok(Report {
        objects,
        absent: absent.len(),
        problems: problems.followed_by(lost),
        has_damaged_files,
    })
}

/// A ref that has lost only its line feed can still be read, but its file has been damaged.
fn check_refs_are_complete(repo: &Repo, problems: &mut Problems) {
    let named = RefSpace::ALL
        .into_iter()
        .flat_map(|space| repo.refs().names(space).unwrap_or_default());
    for name in named.chain([RefName::head()]) {
        if let Ok(Some(target)) = repo.refs().target(&name)
            && let Ok(Some(file)) = repo.disk().read(name.file_name())
            && file != target.to_file()
        {
            problems.add(format_args!(
                "the ref {} is cut short",
                shown(name.as_bytes())
            ));
        }
    }
}

/// Damage can turn the name in HEAD into that of another branch. Only the log would show it.
fn check_head_against_log(repo: &Repo, problems: &mut Problems) {
    if let Ok(Some(logged)) = repo.log().recent()
        && !repo.log().has_pending()
        && let Ok(head @ Target::Branch(_)) = repo.refs().head_target()
        && head != logged.head
    {
        let held = shown(head.to_text());
        let last_set = shown(logged.head.to_text());
        problems.add(format_args!(
            "the ref 'refs/HEAD' holds {held}, but flog last set it to {last_set}"
        ));
    }
}
