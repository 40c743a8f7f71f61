//! Measures what two byte strings share at their start and at their end.

use memchr::{memchr, memrchr};

/// Bytes are compared this many at a time, which the compiler turns into vector instructions.
const CHUNK: usize = 32;

/// How many bytes `a` and `b` share at their start.
pub fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let (a_chunks, _) = a.as_chunks::<CHUNK>();
    let (b_chunks, _) = b.as_chunks::<CHUNK>();
    let in_chunks = CHUNK * count_equal(a_chunks.iter(), b_chunks.iter());
    in_chunks + count_equal(a[in_chunks..].iter(), b[in_chunks..].iter())
}

/// How many bytes `a` and `b` share at their end.
pub fn common_suffix(a: &[u8], b: &[u8]) -> usize {
    let (_, a_chunks) = a.as_rchunks::<CHUNK>();
    let (_, b_chunks) = b.as_rchunks::<CHUNK>();
    let in_chunks = CHUNK * count_equal(a_chunks.iter().rev(), b_chunks.iter().rev());
    let a_rest = &a[..a.len() - in_chunks];
    let b_rest = &b[..b.len() - in_chunks];
    in_chunks + count_equal(a_rest.iter().rev(), b_rest.iter().rev())
}

/// How many items are equal before the first difference.
#[inline]
fn count_equal<T: PartialEq>(a: impl Iterator<Item = T>, b: impl Iterator<Item = T>) -> usize {
    a.zip(b).take_while(|(a, b)| a == b).count()
}

/// The bytes of whole lines that `a` and `b` share at their start, and then at their end.
pub fn common_lines(a: &[u8], b: &[u8]) -> (usize, usize) {
    let head = common_leading_lines(a, b);
    let tail = common_trailing_lines(&a[head..], &b[head..]);
    (head, tail)
}

fn common_leading_lines(a: &[u8], b: &[u8]) -> usize {
    let shared = &a[..common_prefix(a, b)];
    match memrchr(b'\n', shared) {
        Some(last_line_end) => last_line_end + 1,
        None => 0,
    }
}

fn common_trailing_lines(a: &[u8], b: &[u8]) -> usize {
    let len = common_suffix(a, b);
    if starts_a_line(a, a.len() - len) && starts_a_line(b, b.len() - len) {
        return len;
    }
    match memchr(b'\n', &a[a.len() - len..]) {
        Some(first_line_end) => len - (first_line_end + 1),
        None => 0,
    }
}

fn starts_a_line(text: &[u8], offset: usize) -> bool {
    offset == 0 || text[offset - 1] == b'\n'
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shared_ends_are_whole_lines() {
        assert_eq!(common_lines(b"a\nbx\nc\n", b"a\nby\nc\n"), (2, 2));
        assert_eq!(common_lines(b"a\na\n", b"a\n"), (2, 0));
        assert_eq!(common_lines(b"xa\n", b"a\n"), (0, 0));
        assert_eq!(common_lines(b"x\na\n", b"a\n"), (0, 2));
    }
}
