//! Small files that say where HEAD is and which job has stopped, under the names that git uses.
//!
//! Prompts and scripts look for them in the directory that `rev-parse --git-dir` prints. They are
//! first written when that is asked, and from then on follow each command. flog never reads them,
//! so a failure to write one is of no concern.

use std::fs;
use std::path::Path;

use super::{Environment, Repo, bisection, opening};
use crate::base::error::Result;
use crate::repo::job::{Job, JobKind};
use crate::repo::lock::WriteLock;
use crate::repo::refs::{RefName, Target};

const HEAD: &str = "HEAD";

struct Signpost {
    name: &'static str,
    /// `None` if it should not exist.
    content: Option<Vec<u8>>,
}

/// Writes the files that are out of date, unless another command is writing and so will do it.
pub fn update(repo: &Repo) {
    let _ = try_update(repo);
}

/// Updates the files of the repository in `directory`, if they have ever been asked for.
pub fn update_if_present(directory: &Path, env: &Environment) {
    if directory.join(HEAD).exists()
        && let Ok(repo) = opening::open(directory, env.clone())
    {
        update(&repo);
    }
}

fn try_update(repo: &Repo) -> Result<()> {
    let disk = repo.disk();
    let mut files = wanted_files(repo)?;
    files.retain(|Signpost { name, content }| {
        !disk.read(name).is_ok_and(|present| present == *content)
    });
    if files.is_empty() {
        return Ok(());
    }
    let Some(_lock) = WriteLock::try_acquire(repo) else {
        return Ok(());
    };
    let mut batch = disk.batch();
    for Signpost { name, content } in &files {
        match content {
            Some(content) => batch.put(name, content)?,
            None => batch.remove(name),
        }
    }
    batch.commit()?;
    // Its mere presence says that a rebase has stopped. It goes only if it is empty.
    let _ = fs::remove_dir(disk.path("rebase-merge"));
    Ok(())
}

fn wanted_files(repo: &Repo) -> Result<Vec<Signpost>> {
    let head = match repo.refs().head_target()? {
        Target::Branch(branch) => [b"ref: ", &branch.to_git()[..]].concat(),
        Target::Id(id) => id.hex().to_vec(),
    };
    let job = Job::in_progress(repo.disk())?;
    let job_of = |kind| job.as_ref().filter(|job| job.kind == kind);
    let stopped_at = |kind| Some(job_of(kind)?.current?.hex().to_vec());
    let rebase = job_of(JobKind::Rebase);
    let rebased = |job: &Job| {
        job.branch
            .as_ref()
            .map_or(b"detached HEAD".to_vec(), RefName::to_git)
    };
    let counted = rebase.filter(|job| job.steps_taken > 0);
    let is_bisecting = bisection::is_in_progress(repo);
    let lines = [
        (HEAD, Some(head)),
        ("MERGE_HEAD", stopped_at(JobKind::Merge)),
        ("CHERRY_PICK_HEAD", stopped_at(JobKind::CherryPick)),
        ("REVERT_HEAD", stopped_at(JobKind::Revert)),
        ("rebase-merge/head-name", rebase.map(rebased)),
        (
            "rebase-merge/msgnum",
            counted.map(|job| job.steps_taken.to_string().into()),
        ),
        (
            "rebase-merge/end",
            counted.map(|job| {
                job.steps_taken
                    .saturating_add(job.steps_left())
                    .to_string()
                    .into()
            }),
        ),
        (
            "BISECT_LOG",
            is_bisecting.then(|| b"# see 'flog bisect log'".to_vec()),
        ),
    ];
    let with_line_end = |line: Vec<u8>| [line, b"\n".to_vec()].concat();
    Ok(lines
        .into_iter()
        .map(|(name, line)| Signpost {
            name,
            content: line.map(with_line_end),
        })
        .collect())
}
