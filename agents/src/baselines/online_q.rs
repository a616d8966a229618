//! `q-learning` by walking: Watkins's online update, with ε-greedy exploration and a step for each pair
//! that falls with its own visits.

use std::sync::Arc;

use tare_core::solve::Plan;
use tare_core::{PairId, Result, Rng, StateId};

use super::q_learning::{mean_weight, step};
use crate::greedy::any_best;
use crate::{Learner, Task, Transition, Walker};
use tare_evidence::Evidence;

#[derive(Default)]
pub(crate) struct OnlineQ {
    q: Vec<f64>,
    mean: Vec<f64>,
    visits: Vec<f64>,
}

impl OnlineQ {
    fn grow(&mut self, task: &Task<'_>) {
        self.q.resize(task.layout.pair_count(), task.settings.initial_value);
        self.mean.resize(self.q.len(), task.settings.initial_value);
        self.visits.resize(self.q.len(), 0.0);
    }
}

impl Walker for OnlineQ {
    fn act(&mut self, task: &Task<'_>, _: &Evidence, state: StateId, rng: &mut Rng) -> Result<PairId> {
        self.grow(task);
        if rng.chance(task.settings.explore) {
            let pairs = task.layout.range(state);
            return Ok(PairId::new(pairs.start + rng.below(pairs.len())));
        }
        Ok(any_best(task, state, &self.q, rng))
    }

    fn observe(&mut self, task: &Task<'_>, _: &Evidence, transition: Transition) -> Result<()> {
        let Transition { pair, next, reward, .. } = transition;
        self.grow(task);
        self.visits[pair] += 1.0;
        let ahead = next.live().map_or(0.0, |next| task.layout.max(next, &self.q));
        self.q[pair] += step(task, self.visits[pair]) * (reward + task.gamma() * ahead - self.q[pair]);
        self.mean[pair] += mean_weight(self.visits[pair]) * (self.q[pair] - self.mean[pair]);
        Ok(())
    }
}

impl Learner for OnlineQ {
    fn plan(&mut self, task: &Task<'_>, _evidence: &mut Evidence) -> Result<Arc<Plan>> {
        self.grow(task);
        let scores = if task.settings.average { &self.mean } else { &self.q };
        Ok(Arc::new(Plan::greedy(task.layout, scores, task.layout.maxima(scores))))
    }
}

tare_core::record!(OnlineQ {
    "q" => q: Vec<f64>,
    "mean" => mean: Vec<f64>,
    "visits" => visits: Vec<f64>,
});
