//! `flog bisect`

use std::env;
use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::path::Path;
use std::process::Command;

use crate::base::error::{IoContext, Result, error, lacking};
use crate::base::os;
use crate::base::quote::shown;
use crate::base::report::counted;
use crate::cli::arguments::{Word, as_slices};
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::output::Out;
use crate::cli::selection::{pathspec, revisions_and_paths};
use crate::cli::show::changes::Presenter;
use crate::cli::show::commit_changes::{CommitChanges, MergeView};
use crate::cli::show::commits::CommitPrinter;
use crate::cli::show::diff_args::DiffArgs;
use crate::cli::show::format_args::FormatArgs;
use crate::history::pathspec::Pathspec;
use crate::history::selection::SelectedCommit;
use crate::object::ObjectId;
use crate::repo::Repo;
use crate::repo::bisection::BisectRecord;
use crate::worktree::Worktree;
use crate::worktree::bisect::{self, BisectStart, BisectStep};
use crate::worktree::file_pair::ContentSource;

/// The status with which a test says that a commit cannot be tested.
const UNTESTABLE: i32 = 125;
/// From this status on, the shell may be saying that the test did not start.
const NOT_RUNNABLE: i32 = 126;
/// The highest status that is a verdict. Those above come from signals.
const LAST_VERDICT: i32 = 127;

/// Find the commit that brought something in, by halving
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog bisect start HEAD v1.0\n  flog bisect run make test\n  flog bisect reset"
)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Begin, perhaps with a bad commit and some good ones
    Start(Start),
    /// Say that a commit has what is sought
    Bad(Commits),
    /// Say that commits do not have it
    Good(Commits),
    /// Like bad, when it is no fault that is sought
    New(Commits),
    /// Like good, beside new
    Old(Commits),
    /// Say that commits cannot be tested
    Skip(Commits),
    /// Test each commit with a command: status 0 is good, 125 skips, and any other up to 127 is bad
    Run {
        /// The program and its arguments
        #[arg(required = true, trailing_var_arg = true, allow_hyphen_values = true)]
        command: Vec<OsString>,
    },
    /// List the verdicts so far
    Log,
    /// End, and go back to where it began
    Reset {
        /// Go here instead
        commit: Option<Word>,
    },
    #[command(external_subcommand)]
    OwnTerm(Vec<OsString>),
}

#[derive(clap::Args)]
struct Start {
    /// A word to use in place of bad
    #[arg(long, visible_alias = "term-bad", value_name = "WORD")]
    term_new: Option<String>,
    /// A word to use in place of good
    #[arg(long, visible_alias = "term-good", value_name = "WORD")]
    term_old: Option<String>,
    /// Follow only the first parent of a merge
    #[arg(long)]
    first_parent: bool,
    /// The bad commit, and then good ones
    #[arg(value_name = "COMMIT")]
    words: Vec<Word>,
    /// Test only commits that change these paths
    #[arg(last = true, value_name = "PATH")]
    paths: Vec<Word>,
}

#[derive(clap::Args)]
struct Commits {
    /// HEAD by default
    #[arg(value_name = "COMMIT")]
    names: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let judge = |term, commits: Commits| bisect::judge(&repo, term, &as_slices(&commits.names));
    let step = match args.action {
        Action::Start(args) => start(&repo, args)?,
        Action::Bad(commits) => judge("bad", commits)?,
        Action::Good(commits) => judge("good", commits)?,
        Action::New(commits) => judge("new", commits)?,
        Action::Old(commits) => judge("old", commits)?,
        Action::Skip(commits) => judge("skip", commits)?,
        Action::OwnTerm(words) => judge_by_own_term(&repo, &words)?,
        Action::Run { command } => test_until_done(&mut context.out, &repo, &command)?,
        Action::Log => {
            context.out.line(&[b"flog bisect start"])?;
            context.out.put(bisect::record(&repo)?.log)?;
            return Ok(Exit::Done);
        }
        Action::Reset { commit } => {
            if !bisect::reset(&repo, commit.as_deref())? {
                context.out.put("We are not bisecting.\n")?;
            }
            return Ok(Exit::Done);
        }
    };
    report(&mut context.out, &repo, &step)
}

fn start(repo: &Repo, args: Start) -> Result<BisectStep> {
    let (revisions, paths) = revisions_and_paths(repo, &args.words, &args.paths)?;
    let request = BisectStart {
        revisions: as_slices(revisions),
        paths: &pathspec(repo, paths)?,
        new_term: args.term_new,
        old_term: args.term_old,
        first_parent: args.first_parent,
    };
    bisect::start(repo, request)
}

fn judge_by_own_term(repo: &Repo, words: &[OsString]) -> Result<BisectStep> {
    let term = words
        .first()
        .map(|word| word.to_string_lossy())
        .unwrap_or_default();
    if !BisectRecord::read(repo)?
        .is_some_and(|record| record.new_term == term || record.old_term == term)
    {
        return Err(lacking(
            format_args!("command {} for 'bisect'", shown(&*term)),
            "'flog bisect log' prints the commands so far, and 'flog bisect --help' lists what there is",
        ));
    }
    bisect::judge(
        repo,
        &term,
        &Vec::from_iter(words.iter().skip(1).map(os::bytes)),
    )
}

