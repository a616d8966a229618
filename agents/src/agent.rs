use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tare_core::samples::{Request, Samples};
use tare_core::solve::Plan;
use tare_core::{PairId, Result, Rng, StateId, codec};

use crate::Task;
use tare_evidence::Evidence;

/// State that a checkpoint can hold.
pub trait Stored {
    /// The state as bytes.
    fn save(&self) -> Result<Vec<u8>>;

    /// Takes up the state that [`save`](Self::save) gave.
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
    fn plan(&mut self, task: &Task<'_>, evidence: &mut Evidence) -> Result<Arc<Plan>>;

    /// Whether its plan is made from the evidence. For any other learner, the evidence is kept only to judge it.
    fn is_model_based(&self) -> bool {
        false
    }

    /// How far its reward was from normal at the last plan, ‖y‖, if it balances one.
    fn output_norm(&self, _evidence: &Evidence) -> Option<f64> {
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
    fn request(&mut self, task: &Task<'_>, evidence: &mut Evidence, left: u64) -> Result<Request>;

    /// Takes a round of samples. A round that finds new pairs brings one draw of each, asked for or not.
    fn absorb(&mut self, task: &Task<'_>, samples: &Samples) -> Result<()>;
}

/// One step of a walk.
#[derive(Clone, Copy, Debug)]
pub struct Transition {
    /// Where it started.
    pub state: StateId,
    /// What was done.
    pub pair: PairId,
    /// Where it led, or [`StateId::END`].
    pub next: StateId,
    /// What it paid.
    pub reward: f64,
}

/// A learner that can only choose the next action of an episode.
pub trait Walker: Learner {
    /// One of the state's pairs.
    fn act(&mut self, task: &Task<'_>, evidence: &Evidence, state: StateId, rng: &mut Rng) -> Result<PairId>;

    /// Takes the step that followed. The evidence has it already.
    fn observe(&mut self, task: &Task<'_>, evidence: &Evidence, step: Transition) -> Result<()>;
}
