//! A commit in git's named layouts, from `oneline` to `fuller`.

use std::io;

use bstr::ByteSlice;

use super::commit_style::CommitStyle;
use super::format_args::{Decoration, Detail};
use crate::base::text::Cut;
use crate::cli::output::{CYAN, GREEN, Out, RED, YELLOW};
use crate::history::labels::Label;
use crate::history::range_sides::RangeSide;
use crate::object::signature::Signature;
use crate::object::{Commit, ObjectId};

const MESSAGE_INDENT: &[u8] = b"    ";
const TAB_WIDTH: usize = 8;

/// The id and the subject, with no line end.
pub fn write_oneline(
    style: &CommitStyle,
    out: &mut Out,
    side: Option<RangeSide>,
    id: ObjectId,
    commit: &Commit,
) -> io::Result<()> {
    out.styled(YELLOW, id_text(style, side, id))?;
    write_labels(style, out, id)?;
    out.put(" ")?;
    out.put(commit.subject())
}

/// The header lines, and then the message.
pub fn write_block(
    style: &CommitStyle,
    out: &mut Out,
    detail: Detail,
    side: Option<RangeSide>,
    id: ObjectId,
    commit: &Commit,
) -> io::Result<()> {
    out.styled(YELLOW, format!("commit {}", id_text(style, side, id)))?;
    write_labels(style, out, id)?;
    out.put("\n")?;
    if commit.parents.len() > 1 {
        out.line(&[b"Merge: ", style.short_ids(&commit.parents).as_bytes()])?;
    }
    let author = commit.recode(commit.author_line());
    write_person(style, out, detail, b"Author", &author)?;
    if matches!(detail, Detail::Full | Detail::Fuller) {
        let committer = commit.recode(commit.committer_line());
        write_person(style, out, detail, b"Commit", &committer)?;
    }
    write_message(out, detail, &commit.message())
}

/// The id, after the mark for its `side` if it has one.
fn id_text(style: &CommitStyle, side: Option<RangeSide>, id: ObjectId) -> String {
    let digits = if style.args.shortens_commit_id() {
        style.short_id(id)
    } else {
        id.to_string()
    };
    match side {
        Some(side) => format!("{} {digits}", side.mark()),
        None => digits,
    }
}

/// The names at the commit in brackets, if there are any and they are wanted.
fn write_labels(style: &CommitStyle, out: &mut Out, id: ObjectId) -> io::Result<()> {
    let is_wanted = match style.args.decorate {
        Some(Decoration::Short | Decoration::Full) => true,
        Some(Decoration::No) => false,
        Some(Decoration::Auto) | None => out.is_terminal() && !style.args.no_decorate,
    };
    if !is_wanted || style.labels(id).is_empty() {
        return Ok(());
    }
    let mut before = " (";
    for label in style.labels(id) {
        let colour = match label {
            Label::Head(_) => CYAN,
            Label::Branch(_) => GREEN,
            Label::RemoteTracking(_) => RED,
            Label::Tag(_) => YELLOW,
        };
        out.styled(YELLOW, before)?;
        out.styled(colour.bold(), style.label_text(label))?;
        before = ", ";
    }
    out.styled(YELLOW, ")")
}

/// The lines for an author, committer or tagger, whose stored line is `signature`.
pub fn write_person(
    style: &CommitStyle,
    out: &mut Out,
    detail: Detail,
    role: &[u8],
    signature: &[u8],
) -> io::Result<()> {
    let mut person = Signature::parse(signature);
    if style.maps_people {
        person = style.proper(person);
    }
    let identity = person.identity();
    match detail {
        Detail::Short | Detail::Full => out.line(&[role, b": ", &identity]),
        Detail::Medium => {
            out.line(&[role, b": ", &identity])?;
            out.line(&[b"Date:   ", style.date(person.time).as_bytes()])
        }
        Detail::Fuller => {
            out.line(&[role, b":     ", &identity])?;
            out.line(&[role, b"Date: ", style.date(person.time).as_bytes()])
        }
    }
}

/// An empty line and the indented message, without the blank lines around it. Nothing if it is blank.
fn write_message(out: &mut Out, detail: Detail, message: &[u8]) -> io::Result<()> {
    let message = message.trim_ascii_end();
    if message.is_empty() {
        return Ok(());
    }
    out.put("\n")?;
    let lines = message.lines().map(<[u8]>::trim_ascii_end);
    for line in lines.skip_while(|line| line.is_empty()) {
        match detail {
            Detail::Short if line.is_empty() => break,
            Detail::Short => out.line(&[MESSAGE_INDENT, line])?,
            _ => out.line(&[MESSAGE_INDENT, &expand_tabs(line)])?,
        }
    }
    Ok(())
}

/// Turns tabs into spaces, so that the indent does not disturb what they line up.
fn expand_tabs(line: &[u8]) -> Vec<u8> {
    let mut parts = line.parts(b'\t');
    let mut expanded = parts.next().unwrap_or_default().to_vec();
    for part in parts {
        let padding = TAB_WIDTH - expanded.chars().count() % TAB_WIDTH;
        expanded.resize(expanded.len() + padding, b' ');
        expanded.extend_from_slice(part);
    }
    expanded
}
