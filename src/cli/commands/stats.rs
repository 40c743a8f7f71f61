//! `flog stats`

use std::io::Write;

use serde_json::{Value, json};

use crate::base::error::error;
use crate::base::report::{counted, human_size};
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::output::Out;
use crate::cli::show::json::{self, WithText};
use crate::cli::{Exit, Outcome};
use crate::history::pathspec::from_top;
use crate::maintenance::stats::{self, Form, StoredVersion};
use crate::object::IdMap;
use crate::object::{ObjectId, RepoPath};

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

/// How many of the largest paths are listed.
const LISTED: usize = 10;

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let (repo, out) = (context.paged_repo()?, &mut context.out);
    let path = args
        .path
        .as_ref()
        .map(|path| from_top(&repo, &repo.prefix, path))
        .transpose()?
        .unwrap_or_default();
    let (versions, foreign) = if path.is_empty() {
        Default::default()
    } else {
        stats::versions_of(&repo, &path)?
    };
    if !versions.is_empty() {
        return write_file(out, &path, &versions, foreign, args.json).map(|()| Exit::Done);
    }
    let (totals, mut paths) = (stats::totals(&repo)?, stats::by_path(&repo, &path)?);
    if paths.is_empty() && !path.is_empty() {
        return Err(error!(NotFound, "no commit has the path {path}").into());
    }
    paths.truncate(LISTED);
    if args.json {
        let usage = |usage: &stats::PathUsage| {
            json!({ "versions": usage.versions, "stored_bytes": usage.stored_bytes })
                .with_text("path", &*usage.path)
        };
        let stats::Totals {
            objects,
            raw_bytes,
            stored_bytes,
            max_depth,
            packs,
            loose_objects,
            large_files,
        } = totals;
        let value = json!({
            "objects": objects, "raw_bytes": raw_bytes, "stored_bytes": stored_bytes, "max_depth": max_depth, "packs": packs,
            "loose_objects": loose_objects, "large_files": large_files, "paths": paths.iter().map(usage).collect::<Value>(),
        });
        return Ok(json::print(out, &value).map(|()| Exit::Done)?);
    }
    writeln!(
        out,
        "objects      {} ({}, {} loose, {} large)",
        totals.objects,
        counted(totals.packs, "pack"),
        totals.loose_objects,
        totals.large_files
    )?;
    write_sizes(out, totals.raw_bytes, totals.stored_bytes, totals.max_depth)?;
    out.put(if paths.is_empty() {
        ""
    } else {
        "\n    stored  versions  path\n"
    })?;
    for usage in paths {
        write!(
            out,
            "{:>10}  {:8}  ",
            human_size(usage.stored_bytes),
            usage.versions
        )?;
        out.path(&usage.path, false, b'\n')?;
    }
    Ok(Exit::Done)
}

fn write_sizes(out: &mut Out, raw: u64, stored: u64, depth: u32) -> std::io::Result<()> {
    let share = 100.0 * stored as f64 / raw.max(1) as f64;
    writeln!(
        out,
        "raw size     {}\nstored size  {} ({share:.2}% of raw)\nmax depth    {depth}",
        human_size(raw),
        human_size(stored)
    )
}

/// The first `foreign` versions are bases that belong to other files.
fn write_file(
    out: &mut Out,
    path: &RepoPath,
    versions: &[StoredVersion],
    foreign: usize,
    as_json: bool,
) -> anyhow::Result<()> {
    let own = &versions[foreign..];
    let (raw, stored) = own.iter().fold((0, 0), |sum, version| {
        (sum.0 + version.raw_bytes, sum.1 + version.stored_bytes)
    });
    let depth = own.iter().map(|version| version.depth).max().unwrap_or(0);
    if as_json {
        let version = |version: &StoredVersion| {
            let StoredVersion {
                id,
                raw_bytes,
                stored_bytes,
                base,
                depth,
                form,
            } = *version;
            let form = ["packed", "loose", "blocks"][form as usize];
            json!({ "id": json::id(id), "raw_bytes": raw_bytes, "stored_bytes": stored_bytes, "base": json::id(base), "depth": depth, "form": form })
        };
        let value = json!({ "objects": own.len(), "raw_bytes": raw, "stored_bytes": stored, "max_depth": depth, "versions": own.iter().map(version).collect::<Value>() });
        return Ok(json::print(out, &value.with_text("path", &**path))?);
    }
    writeln!(out, "versions     {}", own.len())?;
    write_sizes(out, raw, stored, depth)?;
    out.put("\n")?;
    let mut children = IdMap::<Vec<usize>>::default();
    versions.iter().enumerate().for_each(|(at, version)| {
        children
            .entry(version.base.unwrap_or(ObjectId::ZERO))
            .or_default()
            .push(at)
    });
    Ok(Drawing {
        versions,
        foreign,
        children,
    }
    .draw(out, ObjectId::ZERO, "")?)
}

struct Drawing<'a> {
    versions: &'a [StoredVersion],
    foreign: usize,
    /// By base. Whole copies are under the id zero.
    children: IdMap<Vec<usize>>,
}

impl Drawing<'_> {
    /// How many levels are drawn before the rest of a run is summed up.
    const LEVELS: u32 = 4;

    fn below(&self, id: ObjectId) -> impl Iterator<Item = usize> {
        self.children.get(&id).into_iter().flatten().copied()
    }

    /// The number, size and greatest depth of all that derives from `id`.
    fn sum(&self, id: ObjectId) -> (usize, u64, u32) {
        self.below(id)
            .map(|at| &self.versions[at])
            .fold((0, 0, 0), |sum, version| {
                let (count, bytes, depth) = self.sum(version.id);
                (
                    sum.0 + count + 1,
                    sum.1 + bytes + version.stored_bytes,
                    sum.2.max(depth).max(version.depth),
                )
            })
    }

    fn draw(&self, out: &mut Out, base: ObjectId, indent: &str) -> std::io::Result<()> {
        let mut below = self.below(base).peekable();
        while let Some(at) = below.next() {
            let StoredVersion {
                id,
                stored_bytes,
                depth,
                form,
                ..
            } = self.versions[at];
            let (branch, stem) = match (depth, below.peek()) {
                (0, _) => ("", ""),
                (_, None) => ("└─ ", "   "),
                _ => ("├─ ", "│  "),
            };
            let label = match form {
                Form::Packed => ["whole", "A", "B", "C", "D"][depth as usize],
                Form::Loose => "loose",
                Form::Blocks => "blocks",
            };
            write!(
                out,
                "{indent}{branch}{label} {id:.7} {}{}",
                human_size(stored_bytes),
                if at < self.foreign {
                    " (another file)"
                } else {
                    ""
                }
            )?;
            match self.sum(id) {
                (count @ 1.., bytes, deepest) if depth == Self::LEVELS => writeln!(
                    out,
                    ", then {count} more in {}, to depth {deepest}",
                    human_size(bytes)
                )?,
                _ => out
                    .put("\n")
                    .and_then(|()| self.draw(out, id, &format!("{indent}{stem}")))?,
            }
        }
        Ok(())
    }
}
