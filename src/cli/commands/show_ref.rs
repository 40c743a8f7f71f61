//! `flog show-ref`. The answer is "no" if no ref is found.

use crate::base::error::error;
use crate::base::quote::shown;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::output::Out;
use crate::history::revision;
use crate::naming::ref_list::{self, ListedRef};
use crate::object::ObjectId;
use crate::repo::Repo;
use crate::repo::refs::RefSpace;

/// List refs with their ids, or check that one exists
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog show-ref --tags\n  flog show-ref --verify --quiet refs/heads/main"
)]
pub struct Args {
    /// Only branches
    #[arg(long, visible_alias = "branches")]
    heads: bool,
    /// Only tags
    #[arg(long)]
    tags: bool,
    /// HEAD too
    #[arg(long)]
    head: bool,
    /// Take full names, each of which must exist
    #[arg(long, requires = "patterns")]
    verify: bool,
    /// Print nothing, and exit with 2 unless the ref of this full name exists
    #[arg(long, requires = "patterns", conflicts_with = "verify")]
    exists: bool,
    /// After an annotated tag, list what it leads to
    #[arg(short, long)]
    dereference: bool,
    /// Only the ids
    #[arg(short = 's', long)]
    hash: bool,
    /// Shorten ids, to no fewer than this many digits
    #[arg(long, value_name = "N", num_args = 0..=1, require_equals = true, default_missing_value = "7")]
    abbrev: Option<usize>,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// Only refs whose full names end in these parts
    #[arg(value_name = "PATTERN")]
    patterns: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet || args.exists);
    let repo = context.repo()?;
    let mut rows = ref_list::all(&repo)?;
    let head = repo
        .head()?
        .commit
        .map(|id| ListedRef::labelled(b"HEAD", id));
    if args.verify || args.exists {
        rows.extend(head);
        return verify(&args, &repo, &rows, &mut context.out);
    }
    rows.retain(|row| args.wants(row));
    for row in head.iter().filter(|_| args.head).chain(&rows) {
        write_row(&args, &repo, row, &mut context.out)?;
    }
    Ok(Exit::done_if(
        !rows.is_empty() || (args.head && head.is_some()),
    ))
}

impl Args {
    fn wants(&self, row: &ListedRef) -> bool {
        let is_of_wanted_kind = (self.heads && row.is(RefSpace::BRANCHES))
            || (self.tags && row.is(RefSpace::TAGS))
            || !(self.heads || self.tags);
        is_of_wanted_kind
            && (self.patterns.is_empty() || self.patterns.iter().any(|end| row.ends_with(end)))
    }
}

fn verify(args: &Args, repo: &Repo, rows: &[ListedRef], out: &mut Out) -> Outcome {
    for name in &args.patterns {
        match rows.iter().find(|row| row.full_name == **name) {
            Some(row) => write_row(args, repo, row, out)?,
            None if args.exists => return Ok(Exit::NoMatch),
            None if args.quiet => return Ok(Exit::No),
            None => return Err(error!(NotFound, "there is no ref {}", shown(&name[..])).into()),
        }
    }
    Ok(Exit::Done)
}

fn write_row(args: &Args, repo: &Repo, row: &ListedRef, out: &mut Out) -> anyhow::Result<()> {
    let spell = |id: ObjectId| match args.abbrev {
        Some(digits) => repo.store.abbreviate(id, digits),
        None => id.to_string(),
    };
    out.put(spell(row.id))?;
    if args.hash {
        out.put("\n")?;
    } else {
        out.line(&[b" ", &row.full_name])?;
    }
    if args.dereference {
        let peeled = revision::peel_tags(&repo.store, row.id)?.id;
        if peeled != row.id {
            out.line(&[spell(peeled).as_bytes(), b" ", &row.full_name, b"^{}"])?;
        }
    }
    Ok(())
}
