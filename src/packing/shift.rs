//! The average-size shift rule, which says when to leave a phase.

use std::ops::AddAssign;

/// The stored size of a version together with those that derive from it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SubtreeLoad {
    pub bytes: u64,
    pub versions: u64,
}

impl SubtreeLoad {
    /// The load of a single version.
    pub fn one(bytes: u64) -> Self {
        Self { bytes, versions: 1 }
    }
}

impl AddAssign for SubtreeLoad {
    fn add_assign(&mut self, other: Self) {
        self.bytes += other.bytes;
        self.versions += other.versions;
    }
}

/// Whether another child like `last` would raise the average size per version of `family`, which
/// is a parent with all its children so far, `last` among them.
pub fn should_shift(family: SubtreeLoad, last: SubtreeLoad) -> bool {
    u128::from(last.bytes) * u128::from(family.versions)
        > u128::from(family.bytes) * u128::from(last.versions)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shifts(parent: u64, children: &[u64]) -> bool {
        let mut family = SubtreeLoad::one(parent);
        for &child in children {
            family += SubtreeLoad::one(child);
        }
        should_shift(family, SubtreeLoad::one(*children.last().unwrap()))
    }

    #[test]
    fn the_worked_examples_hold() {
        assert!(!shifts(10, &[3]));
        assert!(!shifts(10, &[3, 5]));
        assert!(shifts(10, &[3, 5, 7]));
        assert!(shifts(30, &[10, 20, 25]));
    }

    #[test]
    fn a_subtree_weighs_as_many_versions_as_it_has() {
        let family = SubtreeLoad {
            bytes: 200,
            versions: 11,
        };
        assert!(!should_shift(
            family,
            SubtreeLoad {
                bytes: 100,
                versions: 10
            }
        ));
        assert!(should_shift(
            family,
            SubtreeLoad {
                bytes: 100,
                versions: 5
            }
        ));
    }
}
