//! `flog count-objects`: git's view of what `stats` tells in full.

use std::io::Write;

use crate::base::report::human_size;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::repo::census::Census;

const KIB: u64 = 1024;

/// Count the objects that are not packed, and the room that they take
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  flog count-objects -vH")]
pub struct Args {
    /// Count the packed ones too; the blocks of large files count as packed
    #[arg(short, long)]
    verbose: bool,
    /// Give sizes with a unit, and not in KiB
    #[arg(short = 'H', long)]
    human_readable: bool,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let census = Census::of(&context.repo()?)?;
    let size = |bytes: u64| {
        if args.human_readable {
            human_size(bytes)
        } else {
            bytes.div_ceil(KIB).to_string()
        }
    };
    let out = &mut context.out;
    if !args.verbose {
        let unit = if args.human_readable {
            ""
        } else {
            " kilobytes"
        };
        writeln!(
            out,
            "{} objects, {}{unit}",
            census.loose,
            size(census.loose_bytes)
        )?;
        return Ok(Exit::Done);
    }
    writeln!(
        out,
        "count: {}\nsize: {}",
        census.loose,
        size(census.loose_bytes)
    )?;
    writeln!(out, "in-pack: {}\npacks: {}", census.packed, census.packs)?;
    writeln!(out, "size-pack: {}", size(census.packed_bytes))?;
    writeln!(out, "prune-packable: {}", census.loose_and_packed)?;
    writeln!(
        out,
        "garbage: {}\nsize-garbage: {}",
        census.temporary,
        size(census.temporary_bytes)
    )?;
    Ok(Exit::Done)
}
