//! The placeholders of `--format`, as git defines them. One that is unknown is printed as it is,
//! but for those that git knows, when flog is to be like git.

use std::io;

use anstyle::{Ansi256Color, Color, Effects, Style};
use bstr::ByteSlice;

use super::commit_style::CommitStyle;
use super::trailers;
use crate::base::error::lacking;
use crate::base::quote::shown;
use crate::base::text::{Cut, number};
use crate::cli::output::{Out, RESET, YELLOW};
use crate::history::revision::git_id;
use crate::object::date::DateStyle;
use crate::object::message::split_subject;
use crate::object::signature::Signature;
use crate::object::{Commit, ObjectId};
use crate::store::SHORT_ID;

/// Wider than any terminal.
const WIDEST_COLUMN: usize = 4096;
/// In the order of their ANSI numbers.
const COLOUR_NAMES: [&str; 8] = [
    "black", "red", "green", "yellow", "blue", "magenta", "cyan", "white",
];
/// The words that may follow `%C` with no brackets.
const BARE_COLOURS: [&[u8]; 4] = [b"red", b"green", b"blue", b"reset"];

/// How the placeholders start that git has and flog lacks.
const LACKING: &str = "gd gD gn gN ge gE gs GG GS GK GF GP GT ah ch m S w( (describe (decorate <|( >|( >>( >>|( ><( ><|(";

/// A format being filled in for one commit.
struct Expansion<'a> {
    style: &'a CommitStyle<'a>,
    id: ObjectId,
    commit: &'a Commit,
    /// The column that the next placeholder is fitted into.
    column: Option<Column>,
    /// Whether `%C(auto)` is in force, which colours ids and ref names.
    colours_automatically: bool,
}

/// Writes `format` with its placeholders filled in from the commit.
pub fn expand(
    style: &CommitStyle,
    out: &mut Out,
    mut format: &[u8],
    id: ObjectId,
    commit: &Commit,
) -> io::Result<()> {
    if let Some(name) = first_lacking(format)
        && style.repo.config.is_like_git()
    {
        let what = format!("placeholder {}", shown([b"%", name].concat()));
        let nearest = "for reflogs use 'flog reflog', for names 'flog describe', and for layout '%<(N)' or a pipe";
        return Err(io::Error::other(lacking(what, nearest)));
    }
    let mut expansion = Expansion {
        style,
        id,
        commit,
        column: None,
        colours_automatically: false,
    };
    while let Some((literal, after_percent)) = format.cut(b'%') {
        format = expansion.write_step(out, literal, after_percent)?;
    }
    out.raw(format)
}

/// The first placeholder in `format` that git would fill in, and flog cannot.
fn first_lacking(mut format: &[u8]) -> Option<&[u8]> {
    while let Some((_, after_percent)) = format.cut(b'%') {
        format = after_percent.strip_prefix(b"%").unwrap_or(after_percent);
        let spec = match after_percent {
            [b'+' | b'-' | b' ', spec @ ..] | spec => spec,
        };
        let start = LACKING.split(' ').find(|start| spec.starts_with_str(start));
        let has_unknown_options = match spec {
            [b'<' | b'>', b'(', ..] => Column::parse(spec).is_none(),
            [b'C', b'(', ..] => ColourRequest::parse(spec).is_none(),
            _ => false,
        };
        if let Some(start) = start
            && !start.contains('(')
        {
            return Some(start.as_bytes());
        }
        if (start.is_some() || has_unknown_options)
            && let Some(end) = spec.find_byte(b')')
        {
            return Some(&spec[..=end]);
        }
    }
    None
}

