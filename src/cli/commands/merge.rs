//! `flog merge`

use serde_json::{Value, json};

use crate::base::error::Result;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome, Usage};
use crate::cli::favour_args::FavourArgs;
use crate::cli::message::{self, EditArgs, MessageArgs, OpenEditor};
use crate::cli::show::diff_args::DiffArgs;
use crate::cli::show::{autostash, json, outcome};
use crate::history::revision;
use crate::maintenance::auto;
use crate::merge::join::{
    self, FastForward, MergeEnding, MergeRequest, MergeResult, Merged, Strategy, Unrelated,
};
use crate::remote::choice::current_upstream;
use crate::repo::Repo;
use crate::repo::hooks::{Hook, Verify};
use crate::repo::remotes::UPSTREAM;
use crate::worktree::commit_hooks::MessageReview;

/// Join another line of history into the current branch
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog merge fix\n  flog merge --no-ff -m 'Take the fix' fix\n  flog merge --abort"
)]
pub struct Args {
    #[command(flatten)]
    message: MessageArgs,
    #[command(flatten)]
    edit: EditArgs,
    /// Make a merge commit even if the branch could just move forward
    #[arg(long, conflicts_with_all = ["ff_only", "squash"])]
    no_ff: bool,
    /// Move forward if that is possible; the default
    #[arg(long, overrides_with_all = ["no_ff", "ff_only"])]
    ff: bool,
    /// Only move forward; fail if the branches have diverged
    #[arg(long)]
    ff_only: bool,
    /// Stage the result for an ordinary commit with one parent
    #[arg(long)]
    squash: bool,
    /// Stop before making the merge commit
    #[arg(long)]
    no_commit: bool,
    /// Cancel an earlier --no-commit
    #[arg(long, overrides_with = "no_commit")]
    commit: bool,
    /// ours keeps our files as they are; ort and recursive are the default
    #[arg(short, long, value_name = "NAME", value_parser = ["ort", "recursive", "ours"])]
    strategy: Option<String>,
    #[command(flatten)]
    favour: FavourArgs,
    /// Stash unsaved changes first, and bring them back afterwards
    #[arg(long, conflicts_with = "action")]
    autostash: bool,
    /// Do not say how much each file changed
    #[arg(short, long)]
    no_stat: bool,
    /// Merge a history that shares no commit with this one
    #[arg(long)]
    allow_unrelated_histories: bool,
    /// Do not run the commit-msg hook
    #[arg(long)]
    no_verify: bool,
    /// Give up the merge in progress, and go back to its start
    #[arg(long, group = "action", conflicts_with_all = ["no_ff", "ff_only", "squash", "no_commit", "message", "file"])]
    abort: bool,
    /// Commit the merge in progress
    #[arg(long = "continue", group = "action", conflicts_with_all = ["no_ff", "ff_only", "squash", "no_commit"])]
    resume: bool,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// Print the result as JSON
    #[arg(long, conflicts_with = "quiet")]
    json: bool,
    /// The branch or commit to merge, or - for the branch before; by default the one that the current branch follows
    #[arg(value_name = "COMMIT", conflicts_with = "action")]
    name: Option<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo()?;
    Hook::tell_of_lacking(
        &repo,
        &["pre-merge-commit", "prepare-commit-msg", "post-merge"],
    )?;
    let given = args.message.read()?;
    let editor = args
        .edit
        .editor(context, &repo, OpenEditor::unless_given(&given))?;
    if args.name.is_none() && !args.abort && !args.resume && current_upstream(&repo)?.is_none() {
        return Err(Usage("name what to merge: the current branch follows no other").into());
    }
    let name = revision::with_dash_spelled_out(&repo, args.name.as_deref().unwrap_or(UPSTREAM))?;
    let strategy = match args.strategy.as_deref() {
        Some("ours") => Strategy::KeepOurs,
        _ => Strategy::Combine(args.favour.chosen()),
    };
    let command = |context: &mut Context| {
        let merged = message::with_editor(editor, |editor| {
            let review =
                MessageReview::new(&repo, Verify::unless(args.no_verify || args.abort), editor)?;
            let editor = review.if_any();
            if args.abort {
                join::give_up(&repo)
            } else if args.resume {
                join::conclude(&repo, given.as_deref(), editor)
            } else {
                join::start(
                    &repo,
                    &args.request(&repo, &name, given.as_deref())?,
                    strategy,
                    editor,
                )
            }
        })?;
        // With nothing to compare, no summary is written.
        let merged = if args.no_stat {
            Merged {
                before: merged.after,
                ..merged
            }
        } else {
            merged
        };
        finish(context, &repo, merged, args.json.then(|| json!({})))
    };
    if args.autostash {
        return autostash::with_changes_aside(context, &repo, "merge", command);
    }
    autostash::around(context, &repo, "merge", command)
}

/// Packs if that is due, and says how the merge ended: in words, or by completing the JSON `report`.
pub fn finish(
    context: &mut Context,
    repo: &Repo,
    merged: Merged,
    report: Option<Value>,
) -> Outcome {
    let Merged {
        result,
        before,
        after,
        lock,
    } = merged;
    match result {
        MergeResult::Committed => auto::after_commit(repo, lock),
        _ => drop(lock),
    }

    let conflicts = match &result {
        MergeResult::Conflicts(conflicts) => &conflicts[..],
        _ => &[],
    };
    if let Some(mut report) = report {
        report["result"] = json_name(&result).into();
        report["head"] = json::id(after);
        report["conflicts"] = json::conflicts(conflicts);
        json::print(&mut context.out, &report)?;
    } else if !conflicts.is_empty() {
        let next = "fix them, 'flog add' the files and run 'flog merge --continue'; or run 'flog merge --abort'";
        outcome::write_conflicts(context, conflicts, next)?;
    } else {
        context.out.put(announcement(&result))?;
        if let Some(id) = after
            && after != before
        {
            outcome::write_summary(&mut context.out, repo, before, id, &DiffArgs::stat_only())?;
        }
    }
    Ok(Exit::done_if(conflicts.is_empty()))
}

impl Args {
    fn request<'a>(
        &self,
        repo: &Repo,
        name: &'a [u8],
        message: Option<&'a [u8]>,
    ) -> Result<MergeRequest<'a>> {
        let ending = if self.squash {
            MergeEnding::Squash
        } else if self.no_commit {
            MergeEnding::Stage
        } else {
            MergeEnding::Commit
        };
        let fast_forward = if self.no_ff {
            FastForward::Never
        } else if self.ff_only {
            FastForward::Only
        } else if self.ff {
            FastForward::Allowed
        } else {
            FastForward::usual(repo, ending)?
        };
        Ok(MergeRequest {
            name,
            message,
            fast_forward,
            ending,
            unrelated: Unrelated::allowed_if(self.allow_unrelated_histories),
        })
    }
}

fn json_name(result: &MergeResult) -> &'static str {
    match result {
        MergeResult::UpToDate => "up-to-date",
        MergeResult::FastForward => "fast-forward",
        MergeResult::Committed => "merged",
        MergeResult::Staged => "staged",
        MergeResult::Conflicts(_) => "conflict",
        MergeResult::Aborted => "aborted",
    }
}

fn announcement(result: &MergeResult) -> &'static str {
    match result {
        MergeResult::UpToDate => "Already up to date.\n",
        MergeResult::FastForward => "Fast-forward\n",
        MergeResult::Committed => "Merge made.\n",
        MergeResult::Staged => "The result is staged; 'flog commit' records it.\n",
        MergeResult::Conflicts(_) | MergeResult::Aborted => "",
    }
}
