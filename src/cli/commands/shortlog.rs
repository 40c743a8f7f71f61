//! `flog shortlog`

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::IsTerminal;
use std::io::{self, BufRead};
use std::path::Path;

use crate::base::error::{IoContext, Result};
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::output::{Appearance, Out};
use crate::cli::show::commit_style::CommitStyle;
use crate::cli::show::format;
use crate::cli::show::format_args::FormatArgs;
use crate::cli::walk_args::WalkArgs;
use crate::history::labels::LabelFilter;
use crate::history::selection::SelectedCommit;
use crate::object::message::split_subject;
use crate::object::signature::Signature;
use crate::repo::Repo;

/// The subjects of each person's commits, newest first.
type Groups = BTreeMap<Vec<u8>, Vec<Vec<u8>>>;

/// List commits by their authors, under the names that .mailmap gives them
#[derive(clap::Args)]
#[command(mut_arg("max_count", |flag| flag.short(None)))]
#[command(
    after_help = "With no revision, and input that is not a terminal, it reads the output of log.\n\nExamples:\n  flog shortlog -sn HEAD\n  flog shortlog --no-merges v1.0.."
)]
pub struct Args {
    /// Only count each person's commits
    #[arg(short, long)]
    summary: bool,
    /// Sort by the number of commits, and not by name
    #[arg(short, long)]
    numbered: bool,
    /// Give addresses too
    #[arg(short, long)]
    email: bool,
    /// Group by committer
    #[arg(short = 'c')]
    by_committer: bool,
    /// What to say of each commit, with the placeholders of log
    #[arg(long, visible_alias = "pretty", default_value = "%s")]
    format: Word,
    #[command(flatten)]
    walk: WalkArgs,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.paged_repo()?;
    let format = FormatArgs::usual();
    let style = CommitStyle::new(&repo, &format)?;
    let reads_input =
        args.walk.words.is_empty() && !args.walk.names_refs() && !io::stdin().is_terminal();
    let groups = if reads_input {
        from_input(&args, &style)?
    } else {
        from_history(&args, &repo, &style)?
    };
    let mut groups = Vec::from_iter(groups);
    if args.numbered {
        groups.sort_by_key(|(_, subjects)| Reverse(subjects.len()));
    }

    let out = &mut context.out;
    for (person, subjects) in groups {
        if args.summary {
            out.line(&[format!("{:6}\t", subjects.len()).as_bytes(), &person])?;
            continue;
        }
        out.line(&[&person, format!(" ({}):", subjects.len()).as_bytes()])?;
        for subject in subjects.iter().rev() {
            out.line(&[b"      ", subject])?;
        }
        out.put("\n")?;
    }
    Ok(Exit::Done)
}

impl Args {
    fn heading(&self, style: &CommitStyle, signature: &[u8]) -> Vec<u8> {
        let person = style.proper(Signature::parse(signature));
        if self.email {
            person.identity()
        } else {
            person.name.to_vec()
        }
    }
}

fn from_history(args: &Args, repo: &Repo, style: &CommitStyle) -> anyhow::Result<Groups> {
    let scope = args.walk.scope(repo)?;
    let text = args.format.strip_prefix(b"format:").unwrap_or(&args.format);
    let mut groups = Groups::new();
    for selected in args
        .walk
        .query(repo, &scope, &LabelFilter::default())?
        .run(&repo.store)?
    {
        let SelectedCommit { id, commit, .. } = selected?;
        let mut line = Out::memory(Appearance {
            colour: false,
            quote_non_ascii: true,
            columns: None,
        });
        format::expand(style, &mut line, text, id, &commit)?;
        let signature = if args.by_committer {
            commit.committer_line()
        } else {
            commit.author_line()
        };
        let subjects = groups
            .entry(args.heading(style, &commit.recode(signature)))
            .or_default();
        subjects.push(split_subject(&line.into_bytes()).subject);
    }
    Ok(groups)
}

fn from_input(args: &Args, style: &CommitStyle) -> Result<Groups> {
    let label: &[u8] = if args.by_committer {
        b"Commit: "
    } else {
        b"Author: "
    };
    let mut groups = Groups::new();
    let mut person = None;
    for line in io::stdin().lock().split(b'\n') {
        let line = line.doing("read", Path::new("standard input"))?;
        if let Some(signature) = line.strip_prefix(label) {
            person = Some(args.heading(style, signature));
        } else if line.starts_with(b" ")
            && let Some(person) = person.take()
        {
            groups
                .entry(person)
                .or_default()
                .push(line.trim_ascii().to_vec());
        }
    }
    Ok(groups)
}