impl Expansion<'_> {
    /// Writes `literal`, acts on what follows its `%`, and gives the rest of the format.
    fn write_step<'f>(
        &mut self,
        out: &mut Out,
        literal: &[u8],
        after_percent: &'f [u8],
    ) -> io::Result<&'f [u8]> {
        let (modifier, spec) = match after_percent {
            [modifier @ (b'+' | b'-' | b' '), spec @ ..] => (Some(*modifier), spec),
            spec => (None, spec),
        };
        if let Some((text, rest)) = self.git_id(spec)?.or_else(|| self.placeholder(spec)) {
            write_lead_in(out, literal, modifier, &text)?;
            self.write_value(out, spec[0], text)?;
            return Ok(rest);
        }
        out.raw(literal)?;
        if let Some((request, rest)) = ColourRequest::parse(spec) {
            self.change_colour(out, request)?;
            return Ok(rest);
        }
        if let Some((column, rest)) = Column::parse(spec) {
            self.column = Some(column);
            return Ok(rest);
        }
        out.raw(b"%")?;
        Ok(after_percent)
    }

    /// Writes the text of the placeholder that starts with `letter`.
    fn write_value(&mut self, out: &mut Out, letter: u8, mut text: Vec<u8>) -> io::Result<()> {
        if let Some(column) = self.column.take() {
            text = column.fit(&text);
        }
        match letter {
            b'h' | b'H' | b'd' | b'D' if self.colours_automatically => out.styled(YELLOW, text),
            // The user chose this byte, so it may be a control character.
            b'x' => out.raw(&text),
            _ => out.put(text),
        }
    }

    fn change_colour(&mut self, out: &mut Out, request: ColourRequest) -> io::Result<()> {
        self.colours_automatically = matches!(request, ColourRequest::Automatic);
        match request {
            ColourRequest::Style(style) if out.style.colour && style.is_plain() => out.raw(RESET),
            ColourRequest::Style(style) if out.style.colour => {
                out.raw(style.render().to_string().as_bytes())
            }
            _ => Ok(()),
        }
    }

    /// Like [`placeholder`](Self::placeholder), for the two that print git's id, and may fail.
    fn git_id<'f>(&self, spec: &'f [u8]) -> io::Result<Option<(Vec<u8>, &'f [u8])>> {
        let (digits, rest) = if let Some(rest) = spec.strip_prefix(b"(git-id)") {
            (usize::MAX, rest)
        } else if let Some(rest) = spec.strip_prefix(b"(git-id:short)") {
            (SHORT_ID, rest)
        } else {
            return Ok(None);
        };
        let text = git_id::abbreviate(self.style.repo, self.id, digits);
        Ok(Some((text.map_err(io::Error::other)?.into(), rest)))
    }

    /// The text for the placeholder at the start of `spec`, and what follows the placeholder.
    fn placeholder<'f>(&self, spec: &'f [u8]) -> Option<(Vec<u8>, &'f [u8])> {
        match spec {
            [b'x', high, low, rest @ ..] => {
                let digits = [*high, *low];
                let byte = u8::from_str_radix(digits.to_str().ok()?, 16).ok()?;
                Some((vec![byte], rest))
            }
            [b'(', ..] => {
                let (options, rest) = spec.strip_prefix(b"(trailers")?.cut(b')')?;
                let options = options.strip_prefix(b":").unwrap_or(options);
                Some((trailers::expand(options, &self.commit.message())?, rest))
            }
            // No signature, or one that cannot be checked.
            [b'G', b'?', rest @ ..] => Some((
                if self.commit.header("gpgsig ").is_some() {
                    b"E"
                } else {
                    b"N"
                }
                .to_vec(),
                rest,
            )),
            [b'a', letter, rest @ ..] => {
                Some((self.person_field(self.commit.author(), *letter)?, rest))
            }
            [b'c', letter, rest @ ..] => {
                Some((self.person_field(self.commit.committer(), *letter)?, rest))
            }
            [letter, rest @ ..] => Some((self.commit_field(*letter)?, rest)),
            [] => None,
        }
    }

    fn commit_field(&self, letter: u8) -> Option<Vec<u8>> {
        let commit = self.commit;
        Some(match letter {
            b'%' => b"%".to_vec(),
            b'n' => b"\n".to_vec(),
            b'H' => self.id.hex().to_vec(),
            b'h' => self.style.short_id(self.id).into(),
            b'T' => commit.tree.hex().to_vec(),
            b't' => self.style.short_id(commit.tree).into(),
            b'P' => bstr::join(" ", commit.parents.iter().map(|parent| parent.hex())),
            b'p' => self.style.short_ids(&commit.parents).into(),
            b's' => commit.subject(),
            b'f' => file_name_for(&commit.message()),
            b'b' => split_subject(&commit.message()).body.to_vec(),
            b'B' => commit.message().into_owned(),
            b'e' => commit.header("encoding ").unwrap_or_default().to_vec(),
            // Notes, of which flog has none.
            b'N' => Vec::new(),
            b'D' => self.label_list(),
            b'd' if self.style.labels(self.id).is_empty() => Vec::new(),
            b'd' => [b" (", &self.label_list()[..], b")"].concat(),
            _ => return None,
        })
    }

    fn label_list(&self) -> Vec<u8> {
        let labels = self.style.labels(self.id).iter();
        bstr::join(", ", labels.map(|label| self.style.label_text(label)))
    }

    /// The text for the letter after `%a` or `%c`.
    fn person_field(&self, person: Signature, letter: u8) -> Option<Vec<u8>> {
        let person = match letter {
            b'N' | b'E' | b'L' => self.style.proper(person),
            _ => person,
        };
        let date_style = match letter {
            b'n' | b'N' => return Some(self.commit.recode(person.name).into_owned()),
            b'e' | b'E' => return Some(person.email.to_vec()),
            b'l' | b'L' => return Some(person.email.parts(b'@').next()?.to_vec()),
            b'd' => &self.style.args.date,
            b'D' => &DateStyle::Rfc,
            b'r' => &DateStyle::Relative,
            b't' => &DateStyle::Unix,
            b'i' => &DateStyle::Iso,
            b'I' => &DateStyle::IsoStrict,
            b's' => &DateStyle::Short,
            _ => return None,
        };
        Some(self.style.date_as(person.time, date_style).into())
    }
}

