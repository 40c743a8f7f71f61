//! `flog remote`

use std::io::{self, Write};

use serde_json::{Value, json};

use super::fetch;
use crate::cli::arguments::{Word, as_slices};
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome, Usage};
use crate::cli::show::json::{self, WithText};
use crate::cli::show::{self, transfer::Listed};
use crate::remote::choice::Remote;
use crate::remote::fetch::FetchRequest;
use crate::remote::manage::{self, EarlierBranches, StaleRefs, UrlUse};
use crate::remote::overview::RemoteOverview;
use crate::repo::Repo;
use crate::repo::remotes::RemoteSettings;

/// List, add, rename and remove remotes
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog remote -v\n  flog remote add origin s3://bucket/data\n  flog remote prune origin"
)]
pub struct Args {
    /// List each remote's addresses too; with update, also the refs that are up to date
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
        /// Fetch from it at once
        #[arg(short, long)]
        fetch: bool,
        /// Have fetches take only this branch
        #[arg(short, long, value_name = "BRANCH")]
        track: Vec<Word>,
        /// What to call it
        name: Word,
        /// A store, a git remote, or a flog repository on this machine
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
    /// Say how a remote's branches stand to those here
    #[command(after_help = "Examples:\n  flog remote show origin")]
    Show {
        /// Do not ask the remote
        #[arg(short = 'n')]
        is_offline: bool,
        /// The remotes; with none, list their names
        #[arg(value_name = "NAME")]
        names: Vec<Word>,
    },
    /// Fetch from remotes
    #[command(after_help = "Examples:\n  flog remote update --prune")]
    Update {
        /// Delete the tracking refs of branches that are gone
        #[arg(short, long)]
        prune: bool,
        /// The remotes; by default all
        #[arg(value_name = "NAME")]
        names: Vec<Word>,
    },
    /// Say which branch REMOTE/HEAD stands for
    #[command(after_help = "Examples:\n  flog remote set-head origin --auto")]
    #[command(group = clap::ArgGroup::new("head").required(true))]
    SetHead {
        /// The remote
        name: Word,
        /// Its branch
        #[arg(group = "head")]
        branch: Option<Word>,
        /// Ask the remote for its default branch
        #[arg(short, long, group = "head")]
        auto: bool,
        /// Have it stand for none
        #[arg(short, long, group = "head")]
        delete: bool,
    },
    /// Choose the branches that fetches take
    #[command(after_help = "Examples:\n  flog remote set-branches origin '*'")]
    SetBranches {
        /// Keep those that they take now
        #[arg(long)]
        add: bool,
        /// The remote
        name: Word,
        /// Its branches, or patterns
        #[arg(required = true, value_name = "BRANCH")]
        branches: Vec<Word>,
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
    if args.json && args.action.is_some() {
        return Err(Usage("--json is for the list of remotes").into());
    }
    let mut repo = context.repo_or_store_to_change()?;
    let listed = Listed::all_if(args.verbose);
    match &args.action {
        None => return list(&args, context, &repo),
        Some(Action::Show { names, .. }) if names.is_empty() => return list(&args, context, &repo),
        Some(Action::Show { is_offline, names }) => {
            for name in names {
                let mut overview = RemoteOverview::of(&repo, name)?;
                if !is_offline {
                    overview.ask(&repo)?;
                }
                show::remote::write(&mut context.out, &overview)?;
            }
            return Ok(Exit::Done);
        }
        Some(Action::GetUrl { push, name }) => {
            let url = manage::shown_url(&manage::find(&repo, name)?, url_use(*push));
            context.out.line(&[&url])?;
            return Ok(Exit::Done);
        }
        Some(Action::Update { prune, names }) => {
            return update(context, &repo, names, prune.then_some(true), listed);
        }
        Some(Action::Add {
            name,
            address,
            fetch,
            track,
        }) => {
            manage::add(&repo, name, address, &as_slices(track))?;
            if *fetch {
                repo.reload_config()?;
                return update(context, &repo, std::slice::from_ref(name), None, listed);
            }
        }
        Some(Action::Remove { name }) => manage::remove(&repo, name)?,
        Some(Action::Rename { old, new }) => manage::rename(&repo, old, new)?,
        Some(Action::SetUrl {
            push,
            name,
            address,
        }) => manage::set_url(&repo, name, address, url_use(*push))?,
        Some(Action::SetHead {
            name, auto: true, ..
        }) => {
            let branch = manage::ask_default_branch(&repo, name)?;
            manage::set_head(&repo, name, Some(&branch))?;
            context.out.line(&[name, b"/HEAD set to ", &branch])?;
        }
        Some(Action::SetHead { name, branch, .. }) => {
            manage::set_head(&repo, name, branch.as_deref())?
        }
        Some(Action::SetBranches {
            add,
            name,
            branches,
        }) => {
            let earlier = if *add {
                EarlierBranches::Kept
            } else {
                EarlierBranches::Dropped
            };
            manage::set_branches(&repo, name, &as_slices(branches), earlier)?;
        }
        Some(Action::Prune { dry_run, names }) => {
            for name in names {
                let stale = manage::stale_refs(&repo, name)?;
                if !dry_run {
                    stale.delete(&repo)?;
                }
                let label = if *dry_run { "would prune" } else { "pruned" };
                write_pruned(context, name, &stale, label)?;
            }
        }
    }
    context.save_store(&repo)?;
    Ok(Exit::Done)
}

/// Fetches from the remotes `names`, or from all.
fn update(
    context: &mut Context,
    repo: &Repo,
    names: &[Word],
    prune: Option<bool>,
    listed: Listed,
) -> Outcome {
    let mut remotes = Vec::new();
    for name in names {
        remotes.push(Remote::Named(manage::find(repo, name)?));
    }
    if names.is_empty() {
        remotes = Remote::all(repo)?;
    }
    let request = FetchRequest {
        prune,
        ..FetchRequest::default()
    };
    let fetches = fetch::fetch_each(context, repo, &request, &remotes, listed)?;
    Ok(fetch::exit_after(&fetches, &remotes))
}

fn write_pruned(
    context: &mut Context,
    remote: &[u8],
    stale: &StaleRefs,
    label: &str,
) -> io::Result<()> {
    let out = &mut context.out;
    if !stale.names.is_empty() {
        out.line(&[b"Pruning ", remote])?;
        out.line(&[b"URL: ", &stale.url])?;
    }
    for name in &stale.names {
        out.line(&[b" * [", label.as_bytes(), b"] ", name.short()])?;
    }
    Ok(())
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
