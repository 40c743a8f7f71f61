//! `flog stash`

use std::io::Write;

use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::base::text::number;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::selection::pathspec;
use crate::cli::show::changes::{DiffArgs, Presenter};
use crate::cli::show::outcome;
use crate::cli::{Exit, Outcome};
use crate::history::changes;
use crate::history::pathspec::Pathspec;
use crate::object::ObjectId;
use crate::repo::Repo;
use crate::repo::refs::{RefName, RefSpace};
use crate::worktree::Transaction;

/// Put unsaved changes aside, and bring them back
#[derive(clap::Args)]
#[command(
    args_conflicts_with_subcommands = true,
    after_help = "Examples:\n  flog stash -u\n  flog stash list\n  flog stash pop"
)]
pub struct Args {
    #[command(subcommand)]
    action: Option<Action>,
    #[command(flatten)]
    push: Push,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Put changes aside; the default
    Push(Push),
    /// Bring a stash back and drop it
    Pop(Apply),
    /// Bring a stash back and keep it
    Apply(Apply),
    /// List the stashes, newest first
    List,
    /// Show what a stash changes
    Show(Show),
    /// Drop a stash
    Drop(Which),
    /// Drop every stash
    Clear,
}

#[derive(clap::Args)]
struct Push {
    /// Untracked files too
    #[arg(short = 'u', long)]
    include_untracked: bool,
    /// What to call it
    #[arg(short, long, value_name = "TEXT")]
    message: Option<Word>,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// Only these paths
    #[arg(value_name = "PATH")]
    paths: Vec<Word>,
}

#[derive(clap::Args)]
struct Which {
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// Such as 1 or stash@{1}; the newest by default
    #[arg(value_name = "STASH")]
    name: Option<Word>,
}

#[derive(clap::Args)]
struct Apply {
    /// Also stage again what was staged
    #[arg(long)]
    index: bool,
    #[command(flatten)]
    which: Which,
}

#[derive(clap::Args)]
struct Show {
    #[command(flatten)]
    which: Which,
    #[command(flatten)]
    diff: DiffArgs,
}

impl Which {
    fn find(&self, repo: &Repo) -> Result<(RefName, ObjectId)> {
        let name = self.name.as_deref().unwrap_or(b"0");
        let digits = name
            .strip_prefix(b"stash@{")
            .and_then(|rest| rest.strip_suffix(b"}"))
            .unwrap_or(name);
        let stashes = repo.stashes()?;
        number::<usize>(digits)
            .and_then(|at| stashes.get(at).cloned())
            .ok_or_else(|| match self.name {
                None => error!(Refused, "there is no stash"),
                Some(_) => error!(NotFound, "there is no stash {}", shown(name))
                    .with_hint("'flog stash list' shows them"),
            })
    }
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    if args.action.is_none()
        && let Some(word) = args
            .push
            .paths
            .first()
            .filter(|_| !std::env::args_os().any(|word| word == "--"))
    {
        return Err(
            error!(Invalid, "{} is not a stash command", shown(&word[..]))
                .with_hint("to stash some paths, use 'flog stash push PATH'")
                .into(),
        );
    }
    match args.action.unwrap_or(Action::Push(args.push)) {
        Action::Push(push) => {
            context.hush(push.quiet);
            let mut transaction = Transaction::begin(&repo)?;
            let title = transaction.stash(
                &pathspec(&repo, &push.paths)?,
                push.include_untracked,
                push.message.as_deref(),
            )?;
            transaction.commit("stash")?;
            context.out.line(&[
                &title.map_or(b"No local changes to save".to_vec(), |title| {
                    [b"Saved working directory and index state ", &title[..]].concat()
                }),
            ])?;
        }
        Action::Pop(apply) => return bring_back(context, &repo, &apply, true),
        Action::Apply(apply) => return bring_back(context, &repo, &apply, false),
        Action::List => {
            for (at, (_, id)) in repo.stashes()?.into_iter().enumerate() {
                context.out.line(&[
                    format!("stash@{{{at}}}: ").as_bytes(),
                    &repo.store.commit(id)?.subject(),
                ])?;
            }
        }
        Action::Show(Show { which, diff }) => {
            context.hush(which.quiet);
            let (stash, flags) = (
                repo.store.commit(which.find(&repo)?.1)?,
                if diff.shows_anything() {
                    diff
                } else {
                    DiffArgs::stat_only()
                },
            );
            let found = changes::between(
                &repo.store,
                repo.tree_of(stash.parents.first().copied())?,
                stash.tree,
                &Pathspec::default(),
            )?;
            let presenter = Presenter::new(&repo, &flags, false)?;
            presenter.write(&mut context.out, &presenter.prepare(found)?)?;
        }
        Action::Drop(which) => {
            context.hush(which.quiet);
            let mut transaction = Transaction::begin(&repo)?;
            let (name, id) = which.find(&repo)?;
            transaction.set_ref(&name, None)?;
            transaction.commit("stash drop")?;
            writeln!(
                context.out,
                "Dropped the stash {}",
                outcome::title(&repo, id)?
            )?;
        }
        Action::Clear => {
            let mut transaction = Transaction::begin(&repo)?;
            repo.ref_names(RefSpace::Stash)?
                .iter()
                .try_for_each(|name| transaction.set_ref(name, None))?;
            transaction.commit("stash clear")?;
        }
    }
    Ok(Exit::Done)
}

fn bring_back(context: &mut Context, repo: &Repo, apply: &Apply, drops: bool) -> Outcome {
    context.hush(apply.which.quiet);
    let mut transaction = Transaction::begin(repo)?;
    let (name, id) = apply.which.find(repo)?;
    let conflicts = transaction.apply_stash(id, apply.index)?;
    if drops && conflicts.is_empty() {
        transaction.set_ref(&name, None)?;
    }
    transaction.commit(if drops { "stash pop" } else { "stash apply" })?;
    if !conflicts.is_empty() {
        return outcome::write_conflicts(
            context,
            &conflicts,
            "fix them and 'flog add' the files; the stash is kept until 'flog stash drop'",
        );
    }
    writeln!(
        context.out,
        "{} the stash {}",
        if drops {
            "Restored and dropped"
        } else {
            "Restored"
        },
        outcome::title(repo, id)?
    )?;
    Ok(Exit::Done)
}
