//! Staging some of a file's changes, for `add -p`. They are chosen with no lock held.

use std::ops::Range;

use super::{Versions, Worktree, WorktreeTransaction, describe, files, status};
use crate::base::error::{Result, error};
use crate::diff::hunks::{self, Hunk};
use crate::diff::lines::{self, DiffOptions, LineChange};
use crate::history::pathspec::Pathspec;
use crate::history::text_pair::TextPair;
use crate::object::{Mode, RepoPath, Version};
use crate::repo::{Repo, settings};
use crate::worktree::file_pair::{ContentSource, FilePair};

const CONTEXT_LINES: usize = 3;

/// One thing that a person is asked about.
#[derive(Clone)]
pub enum Part {
    Deletion,
    Mode(Mode),
    /// Some neighbours among the file's changes.
    Lines(Range<usize>),
}

/// A tracked file as it was read, and the parts of its change that are to be staged.
pub struct ChangedFile {
    pub path: RepoPath,
    staged: Version,
    /// `None` if it is gone.
    mode: Option<Mode>,
    texts: TextPair,
    changes: Vec<LineChange>,
    pub chosen: Vec<Part>,
}

impl ChangedFile {
    /// The changed files within `spec`. Of a binary one, only the mode or deletion can be staged.
    pub fn all(repo: &Repo, spec: &Pathspec) -> Result<Vec<Self>> {
        let worktree = Worktree::of(repo)?;
        let options = DiffOptions {
            algorithm: settings::DIFF_ALGORITHM.get(&repo.config)?,
            ..DiffOptions::default()
        };
        let mut found = Vec::new();
        for change in status::unstaged(worktree, &worktree.index()?, spec)? {
            let (Some(staged), 'M' | 'D') = (change.old, change.status()) else {
                continue;
            };
            let texts = match change.new {
                Some(_) => FilePair::new(&change, ContentSource::WorkingTree)
                    .texts(repo)?
                    .unwrap_or_default(),
                None => TextPair::default(),
            };
            let changes = lines::diff(&texts.old.lines(), &texts.new.lines(), options);
            found.push(Self {
                path: change.path,
                staged,
                mode: change.new.map(|new| new.mode),
                texts,
                changes,
                chosen: Vec::new(),
            });
        }
        found.retain(|file| !file.parts().is_empty());
        Ok(found)
    }

    /// What there is to ask, with the lines grouped as in a patch.
    pub fn parts(&self) -> Vec<Part> {
        let Some(mode) = self.mode else {
            return vec![Part::Deletion];
        };
        let mut parts = Vec::from_iter((mode != self.staged.mode).then_some(Part::Mode(mode)));
        let mut start = 0;
        for group in self
            .changes
            .chunk_by(|above, below| below.old.start - above.old.end <= 2 * CONTEXT_LINES)
        {
            parts.push(Part::Lines(start..start + group.len()));
            start += group.len();
        }
        parts
    }

    /// The changes in `range` as one hunk, whose context stops short of the other changes.
    pub fn hunk(&self, range: Range<usize>) -> Option<Hunk<'_>> {
        let gap_before = |at: usize| {
            Some(self.changes.get(at)?.old.start - self.changes[at.checked_sub(1)?].old.end)
        };
        let context = [gap_before(range.start), gap_before(range.end)]
            .into_iter()
            .flatten()
            .fold(CONTEXT_LINES, usize::min);
        hunks::hunks(
            &self.texts.old.lines(),
            &self.texts.new.lines(),
            &self.changes[range],
            context,
        )
        .pop()
    }

    /// Stores the staged version with the chosen parts worked in.
    fn result(&self, repo: &Repo) -> Result<Option<Version>> {
        let (old, new) = (self.texts.old.lines(), self.texts.new.lines());
        let mut version = self.staged;
        let mut content = Vec::new();
        let mut taken_to = None;
        for part in &self.chosen {
            match part {
                Part::Deletion => return Ok(None),
                Part::Mode(mode) => version.mode = *mode,
                Part::Lines(range) => {
                    for change in &self.changes[range.clone()] {
                        content.extend(old[taken_to.unwrap_or(0)..change.old.start].concat());
                        content.extend(new[change.new.clone()].concat());
                        taken_to = Some(change.old.end);
                    }
                }
            }
        }
        if let Some(rest) = taken_to {
            content.extend(old[rest..].concat());
            version.id = files::store_content(repo, &self.path, &content, Some(version.id))?;
        }
        Ok(Some(version))
    }
}

/// Stages what has been chosen, unless one of those files has been staged otherwise meanwhile.
pub fn stage(repo: &Repo, files: &[ChangedFile]) -> Result<()> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    let mut versions = Versions::new();
    for file in files.iter().filter(|file| !file.chosen.is_empty()) {
        if transaction.index()?.version(&file.path) != Some(file.staged) {
            return Err(error!(
                Refused,
                "{} was staged meanwhile, so nothing was changed", file.path
            )
            .with_hint("run the command again"));
        }
        versions.push((file.path.clone(), file.result(repo)?));
    }
    let description = describe("add -p", versions.iter().map(|(path, _)| path));
    transaction.stage_versions(versions)?;
    transaction.commit(description).map(drop)
}
