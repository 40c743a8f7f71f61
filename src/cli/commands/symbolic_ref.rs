//! `flog symbolic-ref`

use crate::base::error::error;
use crate::base::os;
use crate::base::quote::printable;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::naming::{ref_list, ref_updates};
use crate::remote::upkeep;
use crate::worktree::recovery;

/// Print or set the branch that HEAD, or a remote's HEAD, stands for
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog symbolic-ref --short HEAD\n  flog symbolic-ref HEAD refs/heads/main"
)]
pub struct Args {
    /// Print the short name
    #[arg(long)]
    short: bool,
    /// Exit with 1 and print nothing if it stands for no ref
    #[arg(short, long)]
    quiet: bool,
    /// Forget a remote's HEAD
    #[arg(short, long, conflicts_with = "target")]
    delete: bool,
    /// What to call the change in the reflog
    #[arg(short = 'm', value_name = "REASON")]
    reason: Option<Word>,
    /// HEAD, or such as refs/remotes/origin/HEAD
    name: Word,
    /// The full name of the ref that it is to stand for; the index and the files stay as they are
    target: Option<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    if let (Some(store), b"HEAD", Some(target)) = (&repo.shown_store, &args.name[..], &args.target)
    {
        let store = upkeep::place_for_store(os::bytes(&store.path), &context.env)?;
        store.set_default_branch(&ref_updates::branch_for_head(target)?)?;
        return Ok(Exit::Done);
    }
    if args.delete || args.target.is_some() {
        let mut refs = recovery::begin_refs(&repo)?;
        ref_updates::set_symbolic(&mut refs, &args.name, args.target.as_deref())?;
        refs.commit([b"symbolic-ref: ", &args.reason.unwrap_or(args.name)[..]].concat())?;

        return Ok(Exit::Done);
    }
    match ref_updates::symbolic_target(&repo, &args.name)? {
        Some(target) if args.short => context
            .out
            .line(&[&ref_list::short_name(&repo, &target.to_git())])?,
        Some(target) => context.out.line(&[&target.to_git()])?,
        None if args.quiet => return Ok(Exit::No),
        None => {
            return Err(error!(
                Invalid,
                "ref {} is not a symbolic ref",
                printable(&args.name)
            )
            .into());
        }
    }
    Ok(Exit::Done)
}