/// Runs `command` at the top of the working tree on each commit, with no lock held.
fn test_until_done(out: &mut Out, repo: &Repo, command: &[OsString]) -> anyhow::Result<BisectStep> {
    let record = bisect::record(repo)?;
    let mut step = bisect::resume(repo)?;
    if matches!(step, BisectStep::Waiting) {
        return Err(error!(
            Refused,
            "name a {} and a {} commit first", record.new_term, record.old_term
        )
        .into());
    }
    let mut is_proven = false;
    while matches!(step, BisectStep::Testing { .. }) {
        report(out, repo, &step)?;
        out.flush()?;
        let term = match run_test(repo, command)? {
            Some(0) => &record.old_term,
            Some(UNTESTABLE) => "skip",
            Some(NOT_RUNNABLE..=LAST_VERDICT) if !can_be_run(repo, &command[0])? => {
                return Err(error!(
                    Refused,
                    "cannot run {}, so this commit has no verdict",
                    shown(os::bytes(&command[0]))
                )
                .into());
            }
            Some(status @ NOT_RUNNABLE..=LAST_VERDICT) if !is_proven => {
                require_other_status_when_old(repo, command, status, &record.old_term)?;
                is_proven = true;
                &record.new_term
            }
            Some(1..=LAST_VERDICT) => &record.new_term,
            _ => {
                return Err(error!(
                    Refused,
                    "the test was cut short, so this commit has no verdict"
                )
                .into());
            }
        };
        step = bisect::judge(repo, term, &[])?;
    }
    Ok(step)
}

/// The test's exit status. `None` if a signal ended it.
fn run_test(repo: &Repo, command: &[OsString]) -> Result<Option<i32>> {
    let mut test = Command::new("sh");
    test.args(["-c", "\"$@\"", "sh"])
        .args(command)
        .current_dir(&Worktree::of(repo)?.dir.root);
    repo.env.pass_settings_to(&mut test);
    Ok(test.status().doing("run", Path::new("sh"))?.code())
}

/// Tries the test on a commit that should pass. If it gives `status` there too, it is broken.
fn require_other_status_when_old(
    repo: &Repo,
    command: &[OsString],
    status: i32,
    old_term: &str,
) -> Result<()> {
    bisect::visit_old(repo)?;
    let when_old = run_test(repo, command);
    bisect::resume(repo)?;
    if when_old? == Some(status) {
        let refusal = error!(
            Refused,
            "bogus exit code {status}: the test gives it for a {old_term} commit too"
        );
        return Err(refusal.with_hint("a program that it needs may be missing"));
    }
    Ok(())
}

/// Whether `program` is one, by its path from the top of the working tree or on the PATH.
fn can_be_run(repo: &Repo, program: &OsStr) -> Result<bool> {
    if os::bytes(program).contains(&b'/') {
        return Ok(os::is_program(&Worktree::of(repo)?.dir.root.join(program)));
    }
    let directories = env::var_os("PATH").unwrap_or_default();
    Ok(env::split_paths(&directories).any(|directory| os::is_program(&directory.join(program))))
}

/// Scripts look for git's words here.
fn report(out: &mut Out, repo: &Repo, step: &BisectStep) -> Outcome {
    let BisectRecord {
        new_term, old_term, ..
    } = bisect::record(repo)?;
    match step {
        BisectStep::Waiting => writeln!(
            out,
            "status: waiting for both {old_term} and {new_term} commits"
        )?,
        BisectStep::Testing {
            commit,
            left,
            steps,
        } => {
            writeln!(
                out,
                "Bisecting: {} left to test after this (roughly {})",
                counted(*left, "revision"),
                counted(*steps, "step")
            )?;
            out.line(&[
                b"[",
                &commit.hex(),
                b"] ",
                &repo.store.commit(*commit)?.subject(),
            ])?;
        }
        BisectStep::Found(id) => {
            writeln!(out, "{id} is the first {new_term} commit")?;
            write_found(out, repo, *id)?;
        }
        BisectStep::Among(ids) => {
            writeln!(
                out,
                "There are only 'skip'ped commits left to test.\nThe first {new_term} commit could be any of:"
            )?;
            for id in ids {
                writeln!(out, "{id}")?;
            }
            return Ok(Exit::NoMatch);
        }
    }
    Ok(Exit::Done)
}

/// The commit, as `show --stat` has it.
fn write_found(out: &mut Out, repo: &Repo, id: ObjectId) -> anyhow::Result<()> {
    let diff = DiffArgs::stat_only();
    let changes = CommitChanges {
        presenter: Presenter::new(repo, &diff, ContentSource::Store)?,
        paths: &Pathspec::default(),
        merges: MergeView::FirstParent,
    };
    CommitPrinter::new(&FormatArgs::usual(), &changes)?
        .write(out, &SelectedCommit::read(&repo.store, id)?)
}
