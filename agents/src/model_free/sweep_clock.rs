//! The clock of agents that learn sweep by sweep.

use std::ops::Range;

use tare_core::samples::Request;
use tare_core::{Layout, StateId};

/// Counts sweeps. States that were found late have had fewer, and need the larger steps of their own age.
#[derive(Default)]
pub struct SweepClock {
    sweeps: u64,
    /// Each run of states that were found together, and the sweeps before that.
    cohorts: Vec<(Range<usize>, u64)>,
}

impl SweepClock {
    /// As many sweeps as fit in the cache and the budget, and few beside those so far.
    pub fn request(&mut self, layout: &Layout, left: u64) -> Request {
        const DRAWS: u64 = 1 << 15;
        /// A round is at most one part in this many of the sweeps so far.
        const PARTS: u64 = 5;
        self.enrol(layout);
        let pairs = layout.pair_count() as u64;
        match (DRAWS / pairs).min(self.sweeps / PARTS).max(1).min(left / pairs) {
            0 => Request::Spent,
            sweeps => Request::Sweeps(sweeps),
        }
    }

    /// Starts the clock of any states that are new.
    pub(crate) fn enrol(&mut self, layout: &Layout) {
        let known = self.cohorts.last().map_or(0, |(states, _)| states.end);
        self.cohorts
            .extend((known < layout.state_count()).then_some((known..layout.state_count(), self.sweeps)));
    }

    pub(crate) fn sweeps(&self) -> u64 {
        self.sweeps
    }

    /// Counts a sweep.
    pub fn tick(&mut self) {
        self.sweeps += 1;
    }

    /// The states of each cohort, and the number of their present sweep, from 1.
    pub(crate) fn ages(&self) -> impl Iterator<Item = (Range<usize>, f64)> + '_ {
        self.cohorts.iter().map(|(states, before)| (states.clone(), (self.sweeps - before) as f64))
    }
}

/// The entry for a next state in a vector whose last entry, 0, stands for the end.
#[inline]
pub(crate) fn ahead(values: &[f64], next: StateId) -> f64 {
    values[next.index().min(values.len() - 1)]
}

/// Writes each state's largest score, and leaves the end's entry alone.
#[inline]
pub(crate) fn maxima(layout: &Layout, scores: &[f64], values: &mut [f64]) {
    layout.states().zip(values).for_each(|(state, value)| *value = layout.max(state, scores));
}

tare_core::record!(SweepClock {
    "sweeps" => sweeps: u64,
    "cohorts" => cohorts: Vec<(Range<usize>, u64)>,
});