/// Writes the `literal` before a placeholder. `%-` drops its last line ends if the placeholder's
/// `text` is empty; `%+` adds a line end, and `% ` a space, if it is not.
fn write_lead_in(
    out: &mut Out,
    literal: &[u8],
    modifier: Option<u8>,
    text: &[u8],
) -> io::Result<()> {
    if modifier == Some(b'-') && text.is_empty() {
        return out.raw(literal.trim_end_with(|c| c == '\n'));
    }
    out.raw(literal)?;
    match modifier {
        Some(b'+') if !text.is_empty() => out.raw(b"\n"),
        Some(b' ') if !text.is_empty() => out.raw(b" "),
        _ => Ok(()),
    }
}

/// A message's first line, made fit for a file name.
fn file_name_for(message: &[u8]) -> Vec<u8> {
    let first_line = message.lines().find(|line| !line.trim_ascii().is_empty());
    let words = first_line
        .unwrap_or_default()
        .split(|byte| !byte.is_ascii_alphanumeric() && !b"._".contains(byte))
        .filter(|word| !word.is_empty());
    let mut name = bstr::join("-", words);
    name.dedup_by(|next, kept| *next == b'.' && *kept == b'.');
    name.trim_end_with(|c| c == '.' || c == '-').to_vec()
}

/// What a `%C` asks for.
#[derive(Clone, Copy)]
enum ColourRequest {
    Automatic,
    Style(Style),
}

impl ColourRequest {
    /// Reads `Cred` or `C(bold blue)`, and gives what follows it.
    fn parse(spec: &[u8]) -> Option<(Self, &[u8])> {
        let spec = spec.strip_prefix(b"C")?;
        let (words, rest) = match spec.strip_prefix(b"(") {
            Some(inside) => inside.cut(b')')?,
            None => {
                let name = BARE_COLOURS.iter().find(|name| spec.starts_with(name))?;
                spec.split_at(name.len())
            }
        };
        if words == b"auto" {
            return Some((Self::Automatic, rest));
        }
        Some((Self::Style(parse_style(words.to_str().ok()?)?), rest))
    }
}

/// Reads words such as `bold blue`.
pub fn parse_style(words: &str) -> Option<Style> {
    words.split([' ', ',']).try_fold(Style::new(), with_word)
}

/// `style` with an effect or a colour added. A second colour is the background.
fn with_word(style: Style, word: &str) -> Option<Style> {
    Some(match word {
        "" | "auto" | "reset" | "normal" => style,
        "bold" => style | Effects::BOLD,
        "dim" => style | Effects::DIMMED,
        "italic" => style | Effects::ITALIC,
        "ul" => style | Effects::UNDERLINE,
        "reverse" => style | Effects::INVERT,
        _ if style.get_fg_color().is_none() => style.fg_color(Some(parse_colour(word)?)),
        _ => style.bg_color(Some(parse_colour(word)?)),
    })
}

/// Reads a colour's name, or its number from 0 to 255.
fn parse_colour(word: &str) -> Option<Color> {
    match COLOUR_NAMES.iter().position(|name| *name == word) {
        Some(number) => Ansi256Color(number as u8).into_ansi().map(Color::from),
        None => word.parse::<u8>().ok().map(Color::from),
    }
}

/// A width that text is padded to.
#[derive(Clone, Copy)]
struct Column {
    width: usize,
    aligns_right: bool,
    truncates: bool,
}

impl Column {
    /// Ends a text that has been cut short.
    const CUT_MARK: &[u8] = b"..";

    /// Reads `<(20)`, `>(20)` or `<(20,trunc)`, and gives what follows it.
    fn parse(spec: &[u8]) -> Option<(Self, &[u8])> {
        let [direction @ (b'<' | b'>'), b'(', spec @ ..] = spec else {
            return None;
        };
        let (inside, rest) = spec.cut(b')')?;
        let before_trunc = inside.strip_suffix(b",trunc");
        let width = number(before_trunc.unwrap_or(inside))?;
        if width > WIDEST_COLUMN {
            return None;
        }
        let column = Self {
            width,
            aligns_right: *direction == b'>',
            truncates: before_trunc.is_some(),
        };
        Some((column, rest))
    }

    fn fit(self, text: &[u8]) -> Vec<u8> {
        let starts: Vec<usize> = text.char_indices().map(|(start, ..)| start).collect();
        if self.truncates && starts.len() > self.width {
            let kept = self.width.saturating_sub(Self::CUT_MARK.len());
            return [&text[..starts[kept]], Self::CUT_MARK].concat();
        }
        let padding = b" ".repeat(self.width.saturating_sub(starts.len()));
        if self.aligns_right {
            [&padding, text].concat()
        } else {
            [text, &padding].concat()
        }
    }
}
