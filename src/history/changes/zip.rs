//! Going through two sorted sequences side by side.

use std::cmp::Ordering;
use std::iter;

/// Pairs up the items that `order` finds equal. Every other item comes alone, in its sorted place.
pub fn zip_sorted<A, B>(
    left: impl IntoIterator<Item = A>,
    right: impl IntoIterator<Item = B>,
    order: impl Fn(&A, &B) -> Ordering,
) -> impl Iterator<Item = (Option<A>, Option<B>)> {
    let mut left = left.into_iter().peekable();
    let mut right = right.into_iter().peekable();
    iter::from_fn(move || {
        let ordering = match (left.peek(), right.peek()) {
            (Some(left), Some(right)) => order(left, right),
            (Some(_), None) => Ordering::Less,
            (None, Some(_)) => Ordering::Greater,
            (None, None) => return None,
        };
        let pair = match ordering {
            Ordering::Less => (left.next(), None),
            Ordering::Equal => (left.next(), right.next()),
            Ordering::Greater => (None, right.next()),
        };
        Some(pair)
    })
}
