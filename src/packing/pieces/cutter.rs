//! Cuts each version where the versions before it were cut, and tells which pieces are versions of
//! one another.
//!
//! A piece is a delta against one other, so whatever slips across a cut is stored again. Each
//! landmark therefore remembers the *line* of pieces that it was last in. A version is cut where its
//! landmarks pass from one line to another, and each piece joins the line that most of them name.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use foldhash::fast::RandomState;

use super::landmarks::{Landmark, Landmarks};
use crate::base::limits::MIB;
use crate::store::pack::document::SHORTEST_PIECE;

/// Content that is new is cut this often.
const USUAL_PIECE: u64 = 3 * MIB as u64;
/// A piece that has grown past this is cut in two.
pub const LONGEST_PIECE: u64 = 2 * USUAL_PIECE;
/// A cut is where so many known landmarks in a row have a new line. One alone may have moved.
const IN_A_ROW: usize = 3;

/// The index of a line.
pub type Line = usize;

pub struct CutPiece {
    pub range: Range<u64>,
    pub line: Line,
}

#[derive(Default)]
pub struct Cutter {
    /// The line that each landmark was last in, by its hash.
    homes: HashMap<u64, Line, RandomState>,
    /// How many landmarks the latest piece of each line has.
    landmark_counts: Vec<usize>,
    /// The line of each piece of the last version.
    last_version: Vec<Line>,
}

/// A landmark that an earlier version had.
#[derive(Clone, Copy)]
struct Known {
    offset: u64,
    line: Line,
}

/// The line that most of a piece's landmarks name.
#[derive(Clone, Copy)]
struct Claim {
    line: Line,
    votes: usize,
}

/// The items whose offsets lie in `range`.
fn within<T>(items: &[T], range: Range<u64>, offset: impl Fn(&T) -> u64) -> &[T] {
    let start = items.partition_point(|item| offset(item) < range.start);
    let end = items.partition_point(|item| offset(item) < range.end);
    &items[start..end.max(start)]
}

impl Cutter {
    /// Says that the next version is of another file.
    pub fn start_file(&mut self) {
        self.last_version.clear();
    }

    /// The pieces of the next version. New lines are numbered on from the last.
    pub fn cut(&mut self, version: &Landmarks) -> Vec<CutPiece> {
        let home_of = |mark: &Landmark| {
            Some(Known {
                offset: mark.offset,
                line: *self.homes.get(&mark.hash)?,
            })
        };
        let known = Vec::from_iter(version.found.iter().filter_map(home_of));
        let mut ranges = Vec::new();
        let mut start = 0;
        while start < version.size {
            let end = end_of_piece(start, version, &known);
            ranges.push(start..end);
            start = end;
        }
        let claim_of = |range: &Range<u64>| claim(within(&known, range.clone(), |it| it.offset));
        let lines = self.assign(&Vec::from_iter(ranges.iter().map(claim_of)));

        // Backwards, so that a landmark which occurs twice belongs where it comes first.
        for (range, &line) in ranges.iter().zip(&lines).rev() {
            let marks = within(&version.found, range.clone(), |mark| mark.offset);
            self.landmark_counts[line] = marks.len();
            self.homes
                .extend(marks.iter().map(|mark| (mark.hash, line)));
        }
        self.last_version.clone_from(&lines);
        ranges
            .into_iter()
            .zip(lines)
            .map(|(range, line)| CutPiece { range, line })
            .collect()
    }

