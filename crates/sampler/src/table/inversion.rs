//! Stratified draws from a row of a table: one number a draw, by inversion in the order of the row.

use tare_core::random::Draws;
use tare_core::random::sobol::{Coordinate, half};

/// From this many draws an outcome on, it is cheaper to count them than to make them.
const COUNTED_FROM: usize = 32;

/// Adds a row's running sums to `bounds`, as fractions of 2⁶⁴. The last outcome takes whatever is left.
pub(crate) fn append_bounds(probabilities: &[f64], bounds: &mut Vec<u64>) {
    let mut sum = 0.0;
    for probability in &probabilities[..probabilities.len() - 1] {
        sum += probability;
        bounds.push((sum * 2f64.powi(64)) as u64);
    }
    bounds.push(u64::MAX);
}

/// The outcome that a number falls on.
#[inline]
pub(crate) fn outcome(bounds: &[u64], number: u64) -> usize {
    /// Up to this many, comparing with all is faster than searching.
    const SHORT: usize = 8;
    let inner = &bounds[..bounds.len() - 1];
    if inner.len() <= SHORT {
        inner.iter().filter(|&&bound| bound <= number).count()
    } else {
        inner.partition_point(|&bound| bound <= number)
    }
}

/// Each outcome's count among some draws, and the lead of the first half in it. Both ways give the same.
pub(crate) fn count(bounds: &[u64], draws: Draws, singly: bool, counts: &mut [u32], leads: &mut [i32]) {
    let (coordinate, indices) = (Coordinate::new(draws.key, 0), draws.indices());
    if singly || (draws.count as usize) < COUNTED_FROM * bounds.len() {
        for index in indices {
            let outcome = outcome(bounds, coordinate.at(index));
            counts[outcome] += 1;
            leads[outcome] += half(index);
        }
        return;
    }
    let (mut counted, mut lead) = (0, 0);
    for (outcome, &bound) in bounds.iter().enumerate() {
        let below = if outcome + 1 < bounds.len() {
            coordinate.below(bound, indices.start, indices.end)
        } else {
            (draws.count.into(), draws.lead())
        };
        counts[outcome] = (below.0 - counted) as u32;
        leads[outcome] = (below.1 - lead) as i32;
        (counted, lead) = below;
    }
}
