//! Hash chains: for a place in the plain bytes, the earlier ones that may start the same way.

use std::iter;

use super::model::Hash;
use super::token::WINDOW;

const CHAINS: usize = 1 << 16;
/// A place joins a chain once this many bytes from it on are known.
const HASHED_BYTES: usize = 4;

pub struct Chains {
    hash: Hash,
    /// The latest place of each chain. As in zlib, place 0 stands for none.
    heads: Box<[u32; CHAINS]>,
    /// For each place in the window, how far back the one before it in its chain is, or 0.
    links: Box<[u16; WINDOW]>,
    /// The first place that has neither joined a chain nor been passed over.
    next: usize,
}

impl Chains {
    pub fn new(hash: Hash) -> Self {
        Self {
            hash,
            heads: Box::new([0; CHAINS]),
            links: Box::new([0; WINDOW]),
            next: 0,
        }
    }

    /// Leaves the places before `place` out of the chains, if they are not in them yet.
    #[inline]
    pub fn pass_over(&mut self, place: usize) {
        self.next = self.next.max(place);
    }

    /// Chains the places up to and including `last`. False if that is too near the end of `plain`.
    #[inline]
    pub fn extend(&mut self, plain: &[u8], last: usize) -> bool {
        self.pass_over(last.saturating_sub(WINDOW));
        let Some(bytes) = plain.get(self.next..last + HASHED_BYTES) else {
            return false;
        };
        match self.hash {
            Hash::Shifted(bits) => {
                let shift = bits.div_ceil(3);
                self.add_all(bytes, |word| {
                    let [first, second, third, _] = word.to_le_bytes().map(u32::from);
                    ((((first << shift) ^ second) << shift) ^ third) & ((1 << bits) - 1)
                });
            }
            Hash::Golden => self.add_all(bytes, |word| word.wrapping_mul(0x9e37_79b1) >> 16),
            Hash::Chromium => self.add_all(bytes, |word| {
                (word.wrapping_add(1).wrapping_mul(66521) >> 16) & 0x7fff
            }),
        }
        true
    }

    /// Chains the places in `bytes`, which start at the next place.
    #[inline]
    fn add_all(&mut self, bytes: &[u8], hash: impl Fn(u32) -> u32) {
        let mut place = self.next;
        for &word in bytes.array_windows::<HASHED_BYTES>() {
            let head = &mut self.heads[hash(u32::from_le_bytes(word)) as usize % CHAINS];
            let distance = place - *head as usize;
            let is_linked = *head != 0 && distance <= WINDOW;
            self.links[place % WINDOW] = if is_linked { distance as u16 } else { 0 };
            *head = place as u32;
            place += 1;
        }
        self.next = place;
    }

    /// The distances to the earlier places in the chain of `place`, up to `reach`, nearest first.
    #[inline]
    pub fn distances(&self, place: usize, reach: usize) -> impl Iterator<Item = usize> {
        let reach = reach.min(place);
        let mut distance = 0;
        iter::from_fn(move || {
            let link = usize::from(self.links[(place - distance) % WINDOW]);
            if link == 0 || distance + link > reach {
                return None;
            }
            distance += link;
            Some(distance)
        })
    }

    /// Renumbers the places after the first `dropped` plain bytes, whole windows, have gone.
    pub fn slide(&mut self, dropped: usize) {
        for head in self.heads.iter_mut() {
            *head = head.saturating_sub(dropped as u32);
        }
        self.next = self.next.saturating_sub(dropped);
    }
}
