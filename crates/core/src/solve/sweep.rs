//! Balancing with inputs that sweeps of the greedy policy find: modified policy iteration, in parallel.
//!
//! With outputs between `low` and `high`, the optimal values lie between `low` and `high` times the
//! horizon above the present ones. So only the outputs' *span* has to shrink, and that goes at the
//! model's mixing rate, however close γ is to 1.

use super::slices::{LANES, Precision, Slices, lanes};
use super::{FLOOR, Residuals, Solved, Solver, widest};
use crate::{Context, PairId, Result, StateId, extremes, norm, prefetch};

/// The most sweeps for one input. A model that needs more mixes too slowly for this method.
const SWEEPS: usize = 60;

/// Finds inputs, in buffers that are kept from one to the next.
struct Sweeper<'a, T> {
    solver: &'a Solver<'a>,
    blocks: Vec<Slices<T>>,
    /// The latest input is this many times `input`, so that single precision never leaves its range.
    unit: f64,
    input: Vec<[T; LANES]>,
    spare: Vec<[T; LANES]>,
    output: Vec<[T; LANES]>,
}

/// What all numbers of a range have in common. Only a constant input acts on that, so sweeps leave it out.
fn common((low, high): (f64, f64)) -> f64 {
    low.max(high.min(0.0))
}

impl<'a, T: Precision> Sweeper<'a, T> {
    fn new(solver: &'a Solver<'a>) -> Self {
        let states = solver.layout().state_count();
        let blocks = (0..states.div_ceil(Context::BLOCK)).map(|_| Slices::default()).collect();
        let [input, spare, output] = [(); 3].map(|()| vec![[T::default(); LANES]; states.div_ceil(LANES)]);
        Self { solver, blocks, unit: 1.0, input, spare, output }
    }

    /// Adds to `values` an input that brings the span of a policy's outputs down to `goal`, or as far as
    /// the precision reaches. Returns false if the sweeps stall before that.
    fn run(&mut self, policy: &[PairId], output: &[f64], goal: f64, values: &mut [f64]) -> bool {
        const SLICES: usize = Context::BLOCK / LANES;
        let (solver, (low, high)) = (self.solver, extremes(output.iter().copied()));
        let level = common((low, high));
        self.unit = (high - level).max(level - low);
        for (scaled, output) in self.output.iter_mut().zip(output.chunks(LANES)) {
            *scaled = lanes(output).map(|output| T::rounded((output - level) / self.unit));
        }
        self.input.copy_from_slice(&self.output);
        let pieces = self.blocks.iter_mut().zip(policy.chunks(Context::BLOCK));
        solver.context.map(pieces, |_, (slices, policy)| slices.follow(solver, policy));

        let mut drift = 0.0;
        let settled = (0..SWEEPS).any(|_| {
            let pieces = self.spare.chunks_mut(SLICES).zip(&self.blocks).zip((0..).step_by(SLICES));
            let (low, high) = widest(solver.context.map(pieces, |_, ((new, slices), first)| {
                let own = [&self.output[first..], &self.input[first..]];
                slices.sweep(self.input.as_flattened(), T::rounded(drift), own, new)
            }));
            std::mem::swap(&mut self.input, &mut self.spare);
            drift += common((low, high));
            high - low <= T::REACH.max(goal / self.unit)
        });
        let input = self.input.as_flattened();
        values.iter_mut().zip(input).for_each(|(value, &input)| *value += self.unit * input.into());
        settled
    }
}

/// The constant to add to values whose outputs lie in this range, and how far off they may then be.
/// An end that pays nothing must keep its value of exactly 0, so a model that has one takes no constant.
fn shift(solver: &Solver<'_>, (low, high): (f64, f64)) -> (f64, f64) {
    let is_pinned = solver.mdp.end().is_some() && solver.reward.last() == Some(&0.0);
    let middle = if is_pinned { 0.0 } else { f64::midpoint(low, high) };
    let horizon = 1.0 / (1.0 - solver.gamma);
    (middle * horizon, (high - middle).max(middle - low) * horizon)
}

