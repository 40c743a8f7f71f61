//! Probabilities, their logits, and the two things that learn them: estimates and mixers.
//!
//! A frame decodes only if every number here comes out as it did for its writer. So only the four
//! basic operations are used, which IEEE 754 defines exactly, and sums have a fixed order.

use std::array;
use std::sync::LazyLock;

use super::coder::Chance;

const STEPS: usize = 4096;
/// How many steps of the table of probabilities make one unit of logit.
const STEPS_PER_UNIT: f32 = 184.0;
/// The constant e to the power of one step.
const GROWTH_PER_STEP: f64 = 1.005_449_577_830_492;
/// An estimate keeps its count in so many low bits, and its probability above them.
const COUNT_BITS: u32 = 10;
const MOST_COUNT: u32 = (1 << COUNT_BITS) - 1;
const CERTAIN: i32 = 1 << (32 - COUNT_BITS);
/// The inputs of a mixer are added up in this many columns, which the compiler does at once.
const LANES: usize = 4;

/// The tables that lead from a logit to a probability and back.
pub struct Odds {
    probabilities: [f32; STEPS],
    logits: [f32; STEPS],
    /// In 65,536ths, how far an estimate with each count moves toward a bit.
    rates: [i32; 1 << COUNT_BITS],
}

pub static ODDS: LazyLock<Odds> = LazyLock::new(Odds::new);

impl Odds {
    fn new() -> Self {
        let mut probabilities = [0.0; STEPS];
        let mut odds = 1.0f64;
        for step in 0..STEPS / 2 {
            probabilities[STEPS / 2 + step] = (odds / (odds + 1.0)) as f32;
            probabilities[STEPS / 2 - 1 - step] = (1.0 / (odds + 1.0)) as f32;
            odds *= GROWTH_PER_STEP;
        }
        let logit_of = |index: usize| {
            let probability = (index as f32 + 0.5) / STEPS as f32;
            let step = probabilities.partition_point(|&known| known < probability);
            (step as f32 - (STEPS / 2) as f32) / STEPS_PER_UNIT
        };
        Self {
            logits: array::from_fn(logit_of),
            probabilities,
            rates: array::from_fn(|count| (2 << 16) / (2 * count as i32 + 3)),
        }
    }

    #[inline]
    pub fn probability(&self, logit: f32) -> f32 {
        let step = (logit * STEPS_PER_UNIT + (STEPS / 2) as f32) as i32;
        self.probabilities[step.clamp(0, STEPS as i32 - 1) as usize]
    }

    #[inline]
    pub fn logit(&self, estimate: Estimate) -> f32 {
        self.logits[(estimate.0 >> 20) as usize]
    }

    /// Moves `estimate` toward `bit`, the less the more it has seen.
    #[inline]
    pub fn learn(&self, estimate: &mut Estimate, bit: u32) {
        let count = estimate.0 & MOST_COUNT;
        let probability = (estimate.0 >> COUNT_BITS) as i32;
        let miss = bit as i32 * (CERTAIN - 1) - probability;
        let moved = probability + (((miss >> 7) * self.rates[count as usize]) >> 9);
        estimate.0 = ((moved.max(0) as u32) << COUNT_BITS) | (count + 1).min(MOST_COUNT);
    }
}

#[inline]
pub fn chance(probability: f32) -> Chance {
    ((probability * 65536.0) as u32).clamp(1, 65535)
}

/// How often the bit was 1 in one situation.
#[derive(Clone, Copy)]
pub struct Estimate(u32);

impl Estimate {
    pub const EVEN: Self = Self(1 << 31);
    pub const LIKELY: Self = Self(3 << 30);

    /// What these counts suggest, held loosely.
    pub fn from_counts(zeros: u8, ones: u8) -> Self {
        let share = (f32::from(ones) + 0.4) / (f32::from(zeros + ones) + 0.8);
        Self((((share * CERTAIN as f32) as u32) << COUNT_BITS) | 2)
    }

    /// From -1 if the bit was always 0 to 1 if it was always 1.
    #[inline]
    pub fn lean(self) -> f32 {
        (self.0 >> 16) as f32 / 32768.0 - 1.0
    }
}

/// Weighs `N` logits into one. `N` is a multiple of four.
#[derive(Clone, Copy)]
pub struct Mixer<const N: usize>([f32; N]);

impl<const N: usize> Mixer<N> {
    pub const fn new(weight: f32) -> Self {
        Self([weight; N])
    }

    #[inline]
    pub fn mix(&self, inputs: &[f32; N]) -> f32 {
        let mut sums = [0.0; LANES];
        for row in 0..N / LANES {
            for (lane, sum) in sums.iter_mut().enumerate() {
                *sum += self.0[row * LANES + lane] * inputs[row * LANES + lane];
            }
        }
        (sums[0] + sums[2]) + (sums[1] + sums[3])
    }

    /// `step` is the error in the probability that `inputs` led to, times a rate.
    #[inline]
    pub fn learn(&mut self, inputs: &[f32; N], step: f32) {
        for (weight, input) in self.0.iter_mut().zip(inputs) {
            *weight += step * input;
        }
    }
}
