//! How alike two large files are, for finding renames, worked out as they stream past.
//!
//! A file is cut into the same pieces as in `similarity`, but only the bytes in each of a fixed
//! number of buckets are kept. Pieces that share a bucket count as equal, so large files look more
//! alike than they are. The buckets are git's, and so the score is too.

use bstr::ByteSlice;

use super::similarity::{MOST_PIECE_BYTES, as_score};

const BUCKETS: u32 = 107_927;
/// How far a piece's hash is rotated for each byte.
const ROTATION: u32 = 7;
/// What the low half of the hash is multiplied by when the halves are added.
const LOW_HALF_FACTOR: u32 = 97;

/// What is kept of a file of any size in order to compare it with others.
pub struct CoarseProfile {
    size: u64,
    /// How many of the file's bytes are in the pieces of each bucket.
    buckets: Vec<u64>,
}

impl CoarseProfile {
    /// The share of the larger file that both have, in hundredths of a percent.
    pub fn score(&self, other: &Self) -> u32 {
        let pairs = self.buckets.iter().zip(&other.buckets);
        let shared = pairs.map(|(ours, theirs)| ours.min(theirs)).sum();
        as_score(shared, self.size.max(other.size))
    }
}

/// Makes a profile from a file's bytes, however they are divided.
pub struct Profiler {
    profile: CoarseProfile,
    /// Converting line ends does not make a text another file, so in a text CRLF counts as LF.
    is_text: bool,
    /// Whether the last byte was a CR that is not counted yet, since an LF may follow.
    holds_return: bool,
    piece_hash: u64,
    piece_len: usize,
}

impl Profiler {
    pub fn for_text() -> Self {
        Self {
            is_text: true,
            ..Self::for_binary()
        }
    }

    pub fn for_binary() -> Self {
        Self {
            profile: CoarseProfile {
                size: 0,
                buckets: vec![0; BUCKETS as usize],
            },
            is_text: false,
            holds_return: false,
            piece_hash: 0,
            piece_len: 0,
        }
    }

    /// Takes the next bytes of the file.
    pub fn update(&mut self, bytes: &[u8]) {
        self.profile.size += bytes.len() as u64;
        for line in bytes.lines_with_terminator() {
            if self.holds_return && line != b"\n" {
                self.count(b"\r");
            }
            self.holds_return = self.is_text && line.ends_with(b"\r");
            if self.holds_return {
                self.count(&line[..line.len() - 1]);
            } else if self.is_text
                && let Some(text) = line.strip_suffix(b"\r\n")
            {
                self.count(text);
                self.count(b"\n");
            } else {
                self.count(line);
            }
        }
    }

    pub fn finish(mut self) -> CoarseProfile {
        if self.holds_return {
            self.count(b"\r");
        }
        self.end_piece();
        self.profile
    }

    /// Adds bytes of which only the last may be a line end.
    fn count(&mut self, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let room = MOST_PIECE_BYTES - self.piece_len;
            let (part, rest) = bytes.split_at(room.min(bytes.len()));
            self.piece_hash = part.iter().fold(self.piece_hash, |hash, &byte| {
                hash.rotate_left(ROTATION)
                    .wrapping_add(u64::from(byte) << u32::BITS)
            });
            self.piece_len += part.len();
            if self.piece_len == MOST_PIECE_BYTES || part.ends_with(b"\n") {
                self.end_piece();
            }
            bytes = rest;
        }
    }

    fn end_piece(&mut self) {
        let high = (self.piece_hash >> u32::BITS) as u32;
        let low = self.piece_hash as u32;
        let bucket = high.wrapping_add(low.wrapping_mul(LOW_HALF_FACTOR)) % BUCKETS;
        self.profile.buckets[bucket as usize] += self.piece_len as u64;
        self.piece_hash = 0;
        self.piece_len = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn buckets(text: &[u8], step: usize) -> Vec<u64> {
        let mut profiler = Profiler::for_text();
        for part in text.chunks(step) {
            profiler.update(part);
        }
        profiler.finish().buckets
    }

    #[test]
    fn neither_line_ends_nor_the_division_of_a_text_count() {
        let long = "x".repeat(150);
        let with_lf = buckets(format!("a\n\nb\rc\n{long}\nend\r").as_bytes(), 1000);
        let with_crlf = format!("a\r\n\r\nb\rc\r\n{long}\r\nend\r");
        for step in [1, 2, 3, 64, 1000] {
            assert!(buckets(with_crlf.as_bytes(), step) == with_lf, "{step}");
        }
    }
}
