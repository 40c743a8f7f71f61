//! Asking which changes `add -p` is to stage. The answers are lines of standard input.

use std::collections::VecDeque;
use std::io::{self, BufRead, Write};
use std::iter;
use std::path::Path;

use crate::base::error::{IoContext, Result};
use crate::cli::output::{BLUE, BOLD, Out};
use crate::cli::show::hunk;
use crate::worktree::partial_add::{ChangedFile, Part};

const HELP: &str = "\
y - stage this
n - do not stage this
a - stage this and the rest of the file
d - stage nothing more of the file
s - split this hunk into smaller ones
q - stop, and stage what has been chosen
";

/// Whether to go on to the next file.
#[derive(PartialEq, Eq)]
enum Then {
    GoOn,
    Stop,
}

/// Shows each part of each file, and notes those that are chosen.
pub fn ask(out: &mut Out, files: &mut [ChangedFile]) -> anyhow::Result<()> {
    for file in files {
        if ask_about(out, file)? == Then::Stop {
            break;
        }
    }
    Ok(())
}

fn ask_about(out: &mut Out, file: &mut ChangedFile) -> anyhow::Result<Then> {
    out.styled_line(BOLD, &[&out.quoted(&file.path)])?;
    let mut waiting = VecDeque::from(file.parts());
    while let Some(part) = waiting.pop_front() {
        write_question(out, file, &part)?;
        match (read_answer()?, part) {
            (None | Some(b'q'), _) => return Ok(Then::Stop),
            (Some(b'y'), part) => file.chosen.push(part),
            (Some(b'n'), _) => {}
            (Some(b'd'), _) => break,
            (Some(b'a'), part) => file
                .chosen
                .extend(iter::once(part).chain(waiting.drain(..))),
            (Some(b's'), Part::Lines(range)) => {
                for at in range.rev() {
                    waiting.push_front(Part::Lines(at..at + 1));
                }
            }
            (_, part) => {
                out.put(HELP)?;
                waiting.push_front(part);
            }
        }
    }
    Ok(Then::GoOn)
}

fn write_question(out: &mut Out, file: &ChangedFile, part: &Part) -> io::Result<()> {
    let question = match part {
        Part::Deletion => "Stage deletion [y,n,q,a,d,?]? ".to_owned(),
        Part::Mode(mode) => format!("Stage mode change to {} [y,n,q,a,d,?]? ", mode.octal()),
        Part::Lines(range) => {
            if let Some(hunk) = file.hunk(range.clone()) {
                hunk::write_by_lines(out, &hunk)?;
            }
            format!(
                "Stage this hunk [y,n,q,a,d{},?]? ",
                if range.len() > 1 { ",s" } else { "" }
            )
        }
    };
    out.styled(BLUE.bold(), question)?;
    out.flush()
}

/// The first letter of the next line. `None` at the end of the input.
fn read_answer() -> Result<Option<u8>> {
    let mut line = Vec::new();
    let length = io::stdin()
        .lock()
        .read_until(b'\n', &mut line)
        .doing("read", Path::new("standard input"))?;
    Ok((length > 0).then(|| {
        line.trim_ascii()
            .first()
            .map_or(b'?', u8::to_ascii_lowercase)
    }))
}
