//! The answer: its data here, and its summary, files and report beside this.

pub(crate) mod decisions;
pub(crate) mod facts;
pub(crate) mod files;
pub(crate) mod policy;
mod report;
mod summary;

use std::any::Any;
use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use tare_core::Objective;
use tare_envs::Map;

use self::decisions::{Decision, Decisions};
use crate::observer::Warnings;
use crate::settings::Sampling;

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
    /// A quantile over bootstrap models.
    pub estimate: Option<f64>,
    /// It holds at the stated confidence for every environment with the declared reward range.
    pub bound: Option<f64>,
    /// The true loss, where the model is known.
    pub exact: Option<f64>,
    /// An outcome with a smaller chance than this, in a pair that the policy uses, may have gone unseen.
    #[serde(default)]
    pub unseen_chance: Option<f64>,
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

/// A look at a run on its way.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Snapshot {
    pub samples: u64,
    pub loss: Loss,
    pub output_norm: Option<f64>,
}

tare_core::record!(Snapshot {
    "samples" => samples: u64,
    "loss" => loss: Loss,
    "output_norm" => output_norm: Option<f64>,
});

/// What a result says of its problem.
pub(crate) struct Heading {
    pub env: String,
    pub map: Option<Map>,
    pub objective: Objective,
    pub seed: u64,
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
    /// Where the policy's true value at the start lies, at the confidence. Only samples that were counted give one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start_value_interval: Option<[f64; 2]>,
    /// How the random numbers were chosen, if any were drawn in training.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sampling: Option<Sampling>,
    #[serde(flatten)]
    pub(crate) details: Details,
    pub(crate) states: Decisions,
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

impl Solution {
    /// A solution with no samples and no loss yet.
    pub(crate) fn new(heading: Heading, agent: &str, states: Decisions, warnings: Warnings) -> Self {
        let (layout, size) = (states.state_index.layout(), states.state_index.size());
        let (state_orbits, pair_orbits) = (layout.state_count() as u64, layout.pair_count() as u64);
        let listing = states.state_index.listing().is_none().then_some("orbits");
        Self {
            format: 1,
            env: heading.env,
            agent: agent.to_owned(),
            gamma: heading.objective.gamma(),
            seed: heading.seed,
            samples: 0,
            stopped: Stopped::Normal,
            loss: Loss::default(),
            start_value: 0.0,
            start_value_interval: None,
            sampling: None,
            size: Size { states: size.states, pairs: size.pairs, state_orbits, pair_orbits },
            details: Details { listing, ..Details::default() },
            states,
            warnings: warnings.all,
            map: heading.map,
            history: Vec::new(),
            visits: Vec::new(),
        }
    }

    /// The decision in every original state; or in one state an orbit, where they are too many to list.
    pub fn decisions(&self) -> impl Iterator<Item = Decision> {
        self.states.iter()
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
    /// [`Episodic`](crate::Episodic). `None` if the run never met such a state, or if a type is wrong:
    /// [`policy`](Self::policy) has the compiler check them.
    pub fn choose<S: Any, A: Any>(&self, state: &S) -> Option<A> {
        self.states.choose(state)
    }

    /// Writes the result as JSON, state by state, so that it is never all in memory.
    pub fn write_json(&self, mut out: impl Write) -> io::Result<()> {
        serde_json::to_writer(&mut out, self)?;
        writeln!(out)
    }
}
