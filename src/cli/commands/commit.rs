//! `flog commit`

use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome, Usage};
use crate::cli::message::{self, EditArgs, MessageArgs, OpenEditor};
use crate::cli::selection::pathspec;
use crate::cli::show::autostash;
use crate::cli::show::json::{self, WithText};
use crate::cli::show::outcome;
use crate::maintenance::auto;
use crate::merge::autostash::Autostash;
use crate::repo::refs::RefName;
use crate::worktree::commit::{CommitPlace, CommitRequest, CommitScope, Committed, PreparedCommit};

/// Record what is staged as a new commit
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog commit -m 'Add the March figures'\n  flog commit -am 'Update'\n  flog commit --amend --no-edit"
)]
pub struct Args {
    #[command(flatten)]
    message: MessageArgs,
    #[command(flatten)]
    edit: EditArgs,
    /// Stage every change to tracked files first
    #[arg(short, long, conflicts_with = "paths")]
    all: bool,
    /// Replace the last commit
    #[arg(long)]
    amend: bool,
    /// Commit even if nothing has changed
    #[arg(long)]
    allow_empty: bool,
    /// Commit even if the message is empty
    #[arg(long)]
    allow_empty_message: bool,
    /// The author, as 'Name <address>'
    #[arg(long)]
    author: Option<Word>,
    /// The author's date
    #[arg(long, allow_hyphen_values = true)]
    date: Option<String>,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// Print the new commit as JSON
    #[arg(long, conflicts_with = "quiet")]
    json: bool,
    /// Commit only these tracked files, as they are now
    #[arg(value_name = "PATH")]
    paths: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo()?;
    let request = CommitRequest {
        message: args.message.read()?,
        scope: match &args.paths[..] {
            _ if args.all => CommitScope::AllTracked,
            [] => CommitScope::Staged,
            paths => CommitScope::Only(pathspec(&repo, paths)?),
        },
        place: if args.amend {
            CommitPlace::Amending
        } else {
            CommitPlace::AfterHead
        },
        author: args.author.as_deref(),
        date: args.date.as_deref(),
        allow_empty: args.allow_empty,
        allow_empty_message: args.allow_empty_message,
    };
    let editor = args
        .edit
        .editor(context, &repo, OpenEditor::unless_given(&request.message))?;
    let waiting = Autostash::waiting(&repo);
    let prepared = PreparedCommit::new(&repo, request)?;
    if editor.is_none() && prepared.lacks_message() {
        return Err(Usage("a commit needs a message: give it with -m or -F").into());
    }
    let Committed {
        id,
        commit,
        branch,
        lock,
    } = message::with_editor(editor, |editor| prepared.finish(editor))?;
    auto::after_commit(&repo, lock);

    if args.json {
        let value =
            json::commit(id, &commit).with_text("branch", branch.as_ref().map(RefName::short));
        json::print(&mut context.out, &value)?;
    } else {
        outcome::write_commit(&mut context.out, &repo, id, branch.as_ref())?;
    }
    autostash::bring_back(context, &repo, waiting, Exit::Done)
}
