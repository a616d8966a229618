//! A walk's steps, tallied one at a time.

use tare_core::random::sobol;
use tare_core::samples::{Batch, Halves, Moments, Tally};
use tare_core::{PairId, Rng, StateId};

use super::halves;

/// What the steps of one pair have shown.
#[derive(Clone, Default)]
pub struct PairSteps {
    /// How many there were.
    pub visits: f64,
    /// The rewards on the way to each next state, in the order of those states.
    pub outcomes: Vec<(StateId, Moments)>,
    /// For each of those, and for the sum of the rewards, the first half less the second.
    leads: Vec<i32>,
    reward_lead: f64,
    /// The largest deviation of a reward from its outcome's mean, with its sign.
    reach: f64,
}

impl PairSteps {
    /// Steps whose halves are not known.
    pub(super) fn new(visits: f64, outcomes: Vec<(StateId, Moments)>) -> Self {
        Self { visits, outcomes, ..Self::default() }
    }

    /// Independent steps have no `half` of their own, and take turns.
    pub(super) fn add(&mut self, next: StateId, reward: f64, half: Option<i32>) {
        if self.leads.len() != self.outcomes.len() {
            let (tallies, mut rng) = (self.tallies().collect::<Vec<_>>(), Rng::new(self.visits as u64));
            self.reward_lead = halves::split(&tallies, self.scatter(), &mut rng, &mut self.leads);
        }
        let found = self.outcomes.binary_search_by_key(&next, |outcome| outcome.0);
        let position = found.unwrap_or_else(|position| {
            self.outcomes.insert(position, (next, Moments::default()));
            self.leads.insert(position, 0);
            position
        });
        self.outcomes[position].1.add(reward, 1.0);
        let deviation = reward - self.outcomes[position].1.mean;
        self.reach = if deviation.abs() > self.reach.abs() { deviation } else { self.reach };
        let half = half.unwrap_or_else(|| sobol::half(self.visits as u64));
        self.leads[position] += half;
        self.reward_lead += f64::from(half) * reward;
        self.visits += 1.0;
    }

    fn tallies(&self) -> impl Iterator<Item = Tally> {
        self.outcomes.iter().map(|&(next, rewards)| Tally {
            next,
            count: rewards.count as u32,
            reward: rewards.mean,
        })
    }

    /// The scatter of the rewards about their transitions' means.
    pub fn scatter(&self) -> f64 {
        self.outcomes.iter().fold(0.0, |sum, (_, rewards)| sum.hypot(rewards.scatter))
    }
}

/// All the steps as one batch.
pub(super) fn as_batch(steps: &[PairSteps]) -> Batch {
    let mut batch = Batch::default();
    for (pair, steps) in steps.iter().enumerate().filter(|pair| pair.1.visits > 0.0) {
        let halves = Halves { leads: &steps.leads, reward_lead: steps.reward_lead };
        let is_halved = steps.leads.len() == steps.outcomes.len();
        batch.push_with(PairId::new(pair), steps.tallies(), steps.scatter(), is_halved.then_some(halves));
        batch.set_reach(steps.reach);
    }
    batch
}

tare_core::record!(PairSteps {
    "visits" => visits: f64,
    "outcomes" => outcomes: Vec<(StateId, Moments)>,
    #[serde(default)] "leads" => leads: Vec<i32>,
    #[serde(default)] "reward_lead" => reward_lead: f64,
    #[serde(default)] "reach" => reach: f64,
});
