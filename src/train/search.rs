//! The search from the start: when the frontier is expanded, and how far. `docs/method/solvers.md` describes it.

use tare_core::{Objective, StateId};
use tare_evidence::{Counts, Outlook, Scope};

use super::collect::expansion::Reach;

/// So many states are expanded before any is judged. Fewer show no trend in the values.
const FIRST_STATES: usize = 32;
/// The first draws of a pair that is sampled. With one, most successors would be missed.
pub(crate) const FIRST_DRAWS: u64 = 16;
/// One part in this many of the minimum of samples expands states in the order found, since a prize may be anywhere.
const SURVEY_PARTS: u64 = 10;
/// A round adds at most one part in this many to the expanded states.
const GROWTH_PARTS: usize = 3;
/// After this many rounds, each goes one more wave deep, so that a long chain does not cost a solve a state.
const ROUNDS_A_WAVE: u64 = 8;
/// The frontier gets this share of ε, and the rest is left to the noise.
const SHARE_OF_EPSILON: f64 = 0.25;
/// Where there is no ε, it may move the start's value by this share.
const DEFAULT_TOLERANCE: f64 = 1e-3;
/// Until the minimum of samples, an exact run goes on down to this share, since digits are cheap there.
const FINEST_TOLERANCE: f64 = 1e-10;
/// States seem to have no end once they have been found for so many calls, or so many steps from the start. The latter is
/// just short of the default of `--max-new-states`.
pub(crate) const ENDLESS_CALLS: u64 = 1_000_000;
pub(crate) const ENDLESS_STEPS: u64 = 190_000;
/// By then, a long-run average that still drifts outwards this many steps from the start is taken to do so for ever.
const DRIFTING_STEPS: u32 = 100;
/// Values that the frontier could move by this much grow faster than the discount shrinks them.
const DIVERGED: f64 = 1e100;

/// A small model is listed whole, even beyond a horizon's last step, so that its policy answers in every state at every
/// step. It may have this many pairs there, or as many as before it.
const PAIRS_BEYOND_HORIZON: usize = 600;

/// The first round of a search.
pub(crate) const FIRST_REACH: Reach = Reach { states: FIRST_STATES, waves: u64::MAX };

/// What a search does next.
pub(crate) enum Advice {
    /// Expands these states, and goes on from them.
    Expand(Vec<StateId>, Reach),
    /// The same for states beyond the horizon. The answer does not need them, so their steps may fail.
    Complete(Vec<StateId>, Reach),
    /// Leaves the frontier alone for now.
    Rest,
    /// Ends the run, since no expansion will settle the answer.
    GiveUp,
}

/// All that a search goes by.
pub(crate) struct Search<'a> {
    pub counts: &'a Counts,
    pub outlook: &'a Outlook,
    pub scope: &'a Scope<'a>,
    pub epsilon: Option<f64>,
    /// The calls of the run, those that went into branches, and those that the budget has left.
    pub samples: u64,
    pub branch_calls: u64,
    pub left: u64,
    pub min_samples: u64,
    pub rounds: u64,
}

/// How far the frontier may move the start's value.
pub(crate) fn tolerance(outlook: &Outlook, epsilon: Option<f64>) -> f64 {
    epsilon.map_or(DEFAULT_TOLERANCE * outlook.worth.abs(), |epsilon| SHARE_OF_EPSILON * epsilon)
}

fn may_drift_for_ever(objective: Objective, calls: u64, depth: u32) -> bool {
    objective.restarts()
        && ((calls >= ENDLESS_CALLS && depth >= DRIFTING_STEPS) || u64::from(depth) >= ENDLESS_STEPS)
}

/// Expands all that a horizon reaches. With `completes`, it goes on beyond that for as long as the model may be small.
pub(crate) fn within_horizon(counts: &Counts, scope: &Scope<'_>, completes: bool) -> Advice {
    let (depths, steps) = (counts.depths(scope), scope.objective.horizon().unwrap_or(0));
    let is_within = |state: &StateId| (depths[*state] as usize) < steps;
    let within: Vec<_> = counts.frontier().filter(is_within).collect();
    if let Some(deepest) = within.iter().map(|&state| depths[state] as usize).max() {
        return Advice::Expand(within, Reach::ALL.within(Some(steps - deepest - 1)));
    }
    let pairs_of = |state: StateId| scope.layout.range(state).len();
    let pairs_within: usize = counts.states().filter(is_within).map(pairs_of).sum();
    let room = PAIRS_BEYOND_HORIZON.max(pairs_within).saturating_sub(counts.draws().len() - pairs_within);
    if completes && room > 0 && counts.has_frontier() {
        let states = room * counts.states().len() / counts.draws().len();
        return Advice::Complete(counts.frontier().collect(), Reach { states, ..Reach::ALL });
    }
    Advice::Rest
}

