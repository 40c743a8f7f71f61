//! How alike two files are, for finding renames: the share of bytes in pieces that both have.

use xxhash_rust::xxh3::xxh3_64;

/// A piece ends at a line end, or at this many bytes.
const PIECE: usize = 64;

/// The bytes that a file has in each distinct piece, sorted by the piece's hash.
pub struct Profile {
    size: u64,
    pieces: Vec<(u32, u32)>,
}

impl Profile {
    pub fn of(content: &[u8]) -> Self {
        let is_text = !super::is_binary(content);
        let mut pieces = Vec::new();
        for line in bstr::ByteSlice::lines_with_terminator(content) {
            // Converting line ends does not make a text another file.
            let plain = line
                .strip_suffix(b"\r\n")
                .filter(|_| is_text)
                .map(|text| [text, b"\n"].concat());
            let cut = plain.as_deref().unwrap_or(line).chunks(PIECE);
            pieces.extend(cut.map(|piece| (xxh3_64(piece) as u32, piece.len() as u32)));
        }
        pieces.sort_unstable();
        pieces.dedup_by(|next, kept| {
            kept.1 += if next.0 == kept.0 { next.1 } else { 0 };
            next.0 == kept.0
        });
        pieces.shrink_to_fit();
        Self {
            size: content.len() as u64,
            pieces,
        }
    }

    /// The share of the larger file that both have, in hundredths of a percent. 0 if their sizes
    /// alone show that it is below `least`.
    pub fn score(&self, other: &Self, least: u32) -> u32 {
        let share = |bytes: u64| (bytes * 10_000 / self.size.max(other.size).max(1)) as u32;
        if share(self.size.min(other.size)) < least {
            return 0;
        }
        let mut theirs = other.pieces.iter().peekable();
        let in_both = |&(hash, bytes): &(u32, u32)| {
            while theirs.next_if(|piece| piece.0 < hash).is_some() {}
            theirs
                .next_if(|piece| piece.0 == hash)
                .map_or(0, |piece| u64::from(piece.1.min(bytes)))
        };
        share(self.pieces.iter().map(in_both).sum())
    }
}
