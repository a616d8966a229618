//! What stratification has gained: the variance of a pair's mean, as a share of that of independent draws.
//!
//! It is measured, never assumed, since a simulator may take its numbers from elsewhere. One pair's two halves are too
//! noisy a measure, so pairs with like numbers of draws are pooled.

use tare_core::random::quantile::Distribution;

use super::spread::Spread;
use crate::tuning::{NOISE, RIPENESS};

/// Pairs are classed by the binary logarithm of their draws.
pub(super) const CLASSES: usize = f64::MANTISSA_DIGITS as usize;

#[inline]
pub(super) fn class(draws: f64) -> usize {
    ((draws as u64).max(1).ilog2() as usize).min(CLASSES - 1)
}

/// The share that is usual in each class.
pub(super) struct Gain([f32; CLASSES]);

impl Gain {
    /// That of independent draws.
    pub const NONE: Self = Self([1.0; CLASSES]);

    pub fn measure(spreads: &[Spread], draws: &[f64]) -> Self {
        let (mut ratios, mut pairs) = ([0.0; CLASSES], [0.0; CLASSES]);
        for (spread, &draws) in spreads.iter().zip(draws) {
            if spread.variance > f32::EPSILON.powi(2) && draws > RIPENESS.of_each_pair {
                ratios[class(draws)] += f64::from(spread.of_halves / spread.variance);
                pairs[class(draws)] += 1.0;
            }
        }
        Self(std::array::from_fn(|own| {
            let (mut ratio, mut weight, mut squares) = (0.0, 0.0, 0.0);
            for other in (0..CLASSES).filter(|&other| pairs[other] > 0.0) {
                let closeness =
                    if other < own { NOISE.poorer } else { NOISE.richer }.powi(own.abs_diff(other) as i32);
                // With fewer draws than another class has, the gain is less: at worst, in proportion.
                ratio += closeness * ratios[other] * (other.saturating_sub(own) as f64).exp2();
                weight += closeness * pairs[other];
                squares += closeness * closeness * pairs[other];
            }
            if weight > 0.0 {
                (ratio / weight * caution(weight * weight / squares)).min(1.0) as f32
            } else {
                1.0
            }
        }))
    }

    /// The share that is usual with so many draws.
    #[inline]
    pub fn usual(&self, draws: f64) -> f64 {
        self.0[class(draws)].into()
    }

    /// The share for one pair: mostly its class's, and partly what its own halves show.
    #[inline]
    pub fn of(&self, spread: &Spread, draws: f64) -> f32 {
        let usual = self.0[class(draws)];
        if usual >= 1.0 || spread.variance <= 0.0 {
            return 1.0;
        }
        let own = spread.of_halves / spread.variance;
        let measured = (usual + NOISE.own_weight * (own - usual)).min(1.0);
        // The better the strata, the more the halves' errors cancel in the whole.
        measured * (NOISE.cancelled + (1.0 - NOISE.cancelled) * measured)
    }
}

/// What a mean of so many squared normal numbers is multiplied by, so that it is seldom too low.
fn caution(count: f64) -> f64 {
    let mean_of_squares = Distribution::Gamma(count / 2.0, 2.0 / count);
    if mean_of_squares.is_invertible() { mean_of_squares.quantile(NOISE.overrating).recip() } else { 1.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_caution_is_that_of_the_chi_squared_tables() {
        for (count, lowest_tenth) in [(1.0, 0.015_79), (10.0, 4.865), (100.0, 82.36)] {
            assert!((caution(count) * lowest_tenth / count - 1.0).abs() < 1e-3);
        }
    }

    #[test]
    fn many_pairs_show_their_gain_and_independent_ones_none() {
        let share = |of_halves: f32, asked: f64| {
            let spread = Spread { variance: 2.0, of_halves, ..Spread::default() };
            Gain::measure(&[spread; 10_000], &[64.0; 10_000]).of(&spread, asked)
        };
        assert_eq!(share(2.0, 64.0), 1.0);
        assert!((share(0.2, 64.0) / (0.1 * 0.55) - 1.0).abs() < 0.03);
        assert!(share(0.2, 16.0) > 3.0 * share(0.2, 64.0));
    }
}
