//! `bisect`: finding the commit that brought something in, by testing those half way.
//!
//! Each verdict and the checkout that follows it are one transaction, so `undo` takes back a slip.

use super::WorktreeTransaction;
use crate::base::error::{Result, error};
use crate::base::quote::{printable, shown};
use crate::base::text::Cut;
use crate::history::halving::Suspects;
use crate::history::pathspec::Pathspec;
use crate::history::walk::{self, CommitRange};
use crate::history::{ancestry, revision};
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::bisection::BisectRecord;
use crate::repo::job::Job;
use crate::repo::refs::{Ref, RefSpace, Target};
use crate::repo::transaction::RefTransaction;
use crate::worktree::checkout::switch_tree;

const FOLDER: &str = "bisect/";
const SKIP: &str = "skip";
/// The pairs of words that need not be announced: that for later commits, and that for earlier.
const USUAL_TERMS: [(&str, &str); 2] = [("bad", "good"), ("new", "old")];

/// How a bisection begins.
pub struct BisectStart<'a> {
    /// A commit that has what is sought, and then some that do not.
    pub revisions: Vec<&'a [u8]>,
    pub paths: &'a Pathspec,
    pub new_term: Option<String>,
    pub old_term: Option<String>,
    pub first_parent: bool,
}

/// Where a bisection has got to.
pub enum BisectStep {
    /// It needs a verdict of each kind before it can begin.
    Waiting,
    /// HEAD is at this commit. After it, about so many are left, and so many tests.
    Testing {
        commit: ObjectId,
        left: usize,
        steps: usize,
    },
    Found(ObjectId),
    /// It is one of these, and all but one were skipped.
    Among(Vec<ObjectId>),
}

/// The record of the bisection in progress.
pub fn record(repo: &Repo) -> Result<BisectRecord> {
    BisectRecord::read(repo)?.ok_or_else(|| {
        error!(Refused, "there is no bisection in progress")
            .with_hint("begin one with 'flog bisect start'")
    })
}

/// Begins a bisection, in place of any earlier one.
pub fn start(repo: &Repo, request: BisectStart) -> Result<BisectStep> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    Job::require_idle(repo.disk(), "bisect")?;
    let (usual_new, usual_old) = USUAL_TERMS[0];
    let mut record = BisectRecord {
        start: match BisectRecord::read(repo)? {
            Some(earlier) => earlier.start,
            None => repo.refs().head_target()?,
        },
        new_term: request.new_term.unwrap_or(usual_new.to_owned()),
        old_term: request.old_term.unwrap_or(usual_old.to_owned()),
        first_parent: request.first_parent,
        paths: request.paths.spelled_from_top(),
        log: Vec::new(),
    };
    let is_fit = |term: &String| {
        term != SKIP
            && term
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
            && !term.is_empty()
    };
    if record.new_term == record.old_term || !is_fit(&record.new_term) || !is_fit(&record.old_term)
    {
        return Err(error!(
            Invalid,
            "the terms must be two different words, and neither may be '{SKIP}'"
        ));
    }
    forget(&mut transaction.refs)?;
    let mut verdicts = Verdicts::default();
    for (at, name) in request.revisions.iter().enumerate() {
        let term = if at == 0 {
            record.new_term.clone()
        } else {
            record.old_term.clone()
        };
        verdicts.add(
            &mut transaction.refs,
            &mut record,
            &term,
            revision::resolve_as(repo, Kind::Commit, name)?,
        )?;
    }
    go_on(transaction, &record, &verdicts, "start")
}

