//! `flog diff`

use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::selection::{pathspec, revisions_and_paths};
use crate::cli::show::changes::{DiffArgs, Presenter};
use crate::cli::show::json;
use crate::cli::{Exit, Outcome, Usage};
use crate::history::changes::{Change, zip_sorted};
use crate::history::pathspec::Pathspec;
use crate::history::revision::peel;
use crate::history::syntax;
use crate::history::{ancestry, changes};
use crate::object::{Kind, ObjectId, RepoPath};
use crate::object::{Mode, Version};
use crate::repo::Repo;
use crate::repo::index::{Index, Slot};

/// Show changes between the working tree, the index and commits
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog diff\n  flog diff --cached --quiet || flog commit -m Update\n  flog diff --word-diff v1 v2 -- chapter.md"
)]
pub struct Args {
    /// Compare the index with HEAD, or with the revision given
    #[arg(long, visible_alias = "staged")]
    cached: bool,
    /// Exit with 1 if there are differences
    #[arg(long)]
    exit_code: bool,
    /// Print nothing; implies --exit-code
    #[arg(short, long)]
    quiet: bool,
    /// Print JSON
    #[arg(long, conflicts_with_all = ["nul", "word_diff", "binary", "quiet"])]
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

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.paged_repo()?;
    let (revisions, paths) = revisions_and_paths(&repo, &args.words, &args.paths)?;
    let (spec, sides, flags) = (
        pathspec(&repo, paths)?,
        sides(&repo, revisions)?,
        args.diff.or_patch(),
    );
    let index = if sides.len() < 2 {
        repo.index()?
    } else {
        Index::default()
    };
    let tree = |id| peel(&repo.store, id, Some(Kind::Tree)).map(|(_, tree)| tree);
    let is_blob = |id| {
        repo.store
            .open(id)
            .map(|content| content.kind() == Kind::Blob)
    };
    let found = match sides[..] {
        [] if !args.cached => unstaged(&repo, &index, &spec, !flags.shows_patch() || args.json)?,
        [] | [_] if args.cached => {
            let mut staged = changes::staged(
                &repo.store,
                sides
                    .first()
                    .map_or_else(|| repo.head_tree(), |&id| tree(id))?,
                &index,
                &spec,
            )?;
            staged
                .iter_mut()
                .filter(|change| change.new.is_none() && index.get(&change.path).is_some())
                .for_each(|change| change.old = None);
            staged
        }
        [old] => against_files(&repo, tree(old)?, &index, &spec)?,
        [old, new] if !args.cached && is_blob(old)? && is_blob(new)? => {
            let path = RepoPath::new(
                revisions
                    .last()
                    .and_then(|name| name.splitn(2, |&byte| byte == b':').last())
                    .unwrap_or_default(),
            );
            let [old, new] = [old, new].map(|id| {
                Some(Version {
                    mode: Mode::File,
                    id,
                })
            });
            Vec::from_iter((old != new).then(|| Change::new(path, old, new)))
        }
        [old, new] if !args.cached => changes::between(&repo.store, tree(old)?, tree(new)?, &spec)?,
        _ => return Err(Usage("too many revisions to compare").into()),
    };
    let presenter = Presenter::new(&repo, &flags, sides.len() < 2 && !args.cached)?;
    let found = presenter.prepare(found)?;
    if args.json {
        json::print_all(
            &mut context.out,
            presenter.to_json(&found)?.into_iter().map(Ok),
        )?;
    } else if !args.quiet {
        let both_sides = |change: &Change| match &index
            .get(&change.path)
            .filter(|_| presenter.new_on_disk && flags.shows_patch())?
            .slot
        {
            Slot::Conflict(stages) if change.status() == 'U' => stages[1]
                .zip(stages[2])
                .map(|(ours, theirs)| [Some(ours), Some(theirs)]),
            _ => None,
        };
        for (change, parents) in found
            .iter()
            .filter_map(|change| Some((change, both_sides(change)?)))
        {
            presenter.write_combined(
                &mut context.out,
                &change.path,
                &parents,
                on_disk(&repo, &change.path)?,
            )?;
        }
        presenter.write(
            &mut context.out,
            &found
                .iter()
                .filter(|change| both_sides(change).is_none())
                .cloned()
                .collect::<Vec<_>>(),
        )?;
    }
    for change in found.iter().filter(|_| args.exit_code || args.quiet) {
        if !presenter.is_void(change)? {
            return Ok(Exit::No);
        }
    }
    Ok(Exit::Done)
}

