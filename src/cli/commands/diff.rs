//! `flog diff`: the changes between two of the working tree, the index, trees and blobs.

use crate::base::error::Result;
use crate::cli::arguments::{Word, as_slices};
use crate::cli::context::Context;
use crate::cli::output::Out;
use crate::cli::selection::{pathspec, revisions_and_paths_to_read};
use crate::cli::show::changes::Presenter;
use crate::cli::show::diff_args::DiffArgs;
use crate::cli::show::json;
use crate::cli::{Exit, Outcome, Usage};
use crate::history::named;
use crate::history::pathspec::Pathspec;
use crate::repo::Repo;
use crate::worktree::comparison::{Comparison, ConflictListing};
use crate::worktree::file_pair::FilePair;

/// Show changes between the working tree, the index and commits
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog diff\n  flog diff --cached --quiet || flog commit -m Update\n  flog diff --word-diff v1 v2 -- chapter.md"
)]
pub struct Args {
    /// Compare the index with HEAD, or with the revision given
    #[arg(long, visible_alias = "staged")]
    cached: bool,
    #[command(flatten)]
    answer: AnswerArgs,
    /// Compare from where the first revision and the second, or HEAD, forked
    #[arg(long)]
    merge_base: bool,
    /// Print JSON
    #[arg(long, conflicts_with_all = ["nul", "word_diff", "binary", "quiet", "check"])]
    json: bool,
    /// None for the index against the files, one for it against the files, or two; also A..B and A...B
    #[arg(value_name = "REVISION")]
    words: Vec<Word>,
    /// Only these paths
    #[arg(last = true, value_name = "PATH")]
    paths: Vec<Word>,
    #[command(flatten)]
    diff: DiffArgs,
}

/// The flags that make the exit status an answer.
#[derive(clap::Args)]
pub struct AnswerArgs {
    /// Exit with 1 if there are differences
    #[arg(long)]
    exit_code: bool,
    /// Print nothing; implies --exit-code
    #[arg(short, long)]
    quiet: bool,
    /// List faults of white space and conflict markers in added lines, and exit with 2 if there are any
    #[arg(long)]
    pub check: bool,
}

impl AnswerArgs {
    /// Writes what the flags ask of `pairs`, calling `write` for the changes themselves.
    pub fn answer(
        &self,
        out: &mut Out,
        presenter: &Presenter,
        pairs: &[FilePair],
        write: impl FnOnce(&mut Out) -> anyhow::Result<()>,
    ) -> Outcome {
        if self.check {
            if presenter.write_flaws(out, pairs)? {
                return Ok(Exit::FLAWED);
            }
        } else if !self.quiet {
            write(out)?;
        }
        if self.exit_code || self.quiet {
            return Ok(Exit::done_if(all_void(presenter, pairs)?));
        }
        Ok(Exit::Done)
    }
}

impl Args {
    /// Whether the exit status is to say something of the differences.
    pub fn answers_by_status(&self) -> bool {
        self.answer.exit_code || self.answer.quiet || self.answer.check
    }
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.paged_repo()?;
    let (revisions, paths) = revisions_and_paths_to_read(&repo, &args.words, &args.paths)?;
    let paths = pathspec(&repo, paths)?;
    let mut objects = named::to_compare(&repo, &as_slices(revisions))?;
    if args.merge_base {
        named::start_at_fork(&repo, &mut objects)?;
    }
    let comparison = if args.cached {
        Comparison::of_staged(&repo, &objects)?
    } else {
        Comparison::of(&repo, &objects, &paths)?
    };
    let comparison = comparison.ok_or(Usage("too many revisions to compare"))?;

    let flags = args.diff.clone().or_patch();
    // A patch shows a conflict against both its sides. The other forms have room for only one.
    let conflicts = if flags.shows_patch() && !args.json && !args.answer.check {
        ConflictListing::Marked
    } else {
        ConflictListing::MarkedAndCompared
    };
    let presenter = Presenter::new(&repo, &flags, comparison.new_source())?;
    let changes = presenter.prepare(comparison.changes(&repo, &paths, conflicts)?)?;
    let pairs: Vec<FilePair> = changes
        .iter()
        .map(|change| comparison.pair(change))
        .collect();

    args.answer
        .answer(&mut context.out, &presenter, &pairs, |out| {
            if !args.json {
                return write_conflicts_first(out, &presenter, &comparison, &pairs);
            }
            let values = presenter.to_json(pairs.iter().copied())?;
            json::print_all(out, values.into_iter().map(Ok))
        })
}

/// Shows `comparison` as `diff-index` and `diff-files` do.
pub fn run_plumbing(
    out: &mut Out,
    repo: &Repo,
    comparison: &Comparison,
    paths: &Pathspec,
    flags: DiffArgs,
    answer: &AnswerArgs,
) -> Outcome {
    let flags = flags.for_plumbing();
    let presenter = Presenter::new(repo, &flags, comparison.new_source())?;
    let changes = presenter.prepare(comparison.changes(
        repo,
        paths,
        ConflictListing::MarkedAndCompared,
    )?)?;
    let pairs: Vec<FilePair> = presenter.pairs(&changes).collect();
    answer.answer(out, &presenter, &pairs, |out| {
        presenter.write(out, &changes)
    })
}

/// Writes a combined patch for each conflict that can have one, and then the other changes.
fn write_conflicts_first(
    out: &mut Out,
    presenter: &Presenter,
    comparison: &Comparison,
    pairs: &[FilePair],
) -> anyhow::Result<()> {
    let mut others = Vec::new();
    for &pair in pairs {
        if pair.is_unmerged()
            && presenter.args.shows_patch()
            && let Some(conflict) = comparison.conflict_at(presenter.repo, pair.new.path)?
        {
            presenter.write_combined(out, &conflict)?;
        } else {
            others.push(pair);
        }
    }
    presenter.write_pairs(out, others.into_iter())
}

/// Whether no difference is left once white space that is to be ignored is.
fn all_void(presenter: &Presenter, pairs: &[FilePair]) -> Result<bool> {
    for pair in pairs {
        if !presenter.is_void(pair)? {
            return Ok(false);
        }
    }
    Ok(true)
}