    /// A line goes to the piece with the most votes for it, and to any other that repeats most of it.
    /// A piece with no known landmark tries the line at its place in the last version.
    fn assign(&mut self, claims: &[Option<Claim>]) -> Vec<Line> {
        let mut most_votes = HashMap::<Line, usize>::new();
        for claim in claims.iter().flatten() {
            let most = most_votes.entry(claim.line).or_default();
            *most = claim.votes.max(*most);
        }
        let mut lines = Vec::new();
        for (place, claim) in claims.iter().enumerate() {
            let line = match *claim {
                Some(Claim { line, votes }) => {
                    let repeats_it = 4 * votes >= 3 * self.landmark_counts[line];
                    (votes == most_votes[&line] || repeats_it).then_some(line)
                }
                None => self
                    .last_version
                    .get(place)
                    .copied()
                    .filter(|line| !most_votes.contains_key(line)),
            };
            lines.push(line.unwrap_or_else(|| {
                self.landmark_counts.push(0);
                self.landmark_counts.len() - 1
            }));
        }
        lines
    }
}

fn claim(known: &[Known]) -> Option<Claim> {
    let mut votes = BTreeMap::<Line, usize>::new();
    for mark in known {
        *votes.entry(mark.line).or_default() += 1;
    }
    let (line, votes) = votes.into_iter().max_by_key(|&(_, votes)| votes)?;
    Some(Claim { line, votes })
}

/// Where the piece that starts at `start` ends.
fn end_of_piece(start: u64, version: &Landmarks, known: &[Known]) -> u64 {
    let reach = start..start + LONGEST_PIECE;
    let near = within(known, reach.clone(), |it| it.offset);
    let mut current = None;
    for row in near.windows(IN_A_ROW) {
        let Known { offset, line } = row[0];
        if row.iter().all(|other| other.line == line) {
            let is_new_line = current.replace(line).is_some_and(|before| before != line);
            if is_new_line && offset - start >= SHORTEST_PIECE as u64 {
                return offset;
            }
        }
    }
    // New content leaves its last piece room to grow.
    let longest = if current.is_some() {
        LONGEST_PIECE
    } else {
        USUAL_PIECE * 3 / 2
    };
    if version.size - start <= longest {
        return version.size;
    }
    let usual_end = start + USUAL_PIECE;
    let soon_after = within(
        &version.found,
        usual_end..usual_end + SHORTEST_PIECE as u64,
        |mark| mark.offset,
    );
    soon_after.first().map_or(usual_end, |mark| mark.offset)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    fn cut(cutter: &mut Cutter, content: &[u8]) -> Vec<CutPiece> {
        let mut landmarks = Landmarks::default();
        landmarks.feed(content);
        let pieces = cutter.cut(&landmarks);
        assert_eq!(pieces.last().unwrap().range.end, content.len() as u64);
        assert!(
            pieces
                .iter()
                .all(|piece| piece.range.end - piece.range.start <= LONGEST_PIECE)
        );
        pieces
    }

    fn lines(pieces: &[CutPiece]) -> Vec<Line> {
        pieces.iter().map(|piece| piece.line).collect()
    }

    #[test]
    fn cuts_follow_their_content_through_edits_moves_and_copies() {
        let content = noise(1, 10 * MIB);
        let mut cutter = Cutter::default();
        let first = cut(&mut cutter, &content);
        assert_eq!(lines(&first), [0, 1, 2]);
        let [second_start, third_start] = [1, 2].map(|index| first[index].range.start as usize);

        // The landmark at the second cut is spoilt, and much is put in front.
        let mut edited = [&noise(2, 700_000), &content[..]].concat();
        edited[700_000 + third_start - 5] ^= 1;
        let pieces = cut(&mut cutter, &edited);
        assert_eq!(lines(&pieces), [0, 1, 2]);
        assert_eq!(pieces[1].range.start as usize, 700_000 + second_start);
        assert!((pieces[2].range.start as usize).abs_diff(700_000 + third_start) < 200_000);

        let (head, tail) = content.split_at(second_start);
        assert_eq!(
            lines(&cut(&mut cutter, &[tail, head, tail].concat())),
            [1, 2, 0, 1, 2]
        );
    }

    #[test]
    fn content_without_landmarks_keeps_its_lines_by_place() {
        let mut cutter = Cutter::default();
        for byte in [0, 1] {
            assert_eq!(lines(&cut(&mut cutter, &vec![byte; 7 * MIB])), [0, 1]);
        }
    }
}
