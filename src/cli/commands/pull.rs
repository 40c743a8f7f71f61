//! `flog pull`

use serde_json::Value;

use super::fetch::FetchArgs;
use super::{merge, rebase};
use crate::cli::arguments::yes_or_no;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::favour_args::FavourArgs;
use crate::cli::message::{self, EditArgs, OpenEditor};
use crate::cli::show::transfer::Listed;
use crate::cli::show::{autostash, json, transfer};
use crate::merge::join::{FastForward, MergeEnding, Unrelated};
use crate::remote::choice::Remote;
use crate::remote::moves::all_accepted;
use crate::remote::pull::{Joined, Joining, PullRequest};
use crate::repo::Repo;
use crate::repo::hooks::{Hook, Verify};
use crate::worktree::commit_hooks::MessageReview;

/// Fetch, and bring the current branch up to date with the remote's
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog pull\n  flog pull --rebase --autostash\n  flog pull --ff-only ../other main"
)]
pub struct Args {
    /// Replay the commits here on top of the remote's
    #[arg(short, long, overrides_with = "no_rebase", value_name = "BOOL")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    rebase: Option<bool>,
    /// Merge, if the two have diverged
    #[arg(long)]
    no_rebase: bool,
    /// Only move forward; fail if the two have diverged
    #[arg(long, overrides_with_all = ["ff", "no_ff"])]
    ff_only: bool,
    /// Move forward if that is possible, and otherwise merge
    #[arg(long, overrides_with = "no_ff")]
    ff: bool,
    /// Make a merge commit even if the branch could just move forward
    #[arg(long)]
    no_ff: bool,
    /// Stage the result of a merge for an ordinary commit with one parent
    #[arg(long, conflicts_with_all = ["no_ff", "rebase"])]
    squash: bool,
    /// Stop before making the merge commit
    #[arg(long, conflicts_with = "rebase")]
    no_commit: bool,
    #[command(flatten)]
    favour: FavourArgs,
    /// Do not say how much each file changed
    #[arg(short, long)]
    no_stat: bool,
    /// Do not run the commit-msg hook
    #[arg(long)]
    no_verify: bool,
    /// Stash unsaved changes first, and bring them back afterwards
    #[arg(long, overrides_with = "no_autostash")]
    autostash: bool,
    /// Do not, whatever rebase.autoStash says
    #[arg(long)]
    no_autostash: bool,
    /// Merge a history that shares no commit with this one
    #[arg(long)]
    allow_unrelated_histories: bool,
    #[command(flatten)]
    edit: EditArgs,
    #[command(flatten)]
    fetch: FetchArgs,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// Print the result, refs, bytes and requests as JSON
    #[arg(long, conflicts_with = "quiet")]
    json: bool,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo()?;
    Hook::tell_of_lacking(&repo, &["pre-merge-commit", "post-merge"])?;
    let remote = Remote::for_fetching(&repo, args.fetch.remote.as_deref())?;
    let request = PullRequest {
        fetch: args.fetch.request()?,
        rebase: args.rebase.or(args.no_rebase.then_some(false)),
        fast_forward: match yes_or_no(args.ff, args.no_ff) {
            _ if args.ff_only => Some(FastForward::Only),
            Some(true) => Some(FastForward::Allowed),
            Some(false) => Some(FastForward::Never),
            None => None,
        },
        autostash: yes_or_no(args.autostash, args.no_autostash),
        unrelated: Unrelated::allowed_if(args.allow_unrelated_histories),
        favour: args.favour.chosen(),
        ending: if args.squash {
            MergeEnding::Squash
        } else if args.no_commit {
            MergeEnding::Stage
        } else {
            MergeEnding::Commit
        },
    };
    let pull = request.fetch(&repo, &remote)?;
    transfer::tell_fetched(
        context,
        &repo,
        &pull.fetched,
        Listed::all_if(args.fetch.verbose),
    );
    let report = args
        .json
        .then(|| transfer::fetches_json(std::slice::from_ref(&pull.fetched)));
    if !all_accepted(&pull.fetched.moves) {
        if let Some(report) = report {
            json::print(&mut context.out, &report)?;
        }
        return Ok(Exit::No);
    }

    let joining = request.prepare(&repo, &remote, &pull)?;
    let outcome = join(&args, context, &repo, &joining, report);
    // The changes come back even if the merge was refused.
    let exit = autostash::bring_back(
        context,
        &repo,
        joining.autostash,
        *outcome.as_ref().unwrap_or(&Exit::No),
    );
    outcome.and(exit)
}

/// Merges or rebases, and says how that went: in words, or by completing the JSON `report`.
fn join(
    args: &Args,
    context: &mut Context,
    repo: &Repo,
    joining: &Joining,
    report: Option<Value>,
) -> Outcome {
    let editor = args.edit.editor(context, repo, OpenEditor::Usually)?;
    let joined = message::with_editor(editor, |editor| {
        let review = MessageReview::new(repo, Verify::unless(args.no_verify), editor)?;
        joining.run(repo, review.if_any())
    })?;
    match joined {
        Joined::Merged(mut merged) => {
            // With nothing to compare, no summary is written.
            if args.no_stat && report.is_none() {
                merged.before = merged.after;
            }
            merge::finish(context, repo, merged, report)
        }
        Joined::Rebased(rebased) => match report {
            Some(report) => rebase::finish_in_json(context, repo, rebased, report),
            None => rebase::finish(context, repo, rebased, None),
        },
    }
}
