//! What a patch would change, as `apply` lists it.

use std::io::{self, Write};

use super::stat::{self, Amounts};
use crate::base::quote::printable;
use crate::cli::output::{Out, PathForm};
use crate::diff::hunks::Sign;
use crate::diff::patch::{FilePatch, PatchSide};

/// The columns of `--stat` for a name and its bar together.
const STAT_COLUMNS: usize = 70;

/// For each file, the lines added and deleted, and its path.
pub fn write_numbers(out: &mut Out, patches: &[FilePatch]) -> io::Result<()> {
    for patch in patches {
        if patch.is_binary {
            out.put("-\t-\t")?;
        } else {
            write!(
                out,
                "{}\t{}\t",
                patch.count(Sign::Added),
                patch.count(Sign::Removed)
            )?;
        }
        out.path(&patch.path(), PathForm::Quoted, b'\n')?;
    }
    Ok(())
}

/// For each file a bar, and then the totals.
pub fn write_bars(out: &mut Out, patches: &[FilePatch]) -> io::Result<()> {
    let amounts = |patch: &FilePatch| Amounts {
        added: patch.count(Sign::Added),
        deleted: patch.count(Sign::Removed),
    };
    let names: Vec<String> = patches
        .iter()
        .map(|patch| printable(&out.quoted(&patch.path())))
        .collect();
    let width = names.iter().map(String::len).max().unwrap_or(0);
    let most = patches
        .iter()
        .map(|patch| amounts(patch).total())
        .max()
        .unwrap_or(0)
        .max(1);
    let scaled =
        |count: usize| (count * most.min(STAT_COLUMNS.saturating_sub(width)) + most / 2) / most;
    let mut sum = Amounts::default();
    for (patch, name) in patches.iter().zip(names) {
        let lines = amounts(patch);
        sum.added += lines.added;
        sum.deleted += lines.deleted;
        let bar = "+".repeat(scaled(lines.added))
            + &"-".repeat(scaled(lines.total()) - scaled(lines.added));
        if patch.is_binary {
            writeln!(out, " {name:width$} |  Bin")?;
        } else {
            writeln!(out, " {name:width$} |{:5} {bar}", lines.total())?;
        }
    }
    stat::write_sum(out, patches.len(), sum)
}

/// A line for each file that is created, deleted, renamed, copied or given another mode.
pub fn write_summary(out: &mut Out, patches: &[FilePatch]) -> io::Result<()> {
    let mode = |side: &PatchSide| {
        side.mode
            .map(|mode| format!("mode {} ", mode.octal()))
            .unwrap_or_default()
    };
    for patch @ FilePatch { old, new, .. } in patches {
        let (event, names) = match (&old.path, &new.path) {
            (None, _) => (format!("create {}", mode(new)), patch.path().to_vec()),
            (_, None) => (format!("delete {}", mode(old)), patch.path().to_vec()),
            (Some(from), Some(to)) if from != to => {
                let names = stat::fold_shared_ends(from, to)
                    .unwrap_or_else(|| [from, &b" => "[..], to].concat());
                let verb = if patch.is_copy { "copy " } else { "rename " };
                (
                    verb.to_owned(),
                    [names, format!(" ({}%)", patch.similarity).into()].concat(),
                )
            }
            _ => match old.mode.zip(new.mode) {
                Some((from, to)) => (
                    format!("mode change {} => {} ", from.octal(), to.octal()),
                    patch.path().to_vec(),
                ),
                None => continue,
            },
        };
        out.line(&[b" ", event.as_bytes(), &names])?;
    }
    Ok(())
}
