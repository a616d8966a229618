//! Where a policy goes, as far as the samples show.

use tare_core::{PairId, StateId};

use super::Counts;

impl Counts {
    /// The states that a policy may reach from the start, as far as the samples show.
    pub fn reached(&self, policy: &[PairId], start: &[(f64, StateId)]) -> Vec<StateId> {
        let mut is_open = vec![true; policy.len().min(self.mdp().live_states())];
        let mut enter = |state: &StateId| is_open.get_mut(state.index()).is_some_and(std::mem::take);
        let mut reached: Vec<_> = start.iter().map(|&(_, state)| state).filter(&mut enter).collect();
        let mut visited = 0;
        while let Some(&state) = reached.get(visited) {
            reached.extend(self.mdp().successors(policy[state]).map(|(next, _)| next).filter(&mut enter));
            visited += 1;
        }
        reached
    }

    /// The discounted visits that a policy pays each state from the start, to two digits or so.
    pub fn occupancy(&self, policy: &[PairId], start: &[(f64, StateId)], gamma: f64) -> Vec<f64> {
        /// The mass that may still be under way at the end, and the most transitions to spend on it.
        const LEFT: f64 = 1e-3;
        const MOST_WORK: usize = 20_000_000;
        /// A loop that never ends must still have a finite effect.
        const HIGHEST_GAMMA: f64 = 1.0 - 1e-6;
        let (mdp, gamma) = (self.mdp(), gamma.min(HIGHEST_GAMMA));
        let reached = self.reached(policy, start);
        let mut visits = vec![0.0; mdp.live_states()];
        let mut mass = vec![0.0; mdp.layout().state_count()];
        for &(probability, state) in start.iter().filter(|start| start.1.index() < visits.len()) {
            mass[state] += probability;
        }
        let work: usize = reached.iter().map(|&state| mdp.row(policy[state]).len()).sum();
        let mut left = [1.0, 1.0];
        let mut latest = vec![0.0; reached.len()];
        for _ in 0..(MOST_WORK / work.max(1)).clamp(8, 2000) {
            for (&state, latest) in reached.iter().zip(&mut latest) {
                let onward = mdp.successors(policy[state]);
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
        reached
            .iter()
            .zip(latest)
            .for_each(|(&state, latest)| visits[state] += latest * factor / (1.0 - factor));
        visits
    }
}
