//! `flog fast-export`

use crate::base::error::error;
use crate::base::quote::shown;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::{Exit, Outcome};
use crate::history::syntax;
use crate::interop::fast_export;
use crate::object::Kind;
use crate::repo::refs::RefSpace;

/// Write history in git's fast-import format to standard output
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog fast-export --all | git -C ../copy fast-import\n  flog fast-export main v1.0 > history.stream"
)]
pub struct Args {
    /// Every branch and tag
    #[arg(long)]
    all: bool,
    /// Branches and tags, or ranges that end in one
    #[arg(value_name = "REF", required_unless_present = "all")]
    names: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let (mut refs, mut hidden) = (
        repo.refs(if args.all {
            &[RefSpace::Branches, RefSpace::Tags]
        } else {
            &[]
        })?,
        Vec::new(),
    );
    for name in &args.names {
        let (left, name) = syntax::split_range(name)
            .map_or((None, &name[..]), |(left, right, _)| (Some(left), right));
        hidden.extend(
            left.map(|left| repo.resolve_as(Kind::Commit, left))
                .transpose()?,
        );
        let head = repo.head()?;
        let found = if name == b"HEAD" {
            head.branch.zip(head.commit)
        } else {
            repo.lookup_ref(name)?
        };
        refs.push(
            found.ok_or_else(|| error!(NotFound, "{} is not a branch or a tag", shown(name)))?,
        );
    }
    refs.sort();
    refs.dedup();
    fast_export::export(&repo, &refs, hidden, &mut context.out)?;
    Ok(Exit::Done)
}
