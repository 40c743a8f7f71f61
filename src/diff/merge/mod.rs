//! Three-way merge of text.
//!
//! Each side is aligned with the base. What one side alone changed is taken; changes that overlap
//! or touch are a conflict unless they give the same lines.

use std::ops::Range;

use super::lines::{self, Algorithm, Change, Options};

/// Conflicts with no more than this many lines between them read better as one.
const JOIN_WITHIN: usize = 3;

/// How conflicts are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ConflictStyle {
    /// Ours and theirs, cut down to the lines in which they differ.
    #[default]
    Merge,
    /// Ours, the base and theirs.
    Diff3,
}

/// What the markers look like.
#[derive(Clone, Copy)]
pub struct Markers<'a> {
    pub style: ConflictStyle,
    pub size: usize,
    /// The names of the base, ours and theirs.
    pub labels: [&'a [u8]; 3],
}

pub struct Merged {
    pub text: Vec<u8>,
    pub is_clean: bool,
}

/// Lines of ours that do not simply stay.
struct Region {
    base: Range<usize>,
    ours: Range<usize>,
    theirs: Range<usize>,
    outcome: Outcome,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Ours,
    Theirs,
    Conflict,
}

type Lines<'a> = [&'a [u8]];

fn align<'a>(old: &Lines<'a>, new: &Lines<'a>) -> Vec<Change> {
    lines::diff(
        old,
        new,
        Options {
            algorithm: Algorithm::Histogram,
            ignore_indentation: true,
            ignore_whitespace: false,
        },
    )
}

pub fn merge(base: &[u8], ours: &[u8], theirs: &[u8], markers: Markers) -> Merged {
    let [base, ours, theirs] = [base, ours, theirs].map(lines::split);
    let mut regions = find_regions(&base, &ours, &theirs);
    if markers.style == ConflictStyle::Merge {
        regions = join_close(
            regions
                .into_iter()
                .flat_map(|region| narrow(region, &ours, &theirs))
                .collect(),
        );
    }
    let (mut text, mut at) = (Vec::new(), 0);
    for region in regions
        .iter()
        .filter(|region| region.outcome != Outcome::Ours)
    {
        text.extend(ours[at..region.ours.start].concat());
        at = region.ours.end;
        match region.outcome {
            Outcome::Conflict => {
                write_conflict(region, [&base, &ours, &theirs], markers, &mut text)
            }
            _ => text.extend(theirs[region.theirs.clone()].concat()),
        }
    }
    text.extend(ours[at..].concat());
    Merged {
        text,
        is_clean: regions
            .iter()
            .all(|region| region.outcome != Outcome::Conflict),
    }
}

fn find_regions<'a>(base: &Lines<'a>, ours: &Lines<'a>, theirs: &Lines<'a>) -> Vec<Region> {
    let mut sides =
        [align(base, ours), align(base, theirs)].map(|changes| changes.into_iter().peekable());
    // The end of each side's latest change, in the base and in that side.
    let mut ends = [(0, 0); 2];
    let mut regions = Vec::new();
    while let Some(start) = sides
        .iter_mut()
        .filter_map(|side| Some(side.peek()?.old.start))
        .min()
    {
        let in_sides =
            |ends: [(usize, usize); 2], line: usize| ends.map(|(old, new)| line - old + new);
        let (starts, mut end, mut touched) = (in_sides(ends, start), start, [false; 2]);
        while let Some((side, change)) =
            (0..2).find_map(|side| Some((side, sides[side].next_if(|c| c.old.start <= end)?)))
        {
            (end, ends[side], touched[side]) = (
                end.max(change.old.end),
                (change.old.end, change.new.end),
                true,
            );
        }
        let [in_ours, in_theirs] = [0, 1].map(|side| starts[side]..in_sides(ends, end)[side]);
        let outcome = match touched {
            [false, _] => Outcome::Theirs,
            [_, false] => Outcome::Ours,
            _ if ours[in_ours.clone()] == theirs[in_theirs.clone()] => continue,
            _ => Outcome::Conflict,
        };
        regions.push(Region {
            base: start..end,
            ours: in_ours,
            theirs: in_theirs,
            outcome,
        });
    }
    regions
}

/// Splits a conflict at the lines that both sides agree on.
fn narrow<'a>(region: Region, ours: &Lines<'a>, theirs: &Lines<'a>) -> Vec<Region> {
    if region.outcome != Outcome::Conflict {
        return vec![region];
    }
    let within =
        |part: Range<usize>, whole: &Range<usize>| whole.start + part.start..whole.start + part.end;
    let conflict = |change: Change| Region {
        base: region.base.clone(),
        ours: within(change.old, &region.ours),
        theirs: within(change.new, &region.theirs),
        outcome: Outcome::Conflict,
    };
    align(&ours[region.ours.clone()], &theirs[region.theirs.clone()])
        .into_iter()
        .map(conflict)
        .collect()
}

fn join_close(mut regions: Vec<Region>) -> Vec<Region> {
    regions.dedup_by(|next, kept| {
        let join = [next.outcome, kept.outcome] == [Outcome::Conflict; 2]
            && next.ours.start - kept.ours.end <= JOIN_WITHIN;
        if join {
            (kept.ours.end, kept.theirs.end) = (next.ours.end, next.theirs.end);
        }
        join
    });
    regions
}

fn write_conflict(
    region: &Region,
    [base, ours, theirs]: [&Lines; 3],
    markers: Markers,
    out: &mut Vec<u8>,
) {
    // CRLF only if every text that has a say uses it there.
    let is_crlf = |lines: &Lines, start: usize| {
        let line = lines
            .get(start.saturating_sub(1))
            .filter(|line| line.ends_with(b"\n"));
        line.or(lines.get(start.saturating_sub(2)))
            .filter(|line| line.ends_with(b"\n"))
            .map(|line| line.ends_with(b"\r\n"))
    };
    let says = [
        is_crlf(ours, region.ours.start),
        is_crlf(theirs, region.theirs.start),
        is_crlf(base, 0),
    ];
    let line_end: &[u8] = if says.contains(&Some(true)) && !says.contains(&Some(false)) {
        b"\r\n"
    } else {
        b"\n"
    };
    let mut section = |sign: u8, label: Option<&[u8]>, lines: &Lines| {
        out.extend(std::iter::repeat_n(sign, markers.size));
        out.extend(
            label
                .map(|label| [b" ", label].concat())
                .unwrap_or_default(),
        );
        out.extend_from_slice(line_end);
        out.extend(lines.concat());
        if !out.ends_with(b"\n") {
            out.extend_from_slice(line_end);
        }
    };
    section(b'<', Some(markers.labels[1]), &ours[region.ours.clone()]);
    if markers.style == ConflictStyle::Diff3 {
        section(b'|', Some(markers.labels[0]), &base[region.base.clone()]);
    }
    section(b'=', None, &theirs[region.theirs.clone()]);
    section(b'>', Some(markers.labels[2]), &[]);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{edited, text};

    fn run(base: &[u8], ours: &[u8], theirs: &[u8], style: ConflictStyle) -> Merged {
        merge(
            base,
            ours,
            theirs,
            Markers {
                style,
                size: 7,
                labels: [b"base", b"ours", b"theirs"],
            },
        )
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
        #![proptest_config(crate::testing::seeded(1000))]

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
            let (one, other) = (run(&base, &a, &b, ConflictStyle::Merge), run(&base, &b, &a, ConflictStyle::Merge));
            prop_assert_eq!(one.is_clean, other.is_clean);
            prop_assert!(!one.is_clean || one.text == other.text);
        }
    }
}
