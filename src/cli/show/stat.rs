//! How much each file changed: `--numstat`, `--stat` and `--shortstat`, laid out as git does.

use std::io::{self, Write};

use bstr::ByteSlice;

use super::changes::Presenter;
use crate::base::binary::{common_prefix, common_suffix};
use crate::base::error::Result;
use crate::base::report::counted;
use crate::cli::output::{GREEN, Out, RED};
use crate::diff::lines;
use crate::history::changes::Change;

pub struct Count<'a> {
    change: &'a Change,
    is_binary: bool,
    /// Lines, or for a binary file its old and new size.
    deleted: u64,
    added: u64,
}

pub fn count<'a>(presenter: &Presenter, change: &'a Change) -> Result<Count<'a>> {
    let Some([old, new]) = presenter.texts(change)? else {
        let is_same = change.old.map(|old| old.id) == change.new.map(|new| new.id);
        let size = |path, version, is_new| {
            if is_same {
                Ok(0)
            } else {
                presenter.size(path, version, is_new)
            }
        };
        return Ok(Count {
            change,
            is_binary: true,
            deleted: size(change.old_path(), change.old, false)?,
            added: size(&change.path, change.new, true)?,
        });
    };
    let edits = lines::diff(&lines::split(&old), &lines::split(&new), presenter.options);
    let (deleted, added) = edits.iter().fold((0, 0), |sum, edit| {
        (sum.0 + edit.old.len() as u64, sum.1 + edit.new.len() as u64)
    });
    Ok(Count {
        change,
        is_binary: false,
        deleted,
        added,
    })
}

/// The path, or for a rename something like `src/{old => new}/file`.
fn name(out: &Out, change: &Change) -> Vec<u8> {
    let (old, new) = (out.quoted(change.old_path()), out.quoted(&change.path));
    if change.renamed.is_none() {
        return new;
    }
    let is_plain = old == **change.old_path() && new == *change.path;
    let start = old[..common_prefix(&old, &new)]
        .rfind_byte(b'/')
        .filter(|_| is_plain)
        .map_or(0, |at| at + 1);
    // The slash that ends the shared start may also begin the shared end.
    let shared = common_suffix(
        &old[start.saturating_sub(1)..],
        &new[start.saturating_sub(1)..],
    );
    let end = old[old.len() - shared..]
        .find_byte(b'/')
        .filter(|_| is_plain)
        .map_or(0, |at| shared - at);
    let middle = |name: &[u8]| name[start..(name.len() - end).max(start)].to_vec();
    let (open, close) = if start + end > 0 {
        (&b"{"[..], &b"}"[..])
    } else {
        (&b""[..], &b""[..])
    };
    [
        &old[..start],
        open,
        &middle(&old),
        b" => ",
        &middle(&new),
        close,
        &old[old.len() - end..],
    ]
    .concat()
}

pub fn write_numbers(out: &mut Out, counts: &[Count], nul: bool) -> io::Result<()> {
    for Count {
        change,
        is_binary,
        deleted,
        added,
    } in counts
    {
        if *is_binary {
            out.put("-\t-\t")?
        } else {
            write!(out, "{added}\t{deleted}\t")?
        }
        match &change.renamed {
            Some((from, _)) if nul => {
                out.put([b"\0", &from[..], b"\0", &change.path, b"\0"].concat())?
            }
            _ if nul => out.path(&change.path, true, 0)?,
            _ => out.line(&[&name(out, change)])?,
        }
    }
    Ok(())
}

pub fn write_bars(out: &mut Out, counts: &[Count]) -> io::Result<()> {
    let names: Vec<Vec<char>> = counts
        .iter()
        .map(|count| name(out, count.change).chars().collect())
        .collect();
    let digits = |number: u64| number.to_string().len();
    let most = counts
        .iter()
        .filter(|count| !count.is_binary)
        .map(|count| count.added + count.deleted)
        .max()
        .unwrap_or(0);
    let binary = counts
        .iter()
        .filter(|count| count.is_binary)
        .map(|count| 14 + digits(count.added) + digits(count.deleted))
        .max();
    let number_width = digits(most).max(if binary.is_some() { 3 } else { 0 });
    let width = out.style.columns.unwrap_or(80).max(22 + number_width);
    let mut name_width = names.iter().map(Vec::len).max().unwrap_or(0);
    let mut bar_width = (most as usize).max(binary.map_or(0, |text| text - 4));
    let room = width - number_width - 6;
    if name_width + bar_width > room {
        bar_width = bar_width.min((width * 3 / 8).saturating_sub(number_width + 6).max(6));
        name_width = name_width.min(room - bar_width);
        bar_width = room - name_width;
    }
    for (
        Count {
            change,
            is_binary,
            deleted,
            added,
        },
        name,
    ) in counts.iter().zip(names)
    {
        let name: String = match name.len() > name_width {
            true => {
                let end = &name[name.len() - name_width.saturating_sub(3)..];
                "..."
                    .chars()
                    .chain(
                        end[end.iter().position(|&c| c == '/').unwrap_or(0)..]
                            .iter()
                            .copied(),
                    )
                    .collect()
            }
            false => name.into_iter().collect(),
        };
        write!(out, " {name:name_width$} | ")?;
        let total = added + deleted;
        match is_binary {
            _ if change.status() == 'U' => out.put("Unmerged")?,
            true if total == 0 => write!(out, "{:>number_width$}", "Bin")?,
            true => write!(out, "{:>number_width$} {deleted} -> {added} bytes", "Bin")?,
            false => {
                let scale = |lines: u64| {
                    if lines == 0 || most < bar_width as u64 {
                        lines
                    } else {
                        1 + lines * (bar_width as u64 - 1) / most
                    }
                };
                let bar = scale(total).max(if *added > 0 && *deleted > 0 { 2 } else { 0 });
                let plus = if added < deleted {
                    scale(*added)
                } else {
                    bar - scale(*deleted)
                };
                write!(
                    out,
                    "{total:number_width$}{}",
                    if total > 0 { " " } else { "" }
                )?;
                out.styled(GREEN, "+".repeat(plus as usize))?;
                out.styled(RED, "-".repeat((bar - plus) as usize))?;
            }
        }
        out.put("\n")?;
    }
    Ok(())
}

pub fn write_totals(out: &mut Out, counts: &[Count]) -> io::Result<()> {
    let (added, deleted) = counts
        .iter()
        .filter(|count| !count.is_binary)
        .fold((0, 0), |sum, count| {
            (sum.0 + count.added, sum.1 + count.deleted)
        });
    let files = counts
        .iter()
        .filter(|count| count.change.status() != 'U')
        .count();
    write!(out, " {} changed", counted(files, "file"))?;
    if files > 0 && (added > 0 || deleted == 0) {
        write!(out, ", {}(+)", counted(added as usize, "insertion"))?;
    }
    if files > 0 && (deleted > 0 || added == 0) {
        write!(out, ", {}(-)", counted(deleted as usize, "deletion"))?;
    }
    out.put("\n")
}
