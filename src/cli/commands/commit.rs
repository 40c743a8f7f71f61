//! `flog commit`

use bstr::ByteSlice;

use crate::base::error::{Result, error};
use crate::base::quote::{printable, shown};
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::message::{EditArgs, MessageArgs, require_text, with_editor};
use crate::cli::selection::pathspec;
use crate::cli::show::json::{self, WithText};
use crate::cli::show::outcome;
use crate::cli::{Exit, Outcome, Usage};
use crate::history::changes;
use crate::maintenance::{auto, gc};
use crate::object::date::Time;
use crate::object::signature::Signature;
use crate::repo::lock::WriteLock;
use crate::repo::refs::RefName;
use crate::repo::{Repo, settings};
use crate::worktree::commit::{CommitDraft, CommitScope};
use crate::worktree::{Transaction, editing};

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
    let (repo, given) = (context.repo()?, args.message.read()?);
    let content = match (args.all, &args.paths[..]) {
        (true, _) => CommitScope::AllTracked,
        (_, []) => CommitScope::Staged,
        (_, paths) => CommitScope::Only(pathspec(&repo, paths)?),
    };
    let mut transaction = Transaction::begin(&repo)?;
    let editor = args.edit.editor(context, &repo, given.is_none())?;
    let draft = transaction.draft(&content, args.amend)?;
    if draft.is_empty && !args.allow_empty {
        let nothing = if args.amend {
            "the amended commit would change nothing"
        } else {
            "nothing to commit"
        };
        return Err(error!(Refused, "{nothing}")
            .with_hint("stage changes with 'flog add', or use --allow-empty")
            .into());
    } else if given.is_none()
        && draft.message.is_empty()
        && editor.is_none()
        && !args.allow_empty_message
    {
        return Err(Usage("a commit needs a message: give it with -m or -F").into());
    }
    let author = author(&args, &repo, &draft)?;
    let (id, commit, lock) = with_editor(editor, |editor| {
        let proposal = given.as_ref().unwrap_or(&draft.message);
        let (mut transaction, message) = match editor {
            Some(editor) => editing::ask_for_message(
                transaction,
                editor,
                &[&proposal[..], &listing(&repo, &draft)?].concat(),
            )?,
            None => (transaction, proposal.clone()),
        };
        let message = if args.allow_empty_message {
            message
        } else {
            require_text(message)?
        };
        let id = transaction.record(draft, author, &message)?;
        let commit = repo.store.commit(id)?;
        let lock = transaction.commit(
            [
                if args.amend {
                    &b"commit (amend): "[..]
                } else {
                    b"commit: "
                },
                &commit.subject(),
            ]
            .concat(),
        )?;
        Ok((id, commit, lock))
    })?;
    if args.json {
        json::print(
            &mut context.out,
            &json::commit(id, &commit)
                .with_text("branch", repo.head()?.branch.as_ref().map(RefName::short)),
        )?;
    } else {
        outcome::write_commit(&mut context.out, &repo, id)?;
    }
    tidy_up(&repo, &lock);
    Ok(Exit::Done)
}

/// Comment lines that show the user what is being committed.
fn listing(repo: &Repo, draft: &CommitDraft) -> Result<Vec<u8>> {
    let changed = changes::between(
        &repo.store,
        repo.tree_of(draft.parents.first().copied())?,
        draft.tree,
        &Default::default(),
    )?;
    let place = repo
        .head()?
        .branch
        .map_or("a detached HEAD".to_owned(), |branch| branch.to_string());
    let lines: String = changed
        .iter()
        .map(|change| format!("#\t{} {}\n", change.status(), printable(&change.path)))
        .collect();
    Ok(format!("\n# Changes to be committed on {place}:\n{lines}#").into())
}

/// The author's line, if a flag changes it.
fn author(args: &Args, repo: &Repo, draft: &CommitDraft) -> Result<Option<Vec<u8>>> {
    if args.author.is_none() && args.date.is_none() {
        return Ok(None);
    }
    let usual = draft.model.as_ref().map_or_else(
        || repo.author(),
        |model| Ok(model.recode(model.author_line()).into_owned()),
    )?;
    let mut author = Signature::parse(&usual);
    if let Some(given) = &args.author {
        if !given.trim_ascii().ends_with(b">") || given.find_byte(b'<').is_none_or(|at| at == 0) {
            return Err(error!(
                Invalid,
                "the author {} is not of the form 'Name <address>'",
                shown(&given[..])
            ));
        }
        author = Signature {
            time: author.time,
            ..Signature::parse(given)
        };
    }
    author.time = args.date.as_ref().map_or(Ok(author.time), |date| {
        Time::parse(date, &repo.env.zoned_now())
    })?;
    Ok(Some(author.to_line()))
}

/// Runs `gc --auto` after new commits. They are safe either way, so a failure is only a notice.
pub fn tidy_up(repo: &Repo, lock: &WriteLock) {
    let collect = || {
        Ok::<_, crate::Error>(
            settings::AUTO_GC.get(&repo.config)?
                && auto::collect_if_due(repo, lock, gc::configured(repo)?)?,
        )
    };
    if let Err(error) = collect() {
        repo.reporter()
            .notice(&format!("the commit is made, but packing failed: {error}"));
    }
}
