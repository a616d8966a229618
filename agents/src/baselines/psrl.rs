//! `psrl`: posterior sampling, after Osband, Russo and Van Roy (2013). It draws a model, follows that model's
//! optimal policy for a while, and draws again.
//!
//! Each pair has a Dirichlet prior over the states met so far, and a normal prior for its mean reward.

use std::sync::Arc;

use rand::RngExt;
use rand_distr::{Gamma, StandardNormal};
use tare_core::samples::Tally;
use tare_core::solve::{Plan, value_of};
use tare_core::{PairId, Result, Rng, StateId};

use super::replanned::Replanned;
use crate::{Learner, Task, Transition, Walker};
use tare_evidence::Evidence;

/// A prior of little mass falls on few states, so it is drawn on this many, chosen at random.
const PRIOR_STATES: usize = 2;

#[derive(Default)]
pub(crate) struct Psrl {
    planner: Replanned,
}

/// One pair of a drawn model.
struct Drawn {
    reward: f64,
    onward: Vec<(StateId, f64)>,
}

fn draw(task: &Task<'_>, steps: &Tally, rng: &mut Rng) -> Drawn {
    let (mass, deviation) = (task.settings.prior_mass, task.settings.prior_reward);
    let imagined = [(); PRIOR_STATES]
        .map(|()| (StateId::new(rng.below(task.layout.state_count())), mass / PRIOR_STATES as f64, 0.0));
    let seen = steps.bins().iter().map(|bin| (bin.next, bin.rewards.count, bin.rewards.mean));
    let (mut drawn, mut total) = (Drawn { reward: 0.0, onward: Vec::new() }, 0.0);
    for (next, count, reward) in seen.chain(imagined) {
        let weight = Gamma::new(count, 1.0).map_or(0.0, |gamma| rng.sample(gamma)).max(f64::MIN_POSITIVE);
        drawn.reward += weight * reward;
        drawn.onward.push((next, weight));
        total += weight;
    }
    drawn.onward.iter_mut().for_each(|(_, weight)| *weight /= total);
    // The noise of the rewards is not known: the prior counts as one draw of it.
    let error = deviation.hypot(steps.scatter()) / (steps.weight() + 1.0);
    drawn.reward = drawn.reward / total + error * rng.sample::<f64, _>(StandardNormal);
    drawn
}

impl Walker for Psrl {
    fn act(&mut self, task: &Task<'_>, evidence: &Evidence, state: StateId, rng: &mut Rng) -> Result<PairId> {
        if self.planner.is_due(task, task.settings.period, 0.0) {
            let untried = Tally::default();
            let steps = |pair: PairId| evidence.steps().get(pair.index()).unwrap_or(&untried);
            let model: Vec<_> = task.layout.all_pairs().map(|pair| draw(task, steps(pair), rng)).collect();
            self.planner.plan(task, |pair, values| {
                let ahead: f64 =
                    model[pair].onward.iter().map(|&(next, chance)| chance * value_of(values, next)).sum();
                model[pair].reward + task.gamma() * ahead
            });
        }
        Ok(self.planner.act(task, state, rng))
    }

    fn observe(&mut self, _: &Task<'_>, _: &Evidence, _: Transition) -> Result<()> {
        Ok(())
    }
}

impl Learner for Psrl {
    /// It answers with the optimum of its samples, which is better than the policy that it explores by.
    fn plan(&mut self, task: &Task<'_>, evidence: &mut Evidence) -> Result<Arc<Plan>> {
        evidence.plan(&task.scope())
    }

    fn is_model_based(&self) -> bool {
        true
    }
}

tare_core::record!(Psrl {
    "planner" => planner: Replanned,
});
