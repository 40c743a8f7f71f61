//! C-style quoting of names, as git prints and reads them.

use std::borrow::Cow;
use std::fmt::Write;

use bstr::ByteSlice;

const NAMED: [(u8, u8); 9] = [
    (0x07, b'a'),
    (0x08, b'b'),
    (b'\t', b't'),
    (b'\n', b'n'),
    (0x0b, b'v'),
    (0x0c, b'f'),
    (b'\r', b'r'),
    (b'"', b'"'),
    (b'\\', b'\\'),
];

fn is_special(byte: u8) -> bool {
    !(0x20..0x7f).contains(&byte) || byte == b'"' || byte == b'\\'
}

/// `name` between double quotes, with everything but printable ASCII escaped.
pub fn quoted(name: &[u8]) -> Vec<u8> {
    let mut out = vec![b'"'];
    for &byte in name {
        match NAMED.iter().find(|(raw, _)| *raw == byte) {
            Some(&(_, letter)) => out.extend([b'\\', letter]),
            None if is_special(byte) => out.extend(format!("\\{byte:03o}").bytes()),
            None => out.push(byte),
        }
    }
    out.push(b'"');
    out
}

/// `name` as git prints it: quoted only if it needs an escape.
pub fn quote(name: &[u8]) -> Cow<'_, [u8]> {
    if name.iter().copied().any(is_special) {
        quoted(name).into()
    } else {
        name.into()
    }
}

/// Reads a quoted name from the start of `text`, and returns it with what follows.
pub fn unquote(text: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let mut rest = text.strip_prefix(b"\"")?;
    let mut name = Vec::new();
    loop {
        match *rest.split_off_first()? {
            b'"' => return Some((name, rest)),
            b'\\' => match *rest {
                [a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', ..] => {
                    name.push((a - b'0') << 6 | (b - b'0') << 3 | (c - b'0'));
                    rest = &rest[3..];
                }
                _ => {
                    let letter = *rest.split_off_first()?;
                    name.push(NAMED.iter().find(|(_, named)| *named == letter)?.0);
                }
            },
            byte => name.push(byte),
        }
    }
}

/// `text` with control characters and bytes that are not UTF-8 written as octal escapes.
pub fn printable(text: &[u8]) -> String {
    let mut out = String::new();
    for (start, end, character) in text.char_indices() {
        if character.is_control() || text[start..end].to_str().is_err() {
            for byte in &text[start..end] {
                let _ = write!(out, "\\{byte:03o}");
            }
        } else {
            out.push(character);
        }
    }
    out
}

/// The subject of a message: in single quotes, and safe on a terminal.
pub fn shown(text: impl AsRef<[u8]>) -> String {
    format!("'{}'", printable(text.as_ref()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_survives_quoting() {
        let name: Vec<u8> = (0..=255).collect();
        assert_eq!(unquote(&quoted(&name)), Some((name, &b""[..])));
        assert_eq!(quote(b"caf\xe9\t").as_bstr(), r#""caf\351\t""#);
        assert_eq!(quote(b"a b").as_bstr(), "a b");
    }

    #[test]
    fn messages_keep_letters_and_escape_controls() {
        assert_eq!(shown(b"\xc3\xbc\x1b[2J\xff"), "'ü\\033[2J\\377'");
    }
}
