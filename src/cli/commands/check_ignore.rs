//! `flog check-ignore`. The answer is "no" if none of the paths is ignored.

use std::io::{self, BufRead, Write};
use std::path::Path;

use crate::base::error::{IoContext, Result};
use crate::base::os::{self, FileKind};
use crate::base::quote::unquote;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::output::{Out, PathForm};
use crate::history::pathspec::from_top;
use crate::repo::index::Index;
use crate::worktree::Worktree;
use crate::worktree::ignore::{Ignores, Rule};

/// List those of some paths that are ignored
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog check-ignore -v build/out.o\n  flog check-ignore -q . && echo ignored"
)]
pub struct Args {
    /// Give the file, line and pattern that decide, even one that starts with !
    #[arg(short, long, conflicts_with = "quiet")]
    verbose: bool,
    /// Also list the paths that no pattern fits
    #[arg(short, long, requires = "verbose")]
    non_matching: bool,
    /// Apply the rules to tracked files too
    #[arg(long)]
    no_index: bool,
    /// Read the paths from standard input, one a line
    #[arg(long, conflicts_with = "paths")]
    stdin: bool,
    /// End paths and fields with NUL, in the input too
    #[arg(short = 'z', requires = "stdin")]
    nul: bool,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// They need not exist
    #[arg(value_name = "PATH", required_unless_present = "stdin")]
    paths: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo()?;
    let worktree = Worktree::of(&repo)?;
    let index = if args.no_index {
        Index::default()
    } else {
        worktree.index()?
    };
    let mut checker = Checker {
        args: &args,
        worktree,
        index,
        ignores: Ignores::new(worktree),
        has_found_any: false,
    };
    for typed in &args.paths {
        checker.answer(&mut context.out, typed)?;
    }
    if args.stdin {
        for line in io::stdin()
            .lock()
            .split(if args.nul { b'\0' } else { b'\n' })
        {
            let line = line.doing("read", Path::new("standard input"))?;
            match unquote(&line) {
                Some((typed, _)) if !args.nul => checker.answer(&mut context.out, &typed)?,
                _ => checker.answer(&mut context.out, &line)?,
            }
            // The caller may be waiting for each answer.
            context.out.flush()?;
        }
    }
    Ok(Exit::done_if(checker.has_found_any))
}

struct Checker<'a> {
    args: &'a Args,
    worktree: Worktree<'a>,
    index: Index,
    ignores: Ignores<'a>,
    has_found_any: bool,
}

impl Checker<'_> {
    fn answer(&mut self, out: &mut Out, typed: &[u8]) -> anyhow::Result<()> {
        let rule = self
            .rule_for(typed)?
            .filter(|rule| rule.ignores() || self.args.verbose);
        self.has_found_any |= rule.is_some();
        if rule.is_none() && !self.args.non_matching {
            return Ok(());
        }
        if self.args.verbose {
            self.write_origin(out, rule)?;
        }
        Ok(out.path(typed, PathForm::nul_terminated_if(self.args.nul), b'\n')?)
    }

    /// No rule applies to what is tracked, or holds something that is.
    fn rule_for(&mut self, typed: &[u8]) -> Result<Option<Rule>> {
        let path = from_top(self.worktree.repo, typed)?;
        if self.index.get(&path).is_some() || !self.index.beneath(&path).is_empty() {
            return Ok(None);
        }
        let kind = match self.worktree.look(&path)? {
            Some(info) => info.kind,
            None if typed.ends_with(b"/") => FileKind::Directory,
            None => FileKind::File,
        };
        self.ignores.deciding(&path, kind)
    }

    fn write_origin(&self, out: &mut Out, rule: Option<Rule>) -> io::Result<()> {
        let (between, end) = if self.args.nul {
            ("\0", "\0")
        } else {
            (":", "\t")
        };
        let Some(Rule {
            pattern,
            file,
            line,
        }) = rule
        else {
            return write!(out, "{between}{between}{end}");
        };
        out.put(os::bytes(
            file.strip_prefix(&self.worktree.dir.root).unwrap_or(&file),
        ))?;
        let text = pattern.to_string();
        let escape = if !pattern.is_negative() && text.starts_with(['#', '!']) {
            "\\"
        } else {
            ""
        };
        write!(out, "{between}{line}{between}{escape}{text}{end}")
    }
}
