//! `flog archive`

use std::io::Write;
use std::path::PathBuf;

use crate::base::os;
use crate::base::quote::printable;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome, Usage};
use crate::cli::output::Raw;
use crate::cli::selection::pathspec;
use crate::history::archive::{Archive, ArchiveFormat, AttributeSource};

/// Write the files of a commit as a tar or zip file
#[derive(clap::Args)]
#[command(
    after_help = "What .gitattributes marks export-ignore is left out.\n\nExamples:\n  flog archive --prefix=data-1.0/ -o data-1.0.tar.gz v1.0\n  flog archive HEAD docs | tar -x -C /tmp"
)]
pub struct Args {
    /// tar, tgz, tar.gz or zip; by default what the file's name says, or tar
    #[arg(long, value_parser = parse_format)]
    format: Option<ArchiveFormat>,
    /// Put this before every path
    #[arg(long)]
    prefix: Option<Word>,
    /// Write to this file, and not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// How hard to compress, from 0 to 9; also written -9
    #[arg(long, value_name = "N", default_value_t = 6, value_parser = clap::value_parser!(u32).range(..=9))]
    level: u32,
    /// Follow the working tree's .gitattributes files
    #[arg(long)]
    worktree_attributes: bool,
    /// List the formats
    #[arg(short, long, conflicts_with = "revision")]
    list: bool,
    /// Name each entry on standard error
    #[arg(short, long)]
    verbose: bool,
    /// A commit or a tree
    #[arg(required_unless_present = "list")]
    revision: Option<Word>,
    /// Only these paths; the current directory by default
    #[arg(value_name = "PATH")]
    paths: Vec<Word>,
}

fn parse_format(name: &str) -> Result<ArchiveFormat, &'static str> {
    let known = ArchiveFormat::NAMES
        .iter()
        .find(|(known, _)| *known == name);
    known
        .map(|&(_, format)| format)
        .ok_or("use tar, tgz, tar.gz or zip")
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let Some(revision) = &args.revision else {
        for (name, _) in ArchiveFormat::NAMES {
            writeln!(context.out, "{name}")?;
        }
        return Ok(Exit::Done);
    };
    let repo = context.repo()?;
    let archive = Archive::new(
        &repo,
        revision,
        &pathspec(&repo, &args.paths)?,
        args.prefix.as_deref().unwrap_or_default(),
        if args.worktree_attributes {
            AttributeSource::WorkingTree
        } else {
            AttributeSource::Tree
        },
    )?;
    for name in archive.names().filter(|_| args.verbose) {
        context.say(&printable(name));
    }
    let by_name = args
        .output
        .as_ref()
        .and_then(|path| ArchiveFormat::of_file(os::bytes(path)));
    let format = args.format.or(by_name).unwrap_or(ArchiveFormat::Tar);
    match &args.output {
        Some(path) => archive.save(format, args.level, path)?,
        None if context.out.is_terminal() => {
            return Err(Usage("an archive is not for a terminal: use -o, or a pipe").into());
        }
        None => archive.write(format, args.level, &mut Raw(&mut context.out))?,
    }
    Ok(Exit::Done)
}