/// Gives `revisions`, or else HEAD, the verdict `term`, and goes to the next commit to test.
pub fn judge(repo: &Repo, term: &str, revisions: &[&[u8]]) -> Result<BisectStep> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    Job::require_idle(repo.disk(), "bisect")?;
    let mut record = record(repo)?;
    let mut verdicts = Verdicts::read(repo, &record)?;
    let has_usual_terms = USUAL_TERMS.contains(&(&record.new_term, &record.old_term));
    if has_usual_terms
        && record.log.is_empty()
        && let Some((new, old)) = USUAL_TERMS
            .into_iter()
            .find(|&(new, old)| term == new || term == old)
    {
        (record.new_term, record.old_term) = (new.to_owned(), old.to_owned());
    }
    let mut commits = Vec::new();
    for name in revisions {
        let mut range = CommitRange::default();
        revision::extend_range(repo, &mut range, name)?;
        if range.hidden.is_empty() {
            commits.extend(range.tips);
        } else {
            commits.extend(
                walk::parents_first(&repo.store, &range)?
                    .iter()
                    .map(|step| step.id),
            );
        }
    }
    if revisions.is_empty() {
        commits.push(repo.head()?.require_commit()?);
    }
    if term == record.new_term && commits.len() > 1 {
        return Err(error!(Refused, "only one commit can be marked {term}"));
    }
    for id in commits {
        verdicts.add(&mut transaction.refs, &mut record, term, id)?;
    }
    go_on(transaction, &record, &verdicts, term)
}

/// Where the bisection stands. HEAD goes to the commit that is to be tested, if there is one.
pub fn resume(repo: &Repo) -> Result<BisectStep> {
    let transaction = WorktreeTransaction::begin(repo)?;
    Job::require_idle(repo.disk(), "bisect")?;
    let record = record(repo)?;
    go_on(
        transaction,
        &record,
        &Verdicts::read(repo, &record)?,
        "next",
    )
}

/// Goes to a commit that is known to lack what is sought, to try the test. [`resume`] comes back.
pub fn visit_old(repo: &Repo) -> Result<()> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    Job::require_idle(repo.disk(), "bisect")?;
    if let Some(&old) = Verdicts::read(repo, &record(repo)?)?.old.first() {
        go_to(&mut transaction, Target::Id(old))?;
    }
    transaction.commit("bisect run").map(drop)
}

/// Ends the bisection, and goes to `revision` or else back to the start. False if there is none.
pub fn reset(repo: &Repo, revision: Option<&[u8]>) -> Result<bool> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    let Some(record) = BisectRecord::read(repo)? else {
        return Ok(false);
    };
    Job::require_idle(repo.disk(), "end the bisection")?;
    let target = match revision {
        None => record.start,
        Some(name) => match repo.refs().find(RefSpace::BRANCHES, name)? {
            Some(branch) => Target::Branch(branch.name),
            None => Target::Id(revision::resolve_as(repo, Kind::Commit, name)?),
        },
    };
    go_to(&mut transaction, target)?;
    forget(&mut transaction.refs)?;
    transaction.commit("bisect reset")?;
    Ok(true)
}

fn verdict_refs(repo: &Repo) -> Result<Vec<Ref>> {
    let mut refs = repo.refs().list(&[RefSpace::OTHER])?;
    refs.retain(|found| found.name.short().starts_with(FOLDER.as_bytes()));
    Ok(refs)
}

fn forget(refs: &mut RefTransaction) -> Result<()> {
    for found in verdict_refs(refs.repo)? {
        refs.set_ref(&found.name, None)?;
    }
    BisectRecord::remove(refs)
}

fn go_on(
    mut transaction: WorktreeTransaction,
    record: &BisectRecord,
    verdicts: &Verdicts,
    command: &str,
) -> Result<BisectStep> {
    let step = verdicts.next_step(transaction.repo, record)?;
    if let BisectStep::Testing { commit, .. } = step {
        go_to(&mut transaction, Target::Id(commit))?;
    }
    record.write(&mut transaction.refs)?;
    transaction.commit(format!("bisect {command}"))?;
    Ok(step)
}

fn go_to(transaction: &mut WorktreeTransaction, target: Target) -> Result<()> {
    let repo = transaction.repo;
    let commit = match &target {
        Target::Id(id) => Some(*id),
        Target::Branch(branch) => Some(repo.refs().id(branch)?.ok_or_else(|| {
            error!(NotFound, "the branch {branch} is gone")
                .with_hint("say where to go, as in 'flog bisect reset HEAD'")
        })?),
    };
    switch_tree(
        transaction,
        repo.head_tree()?,
        repo.tree_of(commit)?,
        "bisect",
    )?;
    transaction.refs.set_head(target)
}

