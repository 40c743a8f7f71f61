//! Where a packed blob stands among deltas. One that is in pieces stands where its deepest piece does.

use std::collections::HashMap;

use crate::base::error::{Result, error};
use crate::base::limits::DELTA_DEPTH;
use crate::store::pack::{Pack, Position};

/// Follows the deltas of one pack, each of them once.
pub struct Chains<'a> {
    pack: &'a Pack,
    /// Of records, be they of blobs or of pieces.
    depths: HashMap<Position, u32>,
    /// The blob of each piece. Filled when it is first needed.
    owners: HashMap<Position, Position>,
}

impl<'a> Chains<'a> {
    pub fn new(pack: &'a Pack) -> Self {
        Self {
            pack,
            depths: HashMap::new(),
            owners: HashMap::new(),
        }
    }

    /// The most deltas between any part of the blob at `position` and a whole copy.
    pub fn depth(&mut self, position: Position) -> Result<u32> {
        let deepest = self.deepest_record(position)?;
        self.depth_of_record(deepest)
    }

    /// The blob that the one at `position` is a delta against.
    pub fn base(&mut self, position: Position) -> Result<Option<Position>> {
        let deepest = self.deepest_record(position)?;
        match self.pack.placement(deepest)?.base {
            Some(piece) if deepest != position => self.owner_of(piece),
            base => Ok(base),
        }
    }

    fn deepest_record(&mut self, position: Position) -> Result<Position> {
        let mut deepest = (0, position);
        for piece in self.pack.piece_positions(position)? {
            deepest = deepest.max((self.depth_of_record(piece)?, piece));
        }
        Ok(deepest.1)
    }

    fn depth_of_record(&mut self, position: Position) -> Result<u32> {
        let mut depth = 0;
        let mut at = position;
        while let Some(base) = self.pack.placement(at)?.base {
            depth += 1;
            if let Some(above) = self.depths.get(&base) {
                depth += above;
                break;
            }
            at = base;
        }
        if depth > DELTA_DEPTH {
            let pack = self.pack.name();
            return Err(error!(Damaged, "the deltas in pack {pack} go too deep"));
        }
        self.depths.insert(position, depth);
        Ok(depth)
    }

    fn owner_of(&mut self, piece: Position) -> Result<Option<Position>> {
        if self.owners.is_empty() {
            for owner in 0..self.pack.len() {
                let pieces = self.pack.piece_positions(owner)?;
                self.owners
                    .extend(pieces.into_iter().map(|piece| (piece, owner)));
            }
        }
        Ok(self.owners.get(&piece).copied())
    }
}
