//! The importance of each pair under a horizon. As in `importance.rs`, random probes carry the noise to the gaps and
//! back, but here step by step. A pair has the same error at every step, since one model serves them all.

use tare_core::solve::Plan;
use tare_core::{LossFrom, PairId, Rng, StateId};

use crate::Task;
use crate::evidence::Counts;
use crate::probes::{HARMLESS, Lanes, add, mean_square, noise, openness};

const PROBES: usize = 16;
/// With more states × steps than this, the probes would take too much memory.
const MOST_ENTRIES: usize = 5_000_000;

pub(crate) struct Stages<'a> {
    counts: &'a Counts,
    plan: &'a Plan,
    task: &'a Task<'a>,
    unit: f64,
    /// Draws of the error of each pair's mean.
    own: Vec<Lanes<PROBES>>,
    /// The errors that those leave in the values, at each step and at the horizon.
    errors: Vec<Vec<Lanes<PROBES>>>,
}

impl<'a> Stages<'a> {
    pub fn new(
        counts: &'a Counts,
        plan: &'a Plan,
        task: &'a Task<'a>,
        (variances, unit): (&[f32], f64),
        rng: &mut Rng,
    ) -> Option<Self> {
        let (steps, states) = (plan.choices().steps(), counts.mdp().layout().state_count());
        if steps * states > MOST_ENTRIES {
            return None;
        }
        let own = variances.iter().map(|variance| noise(variance.sqrt(), rng)).collect();
        let mut stages =
            Self { counts, plan, task, unit, own, errors: vec![vec![[0.0; PROBES]; states]; steps + 1] };
        for step in (0..steps).rev() {
            for state in stages.states() {
                stages.errors[step][state] = stages.error(plan.choices().given(step)[state], step);
            }
        }
        Some(stages)
    }

    fn states(&self) -> impl Iterator<Item = StateId> + use<> {
        (0..self.counts.mdp().live_states()).map(StateId::new)
    }

    fn onward(&self, pair: PairId) -> impl Iterator<Item = (StateId, f32)> {
        self.counts.mdp().successors(pair).map(|(next, chance)| (next, (self.task.gamma() * chance) as f32))
    }

    /// The error of a pair's value at one step.
    fn error(&self, pair: PairId, step: usize) -> Lanes<PROBES> {
        let mut error = self.own[pair];
        self.onward(pair).for_each(|(next, weight)| add(&mut error, weight, &self.errors[step + 1][next]));
        error
    }

    fn variance(&self, state: StateId, rival: PairId, step: usize) -> f32 {
        let mut moved = self.error(rival, step);
        add(&mut moved, -1.0, &self.errors[step][state]);
        mean_square(&moved)
    }

    /// The variance of each pair's gap at the first step.
    pub fn first_variances(&self) -> Vec<f32> {
        let of_state =
            |state| self.counts.mdp().layout().pairs(state).map(move |pair| self.variance(state, pair, 0));
        self.states().flat_map(of_state).collect()
    }

    pub fn importance(&self, rng: &mut Rng) -> Vec<f32> {
        let (mdp, states) = (self.counts.mdp(), self.errors[0].len());
        let is_from_start = self.task.loss_from == LossFrom::Start;
        let harmless = HARMLESS * self.task.epsilon.unwrap_or(0.0) / (self.errors.len() as f64).sqrt();
        let mut mass: Vec<_> = self
            .counts
            .at_start(&self.task.start.chances)
            .iter()
            .map(|&mass| if is_from_start { mass as f32 } else { 1.0 })
            .collect();
        let (mut pull, mut totals) = (vec![[0.0; PROBES]; states], vec![[0.0; PROBES]; self.own.len()]);
        let mut chances = Vec::new();
        for step in 0..self.plan.choices().steps() {
            let (now, ahead) = (self.plan.values_at(step), self.plan.values_at(step + 1));
            let mass_now = std::mem::replace(&mut mass, vec![0.0; states]);
            let pull_now = std::mem::replace(&mut pull, vec![[0.0; PROBES]; states]);
            for state in self.states() {
                let (chosen, mut on_chosen) = (self.plan.choices().given(step)[state], pull_now[state]);
                let stake = if is_from_start { mass_now[state] } else { mass_now[state].sqrt() };
                let mut carry = |pair: PairId, probe: &Lanes<PROBES>| {
                    add(&mut totals[pair], 1.0, probe);
                    self.onward(pair).for_each(|(next, weight)| add(&mut pull[next], weight, probe));
                };
                chances.clear();
                chances.push((chosen, 1.0));
                for rival in mdp.layout().pairs(state).filter(|&pair| pair != chosen && stake > 1e-10) {
                    let variance = self.variance(state, rival, step);
                    let gap = now[state] - mdp.reward()[rival] - self.task.gamma() * mdp.expect(rival, ahead);
                    if variance.is_normal() {
                        let open = openness(((gap + harmless) / self.unit) as f32, variance);
                        let probe = noise((stake * open / variance.sqrt()).sqrt(), rng);
                        carry(rival, &probe);
                        add(&mut on_chosen, -1.0, &probe);
                        chances.push((rival, open));
                    }
                }
                carry(chosen, &on_chosen);
                // The mass also takes each rival, as often as that might be the better.
                let total: f32 = chances.iter().map(|chance| chance.1).sum();
                for &(pair, chance) in chances.iter().filter(|_| stake > 1e-10) {
                    self.onward(pair)
                        .for_each(|(next, weight)| mass[next] += mass_now[state] * weight * chance / total);
                }
            }
        }
        totals.iter().map(mean_square).collect()
    }
}
