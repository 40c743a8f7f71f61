//! Three-way merge of text.
//!
//! Each side is aligned with the base. What one side alone changed is taken; changes that overlap
//! or touch are a conflict unless they give the same lines.

mod markers;
mod regions;

use std::borrow::Cow;
use std::io::{self, Read};

pub use self::markers::{ConflictStyle, Markers};
use self::regions::{Resolution, Texts};

/// Which side wins where both changed the same lines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Favour {
    /// It is a conflict.
    #[default]
    Neither,
    Ours,
    Theirs,
}

/// The result of a merge. It borrows from the three texts, so that a large one is not held again.
pub struct MergedText<'a> {
    pieces: Vec<Cow<'a, [u8]>>,
    /// False if conflicts were written into the text.
    pub is_clean: bool,
}

impl MergedText<'_> {
    pub fn size(&self) -> u64 {
        self.pieces.iter().map(|piece| piece.len() as u64).sum()
    }

    pub fn to_vec(&self) -> Vec<u8> {
        self.pieces.concat()
    }

    pub fn reader(&self) -> impl Read {
        PieceReader {
            current: b"",
            rest: self.pieces.iter().map(|piece| &piece[..]),
        }
    }
}

/// Reads some pieces one after another.
struct PieceReader<'a, I> {
    current: &'a [u8],
    rest: I,
}

impl<'a, I: Iterator<Item = &'a [u8]>> Read for PieceReader<'a, I> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.current.is_empty()
            && let Some(next) = self.rest.next()
        {
            self.current = next;
        }
        self.current.read(buffer)
    }
}

/// Our text with their changes to `base` worked in, and `markers` around each conflict.
pub fn merge<'a>(
    base: &'a [u8],
    ours: &'a [u8],
    theirs: &'a [u8],
    markers: Markers,
) -> MergedText<'a> {
    let texts = Texts::new(base, ours, theirs);
    let mut regions = texts.changed_regions();
    if markers.style == ConflictStyle::Merge {
        regions = texts.narrow_conflicts(regions);
        regions::join_close_conflicts(&mut regions);
    }

    let mut pieces = Vec::new();
    let mut is_clean = true;
    let mut ours_done = 0;
    for region in regions {
        pieces.push(texts.ours.span(&(ours_done..region.ours.start)).into());
        ours_done = region.ours.end;
        match (region.resolution, markers.favour) {
            (Resolution::Ours, _) | (Resolution::Conflict, Favour::Ours) => {
                pieces.push(texts.ours.span(&region.ours).into());
            }
            (Resolution::Theirs, _) | (Resolution::Conflict, Favour::Theirs) => {
                pieces.push(texts.theirs.span(&region.theirs).into());
            }
            (Resolution::Conflict, Favour::Neither) => {
                markers.write_conflict(&region, &texts, &mut pieces);
                is_clean = false;
            }
        }
    }
    pieces.push(texts.ours.span(&(ours_done..texts.ours.lines.len())).into());
    MergedText { pieces, is_clean }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{edited, seeded, text};

    fn run<'a>(
        base: &'a [u8],
        ours: &'a [u8],
        theirs: &'a [u8],
        style: ConflictStyle,
    ) -> MergedText<'a> {
        let markers = Markers {
            favour: Favour::Neither,
            style,
            size: 7,
            base_label: b"base",
            our_label: b"ours",
            their_label: b"theirs",
        };
        merge(base, ours, theirs, markers)
    }

    #[test]
    fn changes_that_touch_conflict_and_changes_apart_combine() {
        assert!(!run(b"a\nb\n", b"A\nb\n", b"a\nB\n", ConflictStyle::Merge).is_clean);
        assert_eq!(
            run(
                b"a\nb\nc\n",
                b"A\nb\nc\n",
                b"a\nb\nC\n",
                ConflictStyle::Merge
            )
            .to_vec(),
            b"A\nb\nC\n"
        );
    }

    #[test]
    fn diff3_shows_the_base_in_the_files_own_line_ends() {
        let merged = run(b"a\r\nb", b"a\r\no", b"a\r\nt", ConflictStyle::Diff3);
        assert_eq!(
            merged.to_vec(),
            b"a\r\n<<<<<<< ours\r\no\r\n||||||| base\r\nb\r\n=======\r\nt\r\n>>>>>>> theirs\r\n"
        );
    }

    proptest! {
        #![proptest_config(seeded(1000))]

        #[test]
        fn merging_with_an_unchanged_side_gives_the_other(base in text(), other in text()) {
            for (ours, theirs) in [(&base, &other), (&other, &base), (&other, &other)] {
                let merged = run(&base, ours, theirs, ConflictStyle::Merge);
                prop_assert!(merged.is_clean);
                prop_assert_eq!(&merged.to_vec(), &other);
            }
        }

        #[test]
        fn swapping_sides_gives_the_same_clean_result(base in text(), seeds: [u64; 2]) {
            let [a, b] = seeds.map(|seed| edited(&base, seed));
            let one = run(&base, &a, &b, ConflictStyle::Merge);
            let other = run(&base, &b, &a, ConflictStyle::Merge);
            prop_assert_eq!(one.is_clean, other.is_clean);
            prop_assert!(!one.is_clean || one.to_vec() == other.to_vec());
        }
    }
}
