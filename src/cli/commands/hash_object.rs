//! `flog hash-object`: the ids of files. With `-w`, no id is printed until all are safely stored.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::SpooledTempFile;

use crate::base::error::{IoContext, Result, lacking};
use crate::base::limits::LARGE_FILE;
use crate::cli::context::Context;
use crate::cli::{Exit, Outcome};
use crate::object::ObjectId;
use crate::store::large::Sharing;
use crate::worktree::files::{hash_blob, read_steadily};
use crate::worktree::recovery;

/// Print the id that a file's content has, and perhaps store it
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog hash-object data.csv\n  echo hello | flog hash-object -w --stdin"
)]
pub struct Args {
    /// What the content is; only an empty one can be a tree
    #[arg(short = 't', value_name = "TYPE", value_parser = ["blob", "tree"], default_value = "blob")]
    kind: String,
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

/// Gives the id of a content of known size, and perhaps stores it.
type Identify<'a> = &'a dyn Fn(&mut dyn Read, u64) -> Result<ObjectId>;

/// A copy of a stream. An id starts with the size, so a stream has to be measured first.
struct Spooled {
    copy: SpooledTempFile,
    size: u64,
}

impl Spooled {
    fn from(mut stream: impl Read) -> io::Result<Self> {
        let mut copy = tempfile::spooled_tempfile(LARGE_FILE);
        let size = io::copy(&mut stream, &mut copy)?;
        copy.rewind()?;
        Ok(Self { copy, size })
    }
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let ids = if args.kind == "tree" {
        let blobs = identify_all(spool_input(&args)?, &args.files, &hash_blob)?;
        blobs.into_iter().map(as_tree).collect::<Result<_>>()?
    } else if args.write {
        let repo = context.repo()?;
        // The input may be slow to come, so it is read before the lock is taken.
        let input = spool_input(&args)?;
        let _lock = recovery::write_lock(&repo)?;
        let store_blob = |source: &mut dyn Read, size| {
            repo.store
                .write_blob(source, size, || Ok(Sharing::default()))
        };
        let ids = identify_all(input, &args.files, &store_blob)?;
        repo.store.flush()?;
        ids
    } else {
        identify_all(spool_input(&args)?, &args.files, &hash_blob)?
    };
    for id in ids {
        writeln!(context.out, "{id}")?;
    }
    Ok(Exit::Done)
}

/// The id of the tree with the content of `blob`. Only the empty one, which needs no storing, has
/// the same form in git.
fn as_tree(blob: ObjectId) -> Result<ObjectId> {
    if blob != hash_blob(&mut io::empty(), 0)? {
        return Err(lacking(
            "way to hash a tree with entries",
            "stage the files, and use 'flog write-tree'",
        ));
    }
    Ok(ObjectId::EMPTY_TREE)
}

/// Standard input, if it is asked for.
fn spool_input(args: &Args) -> Result<Option<Spooled>> {
    if !args.stdin {
        return Ok(None);
    }
    let input = Spooled::from(io::stdin()).doing("copy", Path::new("standard input"))?;
    Ok(Some(input))
}

fn identify_all(
    input: Option<Spooled>,
    files: &[PathBuf],
    identify: Identify,
) -> Result<Vec<ObjectId>> {
    let mut ids = Vec::new();
    if let Some(mut input) = input {
        ids.push(identify(&mut input.copy, input.size)?);
    }
    for path in files {
        ids.push(identify_file(path, identify)?);
    }
    Ok(ids)
}

/// Links are followed, and a pipe or a device is read to its end.
fn identify_file(path: &Path, identify: Identify) -> Result<ObjectId> {
    if path.metadata().doing("read", path)?.is_file() {
        let real_path = path.canonicalize().doing("read", path)?;
        return Ok(read_steadily(&real_path, identify)?.value);
    }
    let stream = File::open(path).doing("read", path)?;
    let mut spooled = Spooled::from(stream).doing("read", path)?;
    identify(&mut spooled.copy, spooled.size)
}
