//! `flog remote`

use std::io::Write;

use serde_json::{Value, json};

use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::show::json::{self, WithText};
use crate::remote::manage::{self, UrlUse};
use crate::repo::Repo;
use crate::repo::remotes::RemoteSettings;

/// List, add, rename and remove remotes
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog remote -v\n  flog remote add origin s3://bucket/data\n  flog remote prune origin",
    args_conflicts_with_subcommands = true
)]
pub struct Args {
    /// List each remote's addresses too
    #[arg(short, long)]
    verbose: bool,
    /// Print the list as JSON
    #[arg(long)]
    json: bool,
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Give an address a name
    #[command(after_help = "Examples:\n  flog remote add origin host:data.flog")]
    Add {
        /// What to call it
        name: Word,
        /// A store, or a flog repository on this machine
        address: Word,
    },
    /// Forget a remote and its tracking refs
    #[command(
        visible_alias = "rm",
        after_help = "Examples:\n  flog remote remove origin"
    )]
    Remove {
        /// The remote
        name: Word,
    },
    /// Rename a remote and its tracking refs
    #[command(after_help = "Examples:\n  flog remote rename origin upstream")]
    Rename {
        /// The remote
        old: Word,
        /// What to call it
        new: Word,
    },
    /// Print a remote's address
    #[command(after_help = "Examples:\n  flog remote get-url origin")]
    GetUrl {
        /// The address that pushes go to
        #[arg(long)]
        push: bool,
        /// The remote
        name: Word,
    },
    /// Change a remote's address
    #[command(after_help = "Examples:\n  flog remote set-url --push origin s3://bucket/data")]
    SetUrl {
        /// Only the address that pushes go to
        #[arg(long)]
        push: bool,
        /// The remote
        name: Word,
        /// Its new address
        address: Word,
    },
    /// Delete the tracking refs of branches that a remote no longer has
    #[command(after_help = "Examples:\n  flog remote prune origin")]
    Prune {
        /// Only list them
        #[arg(short = 'n', long)]
        dry_run: bool,
        /// The remotes
        #[arg(required = true, value_name = "NAME")]
        names: Vec<Word>,
    },
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo_or_store_to_change()?;
    match &args.action {
        None => return list(&args, context, &repo),
        Some(Action::GetUrl { push, name }) => {
            let url = manage::shown_url(&manage::find(&repo, name)?, url_use(*push));
            context.out.line(&[&url])?;
            return Ok(Exit::Done);
        }
        Some(Action::Add { name, address }) => manage::add(&repo, name, address)?,
        Some(Action::Remove { name }) => manage::remove(&repo, name)?,
        Some(Action::Rename { old, new }) => manage::rename(&repo, old, new)?,
        Some(Action::SetUrl {
            push,
            name,
            address,
        }) => manage::set_url(&repo, name, address, url_use(*push))?,
        Some(Action::Prune { dry_run, names }) => {
            for name in names {
                let stale = manage::stale_refs(&repo, name)?;
                if !dry_run {
                    stale.delete(&repo)?;
                }
                if !stale.names.is_empty() {
                    context.out.line(&[b"Pruning ", name])?;
                    context.out.line(&[b"URL: ", &stale.url])?;
                }
                let label = if *dry_run {
                    " * [would prune] "
                } else {
                    " * [pruned] "
                };
                for name in &stale.names {
                    context.out.line(&[label.as_bytes(), name.short()])?;
                }
            }
        }
    }
    context.save_store(&repo)?;
    Ok(Exit::Done)
}

fn url_use(is_push: bool) -> UrlUse {
    if is_push { UrlUse::Push } else { UrlUse::Fetch }
}

fn list(args: &Args, context: &mut Context, repo: &Repo) -> Outcome {
    let remotes = RemoteSettings::all(&repo.config)?;
    if args.json {
        json::print(&mut context.out, &remotes.iter().map(remote_json).collect())?;
        return Ok(Exit::Done);
    }
    for remote in &remotes {
        if !args.verbose {
            writeln!(context.out, "{}", remote.name)?;
            continue;
        }
        for (usage, label) in [(UrlUse::Fetch, " (fetch)"), (UrlUse::Push, " (push)")] {
            let url = manage::shown_url(remote, usage);
            context
                .out
                .line(&[remote.name.as_bytes(), b"\t", &url, label.as_bytes()])?;
        }
    }
    Ok(Exit::Done)
}

fn remote_json(remote: &RemoteSettings) -> Value {
    json!({ "name": remote.name })
        .with_text("url", &manage::shown_url(remote, UrlUse::Fetch)[..])
        .with_text("push_url", &manage::shown_url(remote, UrlUse::Push)[..])
}