/// Takes the greedy pair of each state, and returns the share of the states in which that is a change.
fn improve(solver: &Solver<'_>, advantages: &[f64], slack: f64, policy: &mut [PairId]) -> f64 {
    let changes = solver.context.blocks(policy, |first, policy| {
        let chosen = (first..).map(|state| solver.layout().best(StateId::new(state), advantages, slack));
        policy.iter_mut().zip(chosen).map(|(old, new)| usize::from(std::mem::replace(old, new) != new)).sum()
    });
    changes.iter().sum::<usize>() as f64 / policy.len() as f64
}

/// Balances to normal. If the sweeps stall it returns `None`, and only the values are of use.
pub(super) fn solve<T: Precision>(solver: &Solver<'_>, balanced: &mut Residuals) -> Result<Option<Solved>> {
    const ROUNDS: usize = 30;
    let leak = 1.0 - solver.gamma;
    let mut policy = vec![PairId(u32::MAX); balanced.values.len()];
    let mut sweeper = Sweeper::<T>::new(solver);
    // The advantages keep the rounding of every update since they were last reckoned from the rewards.
    let (mut target, mut carried) = (0.0, 0.0);
    for round in 0..ROUNDS {
        solver.context.interrupt.check()?;
        let size = norm(&balanced.values).max(balanced.output_norm());
        if carried > 64.0 * size {
            (*balanced, carried) = (Residuals::by(solver, std::mem::take(&mut balanced.values)), 0.0);
        }
        carried += size;
        let ((low, high), rounding) = (balanced.range, FLOOR * size);
        let changed = improve(solver, &balanced.advantages, rounding, &mut policy);
        if round == 0 || high - low <= (2.0 * target * leak).max(rounding) {
            target = solver.target(&policy);
        }
        let (constant, error) = shift(solver, (low, high));
        if error <= target || high - low <= rounding {
            balanced.values.iter_mut().for_each(|value| *value += constant);
            balanced.advantages.iter_mut().for_each(|advantage| *advantage -= constant * leak);
            return Ok(Some((policy, error + f64::EPSILON * carried.max(norm(&balanced.values)) / leak)));
        }
        // A policy that is still changing is not worth evaluating closely.
        let goal = ((high - low) * (0.1 * changed).max(1e-5)).max(target * leak).max(rounding);
        if !sweeper.run(&policy, &balanced.output, goal, &mut balanced.values) {
            break;
        }
        balanced.update(solver, sweeper.input.as_flattened(), sweeper.unit);
    }
    Ok(None)
}

/// Whether sweeps alone brought `values` within `target` of the policy's.
pub(super) fn evaluate<T: Precision>(
    solver: &Solver<'_>,
    policy: &[PairId],
    values: &mut [f64],
    target: f64,
) -> bool {
    const ROUNDS: usize = 6;
    let (mut sweeper, mut output) = (Sweeper::<T>::new(solver), vec![0.0; values.len()]);
    for _ in 0..ROUNDS {
        let (low, high) = widest(solver.context.blocks(&mut output, |first, output| {
            for (state, output) in (first..).zip(&mut *output) {
                let coming = policy.get(state + 8).map_or(0..0, |&pair| solver.mdp.row(pair));
                prefetch::states(values, solver.mdp.next()[coming].iter().copied());
                *output = solver.q(policy[state], values) - values[state];
            }
            extremes(output.iter().copied())
        }));
        let goal = (target * (1.0 - solver.gamma)).max(FLOOR * norm(&*values).max(high).max(-low));
        if high - low <= goal {
            let constant = solver.gamma * shift(solver, (low, high)).0;
            values.iter_mut().zip(output).for_each(|(value, output)| *value += output + constant);
            return true;
        }
        if !sweeper.run(policy, &output, goal, values) {
            break;
        }
    }
    false
}
