//! The parties to a three-way merge: two sides, and the base that both started from.

use std::ops::{Index, IndexMut};

/// One of the two lines of history that are merged.
#[derive(Clone, Copy)]
pub enum Side {
    Ours,
    Theirs,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Ours, Self::Theirs];

    pub fn other(self) -> Self {
        match self {
            Self::Ours => Self::Theirs,
            Self::Theirs => Self::Ours,
        }
    }
}

/// Something that the base and each side have one of. A [`Side`] indexes it.
#[derive(Clone, Copy, Default)]
pub struct ThreeWay<T> {
    pub base: T,
    pub ours: T,
    pub theirs: T,
}

impl<T> ThreeWay<T> {
    pub fn as_ref(&self) -> ThreeWay<&T> {
        ThreeWay {
            base: &self.base,
            ours: &self.ours,
            theirs: &self.theirs,
        }
    }

    /// In the order in which git numbers the stages of a conflict.
    pub fn into_array(self) -> [T; 3] {
        [self.base, self.ours, self.theirs]
    }

    pub fn map<U>(self, mut convert: impl FnMut(T) -> U) -> ThreeWay<U> {
        ThreeWay {
            base: convert(self.base),
            ours: convert(self.ours),
            theirs: convert(self.theirs),
        }
    }
}

impl<T: PartialEq> ThreeWay<T> {
    /// The merged value if at most one side changed it, or both alike.
    pub fn trivial_merge(self) -> Option<T> {
        if self.ours == self.base {
            Some(self.theirs)
        } else if self.theirs == self.base || self.theirs == self.ours {
            Some(self.ours)
        } else {
            None
        }
    }
}

impl<T> Index<Side> for ThreeWay<T> {
    type Output = T;

    fn index(&self, side: Side) -> &T {
        match side {
            Side::Ours => &self.ours,
            Side::Theirs => &self.theirs,
        }
    }
}

impl<T> IndexMut<Side> for ThreeWay<T> {
    fn index_mut(&mut self, side: Side) -> &mut T {
        match side {
            Side::Ours => &mut self.ours,
            Side::Theirs => &mut self.theirs,
        }
    }
}
