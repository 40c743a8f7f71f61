//! The `--format` of `for-each-ref`, `branch` and `tag`: text, `%(field)`, colours, and the blocks
//! `%(if)` and `%(align)`.

use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::base::text::Cut;
use crate::naming::ref_fields::RefField;
use crate::naming::ref_list::ListedRef;
use crate::repo::Repo;
use bstr::ByteSlice;

/// Blocks inside one another.
const DEEPEST_NESTING: usize = 32;
/// Wider than any terminal.
const WIDEST_COLUMN: usize = 4096;

/// A parsed format.
#[derive(Debug, Default)]
pub struct RefFormat(Vec<Piece>);

#[derive(Debug)]
enum Piece {
    Literal(Vec<u8>),
    Field(RefField),
    Colour(String),
    /// Its text as one word for a shell.
    Quoted(RefFormat),
    Choice {
        test: Test,
        condition: RefFormat,
        then: RefFormat,
        otherwise: RefFormat,
    },
    Column {
        width: usize,
        position: Position,
        content: RefFormat,
    },
}

#[derive(Debug)]
enum Test {
    NotBlank,
    Equals(String),
    Differs(String),
}

#[derive(Clone, Copy, Debug)]
enum Position {
    Left,
    Middle,
    Right,
}

/// A piece of the output.
pub enum Span {
    /// Part of the format itself.
    Literal(Vec<u8>),
    /// What a field says, which may be anybody's text.
    Value(Vec<u8>),
    /// A change to this colour.
    Colour(String),
}

impl Span {
    pub fn text(&self) -> &[u8] {
        match self {
            Self::Literal(text) | Self::Value(text) => text,
            Self::Colour(_) => b"",
        }
    }
}

/// Reads a format from the front.
struct Parser<'a> {
    rest: &'a [u8],
    depth: usize,
}

impl<'a> Parser<'a> {
    /// The pieces up to one of the words `ends`, and that word. The empty word is the text's end.
    fn until(&mut self, ends: &[&str]) -> Result<(RefFormat, &'a str)> {
        self.depth += 1;
        if self.depth > DEEPEST_NESTING {
            return Err(error!(
                Limit,
                "the format's blocks are over the limit of {DEEPEST_NESTING} levels"
            ));
        }
        let mut pieces = Vec::new();
        loop {
            pieces.push(Piece::Literal(self.literal()));
            let word = self.word()?;
            if ends.contains(&word) {
                self.depth -= 1;
                return Ok((RefFormat(pieces), word));
            }
            pieces.push(self.piece(word)?);
        }
    }

    /// The text up to the next `%(`, with `%%` and such as `%0a` worked out.
    fn literal(&mut self) -> Vec<u8> {
        let mut text = Vec::new();
        loop {
            let (byte, rest) = match self.rest {
                [] | [b'%', b'(', ..] => return text,
                [b'%', b'%', rest @ ..] => (b'%', rest),
                [b'%', high, low, rest @ ..] if let Some(byte) = hex_byte(*high, *low) => {
                    (byte, rest)
                }
                [byte, rest @ ..] => (*byte, rest),
            };
            text.push(byte);
            self.rest = rest;
        }
    }

    /// What stands in the `%(…)` that comes next.
    fn word(&mut self) -> Result<&'a str> {
        let Some(opened) = self.rest.strip_prefix(b"%(") else {
            return Ok("");
        };
        let malformed = || error!(Invalid, "the format is malformed at {}", shown(opened));
        let (word, rest) = opened
            .cut(b')')
            .filter(|(word, _)| !word.is_empty())
            .ok_or_else(malformed)?;
        self.rest = rest;
        str::from_utf8(word).map_err(|_| malformed())
    }

    fn piece(&mut self, word: &str) -> Result<Piece> {
        match word.split_once(':').unwrap_or((word, "")) {
            ("" | "then" | "else" | "end", _) => Err(error!(
                Invalid,
                "the format's %(if), %(then), %(align) and %(end) do not pair up"
            )),
            ("color", colour) => Ok(Piece::Colour(colour.to_owned())),
            ("if", test) => self.choice(test),
            ("align", options) => self.column(options),
            _ => RefField::parse(word).map(Piece::Field),
        }
    }

    fn choice(&mut self, test: &str) -> Result<Piece> {
        let test = match test.split_once('=') {
            None if test.is_empty() => Test::NotBlank,
            Some(("equals", text)) => Test::Equals(text.to_owned()),
            Some(("notequals", text)) => Test::Differs(text.to_owned()),
            _ => {
                return Err(error!(
                    Invalid,
                    "unknown test {} in the format",
                    shown(test)
                ));
            }
        };
        let (condition, _) = self.until(&["then"])?;
        let (then, end) = self.until(&["else", "end"])?;
        let mut otherwise = RefFormat::default();
        if end == "else" {
            (otherwise, _) = self.until(&["end"])?;
        }
        Ok(Piece::Choice {
            test,
            condition,
            then,
            otherwise,
        })
    }

    fn column(&mut self, options: &str) -> Result<Piece> {
        let mut width = None;
        let mut position = Position::Left;
        for option in options.split(',') {
            match option
                .trim_start_matches("width=")
                .trim_start_matches("position=")
            {
                "left" => position = Position::Left,
                "middle" => position = Position::Middle,
                "right" => position = Position::Right,
                digits => width = digits.parse().ok().filter(|&width| width <= WIDEST_COLUMN),
            }
        }
        let width = width
            .ok_or_else(|| error!(Invalid, "%(align) needs a width, as in %(align:20,left)"))?;
        let (content, _) = self.until(&["end"])?;
        Ok(Piece::Column {
            width,
            position,
            content,
        })
    }
}

