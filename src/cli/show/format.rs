//! The placeholders of `--format`, as git defines them. One that is unknown is printed as it is.

use std::io;

use anstyle::{Ansi256Color, AnsiColor, Color, Effects, Style};
use bstr::ByteSlice;

use super::commits::Printer;
use crate::base::text::{Cut, number};
use crate::cli::output::{Out, YELLOW};
use crate::object::commit::split_subject;
use crate::object::date::DateStyle;
use crate::object::{Commit, ObjectId};

/// A column that the next placeholder is fitted into.
#[derive(Clone, Copy)]
struct Column {
    width: usize,
    right: bool,
    truncate: bool,
}

/// Wider than any terminal.
const WIDEST_COLUMN: usize = 4096;

pub fn expand(
    printer: &Printer,
    out: &mut Out,
    mut format: &[u8],
    id: ObjectId,
    commit: &Commit,
) -> io::Result<()> {
    let (mut column, mut automatic_colour) = (None, false);
    while let Some((literal, rest)) = format.cut(b'%') {
        let sign = rest.first().copied().filter(|sign| b"+- ".contains(sign));
        let spec = &rest[usize::from(sign.is_some())..];
        let value = placeholder(printer, spec, id, commit);
        let drops_line_ends =
            sign == Some(b'-') && value.as_ref().is_some_and(|(text, _)| text.is_empty());
        out.raw(if drops_line_ends {
            literal.trim_end_with(|c| c == '\n')
        } else {
            literal
        })?;
        format = if let Some((text, len)) = value {
            out.raw(
                sign.filter(|sign| *sign != b'-' && !text.is_empty())
                    .map(|sign| if sign == b'+' { b'\n' } else { sign })
                    .as_slice(),
            )?;
            let text = column
                .take()
                .map(|column| fit(&text, column))
                .unwrap_or(text);
            match spec[0] {
                b'h' | b'H' | b'd' | b'D' if automatic_colour => out.styled(YELLOW, text)?,
                b'x' => out.raw(&text)?,
                _ => out.put(text)?,
            }
            &spec[len..]
        } else if let Some((style, rest)) = colour(spec) {
            automatic_colour = style.is_none();
            if let Some(style) = style.filter(|_| out.style.colour) {
                out.raw(
                    if style.is_plain() {
                        "\x1b[m".to_owned()
                    } else {
                        style.render().to_string()
                    }
                    .as_bytes(),
                )?;
            }
            rest
        } else if let Some((wanted, rest)) = parse_column(spec) {
            column = Some(wanted);
            rest
        } else {
            out.raw(b"%")?;
            rest
        };
    }
    out.raw(format)
}

/// The text for the placeholder at the start of `spec`, and the placeholder's length.
fn placeholder(
    printer: &Printer,
    spec: &[u8],
    id: ObjectId,
    commit: &Commit,
) -> Option<(Vec<u8>, usize)> {
    let parents = |each: &dyn Fn(ObjectId) -> String| {
        commit
            .parents
            .iter()
            .copied()
            .map(each)
            .collect::<Vec<_>>()
            .join(" ")
            .into()
    };
    let text = match *spec.first()? {
        b'%' => b"%".to_vec(),
        b'n' => b"\n".to_vec(),
        b'H' => id.hex().to_vec(),
        b'h' => printer.short(id).into(),
        b'T' => commit.tree.hex().to_vec(),
        b't' => printer.short(commit.tree).into(),
        b'P' => parents(&|id| id.to_string()),
        b'p' => parents(&|id| printer.short(id)),
        b's' => commit.subject(),
        b'f' => file_name(
            commit
                .message()
                .lines()
                .find(|line| !line.trim_ascii().is_empty())
                .unwrap_or_default(),
        ),
        b'b' => split_subject(&commit.message()).1.to_vec(),
        b'B' => commit.message().into_owned(),
        b'e' => commit.header("encoding ").unwrap_or_default().to_vec(),
        b'N' => Vec::new(),
        b'D' => printer.decorations(id).join(&b", "[..]),
        b'd' => Some(printer.decorations(id))
            .filter(|names| !names.is_empty())
            .map_or_else(Vec::new, |names| {
                [b" (", &names.join(&b", "[..])[..], b")"].concat()
            }),
        b'x' => {
            return Some((
                vec![u8::from_str_radix(spec.get(1..3)?.to_str().ok()?, 16).ok()?],
                3,
            ));
        }
        role @ (b'a' | b'c') => {
            let person = if role == b'a' {
                commit.author()
            } else {
                commit.committer()
            };
            let date = |style: &DateStyle| person.time.format(style, printer.repo.env.now).into();
            let text = match *spec.get(1)? {
                b'n' | b'N' => commit.recode(person.name).into_owned(),
                b'e' | b'E' => person.email.to_vec(),
                b'l' | b'L' => person.email.parts(b'@').next()?.to_vec(),
                b'd' => date(&printer.args.date),
                b'D' => date(&DateStyle::Rfc),
                b'r' => date(&DateStyle::Relative),
                b't' => date(&DateStyle::Unix),
                b'i' => date(&DateStyle::Iso),
                b'I' => date(&DateStyle::IsoStrict),
                b's' => date(&DateStyle::Short),
                _ => return None,
            };
            return Some((text, 2));
        }
        _ => return None,
    };
    Some((text, 1))
}

