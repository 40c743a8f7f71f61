//! `flog apply`. The answer is "no" if the patch does not fit.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use gix_glob::wildmatch;

use crate::base::error::{IoContext, Result, error};
use crate::base::limits::MIB;
use crate::base::report::counted;
use crate::base::text;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::show::patch_stat;
use crate::cli::stderr::tell;
use crate::diff::hunks::Sign;
use crate::diff::lines::IgnoredSpace;
use crate::diff::patch::{self, FilePatch, Fitting, PATCH_BYTES};
use crate::diff::whitespace;
use crate::object::RepoPath;
use crate::worktree::patching::{self, PatchOptions, PatchTarget};

/// Make the changes of a patch, all of them or none
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog apply --check fix.patch\n  flog diff v1 v2 -- docs | flog apply -R --index"
)]
pub struct Args {
    /// Only find out whether it applies
    #[arg(long)]
    check: bool,
    /// Patch the index too
    #[arg(long)]
    index: bool,
    /// Patch only the index
    #[arg(long)]
    cached: bool,
    /// Merge where it does not fit; implies --index
    #[arg(short = '3', long = "3way")]
    three_way: bool,
    /// Take the patch back
    #[arg(short = 'R', long)]
    reverse: bool,
    /// Take this many leading parts off each path; 1 by default
    #[arg(short = 'p', value_name = "N")]
    strip: Option<usize>,
    /// Put this directory before each path
    #[arg(long, value_name = "DIR")]
    directory: Option<Word>,
    /// Only the paths that match
    #[arg(long, value_name = "PATTERN")]
    include: Vec<Word>,
    /// No paths that match
    #[arg(long, value_name = "PATTERN")]
    exclude: Vec<Word>,
    /// Let context differ in how much white space it has
    #[arg(long, visible_alias = "ignore-space-change")]
    ignore_whitespace: bool,
    /// What to do about faults of white space in added lines
    #[arg(long, value_name = "ACTION", default_value = "warn")]
    whitespace: WhitespaceAction,
    /// Accept hunks with no context
    #[arg(long)]
    unidiff_zero: bool,
    /// Accept input with no patch in it
    #[arg(long)]
    allow_empty: bool,
    /// Only show how much each file would change
    #[arg(long)]
    stat: bool,
    /// The same as numbers
    #[arg(long)]
    numstat: bool,
    /// Only list the files that would be created, deleted, renamed or given another mode
    #[arg(long)]
    summary: bool,
    /// Apply it even with --check, or a flag that only shows
    #[arg(long)]
    apply: bool,
    /// Name each file that is patched
    #[arg(short, long)]
    verbose: bool,
    /// Print no warnings
    #[arg(short, long)]
    quiet: bool,
    /// The patches, or - for standard input, which is the default
    #[arg(value_name = "FILE", default_value = "-")]
    files: Vec<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum WhitespaceAction {
    Nowarn,
    Warn,
    /// Take it off the ends of lines
    #[value(alias = "strip")]
    Fix,
    #[value(alias = "error-all")]
    Error,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush_messages(args.quiet);
    let repo = context.repo()?;
    let texts: Vec<Vec<u8>> = args
        .files
        .iter()
        .map(|path| read(path))
        .collect::<Result<_>>()?;
    let mut patches = Vec::new();
    for text in &texts {
        patches.extend(patch::parse(text, args.strip)?);
    }
    if patches.is_empty() && !args.allow_empty {
        return Err(error!(Invalid, "there is no patch in the input")
            .with_hint("--allow-empty accepts that")
            .into());
    }
    let patches = args.as_asked(patches, repo.prefix());
    if args.numstat {
        patch_stat::write_numbers(&mut context.out, &patches)?;
    }
    if args.stat {
        patch_stat::write_bars(&mut context.out, &patches)?;
    }
    if args.summary {
        patch_stat::write_summary(&mut context.out, &patches)?;
    }
    if (args.stat || args.numstat || args.summary) && !args.apply && !args.check {
        return Ok(Exit::Done);
    }

    judge_whitespace(args.whitespace, &patches, context)?;
    let conflicts = patching::apply(&repo, &patches, args.options())?;
    for path in patches.iter().map(FilePatch::path).filter(|_| args.verbose) {
        context.say(&format!("The patch applies to {path}"));
    }
    for path in &conflicts {
        tell("error", &format!("{path} is patched with conflicts"));
    }
    Ok(Exit::done_if(conflicts.is_empty()))
}

/// A patch's bytes. Its line ends matter, so only one that a shell has saved as UTF-16 is converted.
fn read(path: &Path) -> Result<Vec<u8>> {
    let source: Box<dyn Read> = if path == Path::new("-") {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path).doing("read", path)?)
    };
    let mut bytes = Vec::new();
    source
        .take(PATCH_BYTES as u64 + 1)
        .read_to_end(&mut bytes)
        .doing("read", path)?;
    match bytes[..] {
        _ if bytes.len() > PATCH_BYTES => Err(error!(
            Limit,
            "the patch is over the limit of {} MiB",
            PATCH_BYTES / MIB
        )),
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => text::read(&bytes[..], path),
        _ => Ok(bytes),
    }
}

