//! `flog ls-tree`

use std::io::Write;

use crate::base::error::Result;
use crate::base::limits;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::output::{Out, relative};
use crate::cli::{Exit, Outcome};
use crate::history::changes;
use crate::history::pathspec::from_top;
use crate::object::{Kind, ObjectId, RepoPath};
use crate::object::{Version, tree};
use crate::repo::Repo;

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

struct Lister<'a> {
    repo: &'a Repo,
    args: &'a Args,
    prefix: &'a [u8],
    /// Each path, and whether it stands for what is inside it.
    wanted: Vec<(RepoPath, bool)>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let (root, prefix) = (
        repo.resolve_as(Kind::Tree, &args.name)?,
        if args.full_tree {
            &b""[..]
        } else {
            &repo.prefix
        },
    );
    let is_inside = |typed: &[u8]| {
        matches!(
            typed.rsplit(|&byte| byte == b'/').next(),
            Some(b"" | b"." | b"..")
        )
    };
    let typed = args
        .paths
        .iter()
        .map(|path| &path[..])
        .chain(args.paths.is_empty().then_some(&b"."[..]));
    let wanted = typed
        .map(|typed| Ok((from_top(&repo, prefix, typed)?, is_inside(typed))))
        .collect::<Result<_>>()?;
    if args.recursive {
        changes::check_path_count(&repo.store, root)?;
    }
    Lister {
        repo: &repo,
        args: &args,
        prefix,
        wanted,
    }
    .list(&mut context.out, &RepoPath::default(), root, 0)
    .map(|()| Exit::Done)
}

impl Lister<'_> {
    fn list(
        &self,
        out: &mut Out,
        directory: &RepoPath,
        id: ObjectId,
        depth: usize,
    ) -> anyhow::Result<()> {
        limits::check_depth(depth)?;
        let args = self.args;
        for entry in tree::entries(&self.repo.store.read(Kind::Tree, id)?) {
            let entry = entry?;
            let (path, is_directory) = (
                directory.join(&entry.name),
                entry.version.mode.is_directory(),
            );
            let leads_on = is_directory
                && self.wanted.iter().any(|(wanted, inside)| {
                    wanted.beneath(&path).is_some() || (*inside && *wanted == path)
                });
            let is_wanted = self.wanted.iter().any(|(wanted, inside)| {
                path.beneath(wanted).is_some() || (!inside && *wanted == path)
            });
            let enters = leads_on || (is_wanted && is_directory && args.recursive);
            let is_listed = if enters {
                args.trees || (args.directories && args.recursive)
            } else {
                is_wanted && !(args.directories && entry.version.mode.kind() == Kind::Blob)
            };
            let name = relative(&path, self.prefix);
            if is_listed && args.name_only {
                out.path(&name, args.nul, b'\n')?;
            } else if is_listed {
                let size = || {
                    if entry.version.mode.kind() == Kind::Blob {
                        self.repo
                            .store
                            .open(entry.version.id)
                            .map(|blob| blob.size().to_string())
                    } else {
                        Ok("-".to_owned())
                    }
                };
                write_entry(
                    out,
                    entry.version,
                    args.long.then(size).transpose()?,
                    &name,
                    args.nul,
                )?;
            }
            if enters {
                self.list(out, &path, entry.version.id, depth + 1)?;
            }
        }
        Ok(())
    }
}

pub fn write_entry(
    out: &mut Out,
    version: Version,
    size: Option<String>,
    path: &[u8],
    nul: bool,
) -> std::io::Result<()> {
    write!(
        out,
        "{}{}{}\t",
        version.mode.line_start(),
        version.id,
        size.map(|size| format!(" {size:>7}")).unwrap_or_default()
    )?;
    out.path(path, nul, b'\n')
}
