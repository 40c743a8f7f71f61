//! `flog grep`. The answer is "no" if nothing is found.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use regex::bytes::Regex;

use crate::base::error::{IoContext, Result};
use crate::base::text::{self, Cut};
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome, Usage};
use crate::cli::output::relative;
use crate::cli::selection::{pathspec, revisions_and_paths_to_read};
use crate::cli::show::matches::{MatchArgs, MatchWriter};
use crate::diff::search::{LineSearch, SearchOptions};
use crate::history::commit_filter::{Dialect, PatternSyntax, translate};
use crate::history::revision;
use crate::object::Kind;
use crate::repo::Repo;
use crate::worktree::grep::{self, Haystack, Searched};

/// Find lines in the tracked files, the index or a commit
#[derive(clap::Args)]
#[command(disable_help_flag = true)]
#[command(
    after_help = "Examples:\n  flog grep -n TODO\n  flog grep -il -e alpha -e beta v1.0 -- '*.md'"
)]
pub struct Args {
    /// A pattern; may be given several times
    #[arg(short = 'e', value_name = "PATTERN", allow_hyphen_values = true)]
    patterns: Vec<Word>,
    /// Take patterns from this file, one a line
    #[arg(short = 'f', value_name = "FILE")]
    pattern_files: Vec<PathBuf>,
    /// Patterns are extended regular expressions
    #[arg(short = 'E', long, group = "dialect")]
    extended_regexp: bool,
    /// Patterns are basic regular expressions; the default
    #[arg(short = 'G', long, group = "dialect")]
    basic_regexp: bool,
    /// Patterns are plain text
    #[arg(short = 'F', long, group = "dialect")]
    fixed_strings: bool,
    /// Patterns are in Perl's syntax, without looking around or referring back
    #[arg(short = 'P', long, group = "dialect")]
    perl_regexp: bool,
    /// Match in either letter case
    #[arg(short, long)]
    ignore_case: bool,
    /// Match only whole words
    #[arg(short, long)]
    word_regexp: bool,
    /// Take the lines that do not match
    #[arg(short = 'v', long)]
    invert_match: bool,
    /// Only files in which every pattern matches
    #[arg(long, conflicts_with_all = ["invert_match", "max_count"])]
    all_match: bool,
    /// At most this many lines of each file
    #[arg(short, long, value_name = "N")]
    max_count: Option<u64>,
    /// Lines to show after each match
    #[arg(short = 'A', long, value_name = "N")]
    after_context: Option<usize>,
    /// Lines to show before each match
    #[arg(short = 'B', long, value_name = "N")]
    before_context: Option<usize>,
    /// Lines to show on both sides; also written -2
    #[arg(short = 'C', long, value_name = "N", default_value_t = 0)]
    context: usize,
    /// Pass over binary files
    #[arg(short = 'I')]
    skips_binary: bool,
    /// Search the index
    #[arg(long, conflicts_with = "untracked")]
    cached: bool,
    /// Search untracked files too, but not ignored ones
    #[arg(long)]
    untracked: bool,
    /// Give paths from the top of the working tree
    #[arg(long)]
    full_name: bool,
    #[command(flatten)]
    shown: MatchArgs,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// Print help
    #[arg(long, action = clap::ArgAction::Help)]
    help: Option<bool>,
    /// The pattern, unless a flag gives one; then revisions to search, and then paths
    #[arg(value_name = "PATTERN")]
    words: Vec<Word>,
    /// Only these paths; the current directory by default
    #[arg(last = true, value_name = "PATH")]
    paths: Vec<Word>,
}

impl Args {
    fn syntax(&self) -> PatternSyntax {
        let dialect = if self.fixed_strings {
            Dialect::PlainText
        } else if self.extended_regexp {
            Dialect::Extended
        } else if self.perl_regexp {
            Dialect::Perl
        } else {
            Dialect::Basic
        };
        PatternSyntax {
            dialect,
            ignore_case: self.ignore_case,
        }
    }

