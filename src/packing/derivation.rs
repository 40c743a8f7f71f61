//! Decides which ids of commits and trees a pack leaves out.
//!
//! An id is twenty bytes that never compress, often more than the object itself. Where a reader
//! can get it back by hashing only a little, it is not stored. That includes hashing whatever the
//! object names whose id is left out too.

use crate::store::pack::manifest::IdStorage;
use crate::store::pack::{MAX_DERIVATION, Position};

/// What it takes a reader to learn an object's id.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Derivation {
    Undecided,
    Stored,
    /// Hashing so many bytes, in a chain of so many objects.
    Derived {
        bytes: u32,
        steps: u8,
    },
}

/// The decision for each of a pack's first positions. Ids beyond them are always stored.
pub struct IdDecisions(Vec<Derivation>);

impl IdDecisions {
    pub fn new(positions: usize) -> Self {
        Self(vec![Derivation::Undecided; positions])
    }

    /// Leaves out the id at `position` if deriving it hashes at most `budget` bytes. The object has
    /// `size` bytes and names those at `named`, which are best decided first.
    pub fn decide(&mut self, position: usize, size: usize, named: &[Position], budget: usize) {
        if self.0[position] != Derivation::Undecided {
            return;
        }
        let mut total_bytes = size;
        let mut longest_chain = 0;
        for &other in named {
            match self.0.get_mut(other as usize) {
                Some(&mut Derivation::Derived { bytes, steps }) => {
                    total_bytes += bytes as usize;
                    longest_chain = longest_chain.max(steps);
                }
                // It comes later than usual. Storing its id keeps this one's cost what it seems.
                Some(undecided) => *undecided = Derivation::Stored,
                None => {}
            }
        }
        let is_cheap = total_bytes <= budget && u32::from(longest_chain) < MAX_DERIVATION;
        self.0[position] = if is_cheap {
            Derivation::Derived {
                bytes: total_bytes as u32,
                steps: longest_chain + 1,
            }
        } else {
            Derivation::Stored
        };
    }

    /// How the id at `position` is kept. One that nobody decided on is stored.
    pub fn storage(&self, position: usize) -> IdStorage {
        match self.0[position] {
            Derivation::Derived { .. } => IdStorage::Derived,
            Derivation::Undecided | Derivation::Stored => IdStorage::Stored,
        }
    }
}
