//! Three-way merge of text.
//!
//! Each side is aligned with the base. What one side alone changed is taken; changes that overlap
//! or touch are a conflict unless they give the same lines.

mod markers;
mod regions;

pub use self::markers::{ConflictStyle, Markers};
use self::regions::{Resolution, Texts};
use super::lines;

/// Which side wins where both changed the same lines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Favour {
    /// It is a conflict.
    #[default]
    Neither,
    Ours,
    Theirs,
}

/// The result of a merge.
pub struct MergedText {
    pub text: Vec<u8>,
    /// False if conflicts were written into the text.
    pub is_clean: bool,
}

/// Our text with their changes to `base` worked in, and `markers` around each conflict.
pub fn merge(base: &[u8], ours: &[u8], theirs: &[u8], markers: Markers) -> MergedText {
    let texts = Texts {
        base: lines::split(base),
        ours: lines::split(ours),
        theirs: lines::split(theirs),
    };
    let mut regions = texts.changed_regions();
    if markers.style == ConflictStyle::Merge {
        regions = texts.narrow_conflicts(regions);
        regions::join_close_conflicts(&mut regions);
    }

    let mut text = Vec::new();
    let mut is_clean = true;
    let mut ours_done = 0;
    for region in regions {
        text.extend(texts.ours[ours_done..region.ours.start].concat());
        ours_done = region.ours.end;
        match region.resolution {
            Resolution::Ours => text.extend(texts.ours[region.ours].concat()),
            Resolution::Theirs => text.extend(texts.theirs[region.theirs].concat()),
            Resolution::Conflict if markers.favour == Favour::Ours => {
                text.extend(texts.ours[region.ours].concat())
            }
            Resolution::Conflict if markers.favour == Favour::Theirs => {
                text.extend(texts.theirs[region.theirs].concat())
            }
            Resolution::Conflict => {
                markers.write_conflict(&region, &texts, &mut text);
                is_clean = false;
            }
        }
    }
    text.extend(texts.ours[ours_done..].concat());
    MergedText { text, is_clean }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{edited, seeded, text};

    fn run(base: &[u8], ours: &[u8], theirs: &[u8], style: ConflictStyle) -> MergedText {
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
            .text,
            b"A\nb\nC\n"
        );
    }

    #[test]
    fn diff3_shows_the_base_in_the_files_own_line_ends() {
        let merged = run(b"a\r\nb", b"a\r\no", b"a\r\nt", ConflictStyle::Diff3);
        assert_eq!(
            merged.text,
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
                prop_assert_eq!(&merged.text, &other);
            }
        }

        #[test]
        fn swapping_sides_gives_the_same_clean_result(base in text(), seeds: [u64; 2]) {
            let [a, b] = seeds.map(|seed| edited(&base, seed));
            let one = run(&base, &a, &b, ConflictStyle::Merge);
            let other = run(&base, &b, &a, ConflictStyle::Merge);
            prop_assert_eq!(one.is_clean, other.is_clean);
            prop_assert!(!one.is_clean || one.text == other.text);
        }
    }
}
