//! `flog rev-parse`: facts about the repository and what revisions name, in the order asked.

use std::io::Write;

use crate::base::error::{ErrorKind, IoContext, error};
use crate::base::os;
use crate::cli::context::Context;
use crate::cli::output::Out;
use crate::cli::repo_facts::{self, Question, Questions};
use crate::cli::{Exit, Outcome};
use crate::history::walk::CommitRange;
use crate::history::{labels, revision, selection, syntax, tracking};
use crate::naming::ref_list;
use crate::object::ObjectId;
use crate::repo::refs::{RefName, RefSpace};
use crate::repo::{Repo, fetch_head};

/// Turn revisions into ids, or print facts about the repository
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog rev-parse --short HEAD\n  flog rev-parse --abbrev-ref HEAD\n  flog rev-parse -q --verify v1.0 || echo untagged"
)]
pub struct Args {
    /// Take exactly one revision, which must exist
    #[arg(long)]
    verify: bool,
    /// With --verify, exit with 1 and print nothing if it does not
    #[arg(short, long)]
    quiet: bool,
    /// Shorten ids, to no fewer than this many digits
    #[arg(long, value_name = "N")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "7")]
    short: Option<usize>,
    /// Print the ids that git gives to the same objects
    #[arg(long)]
    git_id: bool,
    /// Print the name of the branch or tag; HEAD when detached
    #[arg(long, value_name = "MODE", value_parser = ["loose", "strict"])]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "loose")]
    abbrev_ref: Option<String>,
    /// Print the full name of the branch or tag, such as refs/heads/main
    #[arg(long)]
    symbolic_full_name: bool,
    /// Print each revision as it was typed
    #[arg(long)]
    symbolic: bool,
    /// Give the paths of the repository's own files in full
    #[arg(long, value_name = "FORMAT", value_parser = ["absolute"])]
    path_format: Option<String>,
    #[command(flatten)]
    questions: Questions,
}

impl Args {
    fn has_single_revision(&self) -> bool {
        let mut names = Vec::new();
        for question in &self.questions.0 {
            if let Question::Revision(name) = question {
                names.push(name);
            }
        }
        matches!(names[..], [name] if syntax::split_range(name).is_none())
    }

    fn spell_path(&self, directory: Vec<u8>) -> anyhow::Result<Vec<u8>> {
        if self.path_format.is_none() {
            return Ok(directory);
        }
        let path = os::path(&directory);
        Ok(os::bytes(&path.canonicalize().doing("open", path)?).to_vec())
    }

    /// An id, shortened if that is asked for.
    fn spell(&self, repo: &Repo, id: ObjectId) -> anyhow::Result<String> {
        Ok(match self.short {
            Some(digits) if self.git_id => revision::git_id::abbreviate(repo, id, digits)?,
            Some(digits) => repo.store.abbreviate(id, digits),
            None if self.git_id => repo.git_ids().git_id(&repo.store, id)?.to_string(),
            None => id.to_string(),
        })
    }
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let out = &mut context.out;
    let fails_quietly = args.verify && args.quiet;
    let is_unverifiable = args.verify && !args.has_single_revision();
    for question in &args.questions.0 {
        match question {
            Question::Fact(answer) => {
                if let Some(text) = answer(&repo)? {
                    out.line(&[&text])?;
                }
            }
            Question::Directory(answer) => {
                out.line(&[&args.spell_path(answer(&repo)?.unwrap_or_default())?])?
            }
            Question::OwnPath(name) => {
                let directory = args
                    .spell_path(repo_facts::relative_own_directory(&repo)?.unwrap_or_default())?;
                out.line(&[&directory, b"/", name])?;
            }
            Question::Refs(space, pattern) => write_refs(&args, &repo, out, *space, pattern)?,
            Question::Revision(_) if is_unverifiable => {}
            Question::Revision(name) if syntax::range_start(name).is_some() => {
                write_range(&args, &repo, out, name)?
            }
            Question::Revision(name) => match revision::resolve(&repo, name) {
                Ok(_) if args.abbrev_ref.is_some() || args.symbolic_full_name => {
                    write_ref_name(&args, &repo, out, name)?
                }
                Ok(_) if args.symbolic => out.line(&[name])?,
                Ok(id) => writeln!(out, "{}", args.spell(&repo, id)?)?,
                Err(error) if fails_quietly && error.kind() == ErrorKind::NotFound => {
                    return Ok(Exit::No);
                }
                Err(error) => return Err(error.into()),
            },
        }
    }
    if is_unverifiable && !fails_quietly {
        return Err(error!(Invalid, "--verify needs a single revision").into());
    }
    Ok(Exit::done_if(!is_unverifiable))
}

/// The name of the ref that `revision` stands for. Nothing if it stands for none.
fn write_ref_name(args: &Args, repo: &Repo, out: &mut Out, revision: &[u8]) -> anyhow::Result<()> {
    if revision == fetch_head::NAME.as_bytes() {
        return Ok(out.line(&[revision])?);
    }
    let Some(meant) = labels::ref_meant_by(repo, revision)? else {
        return Ok(());
    };
    if args.abbrev_ref.as_deref() == Some("strict") {
        out.line(&[&ref_list::short_name(repo, &meant.to_git())])?;
    } else if args.abbrev_ref.is_some() || meant == RefName::head() {
        out.line(&[&tracking::distinct_name(repo, &meant)])?;
    } else {
        out.line(&[&meant.to_git()])?;
    }
    Ok(())
}

/// The commits that a range starts from, and then with `^` those that it leaves out.
fn write_range(args: &Args, repo: &Repo, out: &mut Out, name: &[u8]) -> anyhow::Result<()> {
    let mut range = CommitRange::default();
    revision::extend_range(repo, &mut range, name)?;
    for &id in range.tips.iter().rev() {
        writeln!(out, "{}", args.spell(repo, id)?)?;
    }
    for &id in &range.hidden {
        writeln!(out, "^{}", args.spell(repo, id)?)?;
    }
    Ok(())
}

/// The refs of `space`, or of any, that fit `pattern`.
fn write_refs(
    args: &Args,
    repo: &Repo,
    out: &mut Out,
    space: Option<RefSpace>,
    pattern: &[u8],
) -> anyhow::Result<()> {
    for row in ref_list::all(repo)? {
        let fits = row.name.as_ref().map_or(pattern == b"*", |name| {
            selection::fits_folder(pattern, name)
        });
        if !fits || space.is_some_and(|space| !row.is(space)) {
            continue;
        }
        match &row.name {
            _ if args.abbrev_ref.is_some() => {
                out.line(&[&ref_list::short_name(repo, &row.full_name)])?
            }
            Some(name) if args.symbolic && space.is_some() => out.line(&[name.short()])?,
            _ if args.symbolic || args.symbolic_full_name => out.line(&[&row.full_name])?,
            _ => writeln!(out, "{}", args.spell(repo, row.id)?)?,
        }
    }
    Ok(())
}
