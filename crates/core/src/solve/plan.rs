use super::scales::Accuracy;
use crate::{Layout, PairId, StateId};

/// The value of a state. The end is worth 0.
#[inline]
pub fn value_of(values: &[f64], state: StateId) -> f64 {
    values.get(state.index()).copied().unwrap_or(0.0)
}

/// The mean of `values` over a start distribution.
pub fn start_value(start: &[(f64, StateId)], values: &[f64]) -> f64 {
    start.iter().map(|&(probability, state)| probability * value_of(values, state)).sum()
}

/// What a plan is the optimum of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Solves {
    /// The objective that was asked.
    Objective,
    /// A discount just below 1, since at 1 the model has a loop that pays for ever.
    SlightDiscount,
}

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
    /// For the long-run average, each state's gain. The values are then relative, and the accuracy is the gains'.
    pub gains: Vec<f64>,
    /// With a horizon, the policy and the values of each step after the first, one after the other. The values
    /// go on to the horizon itself, where they are the closing values.
    pub later_policy: Vec<PairId>,
    /// See `later_policy`.
    pub later_values: Vec<f64>,
}

/// What a policy does in the first states, perhaps step by step. Any later state takes its first action.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Choices<'a> {
    first: &'a [PairId],
    /// The later steps, each as long as the first; or none, if all steps are alike.
    later: &'a [PairId],
}

impl<'a> From<&'a [PairId]> for Choices<'a> {
    fn from(first: &'a [PairId]) -> Self {
        Self { first, later: &[] }
    }
}

impl<'a> Choices<'a> {
    /// From all steps, one after the other, each over so many states.
    pub fn by_step(steps: &'a [PairId], states: usize) -> Self {
        let (first, later) = steps.split_at(states);
        Self { first, later }
    }

    /// The number of steps that are given.
    pub fn steps(&self) -> usize {
        1 + self.later.len() / self.first.len().max(1)
    }

    /// The pairs of one step, as far as they are given.
    #[inline]
    pub fn given(&self, step: usize) -> &'a [PairId] {
        let width = self.first.len();
        step.checked_sub(1)
            .and_then(|later| self.later.get(later * width..step * width))
            .unwrap_or(self.first)
    }

    /// The pair of one state. An end that was numbered in a smaller layout is no choice for that state.
    #[inline]
    pub fn pair(&self, layout: &Layout, state: StateId, step: usize) -> PairId {
        let given = self.given(step).get(state.index()).copied();
        given.filter(|pair| layout.range(state).contains(&pair.index())).unwrap_or(layout.first(state))
    }

    /// The pair of every state at one step.
    pub fn at_step(&self, layout: &Layout, step: usize) -> Vec<PairId> {
        layout.states().map(|state| self.pair(layout, state, step)).collect()
    }
}

/// What some policy is worth.
#[derive(Clone, Debug)]
pub struct Valued {
    /// The value of each state, or for the long-run average its gain.
    pub values: Vec<f64>,
    /// How far they may be from the true ones.
    pub accuracy: Accuracy,
}

impl Plan {
    /// What it is the optimum of.
    pub fn solves(&self) -> Solves {
        // Nothing is known of how far the fallback is from the objective, and checkpoints store it so.
        if self.accuracy.overall.is_finite() { Solves::Objective } else { Solves::SlightDiscount }
    }

    /// What it does.
    pub fn choices(&self) -> Choices<'_> {
        Choices { first: &self.policy, later: &self.later_policy }
    }

    /// What the objective makes of each state: its gain if there is one, and else its value.
    #[inline]
    pub fn worth(&self) -> &[f64] {
        if self.gains.is_empty() { &self.values } else { &self.gains }
    }

    /// The values at one step. Without a horizon, all steps are alike.
    #[inline]
    pub fn values_at(&self, step: usize) -> &[f64] {
        let width = self.values.len();
        step.checked_sub(1)
            .and_then(|later| self.later_values.get(later * width..step * width))
            .unwrap_or(&self.values)
    }

    /// The same, to be changed. There must be a horizon.
    pub fn values_at_mut(&mut self, step: usize) -> &mut [f64] {
        let width = self.values.len();
        if step == 0 { &mut self.values } else { &mut self.later_values[(step - 1) * width..step * width] }
    }

    /// How much less than this optimal plan a policy is worth in a state; 0 if the solver cannot tell them apart.
    #[inline]
    pub fn shortfall(&self, policy: &Valued, state: StateId) -> f64 {
        let loss = self.worth().get(state.index()).map_or(0.0, |best| best - policy.values[state]);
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
    #[serde(default)] "gains" => gains: Vec<f64>,
    #[serde(default)] "later_policy" => later_policy: Vec<PairId>,
    #[serde(default)] "later_values" => later_values: Vec<f64>,
} transient { first_output_norm });
