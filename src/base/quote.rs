//! C-style quoting of names, as git prints and reads them.

use std::borrow::Cow;

use bstr::ByteSlice;

/// The bytes that are escaped by a letter, each with its letter. Others are escaped in octal.
const LETTER_ESCAPES: [(u8, u8); 9] = [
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

/// The letter that stands for `byte` after a backslash.
fn letter_for(byte: u8) -> Option<u8> {
    let &(_, letter) = LETTER_ESCAPES.iter().find(|(raw, _)| *raw == byte)?;
    Some(letter)
}

/// The byte that `letter` stands for after a backslash.
fn byte_for(letter: u8) -> Option<u8> {
    let &(byte, _) = LETTER_ESCAPES.iter().find(|(_, known)| *known == letter)?;
    Some(byte)
}

fn needs_escape(byte: u8) -> bool {
    let is_printable = matches!(byte, b' '..=b'~');
    !is_printable || byte == b'"' || byte == b'\\'
}

/// `name` between double quotes, with everything but printable ASCII escaped.
pub fn quoted(name: &[u8]) -> Vec<u8> {
    let mut out = vec![b'"'];
    for &byte in name {
        if !needs_escape(byte) {
            out.push(byte);
        } else if let Some(letter) = letter_for(byte) {
            out.extend([b'\\', letter]);
        } else {
            out.extend(octal_escape(byte));
        }
    }
    out.push(b'"');
    out
}

/// A backslash and three octal digits.
fn octal_escape(byte: u8) -> [u8; 4] {
    let high = byte >> 6;
    let middle = byte >> 3 & 0o7;
    let low = byte & 0o7;
    [b'\\', b'0' + high, b'0' + middle, b'0' + low]
}

/// `name` as git prints it: quoted only if it needs an escape.
pub fn quote(name: &[u8]) -> Cow<'_, [u8]> {
    if name.iter().copied().any(needs_escape) {
        Cow::Owned(quoted(name))
    } else {
        Cow::Borrowed(name)
    }
}

/// Reads a quoted name from the start of `text`, and returns it with what follows.
pub fn unquote(text: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let mut rest = text.strip_prefix(b"\"")?;
    let mut name = Vec::new();
    loop {
        match *rest.split_off_first()? {
            b'"' => return Some((name, rest)),
            b'\\' => name.push(take_escaped(&mut rest)?),
            byte => name.push(byte),
        }
    }
}

/// Takes the three octal digits or the letter that follow a backslash, and gives their byte.
fn take_escaped(text: &mut &[u8]) -> Option<u8> {
    if let [
        high @ b'0'..=b'3',
        middle @ b'0'..=b'7',
        low @ b'0'..=b'7',
        rest @ ..,
    ] = *text
    {
        *text = rest;
        return Some((high - b'0') << 6 | (middle - b'0') << 3 | (low - b'0'));
    }
    byte_for(*text.split_off_first()?)
}

/// `text` with control characters and bytes that are not UTF-8 written as octal escapes.
pub fn printable(text: &[u8]) -> String {
    let mut out = String::new();
    for (start, end, character) in text.char_indices() {
        let bytes = &text[start..end];
        if character.is_control() || bytes.to_str().is_err() {
            for &byte in bytes {
                out.extend(octal_escape(byte).map(char::from));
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
