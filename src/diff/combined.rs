//! Combined diffs: one text against several parents at once, as shown for merges and conflicts.
//! Places where the text simply follows one of its parents are left out.

use std::ops::Range;

use super::lines::{self, Options};

/// A line, with a bit for each parent that it differs in.
pub struct Row<'a> {
    /// Whether the parents marked had it and the text does not, or else the text has it and they do not.
    pub is_lost: bool,
    pub parents: u64,
    pub line: &'a [u8],
}

pub struct CombinedHunk<'a> {
    /// The lines of each parent, and last of the text.
    pub ranges: Vec<Range<usize>>,
    pub heading: &'a [u8],
    pub rows: Vec<Row<'a>>,
}

/// A line of the text, or its end, with the parents' lines that were lost just before it.
#[derive(Default)]
struct Place<'a> {
    lost: Vec<Row<'a>>,
    added: u64,
}

impl Place<'_> {
    fn masks(&self) -> impl Iterator<Item = u64> {
        self.lost
            .iter()
            .map(|row| row.parents)
            .chain(Some(self.added).filter(|&mask| mask != 0))
    }
}

/// Adds the lines that `parent` lost, sharing rows with other parents that lost the same.
fn coalesce<'a>(rows: &mut Vec<Row<'a>>, lost: &[&'a [u8]], parent: u64) {
    let known: Vec<&[u8]> = rows.iter().map(|row| row.line).collect();
    let changes = lines::diff(
        &known,
        lost,
        Options {
            ignore_indentation: true,
            ..Options::default()
        },
    );
    rows.iter_mut().for_each(|row| row.parents |= parent);
    for change in changes.into_iter().rev() {
        rows[change.old.clone()]
            .iter_mut()
            .for_each(|row| row.parents &= !parent);
        rows.splice(
            change.old.end..change.old.end,
            lost[change.new].iter().map(|line| Row {
                is_lost: true,
                parents: parent,
                line,
            }),
        );
    }
}

/// The hunks of `text` against up to 63 `parents`.
pub fn combine<'a>(
    parents: &[&'a [u8]],
    text: &'a [u8],
    options: Options,
    context: usize,
) -> Vec<CombinedHunk<'a>> {
    let result = lines::split(text);
    let mut places: Vec<Place> = (0..=result.len()).map(|_| Place::default()).collect();
    for (bit, parent) in parents.iter().take(63).enumerate() {
        let parent = lines::split(parent);
        for change in lines::diff(&parent, &result, options) {
            coalesce(
                &mut places[change.new.start].lost,
                &parent[change.old],
                1 << bit,
            );
            places[change.new]
                .iter_mut()
                .for_each(|place| place.added |= 1 << bit);
        }
    }
    // A place that only lost lines has an unchanged line of its own, which counts as context.
    let end_of = |last: usize| last + usize::from(places[last].added != 0);
    let changed: Vec<usize> = (0..places.len())
        .filter(|&at| places[at].masks().next().is_some())
        .collect();
    let is_telling = |group: &&[usize]| {
        let mut masks = group.iter().flat_map(|&at| places[at].masks());
        masks.next().is_some_and(|first| {
            first.count_ones() as usize == parents.len() || masks.any(|mask| mask != first)
        })
    };
    let kept = changed
        .chunk_by(|&a, &b| b < end_of(a).saturating_add(context).max(a + 2))
        .filter(is_telling)
        .collect::<Vec<_>>()
        .concat();

    let (mut starts, mut counted) = (vec![0; parents.len() + 1], 0);
    let hunk = |group: &[usize]| {
        let (first, last) = (group[0], group[group.len() - 1]);
        let span = first.saturating_sub(context)
            ..end_of(last)
                .saturating_add(context)
                .max(last + 1)
                .min(places.len());
        let mut advance = |to: usize| {
            for (at, place) in places
                .iter()
                .enumerate()
                .take(to)
                .skip(std::mem::replace(&mut counted, to))
            {
                for (bit, start) in starts.iter_mut().enumerate().take(64) {
                    let has_line = at < result.len() && place.added >> bit & 1 == 0;
                    *start += usize::from(has_line)
                        + place
                            .lost
                            .iter()
                            .filter(|row| row.parents >> bit & 1 == 1)
                            .count();
                }
            }
            starts.clone()
        };
        let ranges = advance(span.start)
            .into_iter()
            .zip(advance(span.end))
            .map(|(start, end)| start..end)
            .collect();
        let rows = span.clone().flat_map(|at| {
            let lost = places[at]
                .lost
                .iter()
                .filter(move |_| at >= first)
                .map(|row| Row { ..*row });
            lost.chain(result.get(at).map(|line| Row {
                is_lost: false,
                parents: places[at].added,
                line,
            }))
        });
        let heading = result[..span.start]
            .iter()
            .rev()
            .find(|line| super::hunks::starts_definition(line))
            .map_or(&b""[..], |line| {
                // git cuts the heading one byte short, and scripts see that.
                line[..line.len().min(40)]
                    .trim_ascii_end()
                    .split_last()
                    .map_or(&b""[..], |(_, rest)| rest)
            });
        CombinedHunk {
            ranges,
            heading,
            rows: rows.collect(),
        }
    };
    kept.chunk_by(|&a, &b| {
        b < end_of(a)
            .saturating_add(context)
            .saturating_add(context)
            .max(a + 2)
    })
    .map(hunk)
    .collect()
}
