//! `flog rev-parse`: facts about the repository and what revisions name, in the order asked.

use std::io::Write;

use crate::base::error::{ErrorKind, IoContext, error};
use crate::base::os;
use crate::cli::context::Context;
use crate::cli::flag_order::{FlagOrder, OrderedIds};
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
    #[command(flatten)]
    order: FlagOrder<Self>,
    /// Take exactly one revision, which must exist
    #[arg(long)]
    verify: bool,
    /// With --verify, exit with 1 and print nothing if it does not
    #[arg(short, long)]
    quiet: bool,
    /// Shorten ids, to no fewer than this many digits
    #[arg(long, value_name = "N")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "7")]
    short: Vec<usize>,
    /// Print the ids that git gives to the same objects
    #[arg(long)]
    git_id: bool,
    /// Print the name of the branch or tag; HEAD when detached
    #[arg(long, value_name = "MODE", value_parser = ["loose", "strict"])]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "loose")]
    abbrev_ref: Vec<String>,
    /// Print the full name of the branch or tag, such as refs/heads/main
    #[arg(long, num_args = 0, default_missing_value = "true")]
    symbolic_full_name: Vec<bool>,
    /// Print each revision as it was typed
    #[arg(long, num_args = 0, default_missing_value = "true")]
    symbolic: Vec<bool>,
    /// Give the paths of the repository's own files in full
    #[arg(long, value_name = "FORMAT", value_parser = ["absolute"])]
    path_format: Option<String>,
    #[command(flatten)]
    questions: Questions,
}

impl OrderedIds for Args {
    const IDS: &[&str] = &[
        "short",
        "abbrev_ref",
        "symbolic_full_name",
        "symbolic",
        "revisions",
        "all",
        "branches",
        "tags",
        "remotes",
    ];
}

/// How one argument is printed.
struct Spelling<'a> {
    short: Option<usize>,
    git_id: bool,
    abbrev_ref: Option<&'a str>,
    symbolic_full_name: bool,
    symbolic: bool,
}

impl Args {
    /// How to print the `nth` argument that names objects. A flag counts for those after it. One that
    /// comes after them all counts for all, as in the first release, unless flog is to be like git.
    fn spelling(&self, repo: &Repo, nth: usize) -> Spelling<'_> {
        let ids = &self.order.ids;
        let names_objects =
            |id: &str| matches!(id, "revisions" | "all" | "branches" | "tags" | "remotes");
        let places = Vec::from_iter((0..ids.len()).filter(|&place| names_objects(ids[place])));
        let mut flags = ids[..places.get(nth).copied().unwrap_or_default()].to_vec();
        // git prints a lone revision that it verifies only at the end.
        if self.verify || flags.contains(&"short") || !repo.config.is_like_git() {
            flags.extend(&ids[places.last().copied().unwrap_or_default()..]);
        }
        Spelling {
            short: self
                .short
                .last()
                .copied()
                .filter(|_| flags.contains(&"short")),
            git_id: self.git_id,
            abbrev_ref: self
                .abbrev_ref
                .last()
                .map(String::as_str)
                .filter(|_| flags.contains(&"abbrev_ref")),
            symbolic_full_name: !self.symbolic_full_name.is_empty()
                && flags.contains(&"symbolic_full_name"),
            symbolic: !self.symbolic.is_empty() && flags.contains(&"symbolic"),
        }
    }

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
}

impl Spelling<'_> {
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
    let mut named = 0;
    for question in &args.questions.0 {
        let spelling = args.spelling(&repo, named);
        if matches!(question, Question::Revision(_) | Question::Refs(..)) {
            named += 1;
        }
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
            Question::Refs(space, pattern) => write_refs(&spelling, &repo, out, *space, pattern)?,
            Question::Revision(_) if is_unverifiable => {}
            Question::Revision(name) if syntax::range_start(name).is_some() => {
                write_range(&spelling, &repo, out, name)?
            }
            Question::Revision(name) => match revision::resolve(&repo, name) {
                Ok(_) if spelling.abbrev_ref.is_some() || spelling.symbolic_full_name => {
                    write_ref_name(&spelling, &repo, out, name)?
                }
                Ok(_) if spelling.symbolic => out.line(&[name])?,
                Ok(id) => writeln!(out, "{}", spelling.spell(&repo, id)?)?,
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
fn write_ref_name(
    spelling: &Spelling,
    repo: &Repo,
    out: &mut Out,
    revision: &[u8],
) -> anyhow::Result<()> {
    if revision == fetch_head::NAME.as_bytes() {
        return Ok(out.line(&[revision])?);
    }
    let Some(meant) = labels::ref_meant_by(repo, revision)? else {
        return Ok(());
    };
    if spelling.abbrev_ref == Some("strict") {
        out.line(&[&ref_list::short_name(repo, &meant.to_git())])?;
    } else if spelling.abbrev_ref.is_some() || meant == RefName::head() {
        out.line(&[&tracking::distinct_name(repo, &meant)])?;
    } else {
        out.line(&[&meant.to_git()])?;
    }
    Ok(())
}

/// The commits that a range starts from, and then with `^` those that it leaves out.
fn write_range(spelling: &Spelling, repo: &Repo, out: &mut Out, name: &[u8]) -> anyhow::Result<()> {
    let mut range = CommitRange::default();
    revision::extend_range(repo, &mut range, name)?;
    for &id in range.tips.iter().rev() {
        writeln!(out, "{}", spelling.spell(repo, id)?)?;
    }
    for &id in &range.hidden {
        writeln!(out, "^{}", spelling.spell(repo, id)?)?;
    }
    Ok(())
}

/// The refs of `space`, or of any, that fit `pattern`.
fn write_refs(
    spelling: &Spelling,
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
            _ if spelling.abbrev_ref.is_some() => {
                out.line(&[&ref_list::short_name(repo, &row.full_name)])?
            }
            Some(name) if spelling.symbolic && space.is_some() => out.line(&[name.short()])?,
            _ if spelling.symbolic || spelling.symbolic_full_name => out.line(&[&row.full_name])?,
            _ => writeln!(out, "{}", spelling.spell(repo, row.id)?)?,
        }
    }
    Ok(())
}
