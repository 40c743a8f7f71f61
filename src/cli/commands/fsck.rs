//! `flog fsck`: the report of a check of the whole repository, even one too damaged to open.

use std::io::{self, Write};

use serde_json::{Value, json};

use crate::base::error::{Error, ErrorKind};
use crate::base::report::counted;
use crate::cli::context::Context;
use crate::cli::output::Out;
use crate::cli::show::json;
use crate::cli::{Exit, Outcome, tell};
use crate::maintenance::fsck::{self, Problem, Report};
use crate::maintenance::repair::Repairs;
use crate::remote::rescue;

const BY_PARITY: &str = "repair is possible: 'flog fsck --repair' mends all of this";
const BY_COPIES: &str =
    "parity cannot repair all of this; 'flog fsck --repair' also tries working files and remotes";
const BY_HAND: &str = "'flog add PATH' or 'flog import' of the same content restores a lost object, and 'flog gc' then \
    replaces damaged files; 'flog reset' rebuilds the index; 'flog gc --prune=now' forgets \
    what only the operation log needs";

const STORE_REPAIRS: &str =
    "restore the files from a backup, or push from a whole clone to a new store";

/// Check every checksum, object and link; exit with 1 if anything is damaged or missing
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog fsck\n  flog fsck --repair\n  flog fsck --json > report.json"
)]
pub struct Args {
    /// Mend what is damaged: from parity, then from working files and remotes
    #[arg(long)]
    repair: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Print only problems
    #[arg(short, long, conflicts_with = "json")]
    quiet: bool,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let mut repairs = None;
    let mut report = match context.repo() {
        Ok(repo) if args.repair => {
            let (done, report) = rescue::repair(&repo)?;
            repairs = Some(done);
            report
        }
        Ok(repo) => fsck::check(&repo)?,
        Err(error) => report_unopened(error)?,
    };
    if let Some(view) = &context.view {
        report.problems.extend(view.flaws().iter().map(Problem::of));
    }
    let is_whole = report.problems.is_empty();
    if let Some(repairs) = repairs.as_ref().filter(|_| !args.json && !args.quiet) {
        write_repairs(&mut context.out, repairs)?;
    }
    if args.json {
        json::print(&mut context.out, &report_json(&report, repairs.as_ref()))?;
    } else if !is_whole {
        write_problems(context, &report, &args)?;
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
        problems: vec![Problem::of(&error)],
        ..Report::default()
    })
}

fn write_repairs(out: &mut Out, repairs: &Repairs) -> io::Result<()> {
    let steps = [
        (
            "Repaired",
            repairs.files_from_parity,
            "file",
            " from parity",
        ),
        ("Rebuilt the parity of", repairs.parity_files, "file", ""),
        (
            "Restored",
            repairs.objects_from_working_files,
            "object",
            " from working files",
        ),
        (
            "Restored",
            repairs.objects_from_remotes,
            "object",
            " from remotes",
        ),
    ];
    for (verb, count, noun, origin) in steps {
        if count > 0 {
            writeln!(out, "{verb} {}{origin}", counted(count, noun))?;
        }
    }
    if repairs.repacked {
        writeln!(
            out,
            "Packed the history again, to leave damaged files behind"
        )?;
    }
    Ok(())
}

fn write_problems(context: &mut Context, report: &Report, args: &Args) -> io::Result<()> {
    for problem in &report.problems {
        writeln!(context.out, "{}", problem.describe())?;
    }
    // This only puts the list before the count. The damage is the news, whatever becomes of it.
    let _ = context.out.flush();
    let problems = counted(report.problems.len(), "problem");
    if args.repair {
        tell(
            "error",
            &format!("cannot repair {problems}{}", name_lost(report)),
        );
    } else {
        tell("error", &format!("found {problems}"));
    }
    if context.view.is_some() {
        context.hint(STORE_REPAIRS);
    } else if report.is_repair_certain() {
        context.hint(BY_PARITY);
    } else {
        if !args.repair {
            context.hint(BY_COPIES);
        }
        context.hint(BY_HAND);
    }
    Ok(())
}

/// Empty if no object is lost.
fn name_lost(report: &Report) -> String {
    let lost = report.lost();
    if lost.is_empty() {
        return String::new();
    }
    format!(
        "; {} lost: {}",
        counted(lost.len(), "object"),
        report.lost_places()
    )
}

fn report_json(report: &Report, repairs: Option<&Repairs>) -> Value {
    let problems: Value = report.problems.iter().map(problem_json).collect();
    let mut value = json!({ "ok": report.problems.is_empty(), "objects": report.objects, "problems": problems });
    if report.absent > 0 {
        value["absent"] = report.absent.into();
    }
    if !report.problems.is_empty() {
        value["repairable"] = report.is_repair_certain().into();
    }
    if let Some(repairs) = repairs {
        value["repaired"] = json!({
            "files_from_parity": repairs.files_from_parity,
            "parity_files": repairs.parity_files,
            "objects_from_working_files": repairs.objects_from_working_files,
            "objects_from_remotes": repairs.objects_from_remotes,
            "repacked": repairs.repacked,
        });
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
        "repairable": problem.remedy.is_some(),
    })
}
