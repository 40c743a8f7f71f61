//! `flog branch`

use gix_glob::wildmatch;
use serde_json::json;

use crate::base::error::{Result, error};
use crate::base::quote::{printable, shown};
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::output::{GREEN, Out, PLAIN};
use crate::cli::show::json::{self, WithText};
use crate::cli::{Exit, Outcome, Usage};
use crate::history::ancestry;
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::refs::{RefName, RefSpace, Target};
use crate::worktree::Transaction;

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
    if args.show_current {
        repo.head()?
            .branch
            .iter()
            .try_for_each(|branch| context.out.line(&[branch.short()]))?;
        return Ok(Exit::Done);
    } else if args.words.is_empty()
        || args.list
        || !args.merged.is_empty()
        || !args.no_merged.is_empty()
        || !args.contains.is_empty()
    {
        return list(&args, &args.words, &repo, &mut context.out);
    }
    context.hush(args.quiet);
    let (mut transaction, mut report) = (Transaction::begin(&repo)?, Vec::new());
    let current = repo.head_target()?.branch().cloned();
    let verb = match &args.words[..] {
        names if args.delete || args.force_delete => {
            for name in names {
                report.push(delete(
                    &mut transaction,
                    name,
                    current.as_ref(),
                    args.force || args.force_delete,
                )?);
            }
            "branch -d "
        }
        [old @ .., new] if (args.rename || args.force_rename) && old.len() < 2 => {
            let old = old
                .first()
                .map(|name| RefSpace::Branches.name(name))
                .transpose()?
                .or(current.clone());
            let old = old.ok_or_else(|| {
                error!(
                    Invalid,
                    "cannot rename the current branch: HEAD is detached"
                )
            })?;
            rename(
                &mut transaction,
                &old,
                new,
                current.as_ref(),
                args.force || args.force_rename,
            )
            .map(|()| "branch -m ")?
        }
        [name, start @ ..] if start.len() < 2 => {
            let start =
                repo.resolve_as(Kind::Commit, start.first().map_or(b"HEAD", |start| start))?;
            if args.force
                && repo.head().is_ok_and(|head| {
                    head.commit.is_some()
                        && head
                            .branch
                            .is_some_and(|branch| branch.short() == &name[..])
                })
            {
                return Err(error!(
                    Invalid,
                    "cannot move {}: it is the current branch",
                    shown(&name[..])
                )
                .with_hint("use 'flog reset'")
                .into());
            }
            create(&mut transaction, name, Some(start), args.force).map(|_| "branch ")?
        }
        _ => return Err(Usage("too many names").into()),
    };
    transaction.commit([verb.as_bytes(), &args.words[0]].concat())?;
    report
        .iter()
        .try_for_each(|line| context.out.line(&[line.as_bytes()]))?;
    if args.json {
        list(&args, &args.words[..1], &repo, &mut context.out)
    } else {
        Ok(Exit::Done)
    }
}

/// Makes a branch. Without a commit it only comes to exist with its first one.
pub fn create(
    transaction: &mut Transaction,
    name: &[u8],
    commit: Option<ObjectId>,
    may_replace: bool,
) -> Result<RefName> {
    let name = RefSpace::Branches.new_name(name)?;
    if !may_replace && transaction.target(&name)?.is_some() {
        return Err(error!(Invalid, "a branch named {name} already exists"));
    }
    commit
        .map(|id| transaction.set_ref(&name, Some(id)))
        .transpose()
        .map(|_| name)
}

fn missing(repo: &Repo, name: &[u8]) -> crate::Error {
    error!(Refused, "there is no branch {}", shown(name))
        .with_hint(repo.unknown(name).hint().unwrap_or_default())
}

fn require_not_rebased(repo: &Repo, name: &RefName) -> Result<()> {
    match repo.progress()?.and_then(|progress| progress.branch) {
        Some(branch) if branch == *name => repo.require_idle(&format!("change {name}")),
        _ => Ok(()),
    }
}

