//! `flog ls-tree`: the entries of a tree, as seen from the current directory.

use std::io::Write;

use crate::base::error::Result;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::output::{Out, PathForm, relative};
use crate::cli::show::objects::write_entry_start;
use crate::cli::{Exit, Outcome};
use crate::history::revision;
use crate::history::tree_listing::{TreeListing, WantedPath};
use crate::object::{Kind, Version};
use crate::repo::Repo;
use crate::store::Store;

/// List the entries of a tree
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  flog ls-tree HEAD\n  flog ls-tree -r --name-only v1.0 src/")]
pub struct Args {
    /// Go into directories
    #[arg(short)]
    recursive: bool,
    /// List the directories that are entered too
    #[arg(short)]
    trees: bool,
    /// List only directories
    #[arg(short)]
    directories: bool,
    /// Give each file's size
    #[arg(short, long, conflicts_with = "name_only")]
    long: bool,
    /// Only the paths
    #[arg(long)]
    name_only: bool,
    /// Start at the top of the tree, wherever you are
    #[arg(long)]
    full_tree: bool,
    /// Print paths from the top of the working tree
    #[arg(long)]
    full_name: bool,
    /// End paths with NUL, and do not quote
    #[arg(short = 'z')]
    nul: bool,
    /// A tree, or a commit or tag that leads to one
    #[arg(value_name = "TREE")]
    name: Word,
    /// Only these paths; with a slash at the end, what is in the directory
    #[arg(value_name = "PATH")]
    paths: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let root = revision::resolve_as(&repo, Kind::Tree, &args.name)?;
    let here: &[u8] = if args.full_tree { b"" } else { repo.prefix() };
    let listing = TreeListing {
        store: &repo.store,
        wanted: wanted_paths(&repo, here, &args.paths)?,
        recursive: args.recursive,
        with_entered: args.trees,
        only_directories: args.directories,
    };
    listing.for_each(root, |path, version| {
        write_entry(
            &args,
            &repo.store,
            &mut context.out,
            &relative(path, if args.full_name { b"" } else { here }),
            version,
        )
    })?;
    Ok(Exit::Done)
}

/// The paths that were typed in the directory `here`, or else that directory's contents.
fn wanted_paths(repo: &Repo, here: &[u8], typed: &[Word]) -> Result<Vec<WantedPath>> {
    if typed.is_empty() {
        return Ok(vec![WantedPath::parse(repo, here, b".")?]);
    }
    typed
        .iter()
        .map(|path| WantedPath::parse(repo, here, path))
        .collect()
}

fn write_entry(
    args: &Args,
    store: &Store,
    out: &mut Out,
    path: &[u8],
    version: Version,
) -> anyhow::Result<()> {
    if args.long {
        let size = size_text(store, version)?;
        write_entry_start(out, version)?;
        write!(out, " {size:>7}\t")?;
    } else if !args.name_only {
        write_entry_start(out, version)?;
        out.put("\t")?;
    }
    let form = PathForm::nul_terminated_if(args.nul);
    Ok(out.path(path, form, b'\n')?)
}

/// A file's size in bytes, or a dash for anything else.
fn size_text(store: &Store, version: Version) -> Result<String> {
    match version.mode.kind() {
        Kind::Blob => Ok(store.size(version.id)?.to_string()),
        _ => Ok("-".to_owned()),
    }
}
