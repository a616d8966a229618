//! The one store of a run's samples, whoever the agent is.

use std::sync::Arc;

use tare_core::samples::{Batch, Moments};
use tare_core::solve::Plan;
use tare_core::{Error, Layout, Mdp, PairId, Result, StateId};

use super::Counts;
use super::steps::{PairSteps, as_batch};
use crate::Task;

/// Every sample so far, with the optimal plan of their model, which is made anew only when it is asked for.
#[derive(Default)]
pub struct Evidence {
    counts: Counts,
    /// A walk's steps. Flat rows cannot take one step at a time, so `counts` is made from these for each plan.
    steps: Vec<PairSteps>,
    plan: Arc<Plan>,
    /// Whether samples have come since the plan was made.
    stale: bool,
    output_norm: f64,
}

impl Evidence {
    /// Whether it has no samples.
    pub fn is_empty(&self) -> bool {
        self.counts.visits().is_empty() && self.steps.is_empty()
    }

    /// The pooled samples. For a walk, they are those of the last [`plan`](Self::plan).
    pub fn counts(&self) -> &Counts {
        &self.counts
    }

    /// Gives up the model that the samples make.
    pub fn into_model(self) -> Mdp {
        self.counts.into_mdp()
    }

    /// A walk's steps, pair by pair.
    #[inline]
    pub fn steps(&self) -> &[PairSteps] {
        &self.steps
    }

    /// How far from normal the latest samples had put the reward, ‖y‖, when the plan was made.
    pub fn output_norm(&self) -> f64 {
        self.output_norm
    }

    /// Pools a batch.
    pub fn absorb(&mut self, task: &Task<'_>, batch: &Batch) {
        self.counts.absorb_in(task.context, task.layout, batch, task.objective);
        self.stale = true;
    }

    /// Pools one step of a walk.
    #[inline]
    pub fn observe(&mut self, layout: &Layout, pair: PairId, next: StateId, reward: f64, half: Option<i32>) {
        self.steps.resize_with(layout.pair_count(), PairSteps::default);
        self.steps[pair].add(next, reward, half);
        self.stale = true;
    }

    /// The optimal plan of the samples, found from the values of the one before.
    pub fn plan(&mut self, task: &Task<'_>) -> Result<Arc<Plan>> {
        let last = Arc::clone(&self.plan);
        self.plan_from(task, &last.values)
    }

    /// The same, found from other values.
    pub fn plan_from(&mut self, task: &Task<'_>, guess: &[f64]) -> Result<Arc<Plan>> {
        let was_walked = !self.steps.is_empty();
        if was_walked && (self.stale || self.counts.visits().len() < task.layout.pair_count()) {
            self.counts = Counts::default();
            self.absorb(task, &as_batch(&self.steps));
        }
        if self.stale {
            self.plan = Arc::new(self.counts.plan(task, guess)?);
            self.output_norm = self.plan.first_output_norm;
            self.stale = false;
        }
        Ok(Arc::clone(&self.plan))
    }

    /// The evidence of a walk that took these steps.
    pub fn of_steps(steps: Vec<PairSteps>) -> Self {
        Self { stale: !steps.is_empty(), steps, ..Self::default() }
    }

    /// Evidence that was stored before draws had halves.
    pub fn halved(mut self) -> Result<Self> {
        if !self.counts.is_whole() {
            return Err(Error::input("its counts do not fit together"));
        }
        self.counts.ensure_halves();
        Ok(self)
    }

    /// The same samples as the steps of a walk, so that more steps can be added.
    #[must_use]
    pub fn into_walked(self) -> Self {
        let (mdp, visits) = (self.counts.mdp(), self.counts.visits());
        let steps_of = |pair: PairId| {
            let mut steps = PairSteps::new(visits[pair], Vec::new());
            let mut scatter = self.counts.scatter()[pair];
            for outcome in mdp.outcomes(pair).filter(|_| visits[pair] > 0.0) {
                let count = (outcome.probability * visits[pair]).round();
                let rewards = Moments { count, mean: outcome.reward, scatter: std::mem::take(&mut scatter) };
                steps.outcomes.push((outcome.next, rewards));
            }
            steps
        };
        Self { steps: (0..visits.len()).map(PairId::new).map(steps_of).collect(), ..self }
    }
}

tare_core::record!(Evidence {
    "counts" => counts: Counts,
    #[serde(default)] "steps" => steps: Vec<PairSteps>,
    "plan" => plan: Arc<Plan>,
    "stale" => stale: bool,
    #[serde(default)] "output_norm" => output_norm: f64,
});
