//! `flog version`

use std::io::Write;

use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};

/// The release of git whose commands flog follows. Tools choose their flags by it.
const GIT_RELEASE: &str = "2.47.0";

/// Print flog's version
#[derive(clap::Args)]
#[command(
    after_help = "Under the name git, it first gives the release of git that it follows.\n\nExamples:\n  flog version"
)]
pub struct Args {}

pub fn run(_: Args, context: &mut Context) -> Outcome {
    let version = env!("CARGO_PKG_VERSION");
    if context.env.is_called_git {
        writeln!(context.out, "git version {GIT_RELEASE} (flog {version})")?;
    } else {
        writeln!(context.out, "flog version {version}")?;
    }
    Ok(Exit::Done)
}
