//! `flog commit`

use bstr::ByteSlice;

use crate::base::error::{Result, lacking};
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome, Usage};
use crate::cli::message::{self, Cleanup, EditArgs, MessageArgs, OpenEditor};
use crate::cli::selection::pathspec;
use crate::cli::show::json::{self, WithText};
use crate::cli::show::{autostash, outcome};
use crate::history::revision;
use crate::maintenance::auto;
use crate::merge::autosquash::Mark;
use crate::merge::autostash::Autostash;
use crate::object::signature::Signature;
use crate::object::{Commit, Kind};
use crate::repo::hooks::{Hook, Verify};
use crate::repo::refs::RefName;
use crate::repo::{Repo, identity};
use crate::worktree::commit::{
    Authorship, CommitPlace, CommitRequest, CommitScope, Committed, PreparedCommit,
};
use crate::worktree::commit_hooks::{self, MessageReview};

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
    /// Make yourself the author, now, of a commit that is amended or copied
    #[arg(long)]
    reset_author: bool,
    /// Take the message and the author from this commit
    #[arg(short = 'C', long, value_name = "COMMIT", group = "origin", conflicts_with_all = ["message", "file"])]
    reuse_message: Option<Word>,
    /// The same, and open the editor on it
    #[arg(short = 'c', long, value_name = "COMMIT", group = "origin", conflicts_with_all = ["message", "file"])]
    reedit_message: Option<Word>,
    /// Have 'rebase --autosquash' fold it into this commit; with amend: or reword:, message and all
    #[arg(long, value_name = "COMMIT", group = "origin")]
    fixup: Option<Word>,
    /// The same, and join the two messages
    #[arg(long, value_name = "COMMIT", group = "origin")]
    squash: Option<Word>,
    /// End the message with a Signed-off-by line
    #[arg(short, long, overrides_with = "no_signoff")]
    signoff: bool,
    /// Cancel an earlier --signoff
    #[arg(long)]
    no_signoff: bool,
    /// End the message with this line, given as 'Key: value' or Key=value
    #[arg(long)]
    trailer: Vec<Word>,
    /// What to take out of a message that is given
    #[arg(long, value_name = "MODE", default_value = "default")]
    cleanup: Cleanup,
    /// Commit nothing that is staged, but only the paths given, if any
    #[arg(short, long, conflicts_with = "all")]
    only: bool,
    /// Do not run the pre-commit and commit-msg hooks
    #[arg(short, long, overrides_with = "verify")]
    no_verify: bool,
    /// Cancel an earlier --no-verify
    #[arg(long)]
    verify: bool,
    // With no editor to show the patch in, it asks for nothing.
    #[arg(short, long, hide = true)]
    verbose: bool,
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

