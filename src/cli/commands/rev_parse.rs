//! `flog rev-parse`

use std::io::Write;

use crate::base::error::error;
use crate::base::os;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::{Exit, Outcome};
use crate::history::syntax;
use crate::history::walk::Range;
use crate::repo::refs::{RefName, Target};

/// Turn revisions into ids, or print facts about the repository
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog rev-parse --short HEAD\n  flog rev-parse --abbrev-ref HEAD\n  flog rev-parse -q --verify v1.0 || echo untagged"
)]
pub struct Args {
    /// Take exactly one revision, which must exist
    #[arg(long)]
    verify: bool,
    /// With --verify, exit with 1 and print nothing if it does not
    #[arg(short, long)]
    quiet: bool,
    /// Shorten ids, to no fewer than this many digits
    #[arg(long, value_name = "N", num_args = 0..=1, require_equals = true, default_missing_value = "7")]
    short: Option<usize>,
    /// Print the name of the branch or tag; HEAD when detached
    #[arg(long)]
    abbrev_ref: bool,
    /// Print the top of the working tree
    #[arg(long)]
    show_toplevel: bool,
    /// Print the way from the top to the current directory
    #[arg(long)]
    show_prefix: bool,
    /// Print whether the current directory is in the working tree
    #[arg(long)]
    is_inside_work_tree: bool,
    /// Revisions or ranges
    #[arg(value_name = "REVISION")]
    names: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let (repo, out) = (context.repo()?, &mut context.out);
    let facts = [
        (args.show_toplevel, os::bytes(&repo.root).to_vec()),
        (args.show_prefix, repo.prefix.join(b"").to_vec()),
        (
            args.is_inside_work_tree,
            (repo.prefix.names().next() != Some(crate::repo::DIRECTORY.as_bytes()))
                .to_string()
                .into(),
        ),
    ];
    facts
        .iter()
        .filter(|(wanted, _)| *wanted)
        .try_for_each(|(_, fact)| out.line(&[fact]))?;
    if args.verify && (args.names.len() != 1 || syntax::split_range(&args.names[0]).is_some()) {
        return if args.quiet {
            Ok(Exit::No)
        } else {
            Err(error!(Invalid, "--verify needs a single revision").into())
        };
    }
    let spelled = |id| repo.store.abbreviate(id, args.short.unwrap_or(40));
    for name in &args.names {
        if syntax::range_start(name).is_some() {
            let mut range = Range::default();
            repo.extend_range(&mut range, name)?;
            range
                .tips
                .iter()
                .rev()
                .try_for_each(|&id| writeln!(out, "{}", spelled(id)))?;
            range
                .hidden
                .iter()
                .try_for_each(|&id| writeln!(out, "^{}", spelled(id)))?;
            continue;
        }
        let id = match repo.resolve(name) {
            Err(error)
                if args.verify && args.quiet && error.kind() == crate::ErrorKind::NotFound =>
            {
                return Ok(Exit::No);
            }
            other => other?,
        };
        match &name[..] {
            _ if !args.abbrev_ref => writeln!(out, "{}", spelled(id))?,
            b"HEAD" | b"@" => {
                out.line(&[repo.head()?.branch.unwrap_or_else(RefName::head).short()])?
            }
            b"@{-1}" => repo
                .previous_checkout(1)?
                .iter()
                .filter_map(Target::branch)
                .try_for_each(|branch| out.line(&[branch.short()]))?,
            name => repo
                .lookup_ref(name)?
                .iter()
                .try_for_each(|(name, _)| out.line(&[name.short()]))?,
        }
    }
    Ok(Exit::Done)
}
