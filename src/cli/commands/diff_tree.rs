//! `flog diff-tree`

use std::io::Write;

use super::diff::AnswerArgs;
use crate::base::error::Result;
use crate::cli::arguments::{Word, as_slices};
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome, Usage};
use crate::cli::selection::{pathspec, revisions_and_paths_to_read};
use crate::cli::show::changes::Presenter;
use crate::cli::show::commit_changes::{CommitChanges, MergeView};
use crate::cli::show::commits::CommitPrinter;
use crate::cli::show::diff_args::DiffArgs;
use crate::cli::show::format_args::FormatArgs;
use crate::history::named::{self, NamedObject};
use crate::history::{changes, revision};
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::worktree::file_pair::{ContentSource, FilePair};

/// Compare two trees, or a commit with its parent, in git's raw format
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog diff-tree --no-commit-id --name-only -r HEAD\n  flog diff-tree -p v1 v2"
)]
pub struct Args {
    /// Go into directories
    #[arg(short)]
    recursive: bool,
    /// Compare a first commit with the empty tree, and do not pass over it
    #[arg(long)]
    root: bool,
    /// Compare a merge with each parent, and do not pass over it
    #[arg(short = 'm')]
    merges: bool,
    /// Do not print the commit's id first
    #[arg(long)]
    no_commit_id: bool,
    /// Print the commit in this format of log's, and not just its id
    #[arg(
        long,
        visible_alias = "format",
        value_name = "FORMAT",
        conflicts_with = "merges"
    )]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "medium")]
    pretty: Option<Word>,
    #[command(flatten)]
    answer: AnswerArgs,
    /// One commit or two trees, then perhaps paths
    #[arg(value_name = "REVISION", required = true)]
    words: Vec<Word>,
    /// Only these paths
    #[arg(last = true, value_name = "PATH")]
    paths: Vec<Word>,
    #[command(flatten)]
    diff: DiffArgs,
}

/// What is compared: each of `old` with `new`.
struct Trees {
    commit: Option<ObjectId>,
    old: Vec<ObjectId>,
    new: ObjectId,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let (revisions, paths) = revisions_and_paths_to_read(&repo, &args.words, &args.paths)?;
    let paths = pathspec(&repo, paths)?;
    let trees = trees_named(&args, &repo, revisions)?;
    let flags = args.diff.clone().for_plumbing();
    let shown = CommitChanges {
        presenter: Presenter::new(&repo, &flags, ContentSource::Store)?,
        paths: &paths,
        merges: MergeView::Nothing,
    };
    let presenter = &shown.presenter;
    let format = FormatArgs::with_format(args.pretty.clone());
    let printer = CommitPrinter::new(&format, &shown)?;
    let compare = if args.recursive || flags.looks_into_files() || args.answer.check {
        changes::between
    } else {
        changes::at_top
    };

    let mut exit = Exit::Done;
    for old in trees.old {
        let found = presenter.prepare(compare(&repo.store, old, trees.new, &paths)?)?;
        let pairs: Vec<FilePair> = presenter.pairs(&found).collect();
        let answer = args
            .answer
            .answer(&mut context.out, presenter, &pairs, |out| {
                if let Some(id) = trees.commit
                    && !args.no_commit_id
                    && !found.is_empty()
                {
                    match args.pretty {
                        Some(_) => printer.write_heading(out, id, &repo.store.commit(id)?)?,
                        None => write!(out, "{id}{}", flags.record_end())?,
                    }
                }
                presenter.write(out, &found)
            })?;
        if answer != Exit::Done {
            exit = answer;
        }
    }
    Ok(exit)
}

fn trees_named(args: &Args, repo: &Repo, revisions: &[Word]) -> anyhow::Result<Trees> {
    let peel = |object: &NamedObject, kind| revision::peel_to(&repo.store, object.id, kind);
    let id = match &named::to_compare(repo, &as_slices(revisions))?[..] {
        [old, new] => {
            return Ok(Trees {
                commit: None,
                old: vec![peel(old, Kind::Tree)?],
                new: peel(new, Kind::Tree)?,
            });
        }
        [commit] => peel(commit, Kind::Commit)?,
        _ => return Err(Usage("give one commit or two trees").into()),
    };
    let commit = repo.store.commit(id)?;
    let old = match &commit.parents[..] {
        [] if args.root => vec![ObjectId::EMPTY_TREE],
        [_, _, ..] if !args.merges => Vec::new(),
        parents => parents
            .iter()
            .map(|&parent| repo.tree_of(Some(parent)))
            .collect::<Result<_>>()?,
    };
    Ok(Trees {
        commit: Some(id),
        old,
        new: commit.tree,
    })
}
