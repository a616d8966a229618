//! What a policy does, state by state.

use std::any::Any;
use std::sync::Arc;

use serde::{Serialize, Serializer};
use tare_core::PairId;
use tare_core::solve::Plan;
use tare_sampler::{Entry, StateIndex};

/// What a policy does in one state.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Decision {
    /// The state.
    pub state: String,
    /// The action to take.
    pub action: String,
    /// The state's value.
    pub value: f64,
    /// How much better or worse each action is than that one.
    #[serde(serialize_with = "as_map")]
    pub advantages: Vec<(String, f64)>,
}

fn as_map<S: Serializer>(advantages: &[(String, f64)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(advantages.iter().map(|(action, advantage)| (action, advantage)))
}

/// A plan on the quotient, carried back to the original states as they are asked for.
#[derive(Clone)]
pub(crate) struct Decisions {
    pub state_index: Arc<dyn StateIndex>,
    pub plan: Arc<Plan>,
}

impl Decisions {
    /// The pairs chosen in the live states. A certified plan may stop short of the last states found.
    pub fn choices(&self) -> &[PairId] {
        &self.plan.policy[..self.plan.policy.len().min(self.state_index.layout().state_count())]
    }

    pub fn decide(&self, entry: Entry) -> Option<Decision> {
        let chosen = *self.choices().get(entry.state.index())?;
        let action = entry.action(chosen)?.to_owned();
        let gap = |(action, pair): (String, PairId)| {
            (action, self.plan.advantages[pair] - self.plan.advantages[chosen])
        };
        let advantages = entry.actions.into_iter().map(gap).collect();
        Some(Decision { state: entry.label, action, value: self.plan.values[entry.state] + 0.0, advantages })
    }

    /// The action in a state, both in the environment's own types.
    pub fn choose<S: Any, A: Any>(&self, state: &S) -> Option<A> {
        let action = self.state_index.choose(state, self.choices()).ok()??;
        action.downcast().ok().map(|action| *action)
    }

    pub fn iter(&self) -> impl Iterator<Item = Decision> {
        self.state_index.entries().filter_map(|entry| self.decide(entry))
    }
}

impl Serialize for Decisions {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}
