//! Where a policy goes, as far as the samples show.

use tare_core::solve::{Choices, Components};
use tare_core::{Mdp, PairId, StateId};

use super::Counts;
use crate::Task;

impl Counts {
    /// The pairs that a policy may take from the start, with their states.
    pub fn taken(&self, choices: Choices<'_>, task: &Task<'_>) -> Vec<(StateId, PairId)> {
        let layout = self.mdp().layout();
        let Some(steps) = task.objective.horizon() else {
            let policy = choices.at_step(layout, 0);
            return reached(self.mdp(), &policy, &task.start.chances)
                .into_iter()
                .map(|state| (state, policy[state]))
                .collect();
        };
        let visits = self.visits_within(steps, choices, task);
        let pairs = layout.states().flat_map(|state| layout.pairs(state).map(move |pair| (state, pair)));
        pairs.zip(visits).filter(|&(_, visits)| visits > 0.0).map(|(taken, _)| taken).collect()
    }

    /// The pairs of any small part of the model that nothing has been seen to leave. In the long run such a part
    /// decides everything, and a few draws can make one where there is none.
    pub(crate) fn traps(&self) -> Vec<PairId> {
        let (mdp, components) = (self.mdp(), Components::of_model(self.mdp()));
        let is_trap = |class: &&[StateId]| {
            let mut onward = class.iter().flat_map(|&state| mdp.next_of(state));
            2 * class.len() <= mdp.live_states()
                && Some(class[0]) != mdp.end()
                && onward.all(|&next| components.within(class, next).is_some())
        };
        components.iter().filter(is_trap).flatten().flat_map(|&state| mdp.layout().pairs(state)).collect()
    }

    /// How much each pair's reward counts in what a policy is worth at the start, to two digits or so.
    pub(super) fn weights(&self, choices: Choices<'_>, task: &Task<'_>) -> Vec<f64> {
        /// The discount by which the long run is reckoned.
        const LONG_RUN: f64 = 0.999;
        if let Some(steps) = task.objective.horizon() {
            return self.visits_within(steps, choices, task);
        }
        let (policy, is_average) = (choices.at_step(self.mdp().layout(), 0), task.objective.is_average());
        let visits = occupancy(
            self.mdp(),
            &policy,
            &task.start.chances,
            if is_average { LONG_RUN } else { task.gamma() },
        );
        let total = if is_average { visits.iter().sum() } else { 1.0 };
        let mut weights = vec![0.0; self.visits().len()];
        policy.iter().zip(visits).for_each(|(&pair, visits)| weights[pair] = visits / total);
        weights
    }

    /// The discounted visits that a policy pays each pair within so many steps.
    fn visits_within(&self, steps: usize, choices: Choices<'_>, task: &Task<'_>) -> Vec<f64> {
        let (mdp, layout) = (self.mdp(), self.mdp().layout());
        let (mut visits, mut mass) = (vec![0.0; mdp.live_pairs()], self.at_start(&task.start.chances));
        for step in 0..steps {
            let now = std::mem::replace(&mut mass, vec![0.0; layout.state_count()]);
            for state in layout.states().take(mdp.live_states()).filter(|&state| now[state] > 0.0) {
                let pair = choices.pair(layout, state, step);
                visits[pair] += now[state];
                mdp.successors(pair)
                    .for_each(|(next, chance)| mass[next] += task.gamma() * chance * now[state]);
            }
        }
        visits
    }

    /// The start as a mass on each state.
    pub(crate) fn at_start(&self, start: &[(f64, StateId)]) -> Vec<f64> {
        mass_of(self.mdp(), start)
    }
}

/// The states that a policy may reach from the start.
fn reached(mdp: &Mdp, policy: &[PairId], start: &[(f64, StateId)]) -> Vec<StateId> {
    let mut is_open = vec![true; policy.len().min(mdp.live_states())];
    let mut enter = |state: &StateId| is_open.get_mut(state.index()).is_some_and(std::mem::take);
    let mut reached: Vec<_> = start.iter().map(|&(_, state)| state).filter(&mut enter).collect();
    let mut visited = 0;
    while let Some(&state) = reached.get(visited) {
        reached.extend(mdp.successors(policy[state]).map(|(next, _)| next).filter(&mut enter));
        visited += 1;
    }
    reached
}

fn mass_of(mdp: &Mdp, start: &[(f64, StateId)]) -> Vec<f64> {
    let mut mass = vec![0.0; mdp.layout().state_count()];
    for &(probability, state) in start.iter().filter(|start| start.1.index() < mdp.live_states()) {
        mass[state] += probability;
    }
    mass
}

/// The discounted visits that a policy pays each state from the start, to two digits or so.
pub(super) fn occupancy(mdp: &Mdp, policy: &[PairId], start: &[(f64, StateId)], gamma: f64) -> Vec<f64> {
    /// The mass that may still be under way at the end, and the most transitions to spend on it.
    const LEFT: f64 = 1e-3;
    const MOST_WORK: usize = 20_000_000;
    const FEWEST_PASSES: usize = 5;
    const MOST_PASSES: usize = 2000;
    /// A loop that never ends must still have a finite effect.
    const HIGHEST_GAMMA: f64 = 1.0 - 1e-6;
    let gamma = gamma.min(HIGHEST_GAMMA);
    let reached = reached(mdp, policy, start);
    let mut visits = vec![0.0; mdp.live_states()];
    let mut mass = mass_of(mdp, start);
    // The rows are copied in the order of the passes, which would otherwise wait on memory for each.
    let mut steps: Vec<(StateId, f64)> = Vec::new();
    let copy = |&state: &StateId| {
        let first = steps.len();
        steps.extend(mdp.successors(policy[state]));
        first..steps.len()
    };
    let rows: Vec<_> = reached.iter().map(copy).collect();
    let mut left = [1.0, 1.0];
    let mut latest = vec![0.0; reached.len()];
    for _ in 0..(MOST_WORK / steps.len().max(1)).clamp(FEWEST_PASSES, MOST_PASSES) {
        for ((&state, row), latest) in reached.iter().zip(&rows).zip(&mut latest) {
            let onward = steps[row.clone()].iter().copied();
            let stays: f64 = onward.clone().filter(|step| step.0 == state).map(|step| step.1).sum();
            *latest = std::mem::take(&mut mass[state]) / (1.0 - gamma * stays.min(1.0));
            visits[state] += *latest;
            for (next, probability) in onward.filter(|step| step.0 != state) {
                mass[next] += gamma * probability * *latest;
            }
        }
        left = [left[1], reached.iter().map(|&state| mass[state]).sum()];
        if left[1] < LEFT {
            return visits;
        }
    }
    // By now each pass looks like the last, and is smaller by the same factor.
    let factor = (left[1] / left[0]).min(gamma);
    reached.iter().zip(latest).for_each(|(&state, latest)| visits[state] += latest * factor / (1.0 - factor));
    visits
}
