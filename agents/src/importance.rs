//! For each pair, how much a unit of variance in its mean adds to the loss to be expected.
//!
//! A rival's noise moves its own gap. The noise of a chosen pair moves values, and through them every gap
//! upstream. Both effects are measured by random probes, forwards and then backwards, and not by a matrix.

use tare_core::solve::Plan;
use tare_core::{Context, LossFrom, Mdp, PairId, Rng, StateId, extremes};

use crate::evidence::Counts;
use crate::probes::{HARMLESS, Lanes, ProbeSolver, add, mean_square, noise, openness};
use crate::staged::Stages;
use crate::{LARGE, Task};

/// The most transitions to visit in following the start's mass, and the most passes.
const REACH_WORK: usize = 2_000_000;
const REACH_PASSES: usize = 30;

/// The importance of each pair. `errors` has the variance of each pair's mean, and the unit whose square that is in.
pub(crate) fn of(
    counts: &Counts,
    plan: &Plan,
    task: &Task<'_>,
    errors: (&[f32], f64),
    rng: &mut Rng,
) -> Vec<f32> {
    match task.objective.horizon() {
        Some(_) => Stages::new(counts, plan, task, errors, rng)
            .map_or(vec![1.0; errors.0.len()], |stages| stages.importance(rng)),
        None if errors.0.len() > LARGE => Gaps::new(counts, plan, task, errors).importance::<4>(rng),
        None => Gaps::new(counts, plan, task, errors).importance::<16>(rng),
    }
}

/// The variance of each pair's gap to the best of its state, in that unit squared.
pub(crate) fn gap_variances(
    counts: &Counts,
    plan: &Plan,
    task: &Task<'_>,
    errors: (&[f32], f64),
    rng: &mut Rng,
) -> Vec<f32> {
    let staged = task.objective.horizon().and_then(|_| Stages::new(counts, plan, task, errors, rng));
    match staged {
        Some(stages) => stages.first_variances(),
        None if errors.0.len() > LARGE => Gaps::new(counts, plan, task, errors).variances::<4>(rng),
        None => Gaps::new(counts, plan, task, errors).variances::<32>(rng),
    }
}

/// The decisions of a plan, and the noise that might overturn them.
struct Gaps<'a> {
    counts: &'a Counts,
    mdp: &'a Mdp,
    plan: &'a Plan,
    task: &'a Task<'a>,
    /// The variance of each pair's mean, in `unit` squared.
    variances: &'a [f32],
    unit: f64,
    probes: ProbeSolver,
}

impl<'a> Gaps<'a> {
    pub fn new(
        counts: &'a Counts,
        plan: &'a Plan,
        task: &'a Task<'a>,
        (variances, unit): (&'a [f32], f64),
    ) -> Self {
        let probes = ProbeSolver::new(counts.mdp(), &plan.policy, task.gamma());
        Self { counts, mdp: counts.mdp(), plan, task, variances, unit, probes }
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

    /// The variance of a rival's gap, given the errors of the values.
    #[inline]
    fn variance<const N: usize>(&self, state: StateId, rival: PairId, errors: &[Lanes<N>]) -> f32 {
        let mut moved = errors[state];
        self.onward(rival).for_each(|(next, weight)| add(&mut moved, -weight, &errors[next]));
        mean_square(&moved) + self.own_error(rival)
    }

    fn variances<const N: usize>(&self, rng: &mut Rng) -> Vec<f32> {
        let errors = &self.value_errors::<N>(rng);
        self.of_each_pair(errors, |state, pair| self.variance(state, pair, errors))
    }

    /// A figure for each pair, which reads the errors of its next states.
    fn of_each_pair<const N: usize>(
        &self,
        errors: &[Lanes<N>],
        figure: impl Fn(StateId, PairId) -> f32 + Sync,
    ) -> Vec<f32> {
        let (layout, states, figure) = (self.mdp.layout(), self.mdp.live_states(), &figure);
        let blocks = self.task.context.map((0..states).step_by(Context::BLOCK), |_, first| {
            let block = (first..states.min(first + Context::BLOCK)).map(StateId::new);
            let block = block.inspect(|&state| self.mdp.prefetch(layout.range(state), errors));
            block
                .flat_map(|state| layout.pairs(state).map(move |pair| figure(state, pair)))
                .collect::<Vec<_>>()
        });
        blocks.concat()
    }

    /// How much each state's decision counts.
    fn stakes<const N: usize>(&self, errors: &[Lanes<N>]) -> Vec<f32> {
        let states = self.mdp.live_states();
        if self.task.loss_from == LossFrom::Start && !self.task.objective.is_average() {
            return self.reach(errors);
        }
        // The worst state lies between all of them and any one. In the long run, all share one fate.
        let power = if self.task.objective.is_average() { 1.0 } else { 0.5 };
        self.probes.visits(vec![[1.0]; states]).iter().map(|[visits]| visits.powf(power)).collect()
    }

    /// The visits from the start of a policy that also takes each rival, as often as it might be the better.
    fn reach<const N: usize>(&self, errors: &[Lanes<N>]) -> Vec<f32> {
        let (layout, states) = (self.mdp.layout(), self.mdp.live_states());
        let mut shares = Vec::with_capacity(self.variances.len());
        for state in self.states() {
            let chance = |pair| {
                openness(
                    (self.plan.advantages[pair] / self.unit) as f32,
                    self.variance(state, pair, errors).max(f32::MIN_POSITIVE),
                )
            };
            shares.extend(layout.pairs(state).map(chance));
            let total: f32 = shares[layout.range(state)].iter().sum();
            shares[layout.range(state)].iter_mut().for_each(|share| *share /= total.max(1.0));
        }
        let mut mass: Vec<_> =
            self.counts.at_start(&self.task.start.chances).iter().map(|&mass| mass as f32).collect();
        let mut visits = vec![0.0; states];
        for _ in 0..(REACH_WORK / self.mdp.next().len()).clamp(2, REACH_PASSES) {
            for state in (0..states).chain((0..states).rev()).map(StateId::new) {
                let moved = std::mem::take(&mut mass[state]);
                visits[state] += moved;
                for pair in layout.pairs(state).filter(|&pair| moved * shares[pair] > 1e-20) {
                    self.onward(pair).for_each(|(next, weight)| mass[next] += moved * shares[pair] * weight);
                }
            }
        }
        visits
    }

    /// Forwards: how far that noise moves each rival's gap, and so how much the rival matters. At most 1.
    fn rival_weights<const N: usize>(&self, errors: &[Lanes<N>]) -> Vec<f32> {
        let harmless = HARMLESS * self.task.epsilon.unwrap_or(0.0);
        let stakes = self.stakes(errors);
        let weight = |state: StateId, pair: PairId| {
            if pair == self.plan.policy[state] {
                return 0.0;
            }
            let variance = self.variance(state, pair, errors);
            let gap = ((harmless - self.plan.advantages[pair]) / self.unit) as f32;
            if variance.is_normal() { stakes[state] / variance.sqrt() * openness(gap, variance) } else { 0.0 }
        };
        let mut weights = self.of_each_pair(errors, weight);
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
