//! Follows a stream token by token, and says at each place what a model compressor would do there.

use super::chains::Chains;
use super::model::{MOST_TRIES, Model};
use super::token::{LONGEST_COPY, SHORTEST_COPY, Token, WINDOW};

/// Searches may try so many places for each plain byte, on average, and a few more at the start.
/// Past that they are cut short, which costs room and bounds the time that any input takes.
const TRIES_PER_BYTE: usize = 64;
const FIRST_TRIES: usize = 1 << 16;

pub struct Predictor {
    model: Model,
    chains: Chains,
    /// Where in the plain bytes the next token starts.
    place: usize,
    /// The copy at the next byte, for which the one here was put off.
    better_next: Option<Token>,
    /// The same, once that byte has been reached.
    carried: Option<Token>,
    tries_left: usize,
}

#[derive(Clone, Copy)]
pub struct Prediction {
    pub token: Token,
    /// The length of the copy that was found here, taken or not; or of the shortest, if none was.
    pub found_len: usize,
}

impl Predictor {
    pub fn new(model: Model) -> Self {
        Self {
            model,
            chains: Chains::new(model.hash),
            place: 0,
            better_next: None,
            carried: None,
            tries_left: FIRST_TRIES,
        }
    }

    pub fn model(&self) -> Model {
        self.model
    }

    pub fn place(&self) -> usize {
        self.place
    }

    /// The next token, as the model has it.
    #[inline]
    pub fn predict(&mut self, plain: &[u8]) -> Prediction {
        let found = match self.carried {
            Some(copy) => Some(copy),
            None => self.search(plain, self.place, SHORTEST_COPY - 1),
        };
        let Some(copy) = found else {
            return Prediction {
                token: Token::LITERAL,
                found_len: SHORTEST_COPY,
            };
        };
        if copy.len() < self.model.effort.lazy_below {
            self.better_next = self.search(plain, self.place + 1, copy.len());
        }
        Prediction {
            token: self.better_next.map_or(copy, |_| Token::LITERAL),
            found_len: copy.len(),
        }
    }

    /// Moves past the token that the stream really has.
    #[inline]
    pub fn advance(&mut self, token: Token) {
        self.carried = self.better_next.take().filter(|_| token == Token::LITERAL);
        self.place += token.len();
        self.tries_left += TRIES_PER_BYTE * token.len();
        if token.is_copy() && token.len() > self.model.effort.chained_up_to {
            self.chains.pass_over(self.place);
        }
    }

    /// The copy that the model finds at `place`, if it is longer than `to_beat`.
    #[inline]
    fn search(&mut self, plain: &[u8], place: usize, to_beat: usize) -> Option<Token> {
        let Model {
            effort,
            reach,
            shortest,
            ..
        } = self.model;
        if !self.chains.extend(plain, place) {
            return None;
        }
        let ahead = &plain[place..plain.len().min(place + LONGEST_COPY)];
        if to_beat >= ahead.len() {
            return None;
        }
        let long_enough = effort.long_enough.min(ahead.len());
        let tries = if to_beat >= effort.hurry_from {
            effort.tries / 4
        } else {
            effort.tries
        };

        let mut best_len = to_beat;
        let mut best_distance = 0;
        let mut tried = 0;
        for distance in self
            .chains
            .distances(place, reach)
            .take(tries.min(self.tries_left))
        {
            tried += 1;
            let earlier = &plain[place - distance..];
            // Only a copy that agrees where the best one ends can be longer.
            if earlier[best_len - 1..=best_len] != ahead[best_len - 1..=best_len] {
                continue;
            }
            let len = matching_len(earlier, ahead);
            if len > best_len {
                best_len = len;
                best_distance = distance;
                if len >= long_enough {
                    break;
                }
            }
        }
        self.tries_left -= tried;
        let is_too_far = best_len == SHORTEST_COPY && best_distance > effort.three_reach;
        let is_taken = best_distance > 0 && best_len >= shortest && !is_too_far;
        is_taken.then(|| Token::copy(best_len, best_distance))
    }

    /// Goes through the distances from which the next `len` bytes could be copied, as far as the
    /// chains know them, to the first that `is_wanted`.
    pub fn find_source(
        &mut self,
        plain: &[u8],
        len: usize,
        is_wanted: impl Fn(Source) -> bool,
    ) -> Option<Source> {
        let place = self.place;
        let ahead = plain.get(place..place + len)?;
        if !self.chains.extend(plain, place) {
            return None;
        }
        let mut rank = 0;
        for distance in self
            .chains
            .distances(place, WINDOW)
            .take(MOST_TRIES.min(self.tries_left))
        {
            self.tries_left -= 1;
            let earlier = &plain[place - distance..];
            if earlier[len - 1] == ahead[len - 1] && earlier.starts_with(ahead) {
                let source = Source { rank, distance };
                if is_wanted(source) {
                    return Some(source);
                }
                rank += 1;
            }
        }
        None
    }

    /// Renumbers the places after the first `dropped` plain bytes, whole windows, have gone.
    pub fn slide(&mut self, dropped: usize) {
        self.chains.slide(dropped);
        self.place -= dropped;
    }
}

/// A place that some bytes could be copied from.
#[derive(Clone, Copy)]
pub struct Source {
    /// How many nearer ones there are.
    pub rank: usize,
    pub distance: usize,
}

/// How many bytes of `ahead` are at the start of `earlier`, which is at least as long.
#[inline]
fn matching_len(earlier: &[u8], ahead: &[u8]) -> usize {
    let (earlier_words, _) = earlier.as_chunks::<8>();
    let (ahead_words, _) = ahead.as_chunks::<8>();
    let mut len = 0;
    for (&a, &b) in earlier_words.iter().zip(ahead_words) {
        let difference = u64::from_le_bytes(a) ^ u64::from_le_bytes(b);
        if difference != 0 {
            return len + difference.trailing_zeros() as usize / 8;
        }
        len += 8;
    }
    let rest = earlier[len..].iter().zip(&ahead[len..]);
    len + rest.take_while(|(a, b)| a == b).count()
}

/// Drops all of `plain` but what later copies can reach, and gives how many bytes went.
pub fn keep_window(plain: &mut Vec<u8>) -> usize {
    let dropped = plain.len().saturating_sub(WINDOW) / WINDOW * WINDOW;
    plain.drain(..dropped);
    dropped
}
