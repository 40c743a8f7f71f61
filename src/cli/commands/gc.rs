//! `flog gc`

use std::io::Write;

use serde_json::json;

use crate::base::error::Result;
use crate::base::report::{counted, human_size};
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::show::json;
use crate::maintenance::gc::{self, Collection, Prune};
use crate::maintenance::{auto, stats};
use crate::packing::{Effort, PackOptions};
use crate::remote::store::compaction::CompactionScope;
use crate::remote::upkeep::{self, CollectedStore, StoreCollection};
use crate::repo::{Repo, settings};
use crate::worktree::recovery;

/// Pack the history, and drop what nothing needs any more
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog gc\n  flog gc --aggressive --prune=now\n  flog gc --phases 4 --cumulative 0\n  flog gc --remote origin"
)]
pub struct Args {
    /// Pack only what is new, and only if there is enough of it
    #[arg(long, conflicts_with_all = ["aggressive", "prune"])]
    auto: bool,
    /// Take as long as helps
    #[arg(long)]
    aggressive: bool,
    /// When to drop unreachable objects, in place of after gc.graceDays; now also clears the undo log
    #[arg(long, value_name = "WHEN", value_parser = ["now", "never"])]
    prune: Option<String>,
    /// How many phases of deltas follow a whole copy
    #[arg(long, value_name = "N", value_parser = settings::phases)]
    phases: Option<u32>,
    /// The longest chain within the last phase; 0 for none
    #[arg(long, value_name = "N", value_parser = settings::run_limit)]
    cumulative: Option<u32>,
    /// Do not link files by their content
    #[arg(long)]
    no_cluster: bool,
    /// Collect the store of this remote, and not this repository
    #[arg(long, value_name = "NAME")]
    remote: Option<Word>,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// Print the result as JSON
    #[arg(long, conflicts_with = "quiet")]
    json: bool,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo()?;
    let options = pack_options(&args, &repo)?;
    let prune = match args.prune.as_deref() {
        None => Prune::AfterGrace,
        Some("now") => Prune::Now,
        Some(_) => Prune::Never,
    };

    if let Some(place) = upkeep::store_to_collect(&repo, args.remote.as_deref())? {
        let scope = if args.auto {
            CompactionScope::AsNeeded
        } else {
            CompactionScope::Everything
        };
        let collected = StoreCollection {
            scope,
            prune,
            options,
        }
        .run(place, &repo.env)?;
        return report_store(&args, context, &collected);
    }

    let lock = recovery::write_lock(&repo)?;
    let bytes_before = stats::stored_bytes(&repo);
    let collection = if args.auto {
        auto::collect_if_due(&repo, &lock, options)?
    } else {
        gc::collect(&repo, &lock, options, prune, &[])?
    };
    let packed = collection == Collection::Packed;
    let totals = stats::totals(&repo)?;
    drop(lock);

    if args.json {
        let value = json!({
            "packed": packed,
            "objects": totals.objects,
            "bytes_before": bytes_before,
            "bytes_after": totals.stored_bytes,
        });
        json::print(&mut context.out, &value)?;
    } else if packed || !args.auto {
        let verb = if packed { "Packed" } else { "Already packed:" };
        let objects = counted(totals.objects as usize, "object");
        let before = human_size(bytes_before);
        let after = human_size(totals.stored_bytes);
        writeln!(
            context.out,
            "{verb} {objects}; {before} before, {after} after"
        )?;
    }
    Ok(Exit::Done)
}

fn report_store(args: &Args, context: &mut Context, collected: &CollectedStore) -> Outcome {
    let packed = collected.collection == Collection::Packed;
    if args.json {
        let value = json!({
            "packed": packed,
            "files": collected.files,
            "bytes_before": collected.bytes_before,
            "bytes_after": collected.bytes_after,
        });
        json::print(&mut context.out, &value)?;
    } else if packed {
        let files = counted(collected.files, "file");
        let before = human_size(collected.bytes_before);
        let after = human_size(collected.bytes_after);
        writeln!(
            context.out,
            "Packed the store into {files}; {before} before, {after} after"
        )?;
    }
    Ok(Exit::Done)
}

/// The repository's settings, with the flags on top.
fn pack_options(args: &Args, repo: &Repo) -> Result<PackOptions> {
    let mut options = gc::pack_options(repo)?;
    if let Some(phases) = args.phases {
        options.limits.phases = phases;
    }
    if let Some(run) = args.cumulative {
        options.limits.run = run;
    }
    if args.no_cluster {
        options.cluster = false;
    }
    if args.aggressive {
        options.effort = Effort::Aggressive;
    }
    Ok(options)
}
