//! `flog fsck`: the report of a check of the whole repository, even one too damaged to open.

use std::io::{self, Write};

use serde_json::{Value, json};

use crate::base::error::{Error, ErrorKind};
use crate::base::report::counted;
use crate::cli::context::Context;
use crate::cli::show::json;
use crate::cli::{Exit, Outcome, tell};
use crate::maintenance::fsck::{self, Problem, Report};

const REPAIRS: &str = "'flog add PATH' or 'flog import' of the same content restores a lost object, and 'flog gc' then \
    replaces damaged files; 'flog reset' rebuilds the index; 'flog gc --prune=now' forgets \
    what only the operation log needs";

const STORE_REPAIRS: &str =
    "restore the files from a backup, or push from a whole clone to a new store";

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

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let mut report = match context.repo() {
        Ok(repo) => fsck::check(&repo)?,
        Err(error) => report_unopened(error)?,
    };
    if let Some(view) = &context.view {
        report.problems.extend(view.flaws().iter().map(Problem::of));
    }
    let is_whole = report.problems.is_empty();
    if args.json {
        json::print(&mut context.out, &report_json(&report))?;
    } else if !is_whole {
        write_problems(context, &report.problems)?;
    } else if !args.quiet {
        let objects = counted(report.objects, "object");
        writeln!(context.out, "Checked {objects}; no damage found")?;
        if report.absent > 0 {
            writeln!(
                context.out,
                "This partial clone leaves {} with its remote",
                counted(report.absent, "object")
            )?;
        }
    }
    Ok(Exit::done_if(is_whole))
}

/// Damage that keeps the repository from opening is a finding. Any other error stays one.
fn report_unopened(error: anyhow::Error) -> anyhow::Result<Report> {
    let kind = error.downcast_ref::<Error>().map(Error::kind);
    if kind != Some(ErrorKind::Damaged) {
        return Err(error);
    }
    Ok(Report {
        objects: 0,
        absent: 0,
        problems: vec![Problem::of(&error)],
    })
}

fn write_problems(context: &mut Context, problems: &[Problem]) -> io::Result<()> {
    for problem in problems {
        writeln!(context.out, "{}", problem.describe())?;
    }
    // This only puts the list before the count. The damage is the news, whatever becomes of it.
    let _ = context.out.flush();
    tell(
        "error",
        &format!("found {}", counted(problems.len(), "problem")),
    );
    context.hint(if context.view.is_some() {
        STORE_REPAIRS
    } else {
        REPAIRS
    });
    Ok(())
}

fn report_json(report: &Report) -> Value {
    let problems: Value = report.problems.iter().map(problem_json).collect();
    let mut value = json!({ "ok": report.problems.is_empty(), "objects": report.objects, "problems": problems });
    if report.absent > 0 {
        value["absent"] = report.absent.into();
    }
    value
}

fn problem_json(problem: &Problem) -> Value {
    json!({
        "message": problem.message,
        "object": json::id(problem.object),
        "paths": json::paths(&problem.paths),
        "commits": json::ids(&problem.revisions),
        "commit_count": problem.revision_count,
    })
}