    /// Each pattern as an expression. One that is no flag's is taken out of the words.
    fn take_expressions(&mut self) -> anyhow::Result<Vec<String>> {
        if self.patterns.is_empty() && self.pattern_files.is_empty() {
            let words = if self.words.is_empty() {
                &mut self.paths
            } else {
                &mut self.words
            };
            if words.is_empty() {
                return Err(Usage("grep needs a pattern").into());
            }
            self.patterns.push(words.remove(0));
        }
        let mut patterns: Vec<Vec<u8>> = self
            .patterns
            .iter()
            .flat_map(|pattern| pattern.parts(b'\n'))
            .map(Vec::from)
            .collect();
        for path in &self.pattern_files {
            let text = if path == Path::new("-") {
                text::read(io::stdin(), path)?
            } else {
                text::read(File::open(path).doing("read", path)?, path)?
            };
            patterns.extend(
                text.parts(b'\n')
                    .filter(|line| !line.is_empty())
                    .map(Vec::from),
            );
        }
        if patterns.is_empty() {
            return Err(Usage("grep needs a pattern").into());
        }
        let expression = |pattern: &Vec<u8>| {
            let translated = translate(pattern, self.syntax().dialect);
            if self.word_regexp {
                format!(r"\b{{start-half}}(?:{translated})\b{{end-half}}")
            } else {
                format!("(?:{translated})")
            }
        };
        Ok(patterns.iter().map(expression).collect())
    }

    fn options(&self) -> SearchOptions {
        let needs_only_one = (self.quiet || self.shown.lists_files()) && !self.all_match;
        SearchOptions {
            ignore_case: self.ignore_case,
            invert: self.invert_match,
            lines_before: self.before_context.unwrap_or(self.context),
            lines_after: self.after_context.unwrap_or(self.context),
            most_matches: if needs_only_one {
                Some(1)
            } else {
                self.max_count
            },
        }
    }

    /// Each place to search, with what stands before the paths in it.
    fn haystacks(
        &self,
        repo: &Repo,
        revisions: &[Word],
    ) -> anyhow::Result<Vec<(Vec<u8>, Haystack)>> {
        match revisions {
            [] if self.cached => return Ok(vec![(Vec::new(), Haystack::Index)]),
            [] if self.untracked => return Ok(vec![(Vec::new(), Haystack::WithUntracked)]),
            [] => return Ok(vec![(Vec::new(), Haystack::Files)]),
            _ if self.cached || self.untracked => {
                return Err(Usage("--cached and --untracked go with no revision").into());
            }
            _ => {}
        }
        let mut haystacks = Vec::new();
        for name in revisions {
            haystacks.push((
                [&name[..], b":"].concat(),
                Haystack::Tree(revision::resolve_as(repo, Kind::Tree, name)?),
            ));
        }
        Ok(haystacks)
    }

    /// Whether `file` is to be shown. It must match each of `required` somewhere.
    fn reports(&self, file: &Searched, required: &[Regex]) -> bool {
        let has = |pattern: &Regex| file.lines.iter().any(|line| pattern.is_match(&line.text));
        let matches = !file.lines.is_empty() && required.iter().all(has);
        matches != self.shown.files_without_match && !(file.is_binary && self.skips_binary)
    }
}

pub fn run(mut args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.paged_repo()?;
    let out = &mut context.out;
    let expressions = args.take_expressions()?;
    let (revisions, paths) = revisions_and_paths_to_read(&repo, &args.words, &args.paths)?;
    let paths = pathspec(&repo, paths)?.or_within(repo.prefix());
    let options = args.options();
    let any = expressions.join("|");
    let search = LineSearch::new(&any, options)?;
    let compile = |expression: &String| {
        args.syntax()
            .compile_translated(expression, expression.as_bytes())
    };
    let required: Vec<Regex> = expressions
        .iter()
        .filter(|_| args.all_match)
        .map(compile)
        .collect::<Result<_>>()?;
    let mut writer = MatchWriter {
        args: &args.shown,
        places: args
            .shown
            .needs_places(out)
            .then(|| compile(&any))
            .transpose()?,
        shows_context: options.lines_before > 0 || options.lines_after > 0,
        has_written_lines: false,
    };

    let here = if args.full_name { b"" } else { repo.prefix() };
    let mut has_found_any = false;
    for (label, haystack) in args.haystacks(&repo, revisions)? {
        grep::search(
            &repo,
            &haystack.candidates(&repo, &paths)?,
            &search,
            |file| {
                if args.reports(&file, &required) {
                    has_found_any = true;
                    writer.write(
                        out,
                        &[&label[..], &relative(file.path, here)].concat(),
                        &file,
                    )?;
                }
                anyhow::Ok(())
            },
        )?;
    }
    Ok(Exit::done_if(has_found_any))
}
