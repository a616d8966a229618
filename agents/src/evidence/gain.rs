//! What stratification has gained: the variance of a pair's mean, as a share of that of independent draws.
//!
//! It is measured, never assumed, since a simulator may take its numbers from elsewhere. One pair's two halves are too
//! noisy a measure, so pairs with like numbers of draws are pooled.

use super::spread::Spread;

/// Pairs are classed by the binary logarithm of their draws.
pub(super) const CLASSES: usize = 48;
/// With fewer draws than this, the halves say nothing.
const FEWEST: f64 = 4.0;
/// A class borrows from its neighbours, with this weight for each step away.
const NEIGHBOUR: f64 = 0.4;
/// The weight of a pair's own halves, against its class.
const OWN_WEIGHT: f64 = 0.33;
/// With perfect strata the whole has this share of the error that its halves suggest.
const CANCELLED: f64 = 0.5;
/// The normal quantile that is exceeded one time in ten.
const ONE_IN_TEN: f64 = 1.28;

#[inline]
pub(super) fn class(visits: f64) -> usize {
    ((visits as u64).max(1).ilog2() as usize).min(CLASSES - 1)
}

pub(super) struct Gain {
    by_class: [f32; CLASSES],
    /// The variance of a typical pair's mean falls as its draws to minus this power, from 1 to 2.
    pub power: f64,
}

impl Gain {
    /// That of independent draws.
    pub fn none() -> Self {
        Self { by_class: [1.0; CLASSES], power: 1.0 }
    }

    pub fn measure(spreads: &[Spread], visits: &[f64]) -> Self {
        let (mut ratios, mut pairs) = ([0.0; CLASSES], [0.0; CLASSES]);
        for (spread, &visits) in spreads
            .iter()
            .zip(visits)
            .filter(|(spread, visits)| spread.variance > 1e-12 && **visits >= FEWEST)
        {
            ratios[class(visits)] += f64::from(spread.of_halves / spread.variance);
            pairs[class(visits)] += 1.0;
        }
        let pooled = |own: usize| {
            let (mut ratio, mut weight, mut squares) = (0.0, 0.0, 0.0);
            for other in (0..CLASSES).filter(|&other| pairs[other] > 0.0) {
                let closeness = NEIGHBOUR.powi(own.abs_diff(other) as i32);
                // With fewer draws than another class has, the gain is less: at worst, in proportion.
                ratio += closeness * ratios[other] * 2f64.powi(other.saturating_sub(own) as i32);
                weight += closeness * pairs[other];
                squares += closeness * closeness * pairs[other];
            }
            if weight > 0.0 { (ratio / weight * caution(weight * weight / squares)).min(1.0) } else { 1.0 }
        };
        let by_class: [f64; CLASSES] = std::array::from_fn(pooled);
        let power = |own: usize| 1.0 + (-by_class[own].log2() / (own as f64 - 1.0).max(1.0)).min(1.0);
        let measured: f64 = pairs.iter().sum();
        let power = if measured > 0.0 {
            (0..CLASSES).map(|own| pairs[own] * power(own)).sum::<f64>() / measured
        } else {
            1.0
        };
        Self { by_class: by_class.map(|share| share as f32), power }
    }

    /// The share for one pair: mostly its class's, and partly what its own halves show.
    #[inline]
    pub fn of(&self, spread: &Spread, visits: f64) -> f32 {
        let usual = self.by_class[class(visits)];
        if usual >= 1.0 || spread.variance <= 0.0 {
            return 1.0;
        }
        let own = OWN_WEIGHT as f32;
        let measured = ((1.0 - own) * usual + own * spread.of_halves / spread.variance).min(1.0);
        // The better the strata, the more the halves' errors cancel in the whole.
        let whole = CANCELLED as f32;
        measured * (whole + (1.0 - whole) * measured)
    }
}

/// What a mean of so many squared normal numbers is multiplied by, to be too low no more than one time in ten.
fn caution(count: f64) -> f64 {
    // Wilson and Hilferty's approximation of the chi-squared quantile.
    let spread = 2.0 / (9.0 * count);
    (1.0 - spread - ONE_IN_TEN * spread.sqrt()).max(0.1).powi(-3)
}
