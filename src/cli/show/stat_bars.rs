//! `--stat`: a line for each file with its name, a number and a bar, fitted to the terminal just
//! as git fits them.

use std::io::{self, Write};

use bstr::ByteSlice;

use super::stat::{self, Amounts, Extent, FileCount};
use crate::cli::output::{GREEN, Out, RED, USUAL_COLUMNS};

/// The columns taken by the spaces, the `|`, and one left free at the end.
const PUNCTUATION_WIDTH: usize = 6;
const LEAST_NAME_WIDTH: usize = 10;
const LEAST_BAR_WIDTH: usize = 6;
/// Stands in the number's place for a binary file.
const BINARY_MARK: &str = "Bin";
const ELLIPSIS: &str = "...";

/// The widths of a line's parts.
struct Layout {
    name_width: usize,
    number_width: usize,
    bar_width: usize,
    /// The most lines changed in any one file.
    most_lines: usize,
}

pub fn write(out: &mut Out, counts: &[FileCount]) -> io::Result<()> {
    let names: Vec<Vec<char>> = counts
        .iter()
        .map(|count| stat::display_name(out, &count.pair).chars().collect())
        .collect();
    let mut layout = Layout::unlimited(counts, &names);
    layout.fit_into(out.style.columns.unwrap_or(USUAL_COLUMNS));
    for (count, name) in counts.iter().zip(&names) {
        let width = layout.name_width;
        write!(out, " {:width$} | ", shortened(name, width))?;
        layout.write_extent(out, count)?;
        out.put("\n")?;
    }
    Ok(())
}

/// What stands in the bar's place for a binary file.
fn size_change(old_size: u64, new_size: u64) -> String {
    format!("{old_size} -> {new_size} bytes")
}

/// `name`, or if it is too wide its end, from a slash if there is one.
fn shortened(name: &[char], width: usize) -> String {
    if name.len() <= width {
        return name.iter().collect();
    }
    let end = &name[name.len() - width.saturating_sub(ELLIPSIS.len())..];
    let slash = end.iter().position(|&c| c == '/').unwrap_or(0);
    ELLIPSIS
        .chars()
        .chain(end[slash..].iter().copied())
        .collect()
}

impl Layout {
    /// The layout in which nothing is shortened or scaled.
    fn unlimited(counts: &[FileCount], names: &[Vec<char>]) -> Self {
        let mut most_lines = 0;
        let mut number_width = 0;
        let mut bar_width = 0;
        for count in counts {
            match count.extent {
                Extent::Lines(amounts) => most_lines = most_lines.max(amounts.total()),
                Extent::Binary { old_size, new_size } => {
                    number_width = BINARY_MARK.len();
                    bar_width = bar_width.max(size_change(old_size, new_size).len());
                }
            }
        }
        Self {
            name_width: names.iter().map(Vec::len).max().unwrap_or(0),
            number_width: number_width.max(most_lines.to_string().len()),
            bar_width: bar_width.max(most_lines),
            most_lines,
        }
    }

    /// Narrows a line that is too wide. The number and the bar are sure of three eighths of it,
    /// and get whatever the names leave.
    fn fit_into(&mut self, columns: usize) {
        let fixed_width = self.number_width + PUNCTUATION_WIDTH;
        let columns = columns.max(fixed_width + LEAST_NAME_WIDTH + LEAST_BAR_WIDTH);
        let room = columns - fixed_width;
        if self.name_width + self.bar_width <= room {
            return;
        }
        let bar_share = (columns * 3 / 8)
            .saturating_sub(fixed_width)
            .max(LEAST_BAR_WIDTH);
        self.name_width = self.name_width.min(room - self.bar_width.min(bar_share));
        self.bar_width = room - self.name_width;
    }

    /// Writes what follows the `|`.
    fn write_extent(&self, out: &mut Out, count: &FileCount) -> io::Result<()> {
        if count.pair.is_unmerged() {
            return out.put("Unmerged");
        }
        let width = self.number_width;
        match count.extent {
            Extent::Binary {
                old_size: 0,
                new_size: 0,
            } => write!(out, "{BINARY_MARK:>width$}"),
            Extent::Binary { old_size, new_size } => {
                write!(
                    out,
                    "{BINARY_MARK:>width$} {}",
                    size_change(old_size, new_size)
                )
            }
            Extent::Lines(amounts) if amounts.total() == 0 => write!(out, "{:width$}", 0),
            Extent::Lines(amounts) => {
                write!(out, "{:width$} ", amounts.total())?;
                let bar = self.bar(amounts);
                out.styled(GREEN, "+".repeat(bar.added))?;
                out.styled(RED, "-".repeat(bar.deleted))
            }
        }
    }

    /// How many marks of each kind to draw. Any lines at all get at least one.
    fn bar(&self, lines: Amounts) -> Amounts {
        let mut length = self.scaled(lines.total());
        if lines.added > 0 && lines.deleted > 0 {
            length = length.max(2);
        }
        // The smaller part is scaled, and the larger takes the rest.
        let added = if lines.added < lines.deleted {
            self.scaled(lines.added)
        } else {
            length - self.scaled(lines.deleted)
        };
        Amounts {
            added,
            deleted: length - added,
        }
    }

    fn scaled(&self, lines: usize) -> usize {
        if lines == 0 || self.most_lines < self.bar_width {
            return lines;
        }
        1 + lines * (self.bar_width - 1) / self.most_lines
    }
}
