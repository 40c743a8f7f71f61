//! `flog fast-import`

use crate::base::quote::printable;
use crate::cli::Outcome;
use crate::cli::context::Context;
use crate::cli::show::outcome;
use crate::interop::fast_import;
use crate::repo::refs::RefSpace;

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
    /// Print only what the stream asks for
    #[arg(short, long)]
    quiet: bool,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let mut input = std::io::BufReader::with_capacity(1 << 16, std::io::stdin());
    let updates = fast_import::import(&repo, &mut input, &mut context.out, args.force, args.done)?;
    context.hush(args.quiet);
    let exit = outcome::write_updates(context, &updates);
    if let Some(branch) = updates
        .changed
        .iter()
        .find(|name| name.is(RefSpace::Branches))
        .filter(|_| repo.head().is_ok_and(|head| head.commit.is_none()))
    {
        context.hint(&format!(
            "'flog switch {}' checks out its files",
            printable(branch.short())
        ));
    }
    Ok(exit)
}
