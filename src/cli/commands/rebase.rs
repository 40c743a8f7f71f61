//! `flog rebase`

use super::picking::{self, Resumption};
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::{Exit, Outcome};
use crate::object::Kind;
use crate::repo::refs::Head;
use crate::repo::refs::RefSpace;
use crate::worktree::Transaction;

/// Replay a branch's own commits on top of another
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog rebase main\n  flog rebase --onto main old-base fix\n  flog rebase --continue"
)]
pub struct Args {
    /// Replay onto this commit, and not onto UPSTREAM
    #[arg(long, value_name = "COMMIT", conflicts_with = "action")]
    onto: Option<Word>,
    #[command(flatten)]
    resumption: Resumption,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// The commits that this lacks are replayed
    #[arg(required_unless_present = "action", conflicts_with = "action")]
    upstream: Option<Word>,
    /// The branch to rebase; the current one by default
    branch: Option<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo()?;
    if let Some(exit) = args.resumption.run(context, &repo, "rebase")? {
        return Ok(exit);
    }
    let (mut transaction, name) = (
        Transaction::begin(&repo)?,
        args.upstream.as_deref().unwrap_or_default(),
    );
    let (upstream, onto) = (
        repo.resolve_as(Kind::Commit, name)?,
        repo.resolve_as(Kind::Commit, args.onto.as_deref().unwrap_or(name))?,
    );
    let subject = match args
        .branch
        .as_deref()
        .map(|name| {
            repo.find_ref(RefSpace::Branches, name)
                .map(|found| (name, found))
        })
        .transpose()?
    {
        Some((_, Some((branch, id)))) => Head {
            branch: Some(branch),
            commit: Some(id),
        },
        Some((name, None)) => Head {
            branch: None,
            commit: Some(repo.resolve_as(Kind::Commit, name)?),
        },
        None => repo.head()?,
    };
    match transaction.start_rebase(subject, upstream, onto)? {
        Some(replayed) => picking::finish(context, transaction, "rebase", name, &replayed),
        None => {
            transaction.commit([b"rebase ", name].concat())?;
            context.out.put("The branch is up to date.\n")?;
            Ok(Exit::Done)
        }
    }
}
