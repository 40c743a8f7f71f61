//! `flog push`

use std::io::Write;

use crate::base::quote::shown;
use crate::cli::arguments::{Word, as_slices};
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome, Usage};
use crate::cli::show::transfer::Listed;
use crate::cli::show::{json, transfer, upstream};
use crate::cli::stderr::tell;
use crate::remote::choice::Remote;
use crate::remote::moves::{Rejection, Verdict, all_accepted};
use crate::remote::push::{Lease, PushRequest, PushSelection, Pushed, PushedTags};
use crate::repo::remotes::Refspec;

/// Send history to a remote, and move its branches and tags
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog push -u origin main\n  flog push --force-with-lease\n  flog push origin --delete old"
)]
pub struct Args {
    /// Have each branch that is pushed follow the remote's from now on
    #[arg(short = 'u', long)]
    set_upstream: bool,
    /// Move a ref even if it loses commits, or is a tag
    #[arg(short, long)]
    force: bool,
    /// Force only if the remote's ref holds what its tracking ref does, or EXPECTED
    #[arg(long, value_name = "REF[:EXPECTED]", num_args = 0..=1, require_equals = true, default_missing_value = "")]
    force_with_lease: Vec<Word>,
    /// Delete the named refs from the remote
    #[arg(short, long, requires = "refspecs", conflicts_with_all = ["all", "mirror", "tags"])]
    delete: bool,
    /// Push every branch
    #[arg(long, visible_alias = "branches", conflicts_with_all = ["mirror", "tags", "refspecs"])]
    all: bool,
    /// Make the remote's branches and tags the same as those here
    #[arg(long, conflicts_with_all = ["tags", "refspecs"])]
    mirror: bool,
    /// Delete the remote's refs that a pattern, or --all, covers and that are not here
    #[arg(long)]
    prune: bool,
    /// Push every tag
    #[arg(long)]
    tags: bool,
    /// Also push the annotated tags that point into what is pushed
    #[arg(long, overrides_with = "no_follow_tags")]
    follow_tags: bool,
    /// Do not, whatever push.followTags says
    #[arg(long)]
    no_follow_tags: bool,
    /// Move every ref or none
    #[arg(long)]
    atomic: bool,
    /// Pass this text to the hooks of a git remote
    #[arg(short = 'o', long, value_name = "TEXT")]
    push_option: Vec<Word>,
    /// Say what would happen, and send nothing
    #[arg(short = 'n', long)]
    dry_run: bool,
    /// Do not run the pre-push hook
    #[arg(long)]
    no_verify: bool,
    /// Print a line for each ref, in git's form for scripts
    #[arg(long)]
    porcelain: bool,
    /// Also list the refs that are up to date
    #[arg(short, long)]
    verbose: bool,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// Print the refs, bytes and requests as JSON
    #[arg(long, conflicts_with_all = ["quiet", "porcelain"])]
    json: bool,
    /// A remote's name or an address; by default the current branch's remote, or origin
    remote: Option<Word>,
    /// Refs to push, each as [+]OURS[:THEIRS], or :THEIRS to delete; by default the current branch
    #[arg(value_name = "REFSPEC")]
    refspecs: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    if args.porcelain {
        context.hush_messages(args.quiet);
    } else {
        context.hush(args.quiet);
    }
    let repo = context.repo_or_store_to_change()?;
    let remote = Remote::for_pushing(&repo, args.remote.as_deref())?;
    let request = args.request()?;
    if !args.no_verify {
        request.ask_hook(&repo, &remote)?;
    }
    let pushed = request.run(&repo, &remote)?;
    if args.set_upstream {
        context.save_store(&repo)?;
    }
    if args.porcelain {
        transfer::write_porcelain(&mut context.out, &repo, &pushed)?;
    } else {
        transfer::tell_pushed(context, &repo, &pushed, Listed::all_if(args.verbose));
    }
    if args.json {
        json::print(&mut context.out, &transfer::push_json(&pushed))?;
    } else if !args.porcelain {
        for following in &pushed.upstreams {
            if args.dry_run {
                writeln!(
                    context.out,
                    "Would set upstream of {} to {}",
                    following.branch, following.upstream.branch
                )?;
            } else {
                upstream::write_following(&mut context.out, following)?;
            }
        }
    }
    if all_accepted(&pushed.moves) {
        return Ok(Exit::Done);
    }
    explain_rejections(context, &pushed);
    Ok(Exit::No)
}

impl Args {
    fn request(&self) -> anyhow::Result<PushRequest> {
        let words = as_slices(&self.refspecs);
        let selection = if self.mirror {
            PushSelection::Mirror
        } else if self.all {
            PushSelection::AllBranches
        } else if words.is_empty() {
            PushSelection::Usual
        } else if !self.delete {
            PushSelection::Refspecs(Refspec::parse_words(&words)?)
        } else if words
            .iter()
            .any(|word| word.is_empty() || word.contains(&b':'))
        {
            return Err(Usage("--delete takes only the names of refs").into());
        } else {
            PushSelection::Refspecs(words.into_iter().map(Refspec::deleting).collect())
        };
        let tags = if self.tags {
            Some(PushedTags::All)
        } else if self.follow_tags {
            Some(PushedTags::Following)
        } else {
            self.no_follow_tags.then_some(PushedTags::None)
        };
        Ok(PushRequest {
            selection,
            tags,
            force: self.force,
            leases: self
                .force_with_lease
                .iter()
                .map(|text| Lease::parse(text))
                .collect(),
            is_atomic: self.atomic,
            is_dry_run: self.dry_run,
            prunes: self.prune,
            sets_upstream: self.set_upstream,
            options: self.push_option.iter().map(|text| text.to_vec()).collect(),
        })
    }
}

fn explain_rejections(context: &mut Context, pushed: &Pushed) {
    // So that a porcelain report comes before the error when both go to one place.
    let _ = context.out.flush();
    tell(
        "error",
        &format!("failed to push some refs to {}", shown(&pushed.url)),
    );
    let hint = pushed.moves.iter().find_map(|one| match one.verdict {
        Verdict::Rejected(Rejection::NotForward | Rejection::FetchFirst) => {
            Some("the remote has commits that you do not; take them in with 'flog pull --rebase', then push again")
        }
        Verdict::Rejected(Rejection::StaleLease) => Some("the remote has changed since you last fetched; fetch, and look at what is new"),
        Verdict::Rejected(Rejection::TagExists | Rejection::NeedsForce) => Some("--force replaces it anyway"),
        _ => None,
    });
    if let Some(hint) = hint {
        context.hint(hint);
    }
}
