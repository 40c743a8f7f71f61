//! `flog clone`

use std::path::PathBuf;

use crate::base::os;
use crate::base::quote::shown;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::show::{json, transfer};
use crate::remote::choice::ORIGIN;
use crate::remote::clone::{self, CloneContent, CloneKind, CloneRequest};
use crate::repo::remotes::{self, parse_filter};

/// Copy a remote's history into a new directory
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog clone s3://bucket/data\n  flog clone --depth 1 host:data.flog job\n  flog clone --mirror . ../backup.flog"
)]
pub struct Args {
    /// Start on this branch or tag, and not on the remote's default branch
    #[arg(short, long, value_name = "NAME")]
    branch: Option<Word>,
    /// What to call the remote
    #[arg(short, long, value_name = "NAME", default_value = ORIGIN)]
    origin: Word,
    /// Make a store, which has no working tree
    #[arg(long)]
    bare: bool,
    /// Make a store that a fetch keeps equal to the remote
    #[arg(long)]
    mirror: bool,
    /// Leave the working tree empty
    #[arg(short, long)]
    no_checkout: bool,
    /// Take only one branch, now and in later fetches
    #[arg(long, overrides_with = "no_single_branch")]
    single_branch: bool,
    /// Take every branch, even with --depth
    #[arg(long)]
    no_single_branch: bool,
    /// Take no tags, now or in later fetches
    #[arg(long)]
    no_tags: bool,
    /// Take every commit, but the content of only the newest N; the rest is fetched when it is needed
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), conflicts_with_all = ["bare", "mirror"])]
    depth: Option<u32>,
    /// Take no content until it is needed, now or in later fetches; blob:none, blob:limit=N and tree:N all mean that
    #[arg(long, value_name = "FILTER", value_parser = parse_filter, conflicts_with_all = ["bare", "mirror"])]
    filter: Option<String>,
    /// Use a setting for the clone, and keep it there unless only the user's file may have it
    #[arg(short, long, value_name = "KEY=VALUE", value_parser = parse_setting)]
    config: Vec<(String, String)>,
    /// Fail with status 2, after the clone, if it has submodules, since flog does not fetch them
    #[arg(long, visible_alias = "recursive")]
    recurse_submodules: bool,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// Print the refs, bytes and requests as JSON
    #[arg(long, conflicts_with = "quiet")]
    json: bool,
    /// A store, a git remote, or a flog repository on this machine
    address: Word,
    /// Where to put the clone; by default a directory named after the address
    #[arg(value_name = "DIR")]
    directory: Option<PathBuf>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let request = CloneRequest {
        address: &args.address,
        directory: args.directory.as_deref(),
        kind: args.kind(),
        origin: remotes::valid_name(&args.origin)?,
        branch: args.branch.as_deref(),
        single_branch: args.is_single_branch(),
        takes_tags: !args.no_tags,
        content: args.content(),
        settings: &args.config,
    };
    let directory = request.destination()?;
    context.say(&format!("Cloning into {}...", shown(os::bytes(&directory))));
    context.env.settings.extend(args.config.iter().cloned());
    let fetched = request.run(&directory, &context.env)?;
    if args.json {
        json::print(&mut context.out, &transfer::fetches_json(&[fetched]))?;
    }
    if args.recurse_submodules && args.kind() == CloneKind::WithFiles {
        clone::require_no_submodules(&directory, &context.env)?;
    }
    Ok(Exit::Done)
}

fn parse_setting(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("use KEY=VALUE")?;
    Ok((key.to_owned(), value.to_owned()))
}

impl Args {
    fn kind(&self) -> CloneKind {
        if self.mirror {
            CloneKind::Mirror
        } else if self.bare {
            CloneKind::Store
        } else if self.no_checkout {
            CloneKind::WithoutFiles
        } else {
            CloneKind::WithFiles
        }
    }

    fn is_single_branch(&self) -> bool {
        self.single_branch || (self.depth.is_some() && !self.no_single_branch)
    }

    fn content(&self) -> CloneContent {
        match (&self.filter, self.depth) {
            (Some(_), _) => CloneContent::Filtered,
            (None, Some(depth)) => CloneContent::Depth(depth as usize),
            (None, None) => CloneContent::All,
        }
    }
}
