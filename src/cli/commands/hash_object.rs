//! `flog hash-object`

use std::io::Write;
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};

use crate::base::error::IoContext;
use crate::cli::context::Context;
use crate::cli::{Exit, Outcome};
use crate::repo::Repo;
use crate::store::large::Sharing;
use crate::worktree::files::{hash_blob, read_steadily};

/// Print the id that a file's content has, and perhaps store it
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog hash-object data.csv\n  echo hello | flog hash-object -w --stdin"
)]
pub struct Args {
    /// Store the content too
    #[arg(short)]
    write: bool,
    /// Read the content from standard input
    #[arg(long)]
    stdin: bool,
    /// The files
    #[arg(value_name = "FILE", required_unless_present = "stdin")]
    files: Vec<PathBuf>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = args.write.then(|| context.repo()).transpose()?;
    // An id starts with the size, so a stream has to be measured first.
    let spooled = args
        .stdin
        .then(|| spool(&mut std::io::stdin()))
        .transpose()
        .doing("copy", Path::new("standard input"))?;
    let _lock = repo.as_ref().map(Repo::lock_settled).transpose()?;
    let consume = |source: &mut dyn Read, size| match &repo {
        Some(repo) => repo
            .store
            .write_blob(source, size, || Ok(Sharing::default())),
        None => hash_blob(source, size),
    };
    let mut ids = Vec::from_iter(
        spooled
            .map(|(mut file, size)| consume(&mut file, size))
            .transpose()?,
    );
    for path in &args.files {
        ids.push(match path.metadata().doing("read", path)?.is_file() {
            true => read_steadily(&path.canonicalize().doing("read", path)?, consume)?.0,
            false => std::fs::File::open(path)
                .and_then(|mut file| spool(&mut file))
                .doing("read", path)
                .and_then(|(mut file, size)| consume(&mut file, size))?,
        });
    }
    repo.iter().try_for_each(|repo| repo.store.flush())?;
    ids.iter()
        .try_for_each(|id| writeln!(context.out, "{id}"))?;
    Ok(Exit::Done)
}

fn spool(source: &mut dyn Read) -> std::io::Result<(tempfile::SpooledTempFile, u64)> {
    let mut file = tempfile::spooled_tempfile(crate::base::limits::LARGE_FILE);
    let size = std::io::copy(source, &mut file)?;
    file.rewind().map(|()| (file, size))
}
