//! Finds the model that predicts a stream best, by trying likely ones on its first tokens.
//!
//! The streams of one file mostly come from one program, or from one for its text and one for its
//! images, so the last two winners are tried first.

use std::mem;

use super::misses::MissWriter;
use super::model::{Effort, Hash, Model, ZLIB_LOOKAHEAD};
use super::token::{LONGEST_COPY, SHORTEST_COPY, Token, WINDOW};

/// A model is tried on at most so many tokens and plain bytes.
const SAMPLE_TOKENS: usize = 8192;
const SAMPLE_BYTES: usize = 512 << 10;
/// How many tokens it follows at a time before it may be given up.
const STEP: usize = 128;
/// A model is kept without trying others while it costs at most a byte for so many tokens.
const TOKENS_PER_MISSED_BYTE: usize = 1024;
/// While the last winner does about as well as it did, all are tried again only after this
/// many times the tokens of its sample.
const REST_FACTOR: usize = 8;
/// With zlib's "filtered" strategy, which is usual in PNG files, no copy is shorter than this.
const SHORTEST_FILTERED: usize = 6;

/// The likeliest first: zlib's nine levels, the two of Microsoft Office, and greedy ones as in zlib-ng.
const EFFORTS: [Effort; 15] = [
    Model::USUAL.effort,
    Effort::lazy(4096, 258, 258, 32),
    Effort::greedy(4, 8, 4),
    Effort::lazy(32, 32, 16, 8),
    Effort::lazy(16, 16, 4, 4),
    Effort::lazy(256, 128, 32, 8),
    Effort::lazy(1024, 258, 128, 32),
    Effort::greedy(8, 16, 5),
    Effort::greedy(32, 32, 6),
    Effort::lazy(32, 258, 4, 8),
    Effort::greedy(16, 48, 4),
    Effort::greedy(1, LONGEST_COPY, 0),
    Effort::greedy(2, LONGEST_COPY, LONGEST_COPY),
    Effort::greedy(16, 32, LONGEST_COPY),
    Effort::greedy(128, 128, LONGEST_COPY),
];
const HASHES: [Hash; 6] = [
    Hash::Shifted(15),
    Hash::Shifted(16),
    Hash::Golden,
    Hash::Chromium,
    Hash::Shifted(14),
    Hash::Shifted(12),
];

/// What has been learned from the streams of one file so far.
pub struct ModelGuesser {
    last_winner: Model,
    winner_before: Model,
    /// The size of the last sample that all models were tried on, and the winner's cost on it.
    last_sample: usize,
    last_cost: usize,
    tokens_since: usize,
}

impl Default for ModelGuesser {
    fn default() -> Self {
        Self {
            last_winner: Model::USUAL,
            winner_before: Model::USUAL,
            last_sample: 0,
            last_cost: 0,
            tokens_since: 0,
        }
    }
}

impl ModelGuesser {
    /// The best model's writer, once it has followed all `tokens`, the first of a stream.
    pub(super) fn follow_best(&mut self, tokens: &[Token], plain: &[u8]) -> MissWriter {
        let (sample, rest) = tokens.split_at(sample_len(tokens));
        let first_guess = fitted(self.last_winner, tokens);
        let mut best = MissWriter::new(first_guess);
        best.follow(sample, plain);
        let mut contest = Contest {
            sample,
            plain,
            best,
        };
        contest.enter(fitted(self.winner_before, tokens));

        self.tokens_since += tokens.len();
        if !contest.is_won() && self.is_due(&contest) {
            contest.try_all();
            self.last_sample = sample.len();
            self.last_cost = contest.best.cost();
            self.tokens_since = 0;
        }
        if contest.leader() != first_guess {
            self.winner_before = mem::replace(&mut self.last_winner, contest.leader());
        }
        contest.best.follow(rest, plain);
        contest.best
    }

    /// Whether to try all models. That takes far longer than following one, so for the many streams
    /// of a compressor that none fits, it is done only now and then.
    fn is_due(&self, contest: &Contest) -> bool {
        let sample = contest.sample.len();
        let does_twice_as_badly =
            contest.best.cost() * self.last_sample > 2 * (self.last_cost + 1) * sample;
        does_twice_as_badly
            || sample >= 2 * self.last_sample
            || self.tokens_since >= REST_FACTOR * self.last_sample
    }
}

fn sample_len(tokens: &[Token]) -> usize {
    let mut bytes = 0;
    let fits = |token: &&Token| {
        // Stored bytes take no searching.
        bytes += if token.is_stored() { 0 } else { token.len() };
        bytes <= SAMPLE_BYTES
    };
    tokens.iter().take(SAMPLE_TOKENS).take_while(fits).count()
}

/// `model` with the limits that the copies among `tokens` keep to.
fn fitted(model: Model, tokens: &[Token]) -> Model {
    let mut shortest = usize::MAX;
    let mut furthest = 0;
    for copy in tokens.iter().filter(|token| token.is_copy()) {
        shortest = shortest.min(copy.len());
        furthest = furthest.max(copy.distance());
    }
    let zlib_reach = (furthest + ZLIB_LOOKAHEAD).next_power_of_two() - ZLIB_LOOKAHEAD;
    Model {
        // zlib has a strategy with no copies, and one that only repeats the last byte.
        reach: if furthest <= 1 {
            furthest
        } else {
            zlib_reach.min(WINDOW)
        },
        shortest: shortest.clamp(SHORTEST_COPY, SHORTEST_FILTERED),
        ..model
    }
}

/// Models that are tried on one sample.
struct Contest<'a> {
    sample: &'a [Token],
    plain: &'a [u8],
    best: MissWriter,
}

impl Contest<'_> {
    fn leader(&self) -> Model {
        self.best.predictor.model()
    }

    fn is_won(&self) -> bool {
        self.best.cost() <= self.sample.len() / TOKENS_PER_MISSED_BYTE
    }

    /// Tries the efforts and the hashes, one kind at a time.
    fn try_all(&mut self) {
        self.vary_effort();
        if self.vary_hash() {
            self.vary_effort();
        }
    }

    fn vary_effort(&mut self) {
        let start = self.leader();
        for effort in EFFORTS.into_iter().filter(|&effort| effort != start.effort) {
            self.enter(Model { effort, ..start });
        }
    }

    /// True if another hash took the lead.
    fn vary_hash(&mut self) -> bool {
        let start = self.leader();
        for hash in HASHES.into_iter().filter(|&hash| hash != start.hash) {
            self.enter(Model { hash, ..start });
        }
        self.leader() != start
    }

    /// Makes `model` the leader if it does better.
    fn enter(&mut self, model: Model) {
        if self.is_won() || model == self.leader() {
            return;
        }
        let mut entrant = MissWriter::new(model);
        for step in self.sample.chunks(STEP) {
            entrant.follow(step, self.plain);
            if entrant.cost() >= self.best.cost() {
                return;
            }
        }
        self.best = entrant;
    }
}
