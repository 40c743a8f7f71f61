//! `flog stats`: the room taken by the whole history, or by the versions of one file.

use std::io::{self, Write};

use serde_json::{Value, json};

use crate::base::error::error;
use crate::base::report::{counted, human_size};
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::output::Out;
use crate::cli::show::derivation;
use crate::cli::show::json::{self, WithText};
use crate::cli::{Exit, Outcome};
use crate::history::pathspec::from_top;
use crate::maintenance::stats::{
    self, FileVersions, PathUsage, RepoTotals, Shifts, StorageForm, StoredVersion,
};
use crate::object::RepoPath;
use crate::repo::Repo;

/// How many of the largest paths are listed.
const LISTED_PATHS: usize = 10;

/// Show how much room the history takes, and where
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  flog stats\n  flog stats data.csv\n  flog stats --json")]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// A file, to draw how its versions derive from one another; or a directory, to list only it
    path: Option<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.paged_repo()?;
    let out = &mut context.out;
    let path = match &args.path {
        Some(typed) => from_top(&repo, typed)?,
        None => RepoPath::default(),
    };
    if !path.is_empty() {
        let versions = stats::versions_of(&repo, &path)?;
        if !versions.own.is_empty() {
            if args.json {
                json::print(out, &file_json(&path, &versions))?;
            } else {
                write_file(out, &versions)?;
            }
            return Ok(Exit::Done);
        }
    }
    report_directory(&args, &repo, out, &path)
}

/// The totals for the whole history, and the largest paths in `directory`.
fn report_directory(args: &Args, repo: &Repo, out: &mut Out, directory: &RepoPath) -> Outcome {
    let totals = stats::totals(repo)?;
    let mut largest = stats::by_path(repo, directory)?;
    if largest.is_empty() && !directory.is_empty() {
        return Err(error!(NotFound, "no commit has the path {directory}").into());
    }
    let mut shifts = Shifts::default();
    for usage in &largest {
        shifts += &usage.shifts;
    }
    largest.truncate(LISTED_PATHS);
    if args.json {
        json::print(out, &totals_json(&totals, &largest, &shifts))?;
    } else {
        write_totals(out, &totals)?;
        write_shifts(out, &shifts)?;
        write_paths(out, &largest)?;
    }
    Ok(Exit::Done)
}

/// The figures that are given both for a history and for a file.
struct Sizes {
    raw_bytes: u64,
    stored_bytes: u64,
    max_depth: u32,
}

impl Sizes {
    fn of(versions: &[StoredVersion]) -> Self {
        Self {
            raw_bytes: versions.iter().map(|version| version.raw_bytes).sum(),
            stored_bytes: versions.iter().map(|version| version.stored_bytes).sum(),
            max_depth: versions
                .iter()
                .map(|version| version.depth)
                .max()
                .unwrap_or(0),
        }
    }

    fn write(&self, out: &mut Out) -> io::Result<()> {
        let percent = 100.0 * self.stored_bytes as f64 / self.raw_bytes.max(1) as f64;
        let stored = human_size(self.stored_bytes);
        writeln!(out, "raw size     {}", human_size(self.raw_bytes))?;
        writeln!(out, "stored size  {stored} ({percent:.2}% of raw)")?;
        writeln!(out, "max depth    {}", self.max_depth)
    }
}

fn write_totals(out: &mut Out, totals: &RepoTotals) -> io::Result<()> {
    writeln!(
        out,
        "objects      {} ({}, {} loose, {} large)",
        totals.objects,
        counted(totals.packs, "pack"),
        totals.loose_objects,
        totals.large_files
    )?;
    let sizes = Sizes {
        raw_bytes: totals.raw_bytes,
        stored_bytes: totals.stored_bytes,
        max_depth: totals.max_depth,
    };
    sizes.write(out)
}

/// Nothing, if no version is packed.
fn write_shifts(out: &mut Out, shifts: &Shifts) -> io::Result<()> {
    if shifts.0.is_empty() {
        return Ok(());
    }
    let counts = shifts.0.iter().enumerate();
    let counts = Vec::from_iter(counts.map(|(phase, count)| format!("{count} at phase {phase}")));
    writeln!(out, "shifts       {}", counts.join(", "))
}

fn write_paths(out: &mut Out, usages: &[PathUsage]) -> io::Result<()> {
    if !usages.is_empty() {
        out.put("\n    stored  versions  path\n")?;
    }
    for usage in usages {
        let stored = human_size(usage.stored_bytes);
        write!(out, "{stored:>10}  {:8}  ", usage.versions)?;
        out.line(&[&out.quoted(&usage.path)])?;
    }
    Ok(())
}

/// The figures for a file's own versions, and their drawing under the bases from other files.
fn write_file(out: &mut Out, file: &FileVersions) -> io::Result<()> {
    let own = &file.own;
    writeln!(out, "versions     {}", own.len())?;
    let unfolded = own.iter().filter(|version| version.is_unfolded).count();
    if unfolded > 0 {
        writeln!(out, "unfolded     {unfolded}")?;
    }
    Sizes::of(own).write(out)?;
    write_shifts(out, &file.shifts)?;
    out.put("\n")?;
    derivation::write(out, &file.foreign_bases, own)
}

fn totals_json(totals: &RepoTotals, largest: &[PathUsage], shifts: &Shifts) -> Value {
    json!({
        "objects": totals.objects,
        "raw_bytes": totals.raw_bytes,
        "stored_bytes": totals.stored_bytes,
        "max_depth": totals.max_depth,
        "shifts": shifts.0,
        "packs": totals.packs,
        "loose_objects": totals.loose_objects,
        "large_files": totals.large_files,
        "paths": largest.iter().map(usage_json).collect::<Value>(),
    })
}

fn usage_json(usage: &PathUsage) -> Value {
    json!({ "versions": usage.versions, "stored_bytes": usage.stored_bytes })
        .with_text("path", &*usage.path)
}

fn file_json(path: &RepoPath, file: &FileVersions) -> Value {
    let versions = &file.own;
    let sizes = Sizes::of(versions);
    json!({
        "objects": versions.len(),
        "raw_bytes": sizes.raw_bytes,
        "stored_bytes": sizes.stored_bytes,
        "max_depth": sizes.max_depth,
        "shifts": file.shifts.0,
        "versions": versions.iter().map(version_json).collect::<Value>(),
    })
    .with_text("path", &path[..])
}

fn version_json(version: &StoredVersion) -> Value {
    let form = match version.form {
        StorageForm::Packed => "packed",
        StorageForm::Loose => "loose",
        StorageForm::Blocks => "blocks",
    };
    let mut fields = json!({
        "id": json::id(version.id),
        "raw_bytes": version.raw_bytes,
        "stored_bytes": version.stored_bytes,
        "base": json::id(version.base),
        "depth": version.depth,
        "form": form,
    });
    if version.is_unfolded {
        fields["unfolded"] = true.into();
    }
    fields
}
