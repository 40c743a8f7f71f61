//! Byte-level copy-and-insert deltas from one version to another.
//!
//! The aim is the smallest size after compression, not the fewest bytes: a copy is taken only
//! when it is long enough to pay for the jump to it.

mod index;
mod search;

use std::cell::OnceCell;

use bytes::Bytes;

use self::index::BaseIndex;
use self::search::{MatchSearch, OP_COST};
use crate::base::binary::squeeze;
use crate::base::error::Result;
use crate::base::limits::MIB;

/// How many literal bytes are compressed to learn how well they all would be.
const LITERAL_SAMPLE: usize = MIB;
/// What an instruction takes once compressed.
const PACKED_OP_BYTES: usize = 3;

/// Inserts `insert` literal bytes, then copies `copy` bytes of the base starting at `from`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DeltaOp {
    pub insert: usize,
    pub copy: usize,
    pub from: usize,
}

/// How to make a target from a base. The literal bytes are the target's own.
#[derive(Clone, Debug, Default)]
pub struct Delta {
    pub ops: Vec<DeltaOp>,
    /// Literal bytes after the last copy.
    pub tail: usize,
}

impl Delta {
    /// Roughly the bytes it takes before compression, weighted by how poorly each part compresses.
    pub fn cost(&self) -> usize {
        self.tail + self.ops.iter().map(|op| op.insert + OP_COST).sum::<usize>()
    }

    /// About the bytes it takes after compression, going by a sample of `target`'s literal bytes.
    pub fn packed_size(&self, target: &[u8]) -> Result<usize> {
        let mut literals = Vec::new();
        let mut at = 0;
        for op in &self.ops {
            literals.push(&target[at..at + op.insert]);
            at += op.insert + op.copy;
        }
        literals.push(&target[at..]);
        let total: usize = literals.iter().map(|literal| literal.len()).sum();
        let sample = Vec::from_iter(literals.into_iter().flatten().copied().take(LITERAL_SAMPLE));
        let shrinkage = squeeze(&sample)?.len() as f64 / sample.len().max(1) as f64;
        Ok((total as f64 * shrinkage) as usize + PACKED_OP_BYTES * self.ops.len())
    }
}

/// A version that others can be described against. Its index is built on first use.
pub struct DeltaBase {
    pub bytes: Bytes,
    index: OnceCell<BaseIndex>,
}

impl DeltaBase {
    pub fn new(bytes: Bytes) -> Self {
        Self {
            bytes,
            index: OnceCell::new(),
        }
    }

    /// A delta that makes `target`, or `None` if it would cost more than `limit`.
    pub fn delta_to(&self, target: &[u8], limit: usize) -> Option<Delta> {
        let matches = MatchSearch::new(&self.bytes, &self.index, target).run(limit)?;
        let mut ops = Vec::with_capacity(matches.len());
        let mut covered = 0;
        for found in matches {
            ops.push(DeltaOp {
                insert: found.target_start - covered,
                copy: found.len,
                from: found.base_start,
            });
            covered = found.target_end();
        }
        let delta = Delta {
            ops,
            tail: target.len() - covered,
        };
        (delta.cost() <= limit).then_some(delta)
    }
}
