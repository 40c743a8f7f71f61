//! `flog merge`

use serde_json::json;

use crate::base::error::Result;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::message::{EditArgs, MessageArgs, require_text, with_editor};
use crate::cli::show::changes::DiffArgs;
use crate::cli::show::{json, outcome};
use crate::cli::{Exit, Outcome};
use crate::history::walk::{Range, Walk};
use crate::merge::branches::{FastForward, Merged, Request};
use crate::object::commit::tidy_message;
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::refs::{RefName, RefSpace};
use crate::worktree::commit::CommitScope;
use crate::worktree::editing;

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
    /// Only move forward; fail if the branches have diverged
    #[arg(long)]
    ff_only: bool,
    /// Stage the result for an ordinary commit with one parent
    #[arg(long)]
    squash: bool,
    /// Stop before making the merge commit
    #[arg(long)]
    no_commit: bool,
    /// Merge a history that shares no commit with this one
    #[arg(long)]
    allow_unrelated_histories: bool,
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
    /// The branch or commit to merge
    #[arg(
        value_name = "COMMIT",
        required_unless_present = "action",
        conflicts_with = "action"
    )]
    name: Option<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let (repo, given) = (context.repo()?, args.message.read()?);
    let editor = args.edit.editor(context, &repo, given.is_none())?;
    let (before, merged, lock) = with_editor(editor, |editor| {
        let (transaction, (before, merged, label)) =
            editing::with_messages(&repo, editor, |transaction, messages| {
                let before = repo.head()?.commit;
                let (merged, label) = match &args.name {
                    Some(name) => {
                        let theirs = repo.resolve_as(Kind::Commit, name)?;
                        let message = given.clone().map_or_else(
                            || usual_message(&repo, name, theirs, args.squash),
                            require_text,
                        )?;
                        let fast_forward = if args.no_ff {
                            FastForward::Never
                        } else if args.ff_only {
                            FastForward::Only
                        } else {
                            FastForward::Allowed
                        };
                        let (squash, commit, allow_unrelated) =
                            (args.squash, !args.no_commit, args.allow_unrelated_histories);
                        (
                            Some(transaction.merge(
                                Request {
                                    theirs,
                                    name,
                                    message,
                                    fast_forward,
                                    squash,
                                    commit,
                                    allow_unrelated,
                                },
                                messages,
                            )?),
                            &name[..],
                        )
                    }
                    None if args.abort => (
                        transaction
                            .abort(transaction.stopped("merge")?)
                            .map(|()| None)?,
                        &b"--abort"[..],
                    ),
                    None => {
                        transaction.stopped("merge")?;
                        let draft = transaction.draft(&CommitScope::Staged, false)?;
                        let message = require_text(
                            messages
                                .settle(draft.tree, given.as_ref().unwrap_or(&draft.message))?,
                        )?;
                        (
                            transaction
                                .record(draft, None, &message)
                                .map(|_| Some(Merged::Committed))?,
                            &b"--continue"[..],
                        )
                    }
                };
                Ok((before, merged, label))
            })?;
        Ok((
            before,
            merged,
            transaction.commit([b"merge ", label].concat())?,
        ))
    })?;
    let (result, words, conflicts) = match &merged {
        None => ("aborted", "", &[][..]),
        Some(Merged::UpToDate) => ("up-to-date", "Already up to date.\n", &[][..]),
        Some(Merged::FastForward) => ("fast-forward", "Fast-forward\n", &[][..]),
        Some(Merged::Committed) => ("merged", "Merge made.\n", &[][..]),
        Some(Merged::Stopped(conflicts)) if conflicts.is_empty() => (
            "staged",
            "The result is staged; 'flog commit' records it.\n",
            &[][..],
        ),
        Some(Merged::Stopped(conflicts)) => ("conflict", "", &conflicts[..]),
    };
    let after = repo.head()?.commit;
    if args.json {
        json::print(
            &mut context.out,
            &json!({ "result": result, "head": json::id(after), "conflicts": json::conflicts(conflicts) }),
        )?;
    } else if !conflicts.is_empty() {
        outcome::write_conflicts(
            context,
            conflicts,
            "fix them, 'flog add' the files and run 'flog merge --continue'; or run 'flog merge --abort'",
        )?;
    } else {
        context.out.put(words)?;
        after
            .filter(|_| after != before)
            .map(|id| {
                outcome::write_summary(&mut context.out, &repo, before, id, &DiffArgs::stat_only())
            })
            .transpose()?;
    }
    if matches!(merged, Some(Merged::Committed)) {
        super::commit::tidy_up(&repo, &lock);
    }
    Ok(Exit::done_if(conflicts.is_empty()))
}

fn usual_message(repo: &Repo, name: &[u8], theirs: ObjectId, squash: bool) -> Result<Vec<u8>> {
    let (named, mut body) = (repo.resolve(name)?, Vec::new());
    if squash {
        for step in Walk::new(
            &repo.store,
            &Range {
                tips: vec![theirs],
                hidden: Vec::from_iter(repo.head()?.commit),
            },
        )? {
            body.extend([b"\n* ", &step?.commit.message()[..]].concat());
        }
    } else if named != theirs {
        body = [b"\n", repo.store.tag(named)?.message()].concat();
    }
    let noun = repo
        .lookup_ref(name)?
        .and_then(|(name, _)| name.space())
        .map_or("commit", RefSpace::noun);
    let branch = repo.head()?.branch;
    let target = branch.as_ref().map_or(&b"HEAD"[..], RefName::short);
    let into = if matches!(target, b"master" | b"main") {
        Vec::new()
    } else {
        [b" into ", target].concat()
    };
    Ok(tidy_message(
        &[
            if squash { "Squash " } else { "Merge " }.as_bytes(),
            noun.as_bytes(),
            b" '",
            name,
            b"'",
            &into,
            b"\n",
            &body,
        ]
        .concat(),
        false,
    ))
}
