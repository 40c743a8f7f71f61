//! Predicts a byte bit by bit, from six contexts and two echoes, and learns from what it turns out to be.

use std::array;

use super::coder::BitCoder;
use super::echoes::{Echoes, GRADES};
use super::histories::{HISTORIES, Histories, History, SlotTable};
use super::odds::{Estimate, Mixer, ODDS, Odds, chance};
use super::scramble;

pub const CONTEXTS: usize = 6;
/// One for each context and for the last byte, two for each echo, and a constant.
const INPUTS: usize = CONTEXTS + 6;
const BIAS: f32 = 0.4;
const LARGEST_LOGIT: f32 = 12.0;
/// Mixers learn at this rate for good, and at first faster by the next, which halves after so many bytes.
const RATE: f32 = 0.008;
const EARLY_RATE: f32 = 0.02;
const EARLY_BYTES: f32 = 5000.0;
const FINAL_RATE: f32 = 0.0005;
const SHORTCUT_RATE: f32 = 0.01;
/// A smaller error teaches the mixers nothing.
const NEGLIGIBLE: f32 = 0.0005;
/// Once the long echo has been right so often, one bit says whether it is right again.
const SHORTCUT_FROM: u32 = 24;
/// Bytes this far into an insertion are all alike.
const DEEPEST: usize = 3;

/// What is known about the next byte.
pub struct Situation {
    pub contexts: [u64; CONTEXTS],
    /// Chooses one of the mixers.
    pub selector: u8,
    /// How far into its insertion the byte is.
    pub depth: usize,
    /// The bytes before it, the last one lowest.
    pub recent: u64,
}

pub struct Model {
    odds: &'static Odds,
    histories: &'static Histories,
    slots: SlotTable,
    pub echoes: Echoes,
    by_history: Box<[[Estimate; 256]; CONTEXTS]>,
    by_last_byte: Vec<Estimate>,
    by_echo: [Vec<Estimate>; 2],
    /// Three sets, each chosen from in its own way.
    mixers: [Vec<Mixer<INPUTS>>; 3],
    final_mixer: Mixer<4>,
    shortcut: Shortcut,
    bytes_seen: f32,
}

/// Predicts whether a long echo goes on.
struct Shortcut {
    estimates: [Vec<Estimate>; 3],
    mixers: [Mixer<4>; DEEPEST + 1],
}

/// What stays the same for the bits of one byte.
struct ByteState {
    guesses: [u32; 2],
    grades: [usize; 2],
    last_byte: usize,
    selector: usize,
    rate: f32,
}

impl Model {
    /// `slots` is a power of two.
    pub fn new(slots: usize) -> Self {
        let by_history = HISTORIES
            .counts
            .map(|[zeros, ones]| Estimate::from_counts(zeros, ones));
        Self {
            odds: &ODDS,
            histories: &HISTORIES,
            slots: SlotTable::new(slots),
            echoes: Echoes::new(),
            by_history: Box::new([by_history; CONTEXTS]),
            by_last_byte: vec![Estimate::EVEN; 1 << 16],
            by_echo: array::from_fn(|_| vec![Estimate::EVEN; 8 * GRADES]),
            mixers: [256, 16 * (CONTEXTS + 1), 8 * 256].map(|len| vec![Mixer::new(0.25); len]),
            final_mixer: Mixer::new(0.34),
            shortcut: Shortcut {
                estimates: [2 * GRADES, 1024, 1 << 16].map(|len| vec![Estimate::LIKELY; len]),
                mixers: [Mixer::new(0.34); DEEPEST + 1],
            },
            bytes_seen: 0.0,
        }
    }

    /// Gives the byte that is coded here. A writer is told it by `byte`.
    pub fn code(&mut self, coder: &mut impl BitCoder, situation: &Situation, byte: u8) -> u8 {
        self.bytes_seen += 1.0;
        let state = ByteState {
            guesses: self.echoes.guesses(),
            grades: self.echoes.current.map(|echo| echo.grade()),
            last_byte: usize::from(situation.recent as u8),
            selector: usize::from(situation.selector),
            rate: RATE + EARLY_RATE / (1.0 + self.bytes_seen / EARLY_BYTES),
        };
        let has_long_echo = self.echoes.current[0].len >= SHORTCUT_FROM;
        let coded = if has_long_echo && self.code_echo(coder, situation, &state, byte) {
            state.guesses[0] as u8
        } else {
            self.code_bits(coder, situation, &state, byte)
        };
        self.echoes.push(coded);
        coded
    }

    /// Codes whether the byte is the long echo's guess.
    #[inline]
    fn code_echo(
        &mut self,
        coder: &mut impl BitCoder,
        situation: &Situation,
        state: &ByteState,
        byte: u8,
    ) -> bool {
        let [guess, short_guess] = state.guesses;
        let depth = situation.depth.min(DEEPEST);
        let places = [
            (state.grades[0] / 4 * 2 + usize::from(guess == short_guess)) * 4 + depth,
            usize::from(guess as u8) * 4 + depth,
            (scramble((situation.recent & 0xffff) | (u64::from(guess) << 16)) >> 48) as usize,
        ];
        let Shortcut { estimates, mixers } = &mut self.shortcut;
        let logit = |which: usize| self.odds.logit(estimates[which][places[which]]);
        let inputs = [logit(0), logit(1), logit(2), BIAS];
        let probability = self.odds.probability(mixers[depth].mix(&inputs));
        let bit = coder.code(chance(probability), u32::from(byte == guess as u8));
        mixers[depth].learn(&inputs, (bit as f32 - probability) * SHORTCUT_RATE);
        for (table, place) in estimates.iter_mut().zip(places) {
            self.odds.learn(&mut table[place], bit);
        }
        bit == 1
    }

