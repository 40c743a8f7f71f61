//! `flog stash`

use std::io::Write;

use bstr::ByteSlice;

use crate::base::error::{error, lacking};
use crate::base::quote::shown;
use crate::cli::arguments::{Word, as_slices, has_dashes};
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::selection::pathspec;
use crate::cli::show::changes::Presenter;
use crate::cli::show::commit_style::CommitStyle;
use crate::cli::show::diff_args::DiffArgs;
use crate::cli::show::format_args::{FormatArgs, Layout};
use crate::cli::show::{format, outcome};
use crate::history::first_parent;
use crate::history::pathspec::Pathspec;
use crate::merge::stash::{self, ApplyOptions, StashScope};
use crate::repo::Repo;
use crate::worktree::file_pair::ContentSource;

/// Put unsaved changes aside, and bring them back
#[derive(clap::Args)]
#[command(
    args_conflicts_with_subcommands = true,
    after_help = "Examples:\n  flog stash -u\n  flog stash list\n  flog stash pop"
)]
pub struct Args {
    #[command(subcommand)]
    action: Option<Action>,
    #[command(flatten)]
    push: Push,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Put changes aside; the default
    Push(Push),
    /// The same, with the words as the message and not as paths
    Save(Save),
    /// Bring a stash back and drop it
    Pop(Apply),
    /// Bring a stash back and keep it
    Apply(Apply),
    /// List the stashes, newest first
    List {
        /// A text with the placeholders of log, and %gd for the stash's name and %gs for its title
        #[arg(long, visible_alias = "pretty", default_value = "%gd: %gs")]
        format: Word,
    },
    /// Print the id of a new stash for 'stash apply', and neither list it nor touch a file
    Create {
        /// What to call it
        #[arg(value_name = "MESSAGE")]
        words: Vec<Word>,
    },
    /// Show what a stash changes
    Show(Show),
    /// Drop a stash
    Drop(Which),
    /// Drop every stash
    Clear,
}

#[derive(clap::Args)]
struct Push {
    #[command(flatten)]
    taking: Taking,
    /// What to call it
    #[arg(short, long, value_name = "TEXT")]
    message: Option<Word>,
    /// Only these paths
    #[arg(value_name = "PATH")]
    paths: Vec<Word>,
}

#[derive(clap::Args)]
struct Save {
    #[command(flatten)]
    taking: Taking,
    /// What to call it
    #[arg(value_name = "MESSAGE")]
    words: Vec<Word>,
}

#[derive(clap::Args)]
struct Taking {
    /// Untracked files too
    #[arg(short = 'u', long)]
    include_untracked: bool,
    /// Untracked and ignored files too
    #[arg(short, long)]
    all: bool,
    /// Leave what is staged in the index and the files
    #[arg(short, long, overrides_with = "no_keep_index")]
    keep_index: bool,
    /// Cancel an earlier --keep-index
    #[arg(long)]
    no_keep_index: bool,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
}

#[derive(clap::Args)]
struct Which {
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// Such as 1 or stash@{1}; the newest by default
    #[arg(value_name = "STASH")]
    name: Option<Word>,
}

#[derive(clap::Args)]
struct Apply {
    /// Also stage again what was staged
    #[arg(long)]
    index: bool,
    #[command(flatten)]
    which: Which,
}

#[derive(clap::Args)]
struct Show {
    #[command(flatten)]
    which: Which,
    #[command(flatten)]
    diff: DiffArgs,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    if args.action.is_none()
        && let Some(word) = args.push.paths.first()
        && !has_dashes()
    {
        if matches!(&word[..], b"branch" | b"store") {
            let what = format!("command {} for 'stash'", shown(&word[..]));
            return Err(lacking(what, "use 'flog stash push' and 'flog stash pop'").into());
        }
        let mistake = error!(Invalid, "{} is not a stash command", shown(&word[..]));
        return Err(mistake
            .with_hint("to stash some paths, use 'flog stash push PATH'")
            .into());
    }
    match args.action.unwrap_or(Action::Push(args.push)) {
        Action::Push(args) => push(
            context,
            &repo,
            &args.taking,
            &args.paths,
            args.message.as_deref(),
        ),
        Action::Save(args) => {
            let message = (!args.words.is_empty()).then(|| as_slices(&args.words).join(&b' '));
            push(context, &repo, &args.taking, &[], message.as_deref())
        }
        Action::Pop(args) => {
            let options = ApplyOptions {
                restore_index: args.index,
                then_drop: true,
            };
            apply(context, &repo, &args.which, options)
        }
        Action::Apply(args) => {
            let options = ApplyOptions {
                restore_index: args.index,
                then_drop: false,
            };
            apply(context, &repo, &args.which, options)
        }
        Action::List { format } => list(context, &repo, &format),
        Action::Create { words } => {
            let message = (!words.is_empty()).then(|| as_slices(&words).join(&b' '));
            if let Some(id) = stash::create(&repo, message.as_deref())? {
                writeln!(context.out, "{id}")?;
            }
            Ok(Exit::Done)
        }
        Action::Show(args) => show(context, &repo, args),
        Action::Drop(which) => discard(context, &repo, &which),
        Action::Clear => {
            stash::clear(&repo)?;
            Ok(Exit::Done)
        }
    }
}