fn hex_byte(high: u8, low: u8) -> Option<u8> {
    const_hex::decode_to_array([high, low])
        .ok()
        .map(|[byte]| byte)
}

impl RefFormat {
    pub fn parse(text: &[u8]) -> Result<Self> {
        let (format, _) = Parser {
            rest: text,
            depth: 0,
        }
        .until(&[""])?;
        Ok(format)
    }

    /// This format, with each field, choice and column quoted for a shell.
    pub fn quoted_for_shell(self) -> Self {
        let quote = |piece| match piece {
            Piece::Literal(_) | Piece::Colour(_) => piece,
            _ => Piece::Quoted(Self(vec![piece])),
        };
        Self(self.0.into_iter().map(quote).collect())
    }

    /// What the format says of `row`.
    pub fn expand(&self, repo: &Repo, row: &ListedRef) -> Result<Vec<Span>> {
        let mut spans = Vec::new();
        for piece in &self.0 {
            match piece {
                Piece::Literal(text) => spans.push(Span::Literal(text.clone())),
                Piece::Field(field) => spans.push(Span::Value(field.value(repo, row)?.text)),
                Piece::Colour(colour) => spans.push(Span::Colour(colour.clone())),
                Piece::Quoted(content) => spans.push(Span::Value(shell_word(&text_of(
                    &content.expand(repo, row)?,
                )))),
                Piece::Choice {
                    test,
                    condition,
                    then,
                    otherwise,
                } => {
                    let holds = test.passes(&text_of(&condition.expand(repo, row)?));
                    spans.extend(if holds { then } else { otherwise }.expand(repo, row)?);
                }
                Piece::Column {
                    width,
                    position,
                    content,
                } => spans.extend(padded(content.expand(repo, row)?, *width, *position)),
            }
        }
        Ok(spans)
    }
}

impl Test {
    fn passes(&self, text: &[u8]) -> bool {
        match self {
            Self::NotBlank => !text.trim_ascii().is_empty(),
            Self::Equals(other) => text == other.as_bytes(),
            Self::Differs(other) => text != other.as_bytes(),
        }
    }
}

/// Always in single quotes, as git has it, since scripts cut them off by position.
fn shell_word(text: &[u8]) -> Vec<u8> {
    let escaped = text.replace("'", r"'\''").replace("!", r"'\!'");
    [b"'", &escaped[..], b"'"].concat()
}

fn text_of(spans: &[Span]) -> Vec<u8> {
    bstr::concat(spans.iter().map(Span::text))
}

fn padded(mut spans: Vec<Span>, width: usize, position: Position) -> Vec<Span> {
    let room = width.saturating_sub(text_of(&spans).chars().count());
    let before = match position {
        Position::Left => 0,
        Position::Middle => room / 2,
        Position::Right => room,
    };
    spans.insert(0, Span::Literal(b" ".repeat(before)));
    spans.push(Span::Literal(b" ".repeat(room - before)));
    spans
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing;

    proptest! {
        #![proptest_config(testing::seeded(500))]

        #[test]
        fn no_format_makes_the_parser_panic(
            text in r"(%\((if|then|else|end|align:[0-9]{1,30}|\*?refname:lstrip=-?[0-9]+|.?)\)?|%.?.?|.){0,12}"
        ) {
            let _ = RefFormat::parse(text.as_bytes());
        }

        #[test]
        fn any_bytes_can_be_written_as_escapes(bytes: Vec<u8>) {
            let text: String = bytes.iter().map(|byte| format!("%{byte:02x}")).collect();
            let RefFormat(pieces) = RefFormat::parse(text.as_bytes()).unwrap();
            prop_assert!(matches!(&pieces[..], [Piece::Literal(text)] if *text == bytes));
        }
    }

    #[test]
    fn blocks_must_pair_up_and_may_not_nest_without_end() {
        for text in [
            "%(if)",
            "%(end)",
            "%(if)%(else)%(end)",
            &"%(if)".repeat(100_000),
        ] {
            assert!(RefFormat::parse(text.as_bytes()).is_err());
        }
    }
}
