use super::scales::Accuracy;
use crate::{Layout, PairId, StateId};

/// A policy with its values and advantages.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plan {
    /// The chosen pair of each state.
    pub policy: Vec<PairId>,
    /// The value of each state.
    pub values: Vec<f64>,
    /// The advantage of each pair, which is its balanced reward.
    pub advantages: Vec<f64>,
    /// How far the values may be from the optimal ones of the model that was solved.
    pub accuracy: Accuracy,
    /// ‖y‖ under the values that the solver started from.
    pub first_output_norm: f64,
}

/// The values of some policy.
#[derive(Clone, Debug)]
pub struct Valued {
    /// The value of each state.
    pub values: Vec<f64>,
    /// How far they may be from the true ones.
    pub accuracy: Accuracy,
}

impl Plan {
    /// How much less than this optimal plan a policy is worth in a state; 0 if the solver cannot tell them apart.
    #[inline]
    pub fn shortfall(&self, policy: &Valued, state: StateId) -> f64 {
        let loss = self.values.get(state.index()).map_or(0.0, |best| best - policy.values[state]);
        let error = 2.0 * (self.accuracy.at(state) + policy.accuracy.at(state));
        if loss <= error && error.is_finite() { 0.0 } else { loss }
    }

    /// The greedy plan of some scores, such as Q-values, beside the states' `values`.
    pub fn greedy(layout: &Layout, scores: &[f64], values: Vec<f64>) -> Self {
        let policy = layout.greedy(scores);
        let gaps = |state: StateId| {
            let best = scores[policy[state]];
            scores[layout.range(state)].iter().map(move |score| score - best)
        };
        let advantages = layout.states().flat_map(gaps).collect();
        Self { policy, values, advantages, ..Self::default() }
    }
}

crate::record!(Plan {
    "policy" => policy: Vec<PairId>,
    "values" => values: Vec<f64>,
    "advantages" => advantages: Vec<f64>,
    "accuracy" => accuracy: Accuracy,
} transient { first_output_norm });
