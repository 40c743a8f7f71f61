//! `flog grep`. The answer is "no" if nothing is found.

use regex::bytes::Regex;

use crate::base::error::Result;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome, Usage};
use crate::cli::output::relative;
use crate::cli::pattern_args::PatternArgs;
use crate::cli::selection::{pathspec, revisions_and_paths_to_read};
use crate::cli::show::matches::{MatchArgs, MatchWriter};
use crate::diff::search::SearchOptions;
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
    #[command(flatten)]
    patterns: PatternArgs,
    /// Take the lines that do not match
    #[arg(short = 'v', long)]
    invert_match: bool,
    /// Only files in which every pattern matches
    #[arg(long, conflicts_with_all = ["invert_match", "max_count", "and", "not"])]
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
    /// Go at most this many directories below each path
    #[arg(long, value_name = "N")]
    max_depth: Option<usize>,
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
    fn options(&self) -> SearchOptions {
        let needs_only_one = (self.quiet || self.shown.lists_files()) && !self.all_match;
        SearchOptions {
            ignore_case: self.patterns.ignore_case,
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
    args.patterns.take_from(&mut args.words);
    args.patterns.take_from(&mut args.paths);
    let expressions = args.patterns.expressions()?;
    let (revisions, paths) = revisions_and_paths_to_read(&repo, &args.words, &args.paths)?;
    let paths = pathspec(&repo, paths)?.or_within(repo.prefix());
    let options = args.options();
    let any = expressions.join("|");
    let search = args.patterns.search(&expressions, options)?;
    let compile = |expression: &String| args.patterns.compile(expression);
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
        let mut candidates = haystack.candidates(&repo, &paths)?;
        if let Some(depth) = args.max_depth {
            candidates.retain(|file| paths.depth_of(&file.path) <= depth);
        }
        grep::search(&repo, &candidates, &search, |file| {
            if args.reports(&file, &required) {
                has_found_any = true;
                writer.write(
                    out,
                    &[&label[..], &relative(file.path, here)].concat(),
                    &file,
                )?;
            }
            anyhow::Ok(())
        })?;
    }
    Ok(Exit::done_if(has_found_any))
}
