//! Modified policy iteration with the span shift, in parallel.
//!
//! With outputs between `low` and `high`, the optimal values lie between `low` and `high` times the
//! horizon above the present ones. So only the outputs' *span* has to shrink, and that goes at the
//! model's mixing rate, however close γ is to 1.

use super::{FLOOR, Plan, Solver, widest};
use crate::{Context, PairId, Result, StateId, extremes, norm};

/// The most sweeps of one policy. A model that needs more mixes too slowly for this method.
const SWEEPS: usize = 60;

/// One block of a policy's rows, copied together so that sweeps read memory in order.
#[derive(Default)]
struct Rows {
    reward: Vec<f64>,
    lengths: Vec<u32>,
    next: Vec<StateId>,
    probability: Vec<f64>,
}

impl Rows {
    fn fill(&mut self, solver: &Solver<'_>, policy: &[PairId]) {
        self.reward.clear();
        self.lengths.clear();
        self.next.clear();
        self.probability.clear();
        for &pair in policy {
            let row = solver.mdp.row(pair);
            self.reward.push(solver.reward[pair]);
            self.lengths.push(row.len() as u32);
            self.next.extend(solver.mdp.next()[row.clone()].iter().copied());
            self.probability.extend(solver.probability[row].iter().copied());
        }
    }

    /// Writes the block's new values, and returns the range of their changes.
    fn sweep(&self, gamma: f64, values: &[f64], first: usize, new: &mut [f64]) -> (f64, f64) {
        let mut start = 0;
        for ((new, reward), &length) in new.iter_mut().zip(&self.reward).zip(&self.lengths) {
            let row = start..start + length as usize;
            start = row.end;
            let terms = self.next[row.clone()].iter().zip(&self.probability[row]);
            *new = reward
                + gamma * terms.fold(0.0, |sum, (&next, probability)| sum + probability * values[next]);
        }
        extremes(new.iter().zip(&values[first..]).map(|(new, old)| new - old))
    }
}

/// Sweeps of one policy after another, in buffers that are kept between them.
struct Sweeper<'a> {
    solver: &'a Solver<'a>,
    blocks: Vec<Rows>,
    spare: Vec<f64>,
}

impl<'a> Sweeper<'a> {
    fn new(solver: &'a Solver<'a>) -> Self {
        let states = solver.layout().state_count();
        let blocks = (0..states.div_ceil(Context::BLOCK)).map(|_| Rows::default()).collect();
        Self { solver, blocks, spare: vec![0.0; states] }
    }

    /// Sweeps until the changes span at most `goal`, and returns their range; `None` if that is out of reach.
    fn run(&mut self, policy: &[PairId], values: &mut Vec<f64>, goal: f64) -> Option<(f64, f64)> {
        let solver = self.solver;
        let pieces = self.blocks.iter_mut().zip(policy.chunks(Context::BLOCK));
        solver.context.map(pieces, |_, (rows, policy)| rows.fill(solver, policy));
        for _ in 0..SWEEPS {
            let (low, high) = widest(solver.context.blocks(&mut self.spare, |first, new| {
                self.blocks[first / Context::BLOCK].sweep(solver.gamma, values, first, new)
            }));
            std::mem::swap(values, &mut self.spare);
            if high - low <= goal {
                return Some((low, high));
            }
        }
        None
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

/// The optimal plan, or `None` if the sweeps stall; `values` then holds how far they came.
pub(super) fn solve(solver: &Solver<'_>, values: &mut Vec<f64>) -> Result<Option<Plan>> {
    const ROUNDS: usize = 30;
    let (layout, leak) = (solver.layout(), 1.0 - solver.gamma);
    let mut advantages = vec![0.0; layout.pair_count()];
    let mut output = vec![0.0; layout.state_count()];
    let mut policy = vec![PairId(u32::MAX); layout.state_count()];
    let mut sweeper = Sweeper::new(solver);
    let mut target = 0.0;
    for round in 0..ROUNDS {
        solver.context.interrupt.check()?;
        let (low, high) = solver.balance(values, &mut advantages, &mut output);
        let rounding = FLOOR * norm(&*values).max(high.abs());
        let changes = solver.context.blocks(&mut policy, |first, policy| {
            let chosen = (first..).map(|state| layout.best(StateId::new(state), &advantages, rounding));
            policy
                .iter_mut()
                .zip(chosen)
                .map(|(old, new)| usize::from(std::mem::replace(old, new) != new))
                .sum()
        });
        let changed = changes.iter().sum::<usize>() as f64 / policy.len() as f64;
        if round == 0 || high - low <= (2.0 * target * leak).max(rounding) {
            target = solver.target(&policy);
        }
        let (constant, error) = shift(solver, (low, high));
        if error <= target || high - low <= rounding {
            values.iter_mut().for_each(|value| *value += constant);
            advantages.iter_mut().for_each(|advantage| *advantage -= constant * leak);
            let accuracy = error + f64::EPSILON * norm(&*values) / leak;
            return Ok(Some(Plan { policy, values: std::mem::take(values), advantages, accuracy }));
        }
        values.iter_mut().zip(&output).for_each(|(value, output)| *value += output);
        // A policy that is still changing is not worth evaluating closely.
        let goal = ((high - low) * (0.1 * changed).max(1e-5)).max(target * leak).max(rounding);
        if sweeper.run(&policy, values, goal).is_none() {
            break;
        }
    }
    Ok(None)
}

/// Whether sweeps alone brought `values` within `target` of the policy's.
pub(super) fn evaluate(solver: &Solver<'_>, policy: &[PairId], values: &mut Vec<f64>, target: f64) -> bool {
    let goal = (target * (1.0 - solver.gamma)).max(FLOOR * norm(&*values));
    let Some(range) = Sweeper::new(solver).run(policy, values, goal) else { return false };
    let constant = solver.gamma * shift(solver, range).0;
    values.iter_mut().for_each(|value| *value += constant);
    true
}
