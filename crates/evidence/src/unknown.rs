//! What an untried pair, or a state that was never left, may be worth. Every such guess is one of these intervals.

use tare_core::{Objective, Outcome, StateId, extremes};

/// The values between which anything unknown is taken to lie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unknown {
    /// The lowest. A model of samples uses it, so that no policy goes there by choice.
    pub worst: f64,
    /// The highest. Whoever explores, or doubts a policy, uses it.
    pub best: f64,
}

impl Unknown {
    /// All that rewards in a range allow, in a model of so many states whose episodes may end at any step.
    pub fn by_rewards((lowest, highest): (f64, f64), objective: Objective, states: usize) -> Self {
        if objective.restarts() {
            return Self { worst: lowest, best: highest };
        }
        let steps = objective.effective_horizon(states);
        Self { worst: lowest.min(0.0) * steps, best: highest.max(0.0) * steps }
    }

    /// The same, but no better than the best of some states' values, or than the highest reward once.
    pub fn by_values(rewards: (f64, f64), values: &[f64], objective: Objective) -> Self {
        let seen = extremes(values.iter().copied()).1.max(rewards.1);
        let possible = if objective.restarts() { seen } else { objective.for_ever(rewards.1.max(0.0)) };
        Self { best: seen.min(possible), ..Self::by_rewards(rewards, objective, values.len()) }
    }

    /// How far apart the two lie.
    pub fn width(self) -> f64 {
        self.best - self.worst
    }

    /// The outcome that stands in for an untried pair of `state`, and is worth the worst. Where an end is a new start it
    /// is no caution, so there the pair stays where it is.
    pub fn stand_in(self, state: StateId, objective: Objective) -> Outcome {
        let next = if objective.restarts() { state } else { StateId::END };
        Outcome { next, probability: 1.0, reward: self.worst }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_range_is_that_of_an_episode_which_may_end_at_once_or_never() {
        let discounted = Objective::discounted(0.75).unwrap();
        assert_eq!(Unknown::by_rewards((-1.0, 2.0), discounted, 9), Unknown { worst: -4.0, best: 8.0 });
        assert_eq!(Unknown::by_rewards((1.0, 2.0), discounted, 9), Unknown { worst: 0.0, best: 8.0 });
        assert_eq!(
            Unknown::by_rewards((1.0, 2.0), Objective::average(), 9),
            Unknown { worst: 1.0, best: 2.0 }
        );
    }

    #[test]
    fn values_that_have_been_seen_lower_the_best() {
        let best = |values: &[f64]| {
            Unknown::by_values((0.0, 2.0), values, Objective::discounted(0.75).unwrap()).best
        };
        assert_eq!([best(&[1.0]), best(&[1.0, 5.0]), best(&[50.0])], [2.0, 5.0, 8.0]);
    }
}
