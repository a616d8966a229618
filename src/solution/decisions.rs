//! What a policy does, state by state.

use std::any::Any;
use std::sync::Arc;

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use tare_core::solve::Plan;
use tare_core::{Objective, PairId, StateId, extremes};
use tare_sampler::{Entry, StateIndex};

/// Gains that differ by less than this share of the largest are the same: if exact, and if learned.
const SAME_GAIN: [f64; 2] = [1e-9, 1e-3];
/// Actions whose gap is below this share of the value tie exactly, but for rounding.
const EXACT_TIE: f64 = 1e-12;

/// What a policy does in one state. For costs, every number in it is a cost.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Decision {
    /// The state.
    pub state: String,
    /// The action to take.
    pub action: String,
    /// The state's value. For the long-run average it is relative to the start.
    #[serde(deserialize_with = "or_endless")]
    pub value: f64,
    /// How much more each action yields than that one.
    #[serde(serialize_with = "as_map", deserialize_with = "from_map")]
    pub advantages: Vec<(String, f64)>,
    /// The other actions that the samples cannot tell from the chosen one.
    #[serde(default)]
    pub tied: Vec<String>,
    /// With a horizon, the action and the value at each step, from 0.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub steps: Vec<StepDecision>,
    /// The state's own long-run average, if states differ in that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gain: Option<f64>,
    /// Whether the loss figures say nothing of it: they are from the start, and the policy never comes here.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub unvouched: bool,
}

/// What a policy does in one state at one step.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StepDecision {
    /// The action to take.
    pub action: String,
    /// The value of the steps that are left.
    pub value: f64,
}

fn as_map<S: Serializer>(advantages: &[(String, f64)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(advantages.iter().map(|(action, advantage)| (action, advantage)))
}

fn from_map<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<(String, f64)>, D::Error> {
    let map = IndexMap::<String, Option<f64>>::deserialize(deserializer)?;
    Ok(map.into_iter().map(|(action, advantage)| (action, advantage.unwrap_or(f64::NAN))).collect())
}

/// JSON has null for the value of a policy that never ends.
pub(super) fn or_endless<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NEG_INFINITY))
}

/// A plan on the quotient, carried back to the original states as they are asked for.
#[derive(Clone)]
pub(crate) struct Decisions {
    pub state_index: Arc<dyn StateIndex>,
    pub plan: Arc<Plan>,
    pub objective: Objective,
    /// For each pair, whether the samples cannot tell it from the best. Without samples it is empty.
    pub ties: Vec<bool>,
    /// For each state, whether the policy reaches it. It is empty unless the loss is from the start.
    pub reached: Vec<bool>,
    /// The spread of the gains, as a share of the largest.
    pub gain_spread: f64,
}

impl Decisions {
    pub fn new(state_index: Arc<dyn StateIndex>, plan: Arc<Plan>, objective: Objective) -> Self {
        let (low, high) = extremes(plan.gains.iter().copied());
        let gain_spread = if low < high { (high - low) / high.max(-low) } else { 0.0 };
        Self { state_index, plan, objective, ties: Vec::new(), reached: Vec::new(), gain_spread }
    }

    /// The pairs chosen at a step in the live states. A certified plan may stop short of the last states found.
    pub fn choices(&self, step: usize) -> &[PairId] {
        let given = self.plan.choices().given(step);
        &given[..given.len().min(self.state_index.layout().state_count())]
    }

    pub fn have_own_gains(&self) -> bool {
        self.gain_spread > SAME_GAIN[usize::from(!self.ties.is_empty())]
    }

    /// A value as the user counts it.
    pub fn value(&self, state: StateId, step: usize) -> f64 {
        self.objective.signed(self.plan.values_at(step)[state])
    }

    /// Whether a rival cannot be told from the chosen pair.
    pub fn is_tied(&self, state: StateId, chosen: PairId, rival: PairId) -> bool {
        let gap = (self.plan.advantages[rival] - self.plan.advantages[chosen]).abs();
        let error = Some(self.plan.accuracy.at(state)).filter(|error| error.is_finite()).unwrap_or(0.0);
        self.ties.get(rival.index()) == Some(&true)
            || gap <= EXACT_TIE * self.plan.values[state].abs() + error
    }

    /// The decision in a state, without its steps.
    pub fn decide_first(&self, entry: &Entry) -> Option<Decision> {
        let (state, chosen) = (entry.state, *self.choices(0).get(entry.state.index())?);
        let action = entry.action(chosen)?;
        let gap = |(action, pair): &(String, PairId)| {
            (
                action.clone(),
                self.objective.signed(self.plan.advantages[*pair] - self.plan.advantages[chosen]),
            )
        };
        let tied = entry
            .actions
            .iter()
            .filter(|(other, pair)| other != action && self.is_tied(state, chosen, *pair));
        Some(Decision {
            state: entry.label.clone(),
            action: action.to_owned(),
            value: self.value(state, 0),
            advantages: entry.actions.iter().map(gap).collect(),
            tied: tied.map(|(other, _)| other.clone()).collect(),
            steps: Vec::new(),
            gain: self.have_own_gains().then(|| self.objective.signed(self.plan.gains[state])),
            unvouched: self.reached.get(state.index()) == Some(&false),
        })
    }

    pub fn decide_at(&self, entry: &Entry, step: usize) -> Option<StepDecision> {
        let action = entry.action(*self.choices(step).get(entry.state.index())?)?.to_owned();
        Some(StepDecision { action, value: self.value(entry.state, step) })
    }

    pub fn decide(&self, entry: &Entry) -> Option<Decision> {
        let steps = (0..self.objective.horizon().unwrap_or(0)).map(|step| self.decide_at(entry, step));
        Some(Decision { steps: steps.collect::<Option<_>>()?, ..self.decide_first(entry)? })
    }

    /// The action in a state at a step, both in the environment's own types.
    pub fn choose<S: Any, A: Any>(&self, state: &S, step: usize) -> Option<A> {
        let action = self.state_index.choose(state, self.choices(step)).ok()??;
        action.downcast().ok().map(|action| *action)
    }

    pub fn iter(&self) -> impl Iterator<Item = Decision> {
        self.state_index.entries().filter_map(|entry| self.decide(&entry))
    }
}

impl Serialize for Decisions {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}
