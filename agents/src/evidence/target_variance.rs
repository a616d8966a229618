use tare_core::solve::Plan;
use tare_core::{Context, PairId, extremes, median};

use super::Counts;

/// A pair that deviates this many times as far as is typical has met a penalty that marks the infeasible. It says
/// nothing about its neighbours.
pub(super) const OUTLIER: f64 = 1e4;
/// Sums of variances up to this stay within single precision.
const MOST_VARIANCE: f64 = 1e24;
/// So many pairs say as much about what is typical as all of them.
const SURVEYED: usize = 2000;

/// How noisy each pair's r + γV(s') is, in a unit that keeps every square within range.
pub(crate) struct TargetVariance {
    pub unit: f64,
    /// The variance among each pair's draws.
    pub seen: Vec<f32>,
    /// For each state, the squared jump that an outcome not yet seen might bring.
    pub unseen: Vec<f32>,
}

impl TargetVariance {
    pub fn new(counts: &Counts, plan: &Plan, gamma: f64, context: &Context) -> Self {
        let (mdp, layout) = (counts.mdp(), counts.mdp().layout());
        let unit = typical_deviation(counts, plan, gamma);
        let mut seen = vec![0.0; mdp.live_pairs()];
        context.blocks(&mut seen, |first, seen| {
            for (first, seen) in (first..).step_by(4).zip(seen.chunks_mut(4)) {
                mdp.prefetch(first..first + seen.len(), &plan.values);
                for (pair, seen) in (first..).map(PairId::new).zip(seen) {
                    *seen = counts.variance(pair, gamma, &plan.values, unit).min(MOST_VARIANCE) as f32;
                }
            }
        });

        // What an action has not shown yet is likely to resemble what its neighbours have shown.
        let ordinary = |&seen: &f32| if f64::from(seen) > OUTLIER * OUTLIER { 0.0 } else { f64::from(seen) };
        let mean = |seen: &[f32]| seen.iter().map(ordinary).sum::<f64>() / seen.len() as f64;
        let typical = mean(&seen);
        let unseen = |state| f64::midpoint(mean(&seen[layout.range(state)]), typical) as f32;
        let unseen = layout.states().take(mdp.live_states()).map(unseen).collect();
        Self { unit, seen, unseen }
    }

    /// The variance of each pair's next draw: what was seen, and a prior that fades with the count.
    pub fn variances(&self, counts: &Counts) -> Vec<f32> {
        let (layout, visits) = (counts.mdp().layout(), counts.visits());
        let mut variances = Vec::with_capacity(visits.len());
        for (state, unseen) in layout.states().zip(&self.unseen) {
            variances.extend(
                layout.pairs(state).map(|pair| self.seen[pair] + unseen / visits[pair].max(1.0) as f32),
            );
        }
        variances
    }
}

/// The median deviation of the pairs that the policy takes; or, if none of those has varied, the finest scale
/// that there is.
fn typical_deviation(counts: &Counts, plan: &Plan, gamma: f64) -> f64 {
    let policy = &plan.policy[..counts.mdp().live_states()];
    let deviation = |&pair: &PairId| {
        let targets =
            counts.mdp().row(pair).map(|position| counts.target(pair, position, gamma, &plan.values));
        let (low, high) = extremes(targets);
        let unit = (high - low).max(counts.scatter()[pair]);
        // Targets that differ by no more than the solver's error are the same.
        let is_rounding = unit <= 1e-8 * low.abs();
        if is_rounding { 0.0 } else { unit * counts.variance(pair, gamma, &plan.values, unit).sqrt() }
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
