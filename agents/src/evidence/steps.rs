//! A walk's steps, tallied one at a time.

use tare_core::samples::{Batch, Moments, Tally};
use tare_core::{PairId, StateId};

/// What the steps of one pair have shown.
#[derive(Clone, Default)]
pub struct PairSteps {
    /// How many there were.
    pub visits: f64,
    /// The rewards on the way to each next state, in the order of those states.
    pub outcomes: Vec<(StateId, Moments)>,
}

impl PairSteps {
    pub(super) fn add(&mut self, next: StateId, reward: f64) {
        let found = self.outcomes.binary_search_by_key(&next, |outcome| outcome.0);
        let position = found.unwrap_or_else(|position| {
            self.outcomes.insert(position, (next, Moments::default()));
            position
        });
        self.outcomes[position].1.add(reward, 1.0);
        self.visits += 1.0;
    }
}

/// All the steps as one batch.
pub(super) fn as_batch(steps: &[PairSteps]) -> Batch {
    let tally =
        |&(next, rewards): &(_, Moments)| Tally { next, count: rewards.count as u32, reward: rewards.mean };
    let mut batch = Batch::default();
    for (pair, PairSteps { outcomes, .. }) in steps.iter().enumerate().filter(|pair| pair.1.visits > 0.0) {
        let scatter = outcomes.iter().fold(0.0, |sum: f64, (_, rewards)| sum.hypot(rewards.scatter));
        batch.push(PairId::new(pair), outcomes.iter().map(tally), scatter);
    }
    batch
}

tare_core::record!(PairSteps {
    "visits" => visits: f64,
    "outcomes" => outcomes: Vec<(StateId, Moments)>,
});