/// The objects that the revisions name. `A...B` is B against where it forked from A.
fn sides(repo: &Repo, revisions: &[Word]) -> Result<Vec<ObjectId>> {
    let mut sides = Vec::new();
    for revision in revisions {
        match syntax::split_range(revision) {
            None if revision.ends_with(b"^!") => {
                let commit = repo.resolve_as(Kind::Commit, &revision[..revision.len() - 2])?;
                sides.extend([
                    repo.tree_of(repo.store.commit(commit)?.parents.first().copied())?,
                    commit,
                ]);
            }
            None => sides.push(repo.resolve(revision)?),
            Some((left, right, false)) => sides.extend([repo.resolve(left)?, repo.resolve(right)?]),
            Some((left, right, true)) => {
                let (left, right) = (
                    repo.resolve_as(Kind::Commit, left)?,
                    repo.resolve_as(Kind::Commit, right)?,
                );
                let base = ancestry::merge_bases(&repo.store, &[left], &[right])?
                    .first()
                    .copied();
                sides.extend([
                    base.ok_or_else(|| {
                        error!(
                            Invalid,
                            "the ends of {} have no commit in common",
                            shown(&revision[..])
                        )
                    })?,
                    right,
                ]);
            }
        }
    }
    Ok(sides)
}

fn on_disk(repo: &Repo, path: &RepoPath) -> Result<Option<Version>> {
    repo.work_path(path)
        .symlink_metadata()
        .is_ok_and(|info| !info.is_dir())
        .then(|| Ok(repo.hash_file(path)?.0))
        .transpose()
}

/// The files against the index. A conflict is listed, and `with_ours` also compared with our side.
fn unstaged(repo: &Repo, index: &Index, spec: &Pathspec, with_ours: bool) -> Result<Vec<Change>> {
    let mut found = repo.unstaged(index, spec)?;
    repo.identify(&mut found)?;
    for entry in index.conflicts().filter(|entry| spec.matches(&entry.path)) {
        found.push(Change::new(entry.path.clone(), None, None));
        if let Some((_, ours)) = entry
            .slot
            .stages()
            .find(|(stage, _)| *stage == 2 && with_ours)
        {
            found.extend(
                Some(Change::new(
                    entry.path.clone(),
                    Some(ours),
                    on_disk(repo, &entry.path)?,
                ))
                .filter(|change| change.old != change.new),
            );
        }
    }
    found.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(found)
}

/// The tracked files against a tree.
fn against_files(
    repo: &Repo,
    tree: ObjectId,
    index: &Index,
    spec: &Pathspec,
) -> Result<Vec<Change>> {
    let (staged, mut found) = (changes::staged(&repo.store, tree, index, spec)?, Vec::new());
    for pair in zip_sorted(staged, unstaged(repo, index, spec, false)?, |a, b| {
        a.path.cmp(&b.path)
    }) {
        let change = match pair {
            (Some(staged), Some(unstaged)) if unstaged.status() == 'U' => Change {
                new: on_disk(repo, &staged.path)?,
                ..staged
            },
            (Some(staged), Some(unstaged)) => Change {
                new: unstaged.new,
                ..staged
            },
            (Some(change), None) | (None, Some(change)) => change,
            (None, None) => continue,
        };
        found.extend((change.old != change.new).then_some(change));
    }
    Ok(found)
}
