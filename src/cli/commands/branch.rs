//! `flog branch`

use serde_json::{Value, json};

use crate::base::error::Result;
use crate::base::quote::printable;
use crate::cli::arguments::{Word, as_slices};
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome, Usage};
use crate::cli::output::{GREEN, Out, PLAIN};
use crate::cli::show::json::{self, WithText};
use crate::cli::show::outcome;
use crate::history::revision;
use crate::naming::Force;
use crate::naming::branches::{self, BranchFilter, ListedBranch};
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::worktree::recovery;

/// List, make, rename or delete branches
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog branch -v\n  flog branch fix v1.0\n  flog branch -m main\n  flog branch -d fix"
)]
pub struct Args {
    /// Delete branches that HEAD has merged
    #[arg(short, long, group = "action", requires = "words")]
    delete: bool,
    /// Delete branches, merged or not
    #[arg(short = 'D', group = "action", requires = "words")]
    force_delete: bool,
    /// Rename a branch; the current one if only a new name is given
    #[arg(short = 'm', long = "move", group = "action", requires = "words")]
    rename: bool,
    /// Rename a branch, even over another
    #[arg(short = 'M', group = "action", requires = "words")]
    force_rename: bool,
    /// Print the current branch's name, or nothing if HEAD is detached
    #[arg(long, group = "action", conflicts_with = "words")]
    show_current: bool,
    /// Allow moving an existing branch, or deleting an unmerged one
    #[arg(short, long)]
    force: bool,
    /// List the branches that match the patterns given
    #[arg(short, long, visible_short_alias = 'a', conflicts_with = "action")]
    list: bool,
    /// List each branch's commit and subject too
    #[arg(short, long, conflicts_with = "action")]
    verbose: bool,
    /// List only branches that this commit has merged; HEAD by default
    #[arg(long, value_name = "COMMIT", num_args = 0..=1, default_missing_value = "HEAD", conflicts_with = "action")]
    merged: Vec<Word>,
    /// List only branches that this commit has not merged
    #[arg(long, value_name = "COMMIT", num_args = 0..=1, default_missing_value = "HEAD", conflicts_with = "action")]
    no_merged: Vec<Word>,
    /// List only branches that have this commit
    #[arg(long, value_name = "COMMIT", num_args = 0..=1, default_missing_value = "HEAD", conflicts_with = "action")]
    contains: Vec<Word>,
    /// Print the list, or the new branch, as JSON
    #[arg(long, conflicts_with = "action")]
    json: bool,
    /// Print nothing when deleting
    #[arg(short, long)]
    quiet: bool,
    /// A new branch and where it starts, or the branches to act on
    #[arg(value_name = "NAME")]
    words: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let filters = [&args.merged, &args.no_merged, &args.contains];
    let is_filtered = filters.iter().any(|commits| !commits.is_empty());
    if args.show_current {
        if let Some(branch) = repo.head()?.branch {
            context.out.line(&[branch.short()])?;
        }
        return Ok(Exit::Done);
    }
    if args.words.is_empty() || args.list || is_filtered {
        return list(&args, &args.words, &repo, &mut context.out);
    }

    context.hush(args.quiet);
    let force = Force::when(args.force || args.force_delete || args.force_rename);
    if args.delete || args.force_delete {
        return delete(&args.words, force, &repo, &mut context.out);
    }
    if args.rename || args.force_rename {
        return rename(&args.words, force, &repo);
    }
    create(&args.words, force, &repo)?;
    if args.json {
        return list(&args, &args.words[..1], &repo, &mut context.out);
    }
    Ok(Exit::Done)
}

fn create(words: &[Word], force: Force, repo: &Repo) -> Outcome {
    let (name, start) = match words {
        [name] => (name, &b"HEAD"[..]),
        [name, start] => (name, &start[..]),
        _ => return Err(Usage("too many names").into()),
    };
    let mut refs = recovery::begin_refs(repo)?;
    let start = revision::resolve_as(repo, Kind::Commit, start)?;
    branches::set(&mut refs, name, start, force)?;
    refs.commit([b"branch ", &name[..]].concat())?;
    Ok(Exit::Done)
}

fn rename(words: &[Word], force: Force, repo: &Repo) -> Outcome {
    let (old, new) = match words {
        [new] => (None, new),
        [old, new] => (Some(&old[..]), new),
        _ => return Err(Usage("too many names").into()),
    };
    let mut refs = recovery::begin_refs(repo)?;
    branches::rename(&mut refs, old, new, force)?;
    refs.commit([b"branch -m ", &words[0][..]].concat())?;
    Ok(Exit::Done)
}

fn delete(names: &[Word], force: Force, repo: &Repo, out: &mut Out) -> Outcome {
    let mut refs = recovery::begin_refs(repo)?;
    let mut deleted = Vec::new();
    for name in names {
        deleted.push(branches::delete(&mut refs, name, force)?);
    }
    refs.commit([b"branch -d ", &names[0][..]].concat())?;
    for branch in deleted {
        let name = printable(branch.name.short());
        let was = outcome::former_value(repo, &branch);
        out.put(format!("Deleted branch {name} (was {was}).\n"))?;
    }
    Ok(Exit::Done)
}

fn list(args: &Args, patterns: &[Word], repo: &Repo, out: &mut Out) -> Outcome {
    let commits = |names: &[Word]| -> Result<Vec<ObjectId>> {
        names
            .iter()
            .map(|name| revision::resolve_as(repo, Kind::Commit, name))
            .collect()
    };
    let filter = BranchFilter {
        patterns: as_slices(patterns),
        merged_into: commits(&args.merged)?,
        not_merged_into: commits(&args.no_merged)?,
        containing: commits(&args.contains)?,
    };
    let rows = branches::list(repo, &filter)?;
    if args.json {
        let named = rows.iter().filter(|row| row.name.is_some());
        json::print_all(out, named.map(|row| Ok(to_json(repo, row)?)))?;
        return Ok(Exit::Done);
    }

    let labels: Vec<Vec<u8>> = rows.iter().map(|row| label(repo, row)).collect();
    let width = |label: &[u8]| bstr::ByteSlice::chars(label).count();
    let widest = labels.iter().map(|label| width(label)).max().unwrap_or(0);
    for (row, label) in rows.iter().zip(&labels) {
        out.put(if row.is_current { "* " } else { "  " })?;
        out.styled(if row.is_current { GREEN } else { PLAIN }, label)?;
        if args.verbose {
            let padding = " ".repeat(widest - width(label));
            out.put(format!("{padding} {} ", repo.store.short(row.commit)))?;
            out.put(repo.store.commit(row.commit)?.subject())?;
        }
        out.put("\n")?;
    }
    Ok(Exit::Done)
}

/// A branch's name, or what stands for a detached HEAD.
fn label(repo: &Repo, row: &ListedBranch) -> Vec<u8> {
    match &row.name {
        Some(name) => name.short().to_vec(),
        None => format!("(HEAD detached at {})", repo.store.short(row.commit)).into_bytes(),
    }
}

fn to_json(repo: &Repo, row: &ListedBranch) -> Result<Value> {
    let subject = repo.store.commit(row.commit)?.subject();
    Ok(
        json!({ "id": json::id(row.commit), "current": row.is_current })
            .with_text("name", &label(repo, row)[..])
            .with_text("subject", &subject[..]),
    )
}
