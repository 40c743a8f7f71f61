//! The messages of commits and tags: finding the subject, and tidying what a person typed.

use bstr::ByteSlice;

use crate::base::text::Cut;

/// A message, parted after its first paragraph.
pub struct MessageParts<'a> {
    /// The first paragraph, joined into one line.
    pub subject: Vec<u8>,
    pub body: &'a [u8],
}

/// What tidying does with lines that start with `#`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CommentLines {
    Keep,
    Strip,
}

/// Parts a message into its subject and its body. Blank lines around the subject are in neither.
pub fn split_subject(message: &[u8]) -> MessageParts<'_> {
    let mut subject = Vec::new();
    let mut subject_has_ended = false;
    let mut body = message;
    for line in message.lines_with_terminator() {
        let text = line.trim_ascii_end();
        if text.is_empty() {
            subject_has_ended = !subject.is_empty();
        } else if subject_has_ended {
            break;
        } else {
            if !subject.is_empty() {
                subject.push(b' ');
            }
            subject.extend_from_slice(text);
        }
        body = &body[line.len()..];
    }
    MessageParts { subject, body }
}

/// Tidies a message as git does: no trailing spaces, no runs of blank lines, one final line end.
pub fn tidy_message(message: &[u8], comments: CommentLines) -> Vec<u8> {
    let mut tidy = Vec::new();
    let mut follows_blank = false;
    for line in message.lines() {
        if comments == CommentLines::Strip && line.starts_with(b"#") {
            continue;
        }
        let text = line.trim_ascii_end();
        if text.is_empty() {
            follows_blank = true;
            continue;
        }
        if follows_blank && !tidy.is_empty() {
            tidy.push(b'\n');
        }
        tidy.extend_from_slice(text);
        tidy.push(b'\n');
        follows_blank = false;
    }
    tidy
}

/// `message` with the line `trailer` among those that end it, unless that is the last already.
pub fn with_trailer(message: &[u8], trailer: &[u8]) -> Vec<u8> {
    let message = message.trim_ascii_end();
    let last_paragraph = message.rsplit_once_str("\n\n").map(|(_, last)| last);
    let gap: &[u8] = match last_paragraph.filter(|paragraph| holds_trailers(paragraph)) {
        Some(trailers) if trailers.lines().next_back() == Some(trailer) => {
            return [message, b"\n"].concat();
        }
        Some(_) => b"\n",
        None => b"\n\n",
    };
    [message, gap, trailer, b"\n"].concat()
}

/// The lines such as `Fixes: 12` that end `message`, each with the indented lines that go on with it.
pub fn trailers(message: &[u8]) -> Vec<&[u8]> {
    let Some((_, mut rest)) = message
        .trim_ascii_end()
        .rsplit_once_str("\n\n")
        .filter(|(_, last)| holds_trailers(last))
    else {
        return Vec::new();
    };
    let mut trailers = Vec::new();
    while let Some(end) = rest
        .find_iter("\n")
        .find(|&at| !rest[at + 1..].starts_with(b" "))
    {
        trailers.push(&rest[..end]);
        rest = &rest[end + 1..];
    }
    trailers.push(rest);
    trailers
}

/// The key and the value of a line like `Key: value`.
pub fn split_trailer(line: &[u8]) -> Option<(&[u8], &[u8])> {
    let (key, value) = line.cut(b':')?;
    let is_word = !key.is_empty()
        && key
            .iter()
            .all(|&byte| byte.is_ascii_alphanumeric() || byte == b'-');
    is_word.then_some((key, value.trim_ascii()))
}

/// Whether all lines are like `Key: value`, or a quarter are and one is a sign-off.
fn holds_trailers(paragraph: &[u8]) -> bool {
    let is_of_git = |line: &&[u8]| {
        line.starts_with(b"Signed-off-by: ") || line.starts_with(b"(cherry picked from commit ")
    };
    // An indented line goes on with the one before.
    let lines: Vec<&[u8]> = paragraph
        .lines()
        .filter(|line| !line.starts_with(b" "))
        .collect();
    let trailers = lines
        .iter()
        .filter(|line| split_trailer(line).is_some() || is_of_git(line))
        .count();
    trailers > 0
        && (trailers == lines.len() || (lines.iter().any(is_of_git) && trailers * 4 >= lines.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_subject_is_the_first_paragraph() {
        let MessageParts { subject, body } = split_subject(b"\na \nb\n\n\nc\n");
        assert_eq!((subject, body), (b"a b".to_vec(), &b"c\n"[..]));
        assert_eq!(
            tidy_message(b"\n\na \n\n\n# x\nb", CommentLines::Strip),
            b"a\n\nb\n"
        );
    }
}
