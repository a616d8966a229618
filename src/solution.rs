use std::any::Any;
use std::io::{self, Write};
use std::sync::Arc;

use serde::{Deserialize, Serialize, Serializer};
use tare_core::solve::Plan;
use tare_core::{PairId, Result};
use tare_envs::Map;
use tare_sampler::{Entry, StateIndex};

use crate::options::Warnings;
use crate::{Options, Problem};

/// Why a run stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Stopped {
    /// The loss figure fell to ε.
    Epsilon,
    /// The samples were spent.
    Budget,
    /// The reward is normal, or a log was used up.
    Normal,
    /// It was stopped from outside.
    Interrupted,
}

/// How far from optimal a policy may be: the largest V*(s) − V^π(s), or for a walk its mean at the start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Loss {
    /// A quantile over bootstrap models. It cannot see an outcome that has never occurred.
    pub estimate: Option<f64>,
    /// It holds at the stated confidence for every environment with the declared reward range.
    pub bound: Option<f64>,
    /// The true loss, where the model is known.
    pub exact: Option<f64>,
}

/// The size of an environment, not counting the end of an episode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Size {
    /// The original states, unless a canonical form leaves them uncounted.
    pub states: Option<u64>,
    /// The original pairs, likewise.
    pub pairs: Option<u64>,
    /// The states that differ under the symmetry.
    pub state_orbits: u64,
    /// The pairs that do.
    pub pair_orbits: u64,
}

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

/// A look at a run on its way.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Snapshot {
    pub samples: u64,
    pub loss: Loss,
    pub output_norm: Option<f64>,
}

/// A policy, and what is known of it. It serialises as `result.json`.
#[derive(Clone, Serialize)]
#[non_exhaustive]
pub struct Solution {
    format: u32,
    /// The environment's name.
    pub env: String,
    /// The agent; or the law or `exact` for `solve`, and `policy` for `evaluate`.
    pub agent: String,
    /// The discount.
    pub gamma: f64,
    /// The seed.
    pub seed: u64,
    /// Every transition that was drawn.
    pub samples: u64,
    /// Why the run stopped.
    pub stopped: Stopped,
    /// How far from optimal the policy may be.
    pub loss: Loss,
    /// The value at the start.
    pub start_value: f64,
    /// The size of the environment.
    pub size: Size,
    #[serde(flatten)]
    pub(crate) details: Details,
    pub(crate) states: Policy,
    /// What the user should know.
    #[serde(skip)]
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub(crate) map: Option<Map>,
    #[serde(skip)]
    pub(crate) history: Vec<Snapshot>,
    /// The draws of each pair, where they differ.
    #[serde(skip)]
    pub(crate) visits: Vec<f64>,
}

macro_rules! optional_fields {
    ($($(#[$doc:meta])* $name:ident: $type:ty,)*) => {
        /// The fields that only some results have.
        #[derive(Clone, Debug, Default, Serialize)]
        pub(crate) struct Details {
            $($(#[$doc])* #[serde(skip_serializing_if = "Option::is_none")] pub $name: Option<$type>,)*
        }
    };
}

optional_fields! {
    listing: &'static str,
    epsilon: f64,
    confidence: f64,
    /// The episodes of a walk, or of rollouts.
    episodes: u64,
    standard_error: f64,
    optimal_start_value: f64,
    law: String,
    rounds: u64,
    fallbacks: u64,
    /// How far the values of `solve` may be from the true ones.
    accuracy: f64,
    /// The pairs of a log that have too few rows to trust.
    thin: Vec<Thin>,
    /// The states that a log reaches but never leaves.
    unexplored: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Thin {
    pub state: String,
    pub action: String,
    pub samples: u64,
}

/// A plan on the quotient, carried back to the original states as they are asked for.
#[derive(Clone)]
pub(crate) struct Policy {
    pub state_index: Arc<dyn StateIndex>,
    pub plan: Arc<Plan>,
}

impl Policy {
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

    fn decisions(&self) -> impl Iterator<Item = Decision> {
        self.state_index.entries().filter_map(|entry| self.decide(entry))
    }
}

impl Serialize for Policy {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.decisions())
    }
}

impl Solution {
    /// A solution with no samples and no loss yet.
    pub(crate) fn new(
        problem: &Problem,
        options: &Options,
        agent: &str,
        states: Policy,
        warnings: Warnings,
    ) -> Self {
        let (layout, size) = (states.state_index.layout(), states.state_index.size());
        let (state_orbits, pair_orbits) = (layout.state_count() as u64, layout.pair_count() as u64);
        let listing = states.state_index.listing().is_none().then_some("orbits");
        Self {
            format: 1,
            env: problem.name.clone(),
            agent: agent.to_owned(),
            gamma: problem.gamma(options),
            seed: options.seed,
            samples: 0,
            stopped: Stopped::Normal,
            loss: Loss::default(),
            start_value: 0.0,
            size: Size { states: size.states, pairs: size.pairs, state_orbits, pair_orbits },
            details: Details { listing, ..Details::default() },
            states,
            warnings: warnings.all,
            map: problem.map.clone(),
            history: Vec::new(),
            visits: Vec::new(),
        }
    }

    /// The decision in every original state; or in one state an orbit, where they are too many to list.
    pub fn decisions(&self) -> impl Iterator<Item = Decision> {
        self.states.decisions()
    }

    /// The decision in the state with this label, listed or not. `None` if the run never met such a state.
    pub fn decision(&self, state: &str) -> Option<Decision> {
        self.states.decide(self.states.state_index.find(state).ok()??)
    }

    /// The label of the action to take in the state with this label.
    pub fn action(&self, state: &str) -> Option<String> {
        self.decision(state).map(|decision| decision.action)
    }

    /// The action to take in a state, both in the types of your own [`Env`](crate::Env) or
    /// [`Episodic`](crate::Episodic). `None` if the run never met such a state.
    pub fn choose<S: Any, A: Any>(&self, state: &S) -> Option<A> {
        let action = self.states.state_index.choose(state, self.states.choices()).ok()??;
        action.downcast().ok().map(|action| *action)
    }

    /// Writes the result as JSON, state by state, so that it is never all in memory.
    pub fn write_json(&self, mut out: impl Write) -> io::Result<()> {
        serde_json::to_writer(&mut out, self)?;
        writeln!(out)
    }
}
