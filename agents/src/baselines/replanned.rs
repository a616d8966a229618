//! What PSRL and UCBVI share: values that are swept anew every so many steps, and followed greedily in between.

use tare_core::{PairId, Rng, StateId, extremes, norm};

use crate::Task;
use crate::greedy::any_best;

/// The time between plans is at least one part in this many of the steps so far, so that a long walk stays quick.
const PARTS: u64 = 100;
/// A plan starts from the last one's values, and gets at most this many sweeps, or until they are this close.
const MOST_SWEEPS: usize = 40;
const CLOSE: f64 = 1e-4;

#[derive(Default)]
pub(crate) struct Replanned {
    steps: u64,
    due: u64,
    q: Vec<f64>,
    values: Vec<f64>,
}

impl Replanned {
    /// Counts a step, and says whether a plan is due before it. New pairs are worth `first` until then.
    pub fn is_due(&mut self, task: &Task<'_>, period: u64, first: f64) -> bool {
        self.q.resize(task.layout.pair_count(), first);
        self.values.resize(task.layout.state_count(), first);
        self.steps += 1;
        let is_due = self.steps > self.due;
        self.due = if is_due { self.steps + period.max(self.steps / PARTS) } else { self.due };
        is_due
    }

    /// Value iteration. `back_up` gives a pair's value from those of the states.
    pub fn plan(&mut self, task: &Task<'_>, back_up: impl Fn(PairId, &[f64]) -> f64) {
        for _ in 0..MOST_SWEEPS {
            let mut change = 0.0f64;
            for state in task.layout.states().rev() {
                task.layout.pairs(state).for_each(|pair| self.q[pair] = back_up(pair, &self.values));
                let value = task.layout.max(state, &self.q);
                change = change.max((std::mem::replace(&mut self.values[state], value) - value).abs());
            }
            if change <= CLOSE * norm(&self.values) {
                break;
            }
        }
    }

    /// The lowest value of a state.
    pub fn floor(&self) -> f64 {
        extremes(self.values.iter().copied()).0
    }

    pub fn act(&self, task: &Task<'_>, state: StateId, rng: &mut Rng) -> PairId {
        any_best(task, state, &self.q, rng)
    }
}

tare_core::record!(Replanned {
    "steps" => steps: u64,
    "due" => due: u64,
    "q" => q: Vec<f64>,
    "values" => values: Vec<f64>,
});
