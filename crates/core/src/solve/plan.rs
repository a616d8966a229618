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
    pub accuracy: f64,
    /// ‖y‖ under the values that the solver started from.
    pub first_output_norm: f64,
}

impl Plan {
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
    "accuracy" => accuracy: f64,
} transient { first_output_norm });
