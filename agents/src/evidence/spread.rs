//! How a pair's draws of r + γV(s') have spread.

use tare_core::solve::Plan;
use tare_core::{PairId, extremes, median};

use super::Counts;

/// A pair that deviates this many times as far as is typical has met a penalty that marks the infeasible. It says
/// nothing about its neighbours.
pub(super) const OUTLIER: f64 = 1e4;
/// Squares of distances up to this stay well within single precision.
const FARTHEST: f64 = 1e12;
/// So many pairs say as much about what is typical as all of them.
const SURVEYED: usize = 2000;

/// One pair's draws, in some unit.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Spread {
    pub variance: f32,
    /// The variance as the difference of the two halves shows it. For independent draws the two agree on average.
    pub of_halves: f32,
    /// The outcome that lies farthest from the mean: its signed distance, and its share of the draws.
    pub farthest: f32,
    pub farthest_share: f32,
}

impl Spread {
    #[inline]
    pub fn of(counts: &Counts, pair: PairId, gamma: f64, values: &[f64], unit: f64) -> Self {
        let (row, visits) = (counts.mdp().row(pair), counts.visits()[pair].max(1.0));
        let origin = counts.target(pair, row.start, gamma, values);
        let offset = |position| {
            ((counts.target(pair, position, gamma, values) - origin) / unit).clamp(-FARTHEST, FARTHEST)
        };
        let share = counts.mdp().probability();
        let mean: f64 = row.clone().map(|position| share[position] * offset(position)).sum();

        let mut variance = (counts.scatter()[pair] / unit).min(FARTHEST).powi(2) / visits;
        let mut lead = (counts.scatter_leads()[pair] / unit).clamp(-FARTHEST, FARTHEST);
        let (mut farthest, mut farthest_share) = (0.0, 1.0);
        for position in row {
            let distance = offset(position) - mean;
            variance += share[position] * distance * distance;
            lead += f64::from(counts.leads()[position]) * distance;
            if distance.abs() > f64::abs(farthest) {
                (farthest, farthest_share) = (distance, share[position]);
            }
        }
        // A rare reward may share its next state with the usual ones.
        let reach = (counts.reach(pair) / unit).clamp(-FARTHEST, FARTHEST);
        if reach.abs() > f64::abs(farthest) {
            (farthest, farthest_share) = (reach, (variance / (reach * reach)).min(1.0));
        }
        let [variance, of_halves, farthest, farthest_share] =
            [variance, lead * lead / visits, farthest, farthest_share].map(|number| number as f32);
        Self { variance, of_halves, farthest, farthest_share }
    }

    pub fn is_ordinary(&self) -> bool {
        f64::from(self.variance) <= OUTLIER * OUTLIER
    }
}

/// The median deviation of the pairs that the policy takes; or, if none of those has varied, the size of its rewards.
pub(super) fn typical_deviation(counts: &Counts, plan: &Plan, gamma: f64) -> f64 {
    let policy = &plan.policy[..counts.mdp().live_states()];
    let deviation = |&pair: &PairId| {
        let targets =
            counts.mdp().row(pair).map(|position| counts.target(pair, position, gamma, plan.values_at(1)));
        let (low, high) = extremes(targets);
        let unit = (high - low).max(counts.scatter()[pair]);
        // Targets that differ by no more than the solver's error are the same.
        let is_rounding = unit <= 1e-8 * low.abs();
        if is_rounding {
            0.0
        } else {
            unit * f64::from(Spread::of(counts, pair, gamma, plan.values_at(1), unit).variance).sqrt()
        }
    };
    let surveyed = || policy.iter().step_by(policy.len().div_ceil(SURVEYED).max(1));
    let collected =
        median(surveyed().map(|&pair| counts.mdp().reward()[pair].abs()).filter(|&size| size > 0.0));
    let deviations = median(surveyed().map(deviation).filter(|&size| size > 0.0));
    match (deviations, collected) {
        // Far from a lone reward, values and their deviations fade to nothing.
        (Some(deviation), Some(reward)) => deviation.clamp(reward / OUTLIER.sqrt(), reward * OUTLIER),
        (deviation, reward) => deviation.or(reward).unwrap_or(1.0),
    }
}
