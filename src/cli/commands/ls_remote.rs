//! `flog ls-remote`

use std::path::Path;

use serde_json::{Value, json};

use crate::cli::arguments::{Word, as_slices};
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::show::json::{self, WithText};
use crate::naming::ref_order;
use crate::remote::listing::{self, ListedRef, RefFilter};

/// List a remote's refs
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog ls-remote\n  flog ls-remote --tags s3://bucket/data 'v1.*'"
)]
pub struct Args {
    /// List branches
    #[arg(short, long, visible_alias = "heads")]
    branches: bool,
    /// List tags
    #[arg(short, long)]
    tags: bool,
    /// Leave out HEAD, and what tags lead to
    #[arg(long)]
    refs: bool,
    /// Also say which branch HEAD is on
    #[arg(long, conflicts_with = "json")]
    symref: bool,
    /// Sort by refname or version:refname; with a - before it, backwards
    #[arg(long, value_name = "KEY", allow_hyphen_values = true)]
    sort: Option<String>,
    /// Only print the remote's address
    #[arg(long, conflicts_with = "json")]
    get_url: bool,
    /// Exit with 2 if no ref is listed
    #[arg(long)]
    exit_code: bool,
    /// Do not name the address on standard error
    #[arg(short, long)]
    quiet: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// A remote's name or an address; by default the current branch's remote, or origin
    remote: Option<Word>,
    /// List only the refs whose names end in one of these
    #[arg(value_name = "PATTERN")]
    patterns: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush_messages(args.quiet);
    if args.get_url {
        let url = listing::address(Path::new("."), args.remote.as_deref(), &context.env)?;
        context.out.line(&[&url])?;
        return Ok(Exit::Done);
    }
    let mut peer = listing::connect(Path::new("."), args.remote.as_deref(), &context.env)?;
    if args.remote.is_none() {
        context.say(&format!("From {}", String::from_utf8_lossy(&peer.url)));
    }
    let filter = RefFilter {
        branches: args.branches,
        tags: args.tags,
        only_refs: args.refs,
        patterns: as_slices(&args.patterns),
    };
    let mut listed = filter.apply(&mut peer)?;
    if let Some(key) = &args.sort {
        ref_order::sort_by_name(key, &mut listed, |one| &one.name)?;
    }
    if args.json {
        json::print(&mut context.out, &listed.iter().map(ref_json).collect())?;
    } else {
        for ListedRef { name, id, branch } in &listed {
            if let Some(branch) = branch.as_ref().filter(|_| args.symref) {
                context
                    .out
                    .line(&[b"ref: ", &branch.to_git(), b"\t", name])?;
            }
            context.out.line(&[&id.hex(), b"\t", name])?;
        }
    }
    Ok(if args.exit_code && listed.is_empty() {
        Exit::NoMatch
    } else {
        Exit::Done
    })
}

fn ref_json(listed: &ListedRef) -> Value {
    json!({ "id": json::id(listed.id) })
        .with_text("name", &listed.name[..])
        .with_text(
            "branch",
            listed
                .branch
                .as_ref()
                .map(|branch| branch.to_git())
                .as_deref(),
        )
}
