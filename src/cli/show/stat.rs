//! How much each file changed, and the `--numstat` and `--shortstat` forms of that, as in git.

use std::io::{self, Write};

use bstr::ByteSlice;

use crate::base::error::Result;
use crate::base::limits::{LARGE_FILE, MIB};
use crate::base::parallel::MemoryGate;
use crate::base::report::counted;
use crate::base::shared_ends::{common_prefix, common_suffix};
use crate::cli::output::{Out, PathForm};
use crate::diff::lines::{self, DiffOptions};
use crate::repo::Repo;
use crate::worktree::file_pair::FilePair;
use crate::worktree::files::map_in_parallel;

/// Large texts are compared at the same time only while together they are within this.
const LARGE_BYTES_AT_ONCE: usize = 64 * MIB;

/// Numbers of lines.
#[derive(Clone, Copy, Default)]
pub struct Amounts {
    pub added: usize,
    pub deleted: usize,
}

impl Amounts {
    pub fn of(edits: &[lines::LineChange]) -> Self {
        Self {
            added: edits.iter().map(|edit| edit.new.len()).sum(),
            deleted: edits.iter().map(|edit| edit.old.len()).sum(),
        }
    }

    pub fn total(self) -> usize {
        self.added + self.deleted
    }
}

/// The measure of a change.
#[derive(Clone, Copy)]
pub enum Extent {
    Lines(Amounts),
    /// Sizes in bytes. Both are 0 if the content is the same.
    Binary {
        old_size: u64,
        new_size: u64,
    },
}

/// A changed file, and how much it changed.
pub struct FileCount<'a> {
    pub pair: FilePair<'a>,
    pub extent: Extent,
}

/// Measures each change.
pub fn count_all<'a>(
    repo: &Repo,
    pairs: &[FilePair<'a>],
    options: DiffOptions,
) -> Result<Vec<FileCount<'a>>> {
    let gate = MemoryGate::new(LARGE_BYTES_AT_ONCE);
    map_in_parallel(pairs, |&pair| count(repo, pair, options, &gate))
}

fn count<'a>(
    repo: &Repo,
    pair: FilePair<'a>,
    options: DiffOptions,
    gate: &MemoryGate,
) -> Result<FileCount<'a>> {
    let extent = match pair.open_texts(repo)? {
        Some(texts) => {
            let _room = (texts.size() > LARGE_FILE).then(|| gate.take(texts.size()));
            let texts = texts.load()?;
            let edits = lines::diff(&texts.old.lines(), &texts.new.lines(), options);
            Extent::Lines(Amounts::of(&edits))
        }
        None if pair.old.id() == pair.new.id() => Extent::Binary {
            old_size: 0,
            new_size: 0,
        },
        None => Extent::Binary {
            old_size: pair.old.size(repo)?,
            new_size: pair.new.size(repo)?,
        },
    };
    Ok(FileCount { pair, extent })
}

/// The file's path, or for one with two names something like `src/{old => new}/file`.
pub fn display_name(out: &Out, pair: &FilePair) -> Vec<u8> {
    let new = out.quoted(pair.name(pair.new));
    if !pair.has_two_names() {
        return new;
    }
    let old = out.quoted(pair.name(pair.old));
    let is_unquoted = old == pair.name(pair.old) && new == pair.name(pair.new);
    if is_unquoted && let Some(folded) = fold_shared_ends(&old, &new) {
        return folded;
    }
    [old, new].join(&b" => "[..])
}

/// Two paths as one, with the whole names that they share at either end written once. `None` if
/// they share none.
pub fn fold_shared_ends(old: &[u8], new: &[u8]) -> Option<Vec<u8>> {
    let head = match old[..common_prefix(old, new)].rfind_byte(b'/') {
        Some(slash) => &old[..=slash],
        None => &[],
    };
    // The slash that ends the head may also begin the tail.
    let from = head.len().saturating_sub(1);
    let shared_end = &old[old.len() - common_suffix(&old[from..], &new[from..])..];
    let tail = match shared_end.find_byte(b'/') {
        Some(slash) => &shared_end[slash..],
        None => &[],
    };
    if head.is_empty() && tail.is_empty() {
        return None;
    }
    let [old_middle, new_middle] = [old, new].map(|path| {
        let end = path.len() - tail.len();
        &path[head.len()..end.max(head.len())]
    });
    Some([head, b"{", old_middle, b" => ", new_middle, b"}", tail].concat())
}

/// `--numstat`: for each file, the lines added and deleted, and its path.
pub fn write_numbers(out: &mut Out, counts: &[FileCount], form: PathForm) -> io::Result<()> {
    for FileCount { pair, extent } in counts {
        match extent {
            Extent::Lines(Amounts { added, deleted }) => write!(out, "{added}\t{deleted}\t")?,
            Extent::Binary { .. } => out.put("-\t-\t")?,
        }
        if form == PathForm::Quoted {
            out.line(&[&display_name(out, pair)])?;
        } else if pair.has_two_names() {
            out.put(
                [
                    b"\0",
                    pair.name(pair.old),
                    b"\0",
                    pair.name(pair.new),
                    b"\0",
                ]
                .concat(),
            )?;
        } else {
            out.put([pair.name(pair.new), b"\0"].concat())?;
        }
    }
    Ok(())
}

/// A line such as ` 2 files changed, 3 insertions(+)`.
pub fn write_totals(out: &mut Out, counts: &[FileCount]) -> io::Result<()> {
    let mut sum = Amounts::default();
    for count in counts {
        if let Extent::Lines(amounts) = count.extent {
            sum.added += amounts.added;
            sum.deleted += amounts.deleted;
        }
    }
    let files = counts
        .iter()
        .filter(|count| !count.pair.is_unmerged())
        .count();
    write_sum(out, files, sum)
}

/// The same line, for so many `files` and lines.
pub fn write_sum(out: &mut Out, files: usize, sum: Amounts) -> io::Result<()> {
    write!(out, " {} changed", counted(files, "file"))?;
    // A zero is left out, unless both numbers are zero.
    let shows_zeros = files > 0 && sum.total() == 0;
    if sum.added > 0 || shows_zeros {
        write!(out, ", {}(+)", counted(sum.added, "insertion"))?;
    }
    if sum.deleted > 0 || shows_zeros {
        write!(out, ", {}(-)", counted(sum.deleted, "deletion"))?;
    }
    out.put("\n")
}

/// `--summary`: a line if the file was created, deleted, renamed or given another mode.
pub fn write_summary(out: &mut Out, pair: &FilePair) -> io::Result<()> {
    let name = display_name(out, pair);
    if let Some(percent) = pair.similarity {
        out.line(&[b" rename ", &name, format!(" ({percent}%)").as_bytes()])?;
    }
    let event = match (pair.old.mode(), pair.new.mode()) {
        (None, Some(new)) => format!(" create mode {}", new.octal()),
        (Some(old), None) => format!(" delete mode {}", old.octal()),
        (Some(old), Some(new)) if old != new => {
            format!(" mode change {} => {}", old.octal(), new.octal())
        }
        _ => return Ok(()),
    };
    if pair.similarity.is_some() {
        return out.line(&[event.as_bytes()]);
    }
    out.line(&[event.as_bytes(), b" ", &name])
}