/// What has been said of the commits so far.
#[derive(Default)]
struct Verdicts {
    new: Option<ObjectId>,
    old: Vec<ObjectId>,
    skipped: Vec<ObjectId>,
}

impl Verdicts {
    fn read(repo: &Repo, record: &BisectRecord) -> Result<Self> {
        let mut verdicts = Self::default();
        for Ref { name, id } in verdict_refs(repo)? {
            let term = name.short()[FOLDER.len()..]
                .parts(b'-')
                .next()
                .unwrap_or_default();
            verdicts.note(record, term, id);
        }
        Ok(verdicts)
    }

    /// False if `term` is none of the bisection's.
    fn note(&mut self, record: &BisectRecord, term: &[u8], id: ObjectId) -> bool {
        if term == record.new_term.as_bytes() {
            self.new = Some(id);
        } else if term == record.old_term.as_bytes() {
            self.old.push(id);
        } else if term == SKIP.as_bytes() {
            self.skipped.push(id);
        } else {
            return false;
        }
        true
    }

    fn add(
        &mut self,
        refs: &mut RefTransaction,
        record: &mut BisectRecord,
        term: &str,
        id: ObjectId,
    ) -> Result<()> {
        if !self.note(record, term.as_bytes(), id) {
            return Err(error!(
                Refused,
                "{} is no verdict: this bisection has {} and {}",
                shown(term),
                record.new_term,
                record.old_term
            ));
        }
        let name = if term == record.new_term {
            format!("{FOLDER}{term}")
        } else {
            format!("{FOLDER}{term}-{id}")
        };
        let subject = printable(&refs.repo.store.commit(id)?.subject());
        record
            .log
            .extend(format!("# {term}: [{id}] {subject}\nflog bisect {term} {id}\n").bytes());
        refs.set_ref(&RefSpace::OTHER.name(name.as_bytes())?, Some(id))
    }

    fn next_step(&self, repo: &Repo, record: &BisectRecord) -> Result<BisectStep> {
        let Some(new) = self.new.filter(|_| !self.old.is_empty()) else {
            return Ok(BisectStep::Waiting);
        };
        let range = CommitRange {
            tips: vec![new],
            hidden: self.old.clone(),
        };
        let paths = Pathspec::parse(repo, record.paths.iter().map(Vec::as_slice))?;
        let suspects = Suspects::find(&repo.store, &range, &paths, record.first_parent)?;
        let total = suspects.all().len();
        let steps = suspects.steps_to_come();

        // A verdict on another line of history says nothing until the fork has been tested too.
        for fork in ancestry::merge_bases(&repo.store, &[new], &self.old)? {
            if fork == new {
                return Err(error!(
                    Refused,
                    "a {} commit comes after the {} one", record.old_term, record.new_term
                )
                .with_hint("the two may be the wrong way round"));
            }
            if !self.old.contains(&fork) && !self.skipped.contains(&fork) {
                return Ok(BisectStep::Testing {
                    commit: fork,
                    left: total,
                    steps,
                });
            }
        }
        // The newest that changes the paths is known to have what is sought.
        let Some(known) = suspects.all().last().map(|last| last.id) else {
            return Err(error!(Refused, "no commit in question changes those paths"));
        };
        Ok(
            match suspects.best(&[&self.skipped[..], &[known]].concat()) {
                Some(next) => BisectStep::Testing {
                    commit: next.id,
                    left: (total - next.weight).saturating_sub(1),
                    steps,
                },
                None if total == 1 => BisectStep::Found(known),
                None => BisectStep::Among(
                    suspects
                        .all()
                        .iter()
                        .rev()
                        .map(|suspect| suspect.id)
                        .collect(),
                ),
            },
        )
    }
}
