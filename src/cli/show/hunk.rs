//! The hunks of a patch, by lines or by words.

use std::io;

use anstyle::Style;
use bstr::ByteSlice;

use crate::cli::output::{CYAN, GREEN, Out, PLAIN, RED};
use crate::diff::hunks::{Hunk, Sign, SignedLine};
use crate::diff::words;

/// How changed words are marked.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum WordDiff {
    Plain,
    Color,
    Porcelain,
}

/// The character that starts a line of this kind.
pub fn mark_of(sign: Sign) -> u8 {
    match sign {
        Sign::Context => b' ',
        Sign::Removed => b'-',
        Sign::Added => b'+',
    }
}

fn style_of(sign: Sign) -> Style {
    match sign {
        Sign::Context => PLAIN,
        Sign::Removed => RED,
        Sign::Added => GREEN,
    }
}

fn without_line_end(line: &[u8]) -> &[u8] {
    line.strip_suffix(b"\n").unwrap_or(line)
}

/// The `@@` line. `heading` is the definition that the hunk is in, and may be empty.
pub fn write_header(out: &mut Out, ranges: &str, heading: &[u8]) -> io::Result<()> {
    out.styled(CYAN, ranges)?;
    if !heading.is_empty() {
        out.put(" ")?;
    }
    out.line(&[heading])
}

/// A line of a file after its marks, in the colour for `sign`. It always gets a line end.
pub fn write_line(out: &mut Out, sign: Sign, marks: &[u8], line: &[u8]) -> io::Result<()> {
    let parts = [marks, without_line_end(line)];
    if out.style.colour {
        out.styled_line(style_of(sign), &parts)
    } else {
        // This spares joining the parts.
        out.line(&parts)
    }
}

pub fn write_by_lines(out: &mut Out, hunk: &Hunk) -> io::Result<()> {
    write_header(out, &hunk.header(), hunk.heading)?;
    write_lines(out, hunk.lines.iter().copied())
}

/// The lines of a hunk, without its header.
pub fn write_lines<'a>(
    out: &mut Out,
    lines: impl Iterator<Item = SignedLine<'a>>,
) -> io::Result<()> {
    for (sign, line) in lines {
        write_line(out, sign, &[mark_of(sign)], line)?;
        if !line.ends_with(b"\n") {
            out.put("\\ No newline at end of file\n")?;
        }
    }
    Ok(())
}

pub fn write_by_words(out: &mut Out, hunk: &Hunk, mode: WordDiff) -> io::Result<()> {
    write_header(out, &hunk.header(), hunk.heading)?;
    let is_context = |&(sign, _): &(Sign, &[u8])| sign == Sign::Context;
    for run in hunk.lines.chunk_by(|a, b| is_context(a) == is_context(b)) {
        if is_context(&run[0]) {
            for &(_, line) in run {
                write_words(out, mode, Sign::Context, without_line_end(line))?;
                end_line_of_words(out, mode)?;
            }
        } else {
            write_changed_words(out, mode, run)?;
        }
    }
    Ok(())
}

/// Compares the removed lines of `run` with its added ones, word by word.
fn write_changed_words(out: &mut Out, mode: WordDiff, run: &[(Sign, &[u8])]) -> io::Result<()> {
    let old = joined_lines(run, Sign::Removed);
    let new = joined_lines(run, Sign::Added);
    for (sign, piece) in words::diff(&old, &new) {
        for line in piece.lines_with_terminator() {
            let text = without_line_end(line);
            if !text.is_empty() {
                write_words(out, mode, sign, text)?;
            }
            if line.ends_with(b"\n") {
                end_line_of_words(out, mode)?;
            }
        }
    }
    Ok(())
}

/// The lines of one kind as a text, in which even the last has a line end.
fn joined_lines(run: &[(Sign, &[u8])], wanted: Sign) -> Vec<u8> {
    let mut text = Vec::new();
    for &(sign, line) in run {
        if sign == wanted {
            text.extend_from_slice(without_line_end(line));
            text.push(b'\n');
        }
    }
    text
}

/// Writes some words from within one line.
fn write_words(out: &mut Out, mode: WordDiff, sign: Sign, text: &[u8]) -> io::Result<()> {
    let style = style_of(sign);
    match (mode, sign) {
        (WordDiff::Porcelain, _) => out.styled_line(style, &[&[mark_of(sign)], text]),
        // Colour is all that marks the words, so asking for this mode asks for colour.
        (WordDiff::Color, _) => out.always_styled(style, text),
        (WordDiff::Plain, Sign::Removed) => out.styled(style, [b"[-", text, b"-]"].concat()),
        (WordDiff::Plain, Sign::Added) => out.styled(style, [b"{+", text, b"+}"].concat()),
        (WordDiff::Plain, Sign::Context) => out.put(text),
    }
}

fn end_line_of_words(out: &mut Out, mode: WordDiff) -> io::Result<()> {
    match mode {
        WordDiff::Porcelain => out.put("~\n"),
        WordDiff::Plain | WordDiff::Color => out.put("\n"),
    }
}