/// A subject made fit for a file name.
fn file_name(subject: &[u8]) -> Vec<u8> {
    let words = subject
        .split(|byte| !byte.is_ascii_alphanumeric() && !b"._".contains(byte))
        .filter(|word| !word.is_empty());
    let mut name = words.collect::<Vec<_>>().join(&b'-');
    name.dedup_by(|a, b| (*a, *b) == (b'.', b'.'));
    name.trim_end_with(|c| c == '.' || c == '-').to_vec()
}

/// Reads `Cred` or `C(bold blue)`. The style is `None` for `C(auto)`.
fn colour(spec: &[u8]) -> Option<(Option<Style>, &[u8])> {
    const NAMES: [&str; 8] = [
        "black", "red", "green", "yellow", "blue", "magenta", "cyan", "white",
    ];
    const EFFECTS: [(&str, Effects); 5] = [
        ("bold", Effects::BOLD),
        ("dim", Effects::DIMMED),
        ("italic", Effects::ITALIC),
        ("ul", Effects::UNDERLINE),
        ("reverse", Effects::INVERT),
    ];
    let spec = spec.strip_prefix(b"C")?;
    let bare = || {
        ["red", "green", "blue", "reset"]
            .into_iter()
            .find_map(|name| Some((name.as_bytes(), spec.strip_prefix(name.as_bytes())?)))
    };
    let (words, rest) = spec
        .strip_prefix(b"(")
        .and_then(|spec| spec.cut(b')'))
        .or_else(bare)?;
    let mut style = Style::new();
    for word in words
        .to_str()
        .ok()?
        .split([' ', ','])
        .filter(|word| !matches!(*word, "" | "auto" | "reset" | "normal"))
    {
        let named = NAMES
            .iter()
            .position(|name| *name == word)
            .and_then(|at| Ansi256Color(at as u8).into_ansi())
            .map(<Color as From<AnsiColor>>::from);
        style = match named.or(word.parse::<u8>().ok().map(Color::from)) {
            Some(colour) if style.get_fg_color().is_none() => style.fg_color(Some(colour)),
            Some(colour) => style.bg_color(Some(colour)),
            None => style | EFFECTS.iter().find(|(name, _)| *name == word)?.1,
        };
    }
    Some(((words != b"auto").then_some(style), rest))
}

/// Reads `<(20)`, `>(20)` or `<(20,trunc)`.
fn parse_column(spec: &[u8]) -> Option<(Column, &[u8])> {
    let (inside, rest) = spec
        .strip_prefix(b"<(")
        .or(spec.strip_prefix(b">("))?
        .cut(b')')?;
    let width = inside.strip_suffix(b",trunc");
    let column = Column {
        width: number(width.unwrap_or(inside))?,
        right: spec[0] == b'>',
        truncate: width.is_some(),
    };
    (column.width <= WIDEST_COLUMN).then_some((column, rest))
}

fn fit(
    text: &[u8],
    Column {
        width,
        right,
        truncate,
    }: Column,
) -> Vec<u8> {
    let starts: Vec<usize> = text.char_indices().map(|(start, ..)| start).collect();
    if truncate && starts.len() > width {
        return [&text[..starts[width.saturating_sub(2)]], b".."].concat();
    }
    let padding = b" ".repeat(width.saturating_sub(starts.len()));
    if right {
        [&padding, text].concat()
    } else {
        [text, &padding].concat()
    }
}
