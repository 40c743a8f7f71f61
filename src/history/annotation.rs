//! A blamed file, ready to be shown: its lines, and the commits that they came from.

use std::collections::hash_map::Entry;
use std::ops::Range;

use super::blame::{self, BlameSubject, BlamedLines, CommittedFile};
use super::trees;
use crate::base::error::{Error, Result, error};
use crate::base::quote::shown;
use crate::base::report::counted;
use crate::diff::lines::{self, DiffOptions};
use crate::history::mailmap::Mailmap;
use crate::history::revision;
use crate::history::walk::CommitRange;
use crate::object::commit::NewCommit;
use crate::object::date::Time;
use crate::object::signature::Signature;
use crate::object::{Commit, IdMap, Kind, ObjectId, RepoPath, Version};
use crate::repo::Repo;

/// The file at `path` in the commit that `revision` names, or at the end of that range.
pub fn committed_subject(repo: &Repo, revision: &[u8], path: RepoPath) -> Result<BlameSubject> {
    let mut range = CommitRange::default();
    revision::extend_range(repo, &mut range, revision)?;
    let commit = match range.tips[..] {
        [] => repo.head()?.require_commit()?,
        [only] => only,
        _ => {
            return Err(error!(
                Invalid,
                "{} has more than one end to start from",
                shown(revision)
            ));
        }
    };
    let start = CommittedFile {
        commit,
        path: path.clone(),
    };
    let Some(version) = version_of(repo, &start)? else {
        return Err(no_such_file(&path, revision));
    };
    let text = blame::content(&repo.store, &path, version)?;
    Ok(BlameSubject {
        path,
        text,
        start,
        hidden: range.hidden,
    })
}

/// The version of `file`, if its commit has a file or a link there.
pub fn version_of(repo: &Repo, file: &CommittedFile) -> Result<Option<Version>> {
    let tree = repo.store.commit(file.commit)?.tree;
    let found = trees::lookup(&repo.store, tree, &file.path)?;
    Ok(found.filter(|version| version.mode.kind() == Kind::Blob))
}

/// The error for a path that cannot be blamed because `revision` lacks it.
pub fn no_such_file(path: &RepoPath, revision: &[u8]) -> Error {
    error!(NotFound, "there is no file {path} in {}", shown(revision))
}

/// A file with the origin of its lines.
pub struct Annotation<'a> {
    pub path: &'a RepoPath,
    /// Every line of the file, with its line end.
    pub lines: Vec<&'a [u8]>,
    /// The lines that were asked about, in order.
    pub parts: Vec<BlamedLines>,
    /// The commits of `parts`. One that stands for lines not committed yet has the id zero.
    pub commits: IdMap<Commit>,
    /// Whose names are shown in place of those in the commits. It starts empty.
    pub mailmap: Mailmap,
}

impl<'a> Annotation<'a> {
    /// Blames the lines of `subject` that are in `ranges`, or all of them if there are no ranges.
    pub fn new(
        repo: &Repo,
        subject: &'a BlameSubject,
        ranges: &[Range<usize>],
        options: DiffOptions,
    ) -> Result<Self> {
        let lines = lines::split(&subject.text);
        let wanted = wanted_lines(&subject.path, lines.len(), ranges)?;
        let parts = blame::blame(&repo.store, subject, &wanted, options)?;
        let mut commits = IdMap::default();
        for part in &parts {
            if let Entry::Vacant(slot) = commits.entry(part.commit.unwrap_or(ObjectId::ZERO)) {
                slot.insert(match part.commit {
                    Some(id) => repo.store.commit(id)?,
                    None => commit_to_come(repo, subject.start.commit)?,
                });
            }
        }
        Ok(Self {
            path: &subject.path,
            lines,
            parts,
            commits,
            mailmap: Mailmap::default(),
        })
    }

    /// Counts each commit with no parents as a boundary too.
    pub fn end_at_first_commits(&mut self) {
        for part in &mut self.parts {
            part.is_at_boundary |= part
                .commit
                .is_some_and(|id| self.commits[&id].parents.is_empty());
        }
    }

    /// The id and the commit that `part` is blamed on.
    pub fn commit_of(&self, part: &BlamedLines) -> (ObjectId, &Commit) {
        let id = part.commit.unwrap_or(ObjectId::ZERO);
        (id, &self.commits[&id])
    }
}

/// `ranges` sorted, joined where they overlap, and cut to the file's length. Each must start
/// within the file.
fn wanted_lines(
    path: &RepoPath,
    line_count: usize,
    ranges: &[Range<usize>],
) -> Result<Vec<Range<usize>>> {
    let mut wanted = Vec::new();
    if ranges.is_empty() && line_count > 0 {
        wanted.push(0..line_count);
    }
    for range in ranges {
        if range.start >= line_count {
            return Err(error!(
                Invalid,
                "{path} has only {}",
                counted(line_count, "line")
            ));
        }
        wanted.push(range.start..range.end.min(line_count));
    }
    wanted.sort_by_key(|range| range.start);
    wanted.dedup_by(|next, kept| {
        let overlaps = next.start <= kept.end;
        if overlaps {
            kept.end = kept.end.max(next.end);
        }
        overlaps
    });
    Ok(wanted)
}

/// Stands for the commit that lines of the working file do not have yet.
fn commit_to_come(repo: &Repo, head: ObjectId) -> Result<Commit> {
    let nobody = Signature {
        name: b"Not Committed Yet",
        email: b"not.committed.yet",
        time: Time::from(&repo.env.zoned_now()),
    };
    let nobody = nobody.to_line();
    let commit = NewCommit {
        tree: ObjectId::EMPTY_TREE,
        parents: &[head],
        author: &nobody,
        committer: &nobody,
        message: b"",
    };
    Commit::parse(commit.serialize().into())
}
