//! `flog blame`: the commit behind each line of a committed file, or of the working file.

use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::selection::warn_if_also_files;
use crate::cli::show::blame::{self, BlameTable, Details};
use crate::cli::{Exit, Outcome, Usage};
use crate::diff::lines::{DiffOptions, IgnoredSpace};
use crate::history::annotation::{Annotation, committed_subject};
use crate::history::line_ranges::{self, LineRange};
use crate::history::mailmap::Mailmap;
use crate::history::pathspec::from_top;
use crate::object::date::DateStyle;
use crate::worktree::blame::working_subject;

/// Show which commit brought in each line of a file
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog blame src/main.rs\n  flog blame -L 10,20 v1.0 -- notes.md"
)]
pub struct Args {
    /// Only these lines, as in 10,20 or 10,+5 or /^fn main/,/^}/
    #[arg(short = 'L', value_name = "START,END", value_parser = parse_line_range)]
    lines: Vec<LineRange>,
    /// Ignore white space when comparing lines
    #[arg(short = 'w')]
    ignore_whitespace: bool,
    /// Show whole ids
    #[arg(short = 'l')]
    long: bool,
    /// Leave out the author and date
    #[arg(short = 's')]
    bare: bool,
    /// Show addresses in place of names
    #[arg(short = 'e', long)]
    show_email: bool,
    /// Give the name that the file had
    #[arg(short = 'f', long)]
    show_name: bool,
    /// Give the number that each line had
    #[arg(short = 'n', long)]
    show_number: bool,
    /// How to write dates, as for log
    #[arg(long, value_name = "STYLE", default_value = "iso", value_parser = str::parse::<DateStyle>)]
    date: DateStyle,
    /// Do not mark a first commit as a boundary
    #[arg(long)]
    root: bool,
    /// git's format for programs
    #[arg(short, long, conflicts_with = "json")]
    porcelain: bool,
    /// Like --porcelain, with the commit's details on every line
    #[arg(long, conflicts_with = "json")]
    line_porcelain: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// The file, after the revision or range to search if that is not the working tree
    #[arg(value_name = "[REVISION] PATH", required = true, num_args = 1..=2)]
    words: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.paged_repo()?;
    let (file, revisions) = args.words.split_last().ok_or(Usage("blame needs a file"))?;
    let path = from_top(&repo, file)?;
    let subject = match revisions.first() {
        Some(revision) => committed_subject(&repo, revision, path)?,
        None => working_subject(&repo, path)?,
    };
    warn_if_also_files(&repo, revisions);
    let options = DiffOptions {
        ignored_space: if args.ignore_whitespace {
            IgnoredSpace::All
        } else {
            IgnoredSpace::None
        },
        ..DiffOptions::default()
    };
    let ranges = line_ranges::resolve_all(&args.lines, &subject.text)?;
    let mut annotation = Annotation::new(&repo, &subject, &ranges, options)?;
    if Mailmap::is_usual(&repo)? {
        annotation.mailmap = Mailmap::read(&repo);
    }
    if !args.root {
        annotation.end_at_first_commits();
    }

    let out = &mut context.out;
    if args.json {
        blame::write_json(out, &annotation)?;
    } else if args.line_porcelain {
        blame::write_porcelain(out, &annotation, Details::OnEveryLine)?;
    } else if args.porcelain {
        blame::write_porcelain(out, &annotation, Details::OncePerCommit)?;
    } else {
        let table = BlameTable {
            whole_ids: args.long,
            with_author_and_date: !args.bare,
            with_email: args.show_email,
            date: args.date,
            with_path: args.show_name,
            with_old_number: args.show_number,
        };
        table.write(out, &repo, &annotation)?;
    }
    Ok(Exit::Done)
}

fn parse_line_range(text: &str) -> Result<LineRange, &'static str> {
    LineRange::parse(text).ok_or("use line numbers from 1 or patterns, as in 10,20 or /^fn/,+5")
}