impl Args {
    /// The patches for the directory `here`, with their paths from the top and in their direction.
    fn as_asked<'a>(&self, mut patches: Vec<FilePatch<'a>>, here: &[u8]) -> Vec<FilePatch<'a>> {
        let directory = self.directory.as_deref().unwrap_or_default();
        let directory = RepoPath::new(directory.strip_suffix(b"/").unwrap_or(directory));
        for patch in &mut patches {
            let start = RepoPath::new(if patch.is_from_git { b"" } else { here });
            for path in [&mut patch.old.path, &mut patch.new.path]
                .into_iter()
                .flatten()
            {
                *path = start.join(&directory.join(path));
            }
        }
        let fits = |patterns: &[Word], path: &RepoPath| {
            patterns.iter().any(|pattern| {
                wildmatch(
                    pattern[..].into(),
                    path[..].into(),
                    wildmatch::Mode::empty(),
                )
            })
        };
        patches.retain(|patch| {
            let path = patch.path();
            path.beneath(here).is_some()
                && !fits(&self.exclude, &path)
                && (self.include.is_empty() || fits(&self.include, &path))
        });
        if self.reverse {
            patches.reverse();
            patches.iter_mut().for_each(FilePatch::reverse);
        }
        patches
    }

    fn options(&self) -> PatchOptions {
        PatchOptions {
            target: if self.cached {
                PatchTarget::Index
            } else if self.index || self.three_way {
                PatchTarget::Both
            } else {
                PatchTarget::Files
            },
            fitting: Fitting {
                ignored_space: if self.ignore_whitespace {
                    IgnoredSpace::Amount
                } else {
                    IgnoredSpace::None
                },
                needs_no_context: self.unidiff_zero,
                trims_added_lines: self.whitespace == WhitespaceAction::Fix,
            },
            merges: self.three_way,
            dry_run: self.check && !self.apply,
        }
    }
}

fn judge_whitespace(
    action: WhitespaceAction,
    patches: &[FilePatch],
    context: &Context,
) -> Result<()> {
    let lines = patches
        .iter()
        .flat_map(|patch| &patch.hunks)
        .flat_map(|hunk| &hunk.lines);
    let faults = lines
        .filter(|(sign, line)| *sign == Sign::Added && whitespace::complaint_of(line).is_some())
        .count();
    let complaint = format!(
        "the patch adds {} with faults of white space",
        counted(faults, "line")
    );
    match action {
        WhitespaceAction::Error if faults > 0 => return Err(error!(Invalid, "{complaint}")),
        WhitespaceAction::Warn if faults > 0 => context.say(&format!("warning: {complaint}")),
        _ => {}
    }
    Ok(())
}