impl Search<'_> {
    pub fn advice(&self) -> Advice {
        let frontier = self.counts.frontier().count();
        let expanded = self.counts.states().len() - frontier;
        let drawn = FIRST_DRAWS * self.counts.to_be_sampled().count() as u64;
        let calls = self.branch_calls + drawn;
        let calls_a_state = (calls / expanded.max(1) as u64).max(1);
        let affordable = (self.left / calls_a_state) as usize;

        let is_settled = self.outlook.is_settled(tolerance(self.outlook, self.epsilon));
        let drifts = || may_drift_for_ever(self.scope.objective, calls, self.counts.depth(self.scope));
        if !is_settled && (self.outlook.gap > DIVERGED || drifts()) {
            return Advice::GiveUp;
        }
        let surveyed = ((self.min_samples / SURVEY_PARTS).saturating_sub(calls) / calls_a_state) as usize;
        let surveyed = surveyed.min(expanded).max(FIRST_STATES.saturating_sub(expanded)).min(affordable);
        if surveyed > 0 {
            return self
                .expand(self.counts.frontier().collect(), Reach { states: surveyed, waves: u64::MAX });
        }
        // A model of few draws may only seem to need more states, so draws keep pace with expansions.
        let is_its_turn = 2 * drawn <= self.samples;
        if affordable == 0 || !is_its_turn || (is_settled && !self.wants_digits()) {
            return Advice::Rest;
        }
        let promising = self.outlook.promising(self.counts, self.scope);
        let growth = expanded.div_ceil(GROWTH_PARTS);
        let waves = ((growth / frontier) as u64).max(self.rounds / ROUNDS_A_WAVE);
        let states = growth.max(promising.len()).min(affordable);
        self.expand(promising, Reach { states, waves })
    }

    fn wants_digits(&self) -> bool {
        self.counts.is_exact()
            && self.samples < self.min_samples
            && !self.outlook.is_settled(FINEST_TOLERANCE * self.outlook.worth.abs())
    }

    /// Expands as many of these states as `reach` allows, and leaves the rest of it to their successors. None of those
    /// lies beyond a horizon.
    fn expand(&self, mut states: Vec<StateId>, mut reach: Reach) -> Advice {
        if let Some(steps) = self.scope.objective.horizon() {
            let depths = self.counts.depths(self.scope);
            states.retain(|&state| (depths[state] as usize) < steps);
            let Some(deepest) = states.iter().map(|&state| depths[state] as usize).max() else {
                return Advice::Rest;
            };
            reach = reach.within(Some(steps - deepest - 1));
        }
        states.truncate(reach.states);
        let onward = Reach { states: reach.states - states.len(), ..reach };
        Advice::Expand(states, onward)
    }
}

#[cfg(test)]
mod tests {
    use tare_core::samples::{Account, Samples, Tally};
    use tare_core::{Context, Layout, LossFrom, PairId, Start};
    use tare_evidence::Evidence;

    use super::*;

    /// What a search would do on a chain that pays 1 a step, of which so many states are expanded.
    fn advice(expanded: u32, objective: Objective, left: u64) -> Advice {
        let (mut layout, mut round) =
            (Layout::default(), Samples { leaves_frontier: true, ..Samples::default() });
        for state in 0..expanded {
            let mut tally = Tally::default();
            tally.add(StateId(state + 1), 1.0, 1.0);
            round.enumerated.insert(PairId(state), &tally, 0.0, Account::default());
            layout.push(1);
        }
        layout.push(1);
        let (start, context) = (&Start::known(vec![(1.0, StateId(0))]), &Context::default());
        let scope = &Scope {
            layout: &layout,
            objective,
            loss_from: LossFrom::Start,
            start,
            is_stratified: false,
            context,
        };
        let mut evidence = Evidence::default();
        evidence.absorb(scope, &round);
        let (outlook, calls) = (&evidence.outlook(scope).unwrap(), expanded.into());
        let counts = evidence.counts();
        Search {
            counts,
            outlook,
            scope,
            epsilon: None,
            samples: calls,
            branch_calls: calls,
            left,
            min_samples: 0,
            rounds: 1,
        }
        .advice()
    }

    #[test]
    fn it_expands_while_the_frontier_matters_and_the_budget_lasts() {
        let [near, far] = [0.5, 0.999].map(|gamma| Objective::discounted(gamma).unwrap());
        assert!(
            matches!(advice(60, far, 1000), Advice::Expand(states, reach) if states == [StateId(60)] && reach.states == 19)
        );
        assert!(matches!(advice(60, far, 0), Advice::Rest));
        assert!(matches!(advice(60, near, 1000), Advice::Rest));
    }

    #[test]
    fn it_judges_no_trend_by_a_few_states_and_passes_no_horizon() {
        assert!(matches!(advice(20, Objective::discounted(0.1).unwrap(), 1000), Advice::Expand(..)));
        assert!(matches!(advice(20, Objective::finite(20, 1.0).unwrap(), 1000), Advice::Rest));
    }
}