impl Args {
    fn request(&self, repo: &Repo) -> Result<CommitRequest<'_>> {
        let copied = self.reuse_message.as_ref().or(self.reedit_message.as_ref());
        let copied = copied.map(|name| commit_called(repo, name)).transpose()?;
        let only_rewords = self
            .fixup
            .as_ref()
            .is_some_and(|name| name.starts_with(b"reword:"));
        Ok(CommitRequest {
            message: match &copied {
                Some(commit) => Some(commit.message().into_owned()),
                None => self.marked_message(repo)?,
            },
            trailers: self.trailers(repo)?,
            authorship: match copied {
                _ if self.reset_author => Authorship::Reset,
                Some(commit) => Authorship::CopiedFrom(commit),
                None => Authorship::Usual,
            },
            scope: match &self.paths[..] {
                _ if self.all => CommitScope::AllTracked,
                [] if self.only || only_rewords => CommitScope::Nothing,
                [] => CommitScope::Staged,
                paths => CommitScope::Only(pathspec(repo, paths)?),
            },
            place: if self.amend {
                CommitPlace::Amending
            } else {
                CommitPlace::AfterHead
            },
            author: self.author.as_deref(),
            date: self.date.as_deref(),
            allow_empty: self.allow_empty || only_rewords,
            allow_empty_message: self.allow_empty_message,
        })
    }

    /// The message that the flags give, under any subject that asks for a fixup.
    fn marked_message(&self, repo: &Repo) -> Result<Option<Vec<u8>>> {
        let given = self.message.read_with(self.cleanup)?;
        let (mark, name) = match (&self.fixup, &self.squash) {
            (Some(name), _) => match name
                .strip_prefix(b"amend:")
                .or(name.strip_prefix(b"reword:"))
            {
                Some(name) => (Mark::Amend, name),
                None => (Mark::Fixup, &name[..]),
            },
            (None, Some(name)) => (Mark::Squash, &name[..]),
            (None, None) => return Ok(given),
        };
        Ok(Some(mark.message_for(
            &commit_called(repo, name)?,
            given.as_deref(),
        )))
    }

    fn trailers(&self, repo: &Repo) -> Result<Vec<Vec<u8>>> {
        let mut trailers = Vec::new();
        if self.signoff {
            trailers.push(
                [
                    b"Signed-off-by: ",
                    &Signature::parse(&identity::committer(repo)?).identity()[..],
                ]
                .concat(),
            );
        }
        for typed in &self.trailer {
            let (key, value) = typed.split_at(typed.find_byteset(":=").unwrap_or(typed.len()));
            trailers.push(
                [
                    key.trim_ascii(),
                    b": ",
                    value.get(1..).unwrap_or_default().trim_ascii(),
                ]
                .concat(),
            );
        }
        Ok(trailers)
    }

    fn editor_habit(&self) -> OpenEditor {
        let is_plain_fixup = self
            .fixup
            .as_ref()
            .is_some_and(|name| !name.starts_with(b"amend:") && !name.starts_with(b"reword:"));
        if self.message.is_given() || self.reuse_message.is_some() || is_plain_fixup {
            OpenEditor::OnlyIfAsked
        } else {
            OpenEditor::EvenInScripts
        }
    }
}

fn commit_called(repo: &Repo, name: &[u8]) -> Result<Commit> {
    repo.store
        .commit(revision::resolve_as(repo, Kind::Commit, name)?)
}

/// Makes the commit, with the editor and the hooks that may stop it.
fn commit(args: &Args, context: &Context, repo: &Repo) -> anyhow::Result<Committed> {
    let verify = Verify::unless(args.no_verify);
    let mut request = args.request(repo)?;
    let editor = args.edit.editor(context, repo, args.editor_habit())?;
    if args.verbose && editor.is_some() {
        return Err(lacking(
            "--verbose for the editor of 'commit'",
            "look at 'flog diff --cached' first",
        )
        .into());
    }
    let staged = commit_hooks::before_commit(repo, verify, &mut request.scope)?;
    let attempt = || {
        let prepared = PreparedCommit::new(repo, request)?;
        if editor.is_none() && prepared.lacks_message() {
            return Err(Usage("a commit needs a message: give it with -m or -F").into());
        }
        Ok(message::with_editor(editor, |editor| {
            prepared.finish(&MessageReview::new(repo, verify, editor)?)
        })?)
    };
    let outcome = attempt();
    if outcome.is_err() {
        staged.take_back(repo)?;
    }
    outcome
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo()?;
    Hook::tell_of_lacking(&repo, &["prepare-commit-msg"])?;
    let waiting = Autostash::waiting(&repo);
    let Committed {
        id,
        commit,
        branch,
        lock,
    } = commit(&args, context, &repo)?;
    auto::after_commit(&repo, lock);
    commit_hooks::after_commit(&repo)?;

    if args.json {
        let value =
            json::commit(id, &commit).with_text("branch", branch.as_ref().map(RefName::short));
        json::print(&mut context.out, &value)?;
    } else {
        outcome::write_commit(&mut context.out, &repo, id, branch.as_ref())?;
    }
    autostash::bring_back(context, &repo, waiting, Exit::Done)
}
