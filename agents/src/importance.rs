//! For each pair, how much a unit of variance in its mean adds to the loss to be expected.
//!
//! A rival's noise moves its own gap. The noise of a chosen pair moves values, and through them every gap
//! upstream. Both effects are measured by random probes, forwards and then backwards, and not by a matrix.

use tare_core::solve::Plan;
use tare_core::{Context, Mdp, PairId, Rng, StateId, extremes};

use crate::Task;
use crate::evidence::Counts;
use crate::probes::{Lanes, ProbeSolver, add, mean_square, noise};

/// A decision that could cost no more than this share of ε is as good as made.
const HARMLESS: f64 = 0.25;

/// The decisions of a plan, and the noise that might overturn them.
pub(crate) struct Gaps<'a> {
    mdp: &'a Mdp,
    plan: &'a Plan,
    task: &'a Task<'a>,
    /// The variance of each pair's mean, in `unit` squared.
    variances: &'a [f32],
    unit: f64,
    probes: ProbeSolver,
}

/// How open a decision is: 1 at a tie, and falling as the fourth power of the gap in standard errors.
fn openness(gap: f32, variance: f32) -> f32 {
    (1.0 + gap * gap / variance / 4.0).powi(-2)
}

impl<'a> Gaps<'a> {
    pub fn new(
        counts: &'a Counts,
        plan: &'a Plan,
        task: &'a Task<'a>,
        variances: &'a [f32],
        unit: f64,
    ) -> Self {
        let probes = ProbeSolver::new(counts.mdp(), &plan.policy, task.gamma());
        Self { mdp: counts.mdp(), plan, task, variances, unit, probes }
    }

    /// The importance of each pair, from `N` probes.
    pub fn importance<const N: usize>(&self, rng: &mut Rng) -> Vec<f32> {
        let errors = self.value_errors::<N>(rng);
        let mut weights = self.rival_weights(&errors);
        for (state, pull) in self.states().zip(self.pull_on_gaps(&weights, errors, rng)) {
            weights[self.plan.policy[state]] = mean_square(&pull);
        }
        weights
    }

    fn states(&self) -> impl Iterator<Item = StateId> + use<> {
        (0..self.mdp.live_states()).map(StateId::new)
    }

    /// The live next states of a pair, with their discounted probabilities.
    fn onward(&self, pair: PairId) -> impl Iterator<Item = (StateId, f32)> {
        let (end, gamma) = (self.mdp.end(), self.task.gamma());
        let live = self.mdp.successors(pair).filter(move |&(next, _)| Some(next) != end);
        live.map(move |(next, probability)| (next, (gamma * probability) as f32))
    }

    /// The variance of a pair's mean.
    fn own_error(&self, pair: PairId) -> f32 {
        self.variances[pair]
    }

    /// Draws of the error that sampling noise leaves in each state's value.
    fn value_errors<const N: usize>(&self, rng: &mut Rng) -> Vec<Lanes<N>> {
        let own = self.states().map(|state| noise(self.own_error(self.plan.policy[state]).sqrt(), rng));
        self.probes.values(&own.collect::<Vec<_>>())
    }

    /// Forwards: how far that noise moves each rival's gap, and so how much the rival matters. At most 1.
    fn rival_weights<const N: usize>(&self, errors: &[Lanes<N>]) -> Vec<f32> {
        let (layout, states) = (self.mdp.layout(), self.mdp.live_states());
        let harmless = HARMLESS * self.task.epsilon.unwrap_or(0.0);
        let occupancy = self.probes.visits(vec![[1.0]; states]);
        let weight = |state: StateId, pair: PairId| {
            if pair == self.plan.policy[state] {
                return 0.0;
            }
            let mut moved = errors[state];
            self.onward(pair).for_each(|(next, weight)| add(&mut moved, -weight, &errors[next]));
            let variance = mean_square(&moved) + self.own_error(pair);
            let gap = ((harmless - self.plan.advantages[pair]) / self.unit) as f32;
            if variance.is_normal() {
                occupancy[state][0].sqrt() / variance.sqrt() * openness(gap, variance)
            } else {
                0.0
            }
        };
        let blocks = self.task.context.map((0..states).step_by(Context::BLOCK), |_, first| {
            let block = (first..states.min(first + Context::BLOCK)).map(StateId::new);
            let block = block.inspect(|&state| self.mdp.prefetch(layout.range(state), errors));
            block
                .flat_map(|state| layout.pairs(state).map(move |pair| weight(state, pair)))
                .collect::<Vec<_>>()
        });
        let mut weights = blocks.concat();
        let largest = extremes(weights.iter().map(|&weight| f64::from(weight))).1.max(1e-30) as f32;
        weights.iter_mut().for_each(|weight| *weight /= largest);
        weights
    }

    /// Backwards: how much the noise in each state's value moves the open gaps. `pull` is a buffer.
    fn pull_on_gaps<const N: usize>(
        &self,
        weights: &[f32],
        mut pull: Vec<Lanes<N>>,
        rng: &mut Rng,
    ) -> Vec<Lanes<N>> {
        let layout = self.mdp.layout();
        pull.fill([0.0; N]);
        for state in self.states() {
            self.mdp.prefetch(layout.range(state), &pull);
            for rival in layout.pairs(state).filter(|&pair| pair != self.plan.policy[state]) {
                let probe = noise(weights[rival].sqrt(), rng);
                add(&mut pull[state], -1.0, &probe);
                self.onward(rival).for_each(|(next, weight)| add(&mut pull[next], weight, &probe));
            }
        }
        self.probes.visits(pull)
    }
}
