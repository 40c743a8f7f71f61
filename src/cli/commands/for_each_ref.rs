//! `flog for-each-ref`

use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::ref_args::RefListArgs;
use crate::history::labels;
use crate::naming::ref_format::RefFormat;
use crate::naming::ref_list::{self, ListedRef};
use crate::naming::ref_order;

const USUAL_FORMAT: &[u8] = b"%(objectname) %(objecttype)\t%(refname)";

/// List refs of every kind, in a format of your own
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog for-each-ref --format='%(refname:short)' refs/heads\n  flog for-each-ref --sort=-creatordate --count=1 refs/tags"
)]
pub struct Args {
    /// Stop after this many refs
    #[arg(long, value_name = "N")]
    count: Option<usize>,
    /// Quote each value for a shell to read
    #[arg(short, long)]
    shell: bool,
    /// Leave out the refs that match
    #[arg(long, value_name = "PATTERN")]
    exclude: Vec<Word>,
    /// Only refs whose full names start with these parts, or match these wildcards
    #[arg(value_name = "PATTERN")]
    patterns: Vec<Word>,
    #[command(flatten)]
    listing: RefListArgs,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let fits = |row: &ListedRef, patterns: &[Word]| {
        patterns
            .iter()
            .any(|pattern| labels::fits_full_name(pattern, &row.full_name))
    };
    let mut rows = ref_list::all(&repo)?;
    rows.retain(|row| {
        (args.patterns.is_empty() || fits(row, &args.patterns)) && !fits(row, &args.exclude)
    });
    let rows = args
        .listing
        .filter(&repo)?
        .apply(&repo.store, rows, |row| row.id)?;
    let mut rows = ref_order::sorted(&repo, &args.listing.sort, rows, ListedRef::clone)?;
    if let Some(count @ 1..) = args.count {
        rows.truncate(count);
    }
    let mut format = RefFormat::parse(args.listing.format.as_deref().unwrap_or(USUAL_FORMAT))?;
    if args.shell {
        format = format.quoted_for_shell();
    }
    args.listing
        .write_parsed(&mut context.out, &repo, &format, rows.into_iter())?;
    Ok(Exit::Done)
}
