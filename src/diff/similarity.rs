//! How alike two files are, for finding renames: the share of bytes in pieces that both have. The
//! order of the pieces does not count.

use bstr::ByteSlice;
use xxhash_rust::xxh3::xxh3_64;

use super::is_binary;

/// The score of two files that are all alike. Scores are hundredths of a percent.
pub const FULL_SCORE: u32 = 10_000;
/// A piece ends at a line end, or at this many bytes.
pub(super) const MOST_PIECE_BYTES: usize = 64;

/// What is kept of a file in order to compare it with others.
pub struct ContentProfile {
    size: u64,
    /// One for each distinct piece, sorted by hash.
    pieces: Vec<Piece>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Piece {
    hash: u32,
    /// How many of the file's bytes are in copies of this piece.
    bytes: u32,
}

impl ContentProfile {
    pub fn of(content: &[u8]) -> Self {
        let is_text = !is_binary(content);
        let mut pieces = Vec::new();
        for line in content.lines_with_terminator() {
            // Converting line ends does not make a text another file.
            if is_text && let Some(text) = line.strip_suffix(b"\r\n") {
                pieces.extend(pieces_of(&[text, b"\n"].concat()));
            } else {
                pieces.extend(pieces_of(line));
            }
        }
        sum_copies(&mut pieces);
        Self {
            size: content.len() as u64,
            pieces,
        }
    }

    /// The share of the larger file that both have, out of [`FULL_SCORE`].
    pub fn score(&self, other: &Self) -> u32 {
        as_score(self.shared_bytes(other), self.size.max(other.size))
    }

    fn shared_bytes(&self, other: &Self) -> u64 {
        let mut shared = 0;
        let mut others = other.pieces.iter().peekable();
        for piece in &self.pieces {
            while others.next_if(|other| other.hash < piece.hash).is_some() {}
            if let Some(same) = others.next_if(|other| other.hash == piece.hash) {
                shared += u64::from(same.bytes.min(piece.bytes));
            }
        }
        shared
    }
}

/// Whether files of these sizes could have a score of `least`.
pub fn sizes_allow(one: u64, other: u64, least: u32) -> bool {
    as_score(one.min(other), one.max(other)) >= least
}

fn pieces_of(line: &[u8]) -> impl Iterator<Item = Piece> {
    line.chunks(MOST_PIECE_BYTES).map(|piece| Piece {
        hash: xxh3_64(piece) as u32,
        bytes: piece.len() as u32,
    })
}

/// Sorts `pieces` and leaves one for each hash, with the bytes of all its copies.
fn sum_copies(pieces: &mut Vec<Piece>) {
    pieces.sort_unstable();
    pieces.dedup_by(|next, kept| {
        let is_copy = next.hash == kept.hash;
        if is_copy {
            kept.bytes += next.bytes;
        }
        is_copy
    });
    pieces.shrink_to_fit();
}

/// `part` as a share of `whole`.
pub(super) fn as_score(part: u64, whole: u64) -> u32 {
    (part * u64::from(FULL_SCORE) / whole.max(1)) as u32
}