    /// Codes the byte in two halves, each of which has one slot for each context.
    #[inline]
    fn code_bits(
        &mut self,
        coder: &mut impl BitCoder,
        situation: &Situation,
        state: &ByteState,
        byte: u8,
    ) -> u8 {
        // The bits so far, under a leading 1.
        let mut known = 1u32;
        for _half in 0..2 {
            let hashes = array::from_fn(|index| {
                let salt = (u64::from(known) << 3 | index as u64) << 54;
                scramble(situation.contexts[index].wrapping_add(salt))
            });
            let places: [usize; CONTEXTS] = self.slots.find_all(hashes);
            let mut slots = places.map(|place| self.slots.slots[place]);
            let mut node = 1;
            while node < 16 {
                let histories = array::from_fn(|index| slots[index].0[node]);
                let bit = self.code_bit(coder, state, &histories, known, byte);
                for (slot, history) in slots.iter_mut().zip(histories) {
                    slot.0[node] = self.histories.next[usize::from(history)][bit as usize & 1];
                }
                known = 2 * known + bit;
                node = 2 * node + bit as usize;
            }
            for (place, slot) in places.into_iter().zip(slots) {
                self.slots.slots[place] = slot;
            }
        }
        known as u8
    }

    /// Codes the bit of `byte` that follows those which are `known`.
    #[inline]
    fn code_bit(
        &mut self,
        coder: &mut impl BitCoder,
        state: &ByteState,
        histories: &[History; CONTEXTS],
        known: u32,
        byte: u8,
    ) -> u32 {
        let odds = self.odds;
        let shift = 7 - known.ilog2();
        // 0 for an echo that is wrong already, and otherwise one more than its bit.
        let votes = state.guesses.map(|guess| {
            usize::from(guess >> (shift + 1) == known) * (1 + ((guess >> shift) & 1) as usize)
        });
        let agree = usize::from(votes[0] == votes[1]);
        let echo_places: [usize; 2] =
            array::from_fn(|which| 8 * state.grades[which] + 4 * agree + votes[which]);
        let last_byte_place = 256 * state.last_byte + known as usize;

        let mut inputs = [BIAS; INPUTS];
        let mut seen = 0;
        for (index, &history) in histories.iter().enumerate() {
            let is_seen = u8::from(history != 0);
            inputs[index] =
                f32::from(is_seen) * odds.logit(self.by_history[index][usize::from(history)]);
            seen += usize::from(is_seen);
        }
        inputs[CONTEXTS] = odds.logit(self.by_last_byte[last_byte_place]);
        for which in 0..2 {
            let has_vote = f32::from(u8::from(votes[which] > 0));
            let estimate = self.by_echo[which][echo_places[which]];
            inputs[CONTEXTS + 1 + which] = has_vote * odds.logit(estimate);
            inputs[CONTEXTS + 3 + which] = has_vote * estimate.lean();
        }

        let long_echo = usize::from(votes[0] > 0) * (1 + (state.grades[0] / 32).min(2));
        let choices = [
            known as usize,
            16 * seen + 4 * long_echo + 2 * usize::from(votes[1] > 0) + agree,
            8 * state.selector + shift as usize,
        ];
        let wanted = (u32::from(byte) >> shift) & 1;
        let bit = self.mix_and_code(coder, &inputs, choices, state.rate, wanted);

        for (estimates, &history) in self.by_history.iter_mut().zip(histories) {
            odds.learn(&mut estimates[usize::from(history)], bit);
        }
        odds.learn(&mut self.by_last_byte[last_byte_place], bit);
        for (estimates, place) in self.by_echo.iter_mut().zip(echo_places) {
            odds.learn(&mut estimates[place], bit);
        }
        bit
    }

    /// Has one mixer of each set weigh `inputs` and a last one weigh those, and codes a bit by that.
    #[inline]
    fn mix_and_code(
        &mut self,
        coder: &mut impl BitCoder,
        inputs: &[f32; INPUTS],
        choices: [usize; 3],
        rate: f32,
        wanted: u32,
    ) -> u32 {
        let mut logits = [0.0; 4];
        for (set, choice) in choices.into_iter().enumerate() {
            logits[set] = self.mixers[set][choice]
                .mix(inputs)
                .clamp(-LARGEST_LOGIT, LARGEST_LOGIT);
        }
        let probability = self.odds.probability(self.final_mixer.mix(&logits));
        let bit = coder.code(chance(probability), wanted);
        let error = bit as f32 - probability;
        if error.abs() > NEGLIGIBLE {
            self.final_mixer.learn(&logits, error * FINAL_RATE);
            for (set, choice) in choices.into_iter().enumerate() {
                let own_error = bit as f32 - self.odds.probability(logits[set]);
                self.mixers[set][choice].learn(inputs, own_error * rate);
            }
        }
        bit
    }
}
