//! How a pair's draws of r + γV(s') have spread.

use tare_core::solve::Plan;
use tare_core::{PairId, extremes, median};

use crate::tuning::NOISE;
use crate::{Counts, EFFORT};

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
        // The squares of distances up to this stay within single precision.
        let limit = NOISE.outlier.powi(3);
        let in_units = |distance: f64| (distance / unit).clamp(-limit, limit);
        let (row, share) = (counts.mdp().row(pair), counts.mdp().probability());
        let origin = counts.target(pair, row.start, gamma, values);
        let offset = |position| in_units(counts.target(pair, position, gamma, values) - origin);
        let mean: f64 = row.clone().map(|position| share[position] * offset(position)).sum();

        let (leads, scatter_lead, reach) = counts.leads_and_reach(pair);
        let (mut variance, mut lead) =
            (in_units(counts.reward_deviation(pair)).powi(2), in_units(scatter_lead));
        let (mut farthest, mut farthest_share) = (0.0f64, 1.0);
        for (position, &own_lead) in row.zip(leads) {
            let distance = offset(position) - mean;
            variance += share[position] * distance * distance;
            lead += f64::from(own_lead) * distance;
            if distance.abs() > farthest.abs() {
                (farthest, farthest_share) = (distance, share[position]);
            }
        }
        // A rare reward may share its next state with the usual ones.
        let reach = in_units(reach);
        if reach.abs() > farthest.abs() {
            (farthest, farthest_share) = (reach, (variance / (reach * reach)).min(1.0));
        }
        let of_halves = lead * lead / counts.draws()[pair].max(1.0);
        let [variance, of_halves, farthest, farthest_share] =
            [variance, of_halves, farthest, farthest_share].map(|number| number as f32);
        Self { variance, of_halves, farthest, farthest_share }
    }

    /// Whether its farthest outcome came in only one of so many draws.
    #[inline]
    pub fn shows_rarity(&self, draws: f64) -> bool {
        f64::from(self.farthest_share) * draws < 1.5
    }

    /// Whether its two halves differ by more than rounding.
    #[inline]
    pub fn shows_miscount(&self) -> bool {
        self.of_halves > f32::EPSILON * self.variance
    }

    /// Whether it has met no penalty that marks the infeasible.
    pub fn is_ordinary(&self) -> bool {
        f64::from(self.variance).sqrt() <= NOISE.outlier
    }

    /// What its farthest outcome does to its mean. A penalty that marks the infeasible is no rare outcome.
    pub fn effect(&self) -> f64 {
        let effect = f64::from(self.farthest * self.farthest_share);
        if effect.abs() <= NOISE.outlier { effect } else { 0.0 }
    }

    /// The chance that another pair with so many draws has this one's farthest outcome, and has not shown it.
    /// Strata leave that pair this `share` of its variance.
    #[inline]
    pub fn chance_missed(&self, draws: f64, share: f64) -> f64 {
        let expected = draws * f64::from(self.farthest_share);
        // They do not help to find an outcome that is expected less than once.
        let as_if = expected.min(1.0) + (expected - 1.0).max(0.0) / share.max(f64::EPSILON);
        (NOISE.miss_weight * (-as_if).exp()).min(1.0)
    }
}

/// The median deviation of the pairs that the policy takes; or, if none of those has varied, the size of its rewards.
pub(super) fn typical_deviation(counts: &Counts, plan: &Plan, gamma: f64) -> f64 {
    let (policy, values) = (&plan.policy[..counts.mdp().live_states()], plan.values_at(1));
    let deviation = |&pair: &PairId| {
        let size = extremes(counts.mdp().row(pair).map(|at| counts.target(pair, at, gamma, values).abs())).0;
        // Targets that differ by no more than a small model's accuracy are the same.
        Some(counts.deviation(pair, gamma, values))
            .filter(|&deviation| deviation > EFFORT.tolerance(0) * size)
    };
    let rewards = EFFORT.survey(policy).map(|&pair| counts.mdp().reward()[pair].abs());
    match (median(EFFORT.survey(policy).filter_map(deviation)), median(rewards.filter(|&size| size > 0.0))) {
        // Far from a lone reward, values and their deviations fade to nothing.
        (Some(deviation), Some(reward)) => {
            deviation.clamp(reward / NOISE.outlier.sqrt(), reward * NOISE.outlier)
        }
        (deviation, reward) => deviation.or(reward).unwrap_or(1.0),
    }
}

#[cfg(test)]
mod tests {
    use tare_core::StateId;
    use tare_core::samples::{Batch, Counted, Halves};

    use super::*;
    use crate::testing::{chain, pooled, with_scope};

    #[test]
    fn a_coin_has_its_closed_form() {
        // 90 draws stay for 0, at a value of 4, and 10 end for 12. The first half has two more of those.
        let mut batch = Batch::default();
        let counted = [(StateId(0), 90, 0.0), (StateId::END, 10, 12.0)].map(Counted::from);
        batch.push_with(PairId(0), counted, 0.0, Some(Halves { leads: &[-2, 2], reward_lead: 24.0 }));
        let spread = Spread::of(&pooled(1, &batch), PairId(0), 0.5, &[4.0, 0.0], 2.0);
        let found = [spread.variance, spread.of_halves, spread.farthest, spread.farthest_share];
        for (found, expected) in found.into_iter().zip([0.09 * 25.0, 1.0, 4.5, 0.1]) {
            assert!((found - expected).abs() < 1e-5, "{spread:?}");
        }
        assert!((spread.chance_missed(30.0, 1.0) - 2.0 * (-3f64).exp()).abs() < 1e-6);
        assert!((spread.chance_missed(30.0, 0.5) - 2.0 * (-5f64).exp()).abs() < 1e-6);
        assert_eq!(spread.chance_missed(9.0, 0.01), spread.chance_missed(9.0, 1.0));
    }

    #[test]
    fn the_unit_is_the_deviation_of_the_policy() {
        // The value is 4/3, so the two targets are 2/3 apart.
        let counts = chain(&[1.0], 100);
        let unit = with_scope(&counts, |_, plan| typical_deviation(&counts, plan, 0.5));
        assert!((unit - 1.0 / 3.0).abs() < 1e-6, "{unit}");
    }
}