fn delete(
    transaction: &mut Transaction,
    name: &[u8],
    current: Option<&RefName>,
    force: bool,
) -> Result<String> {
    let (repo, name) = (
        transaction.repo,
        transaction.as_meant(&RefSpace::Branches.name(name)?)?,
    );
    require_not_rebased(repo, &name)?;
    let id = match repo.read_ref(&name) {
        _ if current == Some(&name) => {
            return Err(error!(
                Refused,
                "cannot delete {name}: it is the current branch"
            ));
        }
        Err(_) if force => None,
        read => Some(read?.ok_or_else(|| missing(repo, name.short()))?),
    };
    if let Some(id) = id.filter(|_| !force)
        && !ancestry::is_ancestor(&repo.store, id, repo.head()?.commit.as_slice())?
    {
        return Err(
            error!(Refused, "cannot delete {name}: it is not fully merged")
                .with_hint("use -D to delete it anyway"),
        );
    }
    transaction.set_ref(&name, None)?;
    Ok(format!(
        "Deleted branch {} (was {}).",
        printable(name.short()),
        id.map_or("damaged".to_owned(), |id| repo.store.short(id))
    ))
}

fn rename(
    transaction: &mut Transaction,
    old: &RefName,
    new: &[u8],
    current: Option<&RefName>,
    force: bool,
) -> Result<()> {
    let id = transaction.repo.read_ref(old)?;
    require_not_rebased(transaction.repo, old)?;
    if id.is_none() && current != Some(old) {
        return Err(missing(transaction.repo, old.short()));
    } else if let Some(current) =
        current.filter(|current| *current != old && current.short() == new)
    {
        return Err(error!(
            Invalid,
            "cannot replace {current}: it is the current branch"
        ));
    }
    transaction.set_ref(old, None)?;
    let new = create(transaction, new, id, force)?;
    if current == Some(old) {
        transaction.set_target(&RefName::head(), Some(Target::Branch(new)))
    } else {
        Ok(())
    }
}

/// Whether a branch or tag matches one of `patterns`, or there are none.
pub fn matches(name: &RefName, patterns: &[Word]) -> bool {
    patterns.is_empty()
        || patterns.iter().any(|pattern| {
            wildmatch(
                pattern[..].into(),
                name.short().into(),
                wildmatch::Mode::empty(),
            )
        })
}

fn list(args: &Args, patterns: &[Word], repo: &Repo, out: &mut Out) -> Outcome {
    let head = repo.head()?;
    let commit = |names: &[Word]| {
        names
            .iter()
            .map(|name| repo.resolve_as(Kind::Commit, name))
            .collect::<Result<Vec<_>>>()
    };
    let (merged, unmerged, contained) = (
        commit(&args.merged)?,
        commit(&args.no_merged)?,
        commit(&args.contains)?,
    );
    let detached = head
        .commit
        .filter(|_| head.branch.is_none() && patterns.is_empty() && !args.json);
    let mut rows = Vec::from_iter(detached.map(|id| {
        (
            format!("(HEAD detached at {})", repo.store.short(id)).into_bytes(),
            id,
            true,
        )
    }));
    let branches = repo
        .refs(&[RefSpace::Branches])?
        .into_iter()
        .filter(|(name, _)| matches(name, patterns));
    rows.extend(branches.map(|(name, id)| {
        (
            name.short().to_vec(),
            id,
            head.branch.as_ref() == Some(&name),
        )
    }));
    let mut kept = Vec::new();
    for row @ (_, id, _) in &rows {
        let mut has_one = contained.is_empty();
        for &commit in &contained {
            has_one = has_one || ancestry::is_ancestor(&repo.store, commit, &[*id])?;
        }
        if has_one
            && (merged.is_empty() || ancestry::is_ancestor(&repo.store, *id, &merged)?)
            && (unmerged.is_empty() || !ancestry::is_ancestor(&repo.store, *id, &unmerged)?)
        {
            kept.push(row);
        }
    }
    if args.json {
        let branch = |(name, id, current): &(Vec<u8>, ObjectId, bool)| {
            Ok(json!({ "id": json::id(*id), "current": current })
                .with_text("name", &name[..])
                .with_text("subject", &repo.store.commit(*id)?.subject()[..]))
        };
        return json::print_all(out, kept.into_iter().map(branch)).map(|()| Exit::Done);
    }
    let width = |name: &[u8]| bstr::ByteSlice::chars(name).count();
    let widest = kept.iter().map(|(name, ..)| width(name)).max().unwrap_or(0);
    for (name, id, current) in kept {
        out.put(if *current { "* " } else { "  " })?;
        out.styled(if *current { GREEN } else { PLAIN }, name)?;
        if args.verbose {
            out.put(
                [
                    &b" ".repeat(widest - width(name) + 1),
                    repo.store.short(*id).as_bytes(),
                    b" ",
                    &repo.store.commit(*id)?.subject(),
                ]
                .concat(),
            )?;
        }
        out.put("\n")?;
    }
    Ok(Exit::Done)
}
