//! Mends what a check finds: from parity, then from working files, then from elsewhere.
//!
//! Each step only adds, or replaces a file with one that has passed its checks. Damaged files go
//! only when nothing that is needed is lost any more.

use super::fsck::{self, Report};
use super::gc::{self, Prune};
use crate::base::error::Result;
use crate::object::{Kind, ObjectId, RepoPath};
use crate::repo::Repo;
use crate::repo::index::Index;
use crate::store::upkeep::{self, Flaw, KeptFile};
use crate::worktree::{Worktree, files, recovery};

/// Stores what it can get of some lost objects and of all that they reach. Gives how many that was.
pub type Rescue<'a> = &'a dyn Fn(&[ObjectId]) -> Result<usize>;

/// What a repair did.
#[derive(Default)]
pub struct Repairs {
    pub files_from_parity: usize,
    pub parity_files: usize,
    pub objects_from_working_files: usize,
    pub objects_from_remotes: usize,
    /// Whether the history was packed again, to leave damaged files behind.
    pub repacked: bool,
}

/// Repairs what it can, and gives the report of a last check.
pub fn run(repo: &Repo, rescue: Rescue) -> Result<(Repairs, Report)> {
    repo.disk().protection().withhold_warning();
    let mut repairs = Repairs::default();
    use_parity(repo, &mut repairs)?;
    let mut report = fsck::check(repo)?;
    // A tree that comes back may show that files in it are lost too.
    while let restored @ 1.. = use_working_files(repo, &report)? {
        repairs.objects_from_working_files += restored;
        let lost_before = report.lost();
        report = fsck::check(repo)?;
        if report.lost() == lost_before {
            break;
        }
    }
    if !report.lost().is_empty() {
        repairs.objects_from_remotes = rescue(&report.lost())?;
        if repairs.objects_from_remotes > 0 {
            report = fsck::check(repo)?;
            repairs.objects_from_working_files += use_working_files(repo, &report)?;
            report = fsck::check(repo)?;
        }
    }
    if report.has_damaged_files && report.lost().is_empty() {
        repairs.repacked = leave_damaged_files_behind(repo)?;
        report = fsck::check(repo)?;
    }
    Ok((repairs, report))
}

fn use_parity(repo: &Repo, repairs: &mut Repairs) -> Result<()> {
    let disk = repo.disk();
    let _lock = recovery::write_lock(repo)?;
    for file in KeptFile::all(disk)? {
        match file.flaw(disk) {
            Some(Flaw::Mendable(_)) => {
                file.mend(disk)?;
                repairs.files_from_parity += 1;
            }
            Some(Flaw::Parity(_)) => {
                file.renew_parity(disk)?;
                repairs.parity_files += 1;
            }
            Some(Flaw::PastParity(_)) | None => {}
        }
    }
    repairs.parity_files += upkeep::bring_parity_up_to_date(disk)?;
    Ok(())
}

/// Stores each working file that is a lost blob, and the staged trees. Gives how many lost objects
/// that brought back.
fn use_working_files(repo: &Repo, report: &Report) -> Result<usize> {
    let lost = report.lost();
    let (Ok(worktree), false) = (Worktree::of(repo), lost.is_empty()) else {
        return Ok(0);
    };
    let _lock = recovery::write_lock(repo)?;
    let mut index = Index::read(repo.disk()).unwrap_or(None).unwrap_or_default();
    let mut paths: Vec<&RepoPath> = report
        .problems
        .iter()
        .flat_map(|problem| &problem.paths)
        .collect();
    let is_lost = |path: &&RepoPath| {
        index
            .version(path)
            .is_some_and(|staged| lost.binary_search(&staged.id).is_ok())
    };
    paths.extend(index.paths().filter(is_lost));
    paths.sort_unstable();
    paths.dedup();
    for path in paths {
        // A path from a damaged or foreign tree must not lead out of the working tree.
        let is_inside = path.check_safe().is_ok() && worktree.link_above(path).is_none();
        if is_inside
            && let Ok(file) = files::hash(worktree, path)
            && lost.binary_search(&file.version.id).is_ok()
        {
            files::store(worktree, path, None)?;
        }
    }
    let has_lost_tree = report
        .problems
        .iter()
        .any(|problem| problem.kind == Some(Kind::Tree));
    if has_lost_tree && index.conflicts().next().is_none() {
        index.retain_trees(|_| false);
        index.write_tree(&repo.store)?;
    }
    repo.store.flush()?;
    Ok(lost
        .iter()
        .filter(|&&id| repo.store.holds_intact(id))
        .count())
}

/// Runs a collection that prunes nothing. False if that stopped, which a notice then explains.
fn leave_damaged_files_behind(repo: &Repo) -> Result<bool> {
    let lock = recovery::write_lock(repo)?;
    let collected = gc::collect(repo, &lock, gc::pack_options(repo)?, Prune::Never, &[]);
    if let Err(error) = &collected {
        repo.reporter().notice(&error.to_string());
    }
    Ok(collected.is_ok())
}
