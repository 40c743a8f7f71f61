//! Cuts a long form where its content says, and tells which pieces are versions of one another.
//!
//! A cut is at the highest rolling hash within reach. An edit elsewhere does not move it, so that
//! hash, its *anchor*, is found again in the next version, and the piece that starts there goes on
//! the same lineage.

use std::collections::HashMap;

use super::Documents;
use super::spool::Part;
use crate::base::limits::MIB;
use crate::object::IdMap;
use crate::packing::inventory::Lineage;
use crate::store::pack::document::SHORTEST_PIECE;

pub const LONGEST_PIECE: usize = 6 * MIB;
/// Spreads a byte over the rolling hash, which forgets it after 64 more.
const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;

pub type Anchor = u64;

pub struct Cut {
    pub offset: usize,
    pub anchor: Anchor,
}

/// Where the first piece of `form` ends. The form is longer than any piece.
pub fn first_cut(form: &[u8]) -> Cut {
    let mut best = Cut {
        offset: LONGEST_PIECE,
        anchor: 0,
    };
    let mut hash = 0u64;
    for (offset, &byte) in (SHORTEST_PIECE..).zip(&form[SHORTEST_PIECE..LONGEST_PIECE]) {
        hash = (hash << 1).wrapping_add((u64::from(byte) + 1).wrapping_mul(SPREAD));
        let anchor = hash.wrapping_mul(SPREAD);
        if anchor > best.anchor {
            best = Cut { offset, anchor };
        }
    }
    best
}

/// Every distinct piece of some documents, in lineages.
#[derive(Default)]
pub struct PieceLineages {
    pub lineages: Vec<Lineage>,
    /// Each piece, with the index of its lineage.
    pub pieces: IdMap<(Part, usize)>,
    /// The lineage of the last piece that started at an anchor, and that ended at one.
    by_start: HashMap<Anchor, usize>,
    by_end: HashMap<Anchor, usize>,
}

impl PieceLineages {
    pub fn of(documents: &Documents) -> Self {
        let mut all = Self::default();
        for file in &documents.lineages {
            let mut template = Lineage {
                versions: Vec::new(),
                ..file.clone()
            };
            let mut homes = Vec::new();
            for id in &file.versions {
                homes = all.add_version(documents.spooled[id].pieces(), &homes, &template);
                template.current = false;
            }
        }
        all
    }

    /// Gives each of a version's `pieces` a lineage, and returns those. One that has no known anchor
    /// takes the place in the version before that follows its predecessor's, or else a new `template`.
    fn add_version(
        &mut self,
        pieces: &[Part],
        homes_before: &[usize],
        template: &Lineage,
    ) -> Vec<usize> {
        let mut homes = Vec::new();
        let mut start = None;
        let mut next_before = 0;
        for piece in pieces {
            let known = start.and_then(|anchor| self.by_start.get(&anchor));
            let known = known.or_else(|| self.by_end.get(&piece.end?));
            let likely = known.or(homes_before.get(next_before)).copied();
            let home = self.add_piece(piece, likely, template);
            self.by_start.extend(start.map(|anchor| (anchor, home)));
            self.by_end.extend(piece.end.map(|anchor| (anchor, home)));
            let place_before = homes_before.iter().position(|&before| before == home);
            next_before = place_before.unwrap_or(next_before) + 1;
            start = piece.end;
            homes.push(home);
        }
        homes
    }

    /// Adds a piece to the lineage `home` or to a new one, unless it is in one. Gives its lineage.
    fn add_piece(&mut self, piece: &Part, home: Option<usize>, template: &Lineage) -> usize {
        if let Some(&(_, home)) = self.pieces.get(&piece.id) {
            return home;
        }
        let home = home.unwrap_or_else(|| {
            self.lineages.push(template.clone());
            self.lineages.len() - 1
        });
        self.lineages[home].versions.push(piece.id);
        self.pieces.insert(piece.id, (*piece, home));
        home
    }
}
