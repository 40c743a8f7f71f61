//! Path order: lays out a delta forest so that reading a wanted version moves only forwards.

/// Takes the most wanted item not yet placed, appends the part of its delta path that is
/// missing, and repeats.
pub fn path_order(wanted: impl IntoIterator<Item = usize>, bases: &[Option<usize>]) -> Vec<usize> {
    let (mut order, mut placed) = (Vec::new(), vec![false; bases.len()]);
    for item in wanted {
        let start = order.len();
        let path = std::iter::successors(Some(item), |&item| bases[item]);
        order.extend(path.take_while(|&item| !std::mem::replace(&mut placed[item], true)));
        order[start..].reverse();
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
