//! `flog describe`

use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::cli::arguments::{Word, as_slices};
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome, Usage};
use crate::history::revision;
use crate::naming::describe::{LandmarkFilter, Landmarks, Rank};
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::worktree::status;

/// Name a commit after the nearest tag, as in v1.2-3-g1a2b3c4
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog describe --tags --always --dirty\n  flog describe --abbrev=0 --match 'v*'"
)]
pub struct Args {
    /// Use any tag, and not only annotated ones
    #[arg(long)]
    tags: bool,
    /// Use branches too
    #[arg(long)]
    all: bool,
    /// Use a tag that comes after the commit, as in v1.2~3
    #[arg(long)]
    contains: bool,
    /// Only names that match
    #[arg(long = "match", value_name = "PATTERN")]
    patterns: Vec<Word>,
    /// No names that match
    #[arg(long, value_name = "PATTERN")]
    exclude: Vec<Word>,
    /// Give the distance and the id even at a tag
    #[arg(long)]
    long: bool,
    /// The fewest digits of the id; 0 for only the tag
    #[arg(long, value_name = "N", num_args = 0..=1, require_equals = true)]
    #[arg(default_value = "7", default_missing_value = "7")]
    abbrev: usize,
    /// Only a tag of the commit itself
    #[arg(long)]
    exact_match: bool,
    /// How many tags to weigh
    #[arg(long, value_name = "N", default_value_t = 10)]
    candidates: usize,
    /// Follow only the first parent of a merge
    #[arg(long)]
    first_parent: bool,
    /// Give the id if there is no tag
    #[arg(long)]
    always: bool,
    /// Add this if tracked files have changed; -dirty by default
    #[arg(long, value_name = "MARK", conflicts_with = "names")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "-dirty")]
    dirty: Option<String>,
    /// Like --dirty, and add this if the files cannot be compared; -broken by default
    #[arg(long, value_name = "MARK", conflicts_with = "names")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "-broken")]
    broken: Option<String>,
    /// HEAD by default
    #[arg(value_name = "COMMIT", default_value = "HEAD")]
    names: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    if args.long && args.abbrev == 0 {
        return Err(Usage("--long needs an id, and --abbrev=0 leaves it out").into());
    }
    let repo = context.repo()?;
    let filter = LandmarkFilter {
        least_rank: if args.all {
            Rank::AnyRef
        } else if args.tags || args.contains {
            Rank::AnyTag
        } else {
            Rank::AnnotatedTag
        },
        patterns: as_slices(&args.patterns),
        excluded: as_slices(&args.exclude),
    };
    let landmarks = Landmarks::read(&repo, &filter)?;
    for name in &args.names {
        let commit = revision::resolve_as(&repo, Kind::Commit, name)?;
        let description = match describe(&args, &repo, &landmarks, commit)? {
            Some(description) => description,
            None if args.always && !args.exact_match && args.abbrev == 0 => commit.hex().to_vec(),
            None if args.always && !args.exact_match => {
                repo.store.abbreviate(commit, args.abbrev).into()
            }
            None => {
                let error = error!(NotFound, "no tag can describe {}", shown(&name[..]));
                return Err(error
                    .with_hint("--tags also takes tags with no message, and --always gives the id")
                    .into());
            }
        };
        context
            .out
            .line(&[&description, mark(&args, &repo)?.as_bytes()])?;
    }
    Ok(Exit::Done)
}

fn describe(
    args: &Args,
    repo: &Repo,
    landmarks: &Landmarks,
    commit: ObjectId,
) -> Result<Option<Vec<u8>>> {
    if args.contains {
        return landmarks.way_to(&repo.store, commit);
    }
    let candidates = if args.exact_match { 0 } else { args.candidates };
    let Some((landmark, distance)) =
        landmarks.nearest(&repo.store, commit, candidates, args.first_parent)?
    else {
        return Ok(None);
    };
    let mut description = landmark.name.clone();
    if args.abbrev > 0 && (distance > 0 || args.long) {
        description.extend(
            format!(
                "-{distance}-g{}",
                repo.store.abbreviate(commit, args.abbrev)
            )
            .bytes(),
        );
    }
    Ok(Some(description))
}

/// What is added for the state of the working tree.
fn mark<'a>(args: &'a Args, repo: &Repo) -> Result<&'a str> {
    if args.dirty.is_none() && args.broken.is_none() {
        return Ok("");
    }
    match status::is_dirty(repo) {
        Ok(true) => Ok(args.dirty.as_deref().unwrap_or("-dirty")),
        Ok(false) => Ok(""),
        Err(error) => args.broken.as_deref().ok_or(error),
    }
}
