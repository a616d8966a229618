//! What a model's graph says, whatever its probabilities are.

use std::collections::VecDeque;

use super::{Components, Solver};
use crate::{PairId, StateId};

/// For each state, the pairs that can lead to it, with their own states.
pub(super) struct Sources {
    starts: Vec<u32>,
    entries: Vec<(StateId, PairId)>,
}

impl Sources {
    pub fn of(solver: &Solver<'_>) -> Self {
        let layout = solver.layout();
        let mut starts = vec![0; layout.state_count() + 1];
        solver.mdp.next().iter().for_each(|&next| starts[next] += 1);
        (1..starts.len()).for_each(|state| starts[state] += starts[state - 1]);
        let mut entries = vec![Default::default(); solver.mdp.next().len()];
        for state in layout.states() {
            for pair in layout.pairs(state) {
                for (next, _) in solver.successors(pair) {
                    starts[next] -= 1;
                    entries[starts[next] as usize] = (state, pair);
                }
            }
        }
        Self { starts, entries }
    }

    pub fn to(&self, state: StateId) -> &[(StateId, PairId)] {
        &self.entries[self.starts[state] as usize..self.starts[state.index() + 1] as usize]
    }

    /// Gives every state that can reach `targets` by `allowed` pairs the one most likely to bring it nearer.
    /// Returns the targets and then those states, nearest first.
    pub fn steer(
        &self,
        solver: &Solver<'_>,
        targets: impl Iterator<Item = StateId>,
        allowed: impl Fn(PairId) -> bool,
        policy: &mut [PairId],
    ) -> Vec<StateId> {
        const FAR: u32 = u32::MAX;
        let mut order: Vec<StateId> = targets.collect();
        let mut distance = vec![FAR; policy.len()];
        order.iter().for_each(|&target| distance[target] = 0);
        let mut visited = 0;
        while let Some(&near) = order.get(visited) {
            visited += 1;
            for &(state, pair) in self.to(near) {
                if distance[state] != FAR || !allowed(pair) {
                    continue;
                }
                let progress = |pair: PairId| -> f64 {
                    let nearer =
                        solver.successors(pair).filter(|&(next, _)| distance[next] <= distance[near]);
                    nearer.map(|(_, probability)| probability).sum()
                };
                let scored =
                    solver.layout().pairs(state).filter(|&pair| allowed(pair)).map(|k| (progress(k), k));
                policy[state] =
                    scored.fold((0.0, pair), |best, next| if next.0 > best.0 { next } else { best }).1;
                distance[state] = distance[near] + 1;
                order.push(state);
            }
        }
        order
    }

    /// For each state that can go on for ever without any reward, a pair that does so. The end is one.
    pub fn havens(&self, solver: &Solver<'_>) -> Vec<Option<PairId>> {
        let layout = solver.layout();
        let usable = self.lasting(solver, layout.all_pairs().map(|pair| is_free(solver, pair)).collect());
        layout.states().map(|state| layout.pairs(state).find(|&pair| usable[pair])).collect()
    }

    /// Those of the `usable` pairs with which one can go on using such pairs for ever.
    pub fn lasting(&self, solver: &Solver<'_>, mut usable: Vec<bool>) -> Vec<bool> {
        let layout = solver.layout();
        let mut ways: Vec<usize> =
            layout.states().map(|s| layout.pairs(s).filter(|&k| usable[k]).count()).collect();
        let mut lost: VecDeque<StateId> = layout.states().filter(|&state| ways[state] == 0).collect();
        while let Some(next) = lost.pop_front() {
            for &(state, pair) in self.to(next) {
                if std::mem::take(&mut usable[pair]) {
                    ways[state] -= 1;
                    lost.extend((ways[state] == 0).then_some(state));
                }
            }
        }
        usable
    }
}

/// Whether a pair pays nothing, allowing for the rounding of a mean such as that of a fair bet.
pub(super) fn is_free(solver: &Solver<'_>, pair: PairId) -> bool {
    let of_payoff =
        |payoff: &[f64]| solver.mdp.row(pair).map(|at| solver.probability[at] * payoff[at].abs()).sum();
    let stakes = solver.mdp.payoff().map_or(0.0, of_payoff);
    solver.reward[pair].abs() <= 1e-14 * stakes
}

/// Where a policy takes each state in the long run.
pub(super) struct Fates {
    /// The policy returns to the state for ever.
    pub recurrent: Vec<bool>,
    /// The policy may go on from the state to collect rewards for ever.
    pub endless: Vec<bool>,
}

impl Fates {
    /// A state for which `choice` names no pair stops there.
    pub fn of(solver: &Solver<'_>, choice: impl Fn(StateId) -> Option<PairId>) -> Self {
        let layout = solver.layout();
        let onward =
            |state| choice(state).into_iter().flat_map(|pair| solver.successors(pair)).map(|step| step.0);
        let components = Components::of(layout.state_count(), onward);
        let mut fates =
            Self { recurrent: vec![false; layout.state_count()], endless: vec![false; layout.state_count()] };
        for class in components.iter() {
            let states = || class.iter().copied();
            let closed = states().flat_map(onward).all(|next| components.within(class, next).is_some());
            let endless = if closed {
                states().filter_map(&choice).any(|pair| !is_free(solver, pair))
            } else {
                states().flat_map(onward).any(|next| fates.endless[next])
            };
            for state in states() {
                fates.recurrent[state] = closed && choice(state).is_some();
                fates.endless[state] = endless;
            }
        }
        fates
    }
}
