//! `flog rev-list`: the ids of the commits that `log` would show.

use std::io::{self, Write};

use crate::base::error::{Result, lacking};
use crate::base::quote::shown;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::output::Out;
use crate::cli::show::commit_style::CommitStyle;
use crate::cli::show::format;
use crate::cli::show::format_args::FormatArgs;
use crate::cli::walk_args::WalkArgs;
use crate::cli::{Exit, Outcome, Usage};
use crate::history::labels::LabelFilter;
use crate::history::range_sides::{RangeSide, RangeSides};
use crate::history::selection::SelectedCommit;
use crate::object::ObjectId;

/// List the ids of commits, newest first
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog rev-list --count HEAD\n  flog rev-list --parents --merges main..fix\n  flog rev-list --left-right --count 'HEAD...@{u}'"
)]
pub struct Args {
    /// Print only how many there are
    #[arg(long)]
    count: bool,
    /// Print each commit's parents after it
    #[arg(long)]
    parents: bool,
    /// Shorten each commit's own id
    #[arg(long)]
    abbrev_commit: bool,
    /// After each commit's id, print this text with the placeholders of log
    #[arg(long, visible_alias = "pretty", conflicts_with = "count")]
    format: Option<Word>,
    /// With --format, leave out the line with the id
    #[arg(long, requires = "format")]
    no_commit_header: bool,
    /// Print each commit's short id and subject
    #[arg(long, conflicts_with_all = ["format", "count"])]
    oneline: bool,
    /// Print nothing; only check that the commits can be read
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    walk: WalkArgs,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    if args.walk.words.is_empty() && !args.walk.names_refs() {
        return Err(Usage("rev-list needs a revision, or --all").into());
    }
    context.hush(args.quiet);
    let repo = context.repo()?;
    let out = &mut context.out;
    let scope = args.walk.scope(&repo)?;
    // Limited to paths, a commit's parents are its nearest ancestors that are listed too.
    let rewrites_parents = args.parents && !scope.paths.is_everything();
    let mut query = args.walk.query(&repo, &scope, &LabelFilter::default())?;
    query.link_ancestors = rewrites_parents;

    let commits = query.run(&repo.store)?;
    if args.count {
        write_count(out, commits, scope.sides.as_ref())?;
        return Ok(Exit::Done);
    }
    let usual = FormatArgs::usual();
    let style = CommitStyle::new(&repo, &usual)?;
    let text = args.format.as_deref().map(placeholders).transpose()?;
    for selected in commits {
        let selected = selected?;
        if !args.no_commit_header {
            let parents = if rewrites_parents {
                &selected.linked
            } else {
                &selected.commit.parents
            };
            let side = scope.sides.as_ref().map(|sides| sides.of(selected.id));
            write_header(&args, &style, out, &selected, side, parents)?;
        }
        if let Some(text @ [_, ..]) = text {
            format::expand(&style, out, text, selected.id, &selected.commit)?;
            out.put("\n")?;
        }
    }
    Ok(Exit::Done)
}

/// The text of a format that is not one of the named layouts.
fn placeholders(format: &[u8]) -> Result<&[u8]> {
    match format
        .strip_prefix(b"format:")
        .or(format.strip_prefix(b"tformat:"))
    {
        Some(text) => Ok(text),
        None if format.is_empty() || format.contains(&b'%') => Ok(format),
        None => Err(lacking(
            format_args!("layout {} for 'rev-list'", shown(format)),
            "use 'flog log'",
        )),
    }
}

fn write_header(
    args: &Args,
    style: &CommitStyle,
    out: &mut Out,
    selected: &SelectedCommit,
    side: Option<RangeSide>,
    parents: &[ObjectId],
) -> io::Result<()> {
    if args.format.is_some() {
        out.put("commit ")?;
    }
    if let Some(side) = side {
        out.put(side.mark())?;
    }
    if args.abbrev_commit || args.oneline {
        out.put(style.short_id(selected.id))?;
    } else {
        out.put(selected.id.hex())?;
    }
    for &parent in parents.iter().filter(|_| args.parents) {
        write!(out, " {parent}")?;
    }
    if args.oneline {
        out.put(" ")?;
        out.put(selected.commit.subject())?;
    }
    out.put("\n")
}

/// How many `commits` there are, or with `sides` how many on the left and on the right.
fn write_count(
    out: &mut Out,
    commits: impl Iterator<Item = Result<SelectedCommit>>,
    sides: Option<&RangeSides>,
) -> anyhow::Result<()> {
    let mut total = 0;
    let mut on_the_left = 0;
    for selected in commits {
        let id = selected?.id;
        total += 1;
        if sides.is_some_and(|sides| sides.of(id) == RangeSide::Left) {
            on_the_left += 1;
        }
    }
    match sides {
        Some(_) => writeln!(out, "{on_the_left}\t{}", total - on_the_left)?,
        None => writeln!(out, "{total}")?,
    }
    Ok(())
}
