//! Path order: lays out a delta forest so that reading a wanted version moves only forwards.

/// Takes the most wanted item not yet placed, appends the part of its delta path that is
/// missing, and repeats. `bases` gives the item that each derives from.
pub fn path_order(wanted: impl IntoIterator<Item = usize>, bases: &[Option<usize>]) -> Vec<usize> {
    let mut order = Vec::new();
    let mut is_placed = vec![false; bases.len()];
    for item in wanted {
        let path_start = order.len();
        let mut next = Some(item);
        while let Some(step) = next
            && !is_placed[step]
        {
            is_placed[step] = true;
            order.push(step);
            next = bases[step];
        }
        // The path was followed from the item up to its bases, which must lie first.
        order[path_start..].reverse();
    }
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn eight_revisions_come_out_in_path_order() {
        let bases = [
            None,
            Some(0),
            Some(0),
            Some(2),
            Some(0),
            Some(4),
            Some(4),
            Some(6),
        ];
        assert_eq!(path_order((0..8).rev(), &bases), [0, 4, 6, 7, 5, 2, 3, 1]);
    }
}
