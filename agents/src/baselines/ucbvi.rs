//! `ucbvi`: optimistic value iteration with a Bernstein bonus, after Azar, Osband and Munos (2017), discounted.
//!
//! ```text
//! Q = min(ceiling, mean + bonus·(√(variance/N) + (ceiling − floor)/N))
//! ```
//!
//! The mean and the variance are those of r + γV(s'), and the floor is the lowest value so far. One scale stands for
//! the proof's constants and logarithms, which are far too large to learn with.

use std::sync::Arc;

use tare_core::samples::Bin;
use tare_core::solve::{Plan, value_of};
use tare_core::{PairId, Result, Rng, StateId};

use super::replanned::Replanned;
use crate::{Learner, Task, Transition, Walker};
use tare_evidence::Evidence;

/// The steps between two plans, at first.
const PERIOD: u64 = 5;

#[derive(Default)]
pub(crate) struct Ucbvi {
    planner: Replanned,
}

impl Walker for Ucbvi {
    fn act(&mut self, task: &Task<'_>, evidence: &Evidence, state: StateId, rng: &mut Rng) -> Result<PairId> {
        let ceiling = task.objective.signed(task.settings.ceiling);
        if self.planner.is_due(task, PERIOD, ceiling) {
            let span = (ceiling - self.planner.floor()).max(ceiling.abs());
            self.planner.plan(task, |pair, values| {
                let Some(steps) = evidence.steps().get(pair.index()).filter(|steps| steps.weight() > 0.0)
                else {
                    return ceiling;
                };
                let (mut sum, mut squares) = (0.0, 0.0);
                for Bin { next, rewards, .. } in steps.bins() {
                    let target = rewards.mean + task.gamma() * value_of(values, *next);
                    sum += rewards.count * target;
                    squares += rewards.count * target * target + rewards.scatter * rewards.scatter;
                }
                let scatter = (squares - sum * sum / steps.weight()).max(0.0).sqrt();
                ceiling.min((sum + task.settings.bonus * (scatter + span)) / steps.weight())
            });
        }
        Ok(self.planner.act(task, state, rng))
    }

    fn observe(&mut self, _: &Task<'_>, _: &Evidence, _: Transition) -> Result<()> {
        Ok(())
    }
}

impl Learner for Ucbvi {
    /// It answers with the optimum of its samples, which is better than the policy that it explores by.
    fn plan(&mut self, task: &Task<'_>, evidence: &mut Evidence) -> Result<Arc<Plan>> {
        evidence.plan(&task.scope())
    }

    fn is_model_based(&self) -> bool {
        true
    }
}

tare_core::record!(Ucbvi {
    "planner" => planner: Replanned,
});
