//! The ranges of the rewards that have been seen, and of the values that they allow.

use tare_core::{Objective, Outcome, PairId, StateId, extremes};

use super::Counts;
use crate::Unknown;
use crate::tuning::NOISE;

impl Counts {
    /// Whether every reward so far has been the same, so that a rare one may be all that matters.
    pub fn has_alike_rewards(&self) -> bool {
        let (lowest, highest) = self.mean_rewards_seen();
        lowest >= highest
    }

    /// The lowest and the highest reward drawn, or where the samples have not told, the same of the transitions' means.
    pub fn rewards_seen(&self) -> (f64, f64) {
        self.range.unwrap_or_else(|| self.mean_rewards_seen())
    }

    /// The lowest and the highest mean reward of a transition. The stand-ins of untried pairs are none.
    pub(crate) fn mean_rewards_seen(&self) -> (f64, f64) {
        let tried = self.pairs().filter(|&pair| self.is_tried(pair));
        extremes(tried.flat_map(|pair| self.mdp.outcomes(pair)).map(|outcome| outcome.reward))
    }

    /// What an untried pair may be worth, by the rewards seen and the values of the states.
    pub(crate) fn unknown(&self, values: &[f64], objective: Objective) -> Unknown {
        Unknown::by_values((self.lowest, self.mdp.reward_range().1), values, objective)
    }

    /// How far a pair's rewards are taken to reach from their transitions' means.
    pub(crate) fn usual_reach(&self, pair: PairId) -> f64 {
        NOISE.reach * self.reward_deviation(pair)
    }

    /// The values that rewards like those seen allow. One that ends the episode is paid once.
    pub(crate) fn value_range(&self, objective: Objective, declared: Option<(f64, f64)>) -> Unknown {
        // Neither what lies beyond a frontier nor a reward for each unit of time is bounded by the rewards seen.
        if self.has_frontier() || self.mdp.is_timed() {
            return Unknown { worst: f64::NEG_INFINITY, best: f64::INFINITY };
        }
        let (least, most) = self.range.unwrap_or((f64::MIN, f64::MAX));
        let only_ends_vary = self.are_steps_paid_alike();
        let (mut ending, mut going_on) = ((0.0f64, 0.0f64), (0.0f64, 0.0f64));
        for pair in self.pairs().filter(|&pair| self.is_tried(pair)) {
            let is_scattered_by_ends =
                only_ends_vary && self.mdp.outcomes(pair).any(|outcome| outcome.next == StateId::END);
            let usual_reach = self.usual_reach(pair);
            for Outcome { next, reward, .. } in self.mdp.outcomes(pair) {
                // A pair's scatter does not say which of its outcomes it came from.
                let ((low, high), reach) = match next {
                    StateId::END => (&mut ending, usual_reach),
                    _ => (&mut going_on, if is_scattered_by_ends { 0.0 } else { usual_reach }),
                };
                *low = low.min((reward - reach).max(least).min(reward));
                *high = high.max((reward + reach).min(most).max(reward));
            }
        }
        let (least, most) = declared.filter(|_| !self.is_fractional).unwrap_or_default();
        let closing = extremes(self.mdp.annotations().closing.iter().copied());
        Unknown {
            worst: ending.0.min(least).min(closing.0) + objective.for_ever(going_on.0),
            best: ending.1.max(most).max(closing.1) + objective.for_ever(going_on.1),
        }
    }

    /// Whether several transitions go on, and all at the very same mean reward, which noise would hardly allow.
    fn are_steps_paid_alike(&self) -> bool {
        let outcomes = self.pairs().flat_map(|pair| self.mdp.outcomes(pair));
        let mut rewards =
            outcomes.filter(|outcome| outcome.next != StateId::END).map(|outcome| outcome.reward);
        let (first, second) = (rewards.next(), rewards.next());
        second.is_some() && first == second && rewards.all(|reward| Some(reward) == first)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{bandit, draws, objective, pooled};

    #[test]
    fn a_reward_that_ends_counts_once_and_one_that_goes_on_for_ever() {
        let arms = [(-1.0, 0.0), (2.0, 0.5)];
        assert_eq!(bandit(&arms, 100).value_range(objective(), None), Unknown { worst: -1.0, best: 3.5 });
        let staying = pooled(2, &draws(&arms, StateId(0), 100));
        assert_eq!(staying.value_range(objective(), None), Unknown { worst: -2.0, best: 7.0 });
    }

    #[test]
    fn the_stand_in_of_an_untried_pair_is_no_reward_that_was_seen() {
        let half_tried = pooled(2, &draws(&[(-1.0, 0.0)], StateId(0), 100));
        assert_eq!(half_tried.mean_rewards_seen(), (-1.0, -1.0));
        assert_eq!(half_tried.value_range(objective(), None), Unknown { worst: -2.0, best: 0.0 });
    }
}
