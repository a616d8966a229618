//! Small evidence for the unit tests.

use tare_core::law::Output;
use tare_core::samples::{Batch, Tally};
use tare_core::solve::Plan;
use tare_core::{Context, Layout, Objective, PairId, StateId};

use crate::evidence::Counts;
use crate::{AgentSettings, Task};

pub const GAMMA: f64 = 0.5;

fn objective() -> Objective {
    Objective::discounted(GAMMA).unwrap()
}

/// Draws of one state's actions, which all lead to `next`. Each has the mean and the deviation of its reward.
pub fn draws(arms: &[(f64, f64)], next: StateId, count: u32) -> Batch {
    let mut batch = Batch::default();
    for (pair, &(reward, deviation)) in arms.iter().enumerate() {
        batch.push(PairId::new(pair), [Tally { next, count, reward }], deviation * f64::from(count).sqrt());
    }
    batch
}

/// One state whose actions all end the episode.
pub fn bandit(arms: &[(f64, f64)], count: u32) -> Counts {
    pooled(arms.len(), &draws(arms, StateId::END, count))
}

/// The counts of one state with so many actions.
pub fn pooled(actions: usize, batch: &Batch) -> Counts {
    let mut layout = Layout::default();
    layout.push(actions);
    let mut counts = Counts::default();
    counts.absorb(&layout, batch, objective());
    counts
}

pub fn with_task<T>(counts: &Counts, test: impl FnOnce(&Task<'_>, &Plan) -> T) -> T {
    let context = &Context::default();
    let task = Task {
        layout: counts.mdp().layout(),
        objective: objective(),
        loss_from: tare_core::LossFrom::All,
        start: &tare_core::Start::known(vec![(1.0, StateId(0))]),
        longest_round: u64::MAX,
        epsilon: None,
        is_stratified: false,
        min_samples: 0,
        seed: 0,
        law: &Output,
        settings: &AgentSettings::default(),
        context,
    };
    test(&task, &counts.plan(&task, &[]).unwrap())
}
