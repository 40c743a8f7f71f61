//! `flog fsck`

use std::io::Write;

use serde_json::{Value, json};

use crate::base::report::counted;
use crate::cli::context::Context;
use crate::cli::show::json::{self, WithText};
use crate::cli::{Exit, Outcome, tell};
use crate::maintenance::fsck::{self, Problem};

/// Check every checksum, object and link; exit with 1 if anything is damaged or missing
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  flog fsck\n  flog fsck --json > report.json")]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Print only problems
    #[arg(short, long, conflicts_with = "json")]
    quiet: bool,
}

const REPAIRS: &str = "'flog add PATH' or 'flog import' of the same content restores a lost object, and 'flog gc' then \
    replaces damaged files; 'flog reset' rebuilds the index; 'flog gc --prune=now' forgets \
    what only the operation log needs";

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let report = match context.repo() {
        Ok(repo) => fsck::check(&repo)?,
        Err(error) => match error.downcast::<crate::Error>()? {
            error if error.kind() == crate::ErrorKind::Damaged => fsck::Report {
                objects: 0,
                problems: vec![Problem {
                    message: error.to_string(),
                    ..Problem::default()
                }],
            },
            error => return Err(error.into()),
        },
    };
    let is_whole = report.problems.is_empty();
    if args.json {
        let problem = |problem: &Problem| {
            let paths: Value = problem
                .paths
                .iter()
                .map(|path| json!({}).with_text("path", &**path))
                .collect();
            let (object, commits) = (json::id(problem.object), json::ids(&problem.revisions));
            json!({ "message": problem.message, "object": object, "paths": paths, "commits": commits, "commit_count": problem.revision_count })
        };
        json::print(
            &mut context.out,
            &json!({ "ok": is_whole, "objects": report.objects, "problems": report.problems.iter().map(problem).collect::<Value>() }),
        )?;
    } else if !is_whole {
        report
            .problems
            .iter()
            .try_for_each(|problem| writeln!(context.out, "{}", problem.describe()))?;
        let _ = context.out.flush();
        tell(
            "error",
            &format!("found {}", counted(report.problems.len(), "problem")),
        );
        context.hint(REPAIRS);
    } else if !args.quiet {
        writeln!(
            context.out,
            "Checked {}; no damage found",
            counted(report.objects, "object")
        )?;
    }
    Ok(Exit::done_if(is_whole))
}