fn push(
    context: &mut Context,
    repo: &Repo,
    args: &Taking,
    paths: &[Word],
    message: Option<&[u8]>,
) -> Outcome {
    context.hush(args.quiet);
    let spec = pathspec(repo, paths)?;
    let staged = if args.keep_index {
        stash::StagedChanges::Stay
    } else {
        stash::StagedChanges::Go
    };
    let scope = if args.all {
        StashScope::Everything
    } else if args.include_untracked {
        StashScope::WithUntracked
    } else {
        StashScope::Tracked
    };
    match stash::push(repo, &spec, scope, staged, message)? {
        Some(title) => context
            .out
            .line(&[b"Saved working directory and index state ", &title])?,
        None => context.out.line(&[b"No local changes to save"])?,
    }
    Ok(Exit::Done)
}

fn apply(context: &mut Context, repo: &Repo, which: &Which, options: ApplyOptions) -> Outcome {
    context.hush(which.quiet);
    let applied = stash::apply(repo, which.name.as_deref(), options)?;
    if !applied.conflicts.is_empty() {
        let next = "fix them and 'flog add' the files; the stash is kept until 'flog stash drop'";
        return outcome::write_conflicts(context, &applied.conflicts, next);
    }
    let verb = if options.then_drop {
        "Restored and dropped"
    } else {
        "Restored"
    };
    let title = outcome::title(repo, applied.id)?;
    writeln!(context.out, "{verb} the stash {title}")?;
    Ok(Exit::Done)
}

fn list(context: &mut Context, repo: &Repo, given: &Word) -> Outcome {
    let args = FormatArgs::with_format(Some(given.clone()));
    let style = CommitStyle::new(repo, &args)?;
    let (Layout::Terminated(text) | Layout::Separated(text)) = args.layout()? else {
        return Err(lacking(
            "named format for 'stash list'",
            "use placeholders, such as '%gd %h %s'",
        )
        .into());
    };
    let ends_last_line = args.layout()?.ends_each_commit();
    let stashes = repo.refs().stashes()?;
    for (number, stash) in stashes.iter().enumerate() {
        let text = with_stash_placeholders(text, number);
        format::expand(
            &style,
            &mut context.out,
            &text,
            stash.id,
            &repo.store.commit(stash.id)?,
        )?;
        if ends_last_line || number + 1 < stashes.len() {
            context.out.put("\n")?;
        }
    }
    Ok(Exit::Done)
}

/// `format` with git's placeholders for a reflog's entry made those of the stash `number`.
fn with_stash_placeholders(format: &[u8], number: usize) -> Vec<u8> {
    let parts = format.split_str("%%").map(|part| {
        part.replace("%gd", format!("stash@{{{number}}}"))
            .replace("%gD", format!("refs/stash@{{{number}}}"))
            .replace("%gs", "%s")
    });
    bstr::join("%%", parts)
}

fn show(context: &mut Context, repo: &Repo, Show { which, diff }: Show) -> Outcome {
    context.hush(which.quiet);
    let id = stash::find(repo, which.name.as_deref())?.id;
    let changes =
        first_parent::changes(&repo.store, &repo.store.commit(id)?, &Pathspec::default())?;
    let flags = if diff.shows_anything() {
        diff
    } else {
        DiffArgs::stat_only()
    };
    let presenter = Presenter::new(repo, &flags, ContentSource::Store)?;
    presenter.write(&mut context.out, &presenter.prepare(changes)?)?;
    Ok(Exit::Done)
}

fn discard(context: &mut Context, repo: &Repo, which: &Which) -> Outcome {
    context.hush(which.quiet);
    let id = stash::discard(repo, which.name.as_deref())?;
    writeln!(
        context.out,
        "Dropped the stash {}",
        outcome::title(repo, id)?
    )?;
    Ok(Exit::Done)
}
