//! `flog serve-store`: the far side of a store that is reached through ssh.

use std::io;
use std::path::PathBuf;

use crate::base::error::output_error;
use crate::base::os;
use crate::cli::context::Context;
use crate::cli::{Exit, Outcome};
use crate::remote::storage;

/// Serve a store over standard input and output
#[derive(clap::Args)]
#[command(hide = true)]
pub struct Args {
    /// The store's directory
    path: PathBuf,
}

pub fn run(args: Args, _context: &mut Context) -> Outcome {
    let output = os::raw_stdout().map_err(output_error)?;
    storage::serve(&args.path, io::stdin().lock(), output)?;
    Ok(Exit::Done)
}
