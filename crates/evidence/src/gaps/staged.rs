//! The errors of the gaps under a horizon, step by step. A pair has the same error at every step, since one model serves
//! them all.

use tare_core::solve::add_lanes;
use tare_core::{PairId, Rng, StateId};

use super::{Decisions, Probe, mean_square, noise};

/// With more states × steps than this, the probes would take too much memory, and the first step stands for all.
const MOST_ENTRIES: usize = 5_000_000;

/// The errors of the gaps at each step.
pub struct StagedGaps<'a> {
    /// Whose gaps they are.
    pub decisions: Decisions<'a>,
    /// Draws of the error of each pair's mean.
    own: Vec<Probe>,
    /// The errors that those leave in the values, at each step and at the horizon.
    value_errors: Vec<Vec<Probe>>,
}

impl<'a> StagedGaps<'a> {
    /// Draws the probes, if there is a horizon and it is short enough.
    pub fn new(decisions: Decisions<'a>, rng: &mut Rng) -> Option<Self> {
        let (states, choices) = (decisions.counts.mdp().live_states(), decisions.plan.choices());
        let steps = decisions.scope.objective.horizon().filter(|steps| steps * states <= MOST_ENTRIES)?;
        let own = decisions.errors.variances.iter().map(|variance| noise(variance.sqrt(), rng)).collect();
        let mut gaps = Self { decisions, own, value_errors: vec![vec![Probe::default(); states]; steps + 1] };
        for step in (0..steps).rev() {
            for state in decisions.counts.states() {
                gaps.value_errors[step][state] = gaps.error(choices.given(step)[state], step);
            }
        }
        Some(gaps)
    }

    /// The error of a pair's value at one step.
    fn error(&self, pair: PairId, step: usize) -> Probe {
        let (mut error, ahead) = (self.own[pair], &self.value_errors[step + 1]);
        self.decisions.onward(pair).for_each(|(next, weight)| add_lanes(&mut error, weight, &ahead[next]));
        error
    }

    /// The variance of a rival's gap at one step.
    pub fn variance(&self, state: StateId, rival: PairId, step: usize) -> f32 {
        let mut moved = self.error(rival, step);
        add_lanes(&mut moved, -1.0, &self.value_errors[step][state]);
        mean_square(&moved)
    }

    pub(super) fn first_variances(&self) -> Vec<f32> {
        let counts = self.decisions.counts;
        let of_state =
            |state| counts.mdp().layout().pairs(state).map(move |pair| self.variance(state, pair, 0));
        counts.states().flat_map(of_state).collect()
    }
}
