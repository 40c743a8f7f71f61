//! The record of where a model predicted the wrong token, and what the right one is.
//!
//! A miss is told by the count of hits before it and by how it differs from the prediction, never
//! by its offset. So where two versions have the same content they have the same misses, and a
//! delta between them copies those.

use std::mem;

use super::model::Model;
use super::predictor::{Prediction, Predictor, Source};
use super::token::{LONGEST_COPY, SHORTEST_COPY, Token, WINDOW};
use crate::base::binary::{Put, Reader, malformed, unzigzag, zigzag};
use crate::base::error::Result;

/// The code of a literal. That of a copy is one more than its length's zigzagged difference from
/// the one found, doubled, plus `HAS_SOURCE` unless it is from the nearest place that fits.
const LITERAL: u64 = 0;
const HAS_SOURCE: u64 = 1;
/// A source is doubled, and is a distance if this is added, and otherwise a rank.
const IS_DISTANCE: usize = 1;

/// Runs a model along a stream's tokens.
pub struct MissWriter {
    pub predictor: Predictor,
    misses: Vec<u8>,
    hits: u64,
}

impl MissWriter {
    pub fn new(model: Model) -> Self {
        Self {
            predictor: Predictor::new(model),
            misses: Vec::new(),
            hits: 0,
        }
    }

    /// The bytes that the misses take so far.
    pub fn cost(&self) -> usize {
        self.misses.len()
    }

    /// Goes on through `tokens`, which spell the next bytes of `plain`.
    pub fn follow(&mut self, tokens: &[Token], plain: &[u8]) {
        for &token in tokens {
            if !token.is_stored() {
                let prediction = self.predictor.predict(plain);
                if token == prediction.token {
                    self.hits += 1;
                } else {
                    self.put_miss(token, prediction, plain);
                }
            }
            self.predictor.advance(token);
        }
    }

    fn put_miss(&mut self, token: Token, prediction: Prediction, plain: &[u8]) {
        self.misses.put_varint(self.hits);
        self.hits = 0;
        if token == Token::LITERAL {
            self.misses.put_varint(LITERAL);
            return;
        }
        let is_wanted = |source: Source| source.distance == token.distance();
        let source = match self.predictor.find_source(plain, token.len(), is_wanted) {
            Some(source) => source.rank << 1,
            None => token.distance() << 1 | IS_DISTANCE,
        };
        let length_code = zigzag(token.len() as i64 - prediction.found_len as i64) << 1;
        if source == 0 {
            self.misses.put_varint(1 + length_code);
        } else {
            self.misses.put_varint(1 + (length_code | HAS_SOURCE));
            self.misses.put_varint(source as u64);
        }
    }

    /// The misses so far. Those that follow are a record of their own.
    pub fn take(&mut self) -> Vec<u8> {
        self.hits = 0;
        mem::take(&mut self.misses)
    }
}

/// Gives the tokens of a stream back, by correcting a model's predictions.
pub struct MissReader<'a> {
    misses: Reader<'a>,
    /// How many predictions are right before the next miss.
    hits_left: u64,
}

impl<'a> MissReader<'a> {
    pub fn new(misses: &'a [u8]) -> Result<Self> {
        let mut reader = Self {
            misses: Reader::new(misses),
            hits_left: 0,
        };
        reader.take_hits()?;
        Ok(reader)
    }

    fn take_hits(&mut self) -> Result<()> {
        self.hits_left = if self.misses.is_empty() {
            u64::MAX
        } else {
            self.misses.varint()?
        };
        Ok(())
    }

    /// The next token, which lies within `plain`. The predictor is moved past it.
    #[inline]
    pub fn next(&mut self, predictor: &mut Predictor, plain: &[u8]) -> Result<Token> {
        let prediction = predictor.predict(plain);
        let token = if self.hits_left > 0 {
            self.hits_left -= 1;
            prediction.token
        } else {
            let token = self.take_miss(prediction, predictor, plain)?;
            self.take_hits()?;
            token
        };
        if predictor.place() + token.len() > plain.len() {
            return Err(malformed());
        }
        predictor.advance(token);
        Ok(token)
    }

    fn take_miss(
        &mut self,
        prediction: Prediction,
        predictor: &mut Predictor,
        plain: &[u8],
    ) -> Result<Token> {
        let code = match self.misses.size()? as u64 {
            LITERAL => return Ok(Token::LITERAL),
            code => code - 1,
        };
        let len = (prediction.found_len as i64 + unzigzag(code >> 1)) as usize;
        if !(SHORTEST_COPY..=LONGEST_COPY).contains(&len) {
            return Err(malformed());
        }
        let source = match code & HAS_SOURCE {
            0 => 0,
            _ => self.misses.size()?,
        };
        // The writer searched in either case, and both must spend the same tries.
        let is_wanted = |found: Source| found.rank << 1 == source;
        match predictor.find_source(plain, len, is_wanted) {
            Some(found) => Ok(Token::copy(len, found.distance)),
            None if source & IS_DISTANCE != 0 && (1..=WINDOW).contains(&(source >> 1)) => {
                Ok(Token::copy(len, source >> 1))
            }
            None => Err(malformed()),
        }
    }
}
