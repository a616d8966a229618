use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tare_core::law::Law;
use tare_core::samples::{Request, Samples};
use tare_core::solve::Plan;
use tare_core::{Context, Layout, PairId, Result, Rng, StateId, codec};

use crate::evidence::Counts;

/// What a user may set. The default agent needs none of it.
#[derive(Clone)]
pub struct Settings {
    /// The law of `published`.
    pub law: Arc<dyn Law>,
    /// The samples a pair in each estimate of `published`; by default, a share of the budget.
    pub batch: Option<u64>,
    /// Whether `balancer` samples every pair equally.
    pub even: bool,
    /// Q-learning's step is t to minus this power; by default, 1/(1 + (1 − γ)t).
    pub step_power: Option<f64>,
    /// Whether Q-learning acts on a running mean of its values.
    pub average: bool,
    /// The loss that the user would accept, if they have said.
    pub epsilon: Option<f64>,
    /// The chance that walking Q-learning takes a random action.
    pub explore: f64,
    /// The value at which walking Q-learning starts every pair.
    pub initial_value: f64,
}

impl Settings {
    /// The defaults, with this law.
    pub fn new(law: Arc<dyn Law>) -> Self {
        Self {
            law,
            batch: None,
            even: false,
            step_power: None,
            average: false,
            epsilon: None,
            explore: 0.1,
            initial_value: 0.0,
        }
    }
}

/// All that an agent knows besides its samples.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    /// The states and pairs found so far. It only ever grows.
    pub layout: &'a Layout,
    /// The discount.
    pub gamma: f64,
    /// The seed of the agent's own randomness.
    pub seed: u64,
    /// The user's settings.
    pub settings: &'a Settings,
    /// The workers and the interrupt.
    pub context: &'a Context,
}

/// State that a checkpoint can hold.
pub trait Stored {
    fn save(&self) -> Result<Vec<u8>>;
    fn load(&mut self, bytes: &[u8]) -> Result<()>;
}

impl<T: Serialize + DeserializeOwned> Stored for T {
    fn save(&self) -> Result<Vec<u8>> {
        codec::encode(self)
    }

    fn load(&mut self, bytes: &[u8]) -> Result<()> {
        *self = codec::decode(bytes)?;
        Ok(())
    }
}

/// Whatever learns a policy. A call that fails, or is interrupted, leaves it as it was.
pub trait Learner: Stored + Send {
    /// Its policy so far, for at least the states of the task.
    fn plan(&mut self, task: &Task<'_>) -> Result<Arc<Plan>>;

    /// All its samples as of the last [`plan`](Self::plan), if it keeps them.
    fn counts(&self) -> Option<&Counts> {
        None
    }

    /// How far its reward was from normal at the last plan, ‖y‖, if it balances one.
    fn output_norm(&self) -> Option<f64> {
        None
    }

    /// The rounds in which its law fell back to `output`.
    fn fallbacks(&self) -> u64 {
        0
    }
}

/// A learner that may ask for draws of any pair.
pub trait Agent: Learner {
    /// The samples that it wants next, at most `left` of them.
    fn request(&mut self, task: &Task<'_>, left: u64) -> Result<Request>;

    /// Takes a round of samples. A round that finds new pairs brings one draw of each, asked for or not.
    fn absorb(&mut self, task: &Task<'_>, samples: &Samples) -> Result<()>;
}

/// A learner that can only choose the next action of an episode.
pub trait Walker: Learner {
    /// One of the state's pairs.
    fn act(&mut self, task: &Task<'_>, state: StateId, rng: &mut Rng) -> PairId;

    /// Takes the step that followed. `next` may be [`StateId::END`].
    fn observe(&mut self, task: &Task<'_>, state: StateId, pair: PairId, next: StateId, reward: f64);
}

/// The number of steps that matter. At γ = 1 no path without a loop is longer than the number of states.
pub(crate) fn horizon(gamma: f64, states: usize) -> f64 {
    if gamma < 1.0 { 1.0 / (1.0 - gamma) } else { states as f64 }
}
