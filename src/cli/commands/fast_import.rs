//! `flog fast-import`

use std::io::{self, BufReader, Read};

use crate::base::quote::printable;
use crate::cli::Outcome;
use crate::cli::context::Context;
use crate::cli::show::outcome;
use crate::interop::fast_import::{self, ImportedStream};
use crate::repo::refs::RefSpace;

const INPUT_BUFFER_BYTES: usize = 1 << 16;

/// Read a history in git's fast-import format from standard input
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fossil export --git project.fossil | flog fast-import\n  git -C ../project fast-export --all | flog fast-import"
)]
pub struct Args {
    /// Move branches backwards and replace tags, to match the stream
    #[arg(short, long)]
    force: bool,
    /// Fail unless the stream ends in 'done'
    #[arg(long)]
    done: bool,
    /// How the stream writes dates
    #[arg(long, value_name = "FORMAT", value_parser = ["raw", "raw-permissive", "rfc2822", "now"])]
    date_format: Option<String>,
    /// Print only what the stream asks for
    #[arg(short, long)]
    quiet: bool,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    // The flag is the stream's own feature, said beforehand.
    let feature = args
        .date_format
        .map(|format| format!("feature date-format={format}\n"));
    let stream = io::Cursor::new(feature.unwrap_or_default()).chain(io::stdin());
    let mut input = BufReader::with_capacity(INPUT_BUFFER_BYTES, stream);
    let flags = fast_import::ImportFlags {
        force: args.force,
        needs_done: args.done,
    };
    let ImportedStream { updates, quiet } =
        fast_import::import(&repo, &mut input, &mut context.out, flags)?;

    context.hush(args.quiet || quiet);
    let exit = outcome::write_updates(context, &updates);
    let first_branch = updates
        .changed
        .iter()
        .find(|name| name.is(RefSpace::BRANCHES));
    if let Some(branch) = first_branch
        && repo.head().is_ok_and(|head| head.commit.is_none())
    {
        let branch = printable(branch.short());
        context.hint(&format!("'flog switch {branch}' checks out its files"));
    }
    Ok(exit)
}
