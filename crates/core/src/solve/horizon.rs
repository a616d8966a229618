//! A finite horizon, by backward induction on one model.

use super::{Accuracy, FLOOR, Plan, Solver, overflow};
use crate::text::grouped;
use crate::{Error, PairId, Result, StateId, norm};

/// A policy has at most this many entries, one for each state and step. Each takes 12 bytes.
const MOST_ENTRIES: usize = 50_000_000;

/// Refuses a horizon whose policy would be too large.
pub fn admit_horizon(steps: usize, states: usize) -> Result<()> {
    if steps.saturating_mul(states) <= MOST_ENTRIES {
        return Ok(());
    }
    let [steps, states, most] = [steps, states, MOST_ENTRIES].map(|count| grouped(count as u64));
    Err(Error::input(format!(
        "a horizon of {steps} steps in {states} states is past the limit of {most} states × steps; \
         for so long a time, use --objective average or a --gamma"
    )))
}

/// The plan that takes the `fixed` pair of a state at a step, or the best where there is none.
pub(super) fn induct(
    solver: &Solver<'_>,
    steps: usize,
    fixed: impl Fn(StateId, usize) -> Option<PairId>,
) -> Result<Plan> {
    let (layout, states) = (solver.layout(), solver.layout().state_count());
    admit_horizon(steps, solver.mdp.live_states())?;
    let (mut policy, mut values) = (vec![PairId(0); steps * states], vec![0.0; (steps + 1) * states]);
    // The sum of the sizes of all that a value is made of, which its rounding follows.
    let (mut sizes, mut sizes_ahead) = (vec![0.0; states], vec![0.0; states]);
    for (state, &closing) in solver.closing.iter().enumerate().take(solver.mdp.live_states()) {
        (values[steps * states + state], sizes[state]) = (closing, closing.abs());
    }
    for step in (0..steps).rev() {
        solver.context.interrupt.check()?;
        std::mem::swap(&mut sizes, &mut sizes_ahead);
        let (now, ahead) = values[step * states..].split_at_mut(states);
        for state in layout.states() {
            let (pair, value) = fixed(state, step)
                .map_or_else(|| best(solver, state, ahead), |pair| (pair, solver.q(pair, ahead)));
            (policy[step * states + state.index()], now[state]) = (pair, value);
            let onward: f64 =
                solver.successors(pair).map(|(next, probability)| probability * sizes_ahead[next]).sum();
            sizes[state] = solver.reward[pair].abs() + solver.gamma * onward;
        }
    }
    if !norm(&sizes).is_finite() {
        return Err(overflow());
    }
    let advantages = solver.advantages(&values[..states], &values[states..], &[]);
    let first = (policy.drain(..states).collect(), values.drain(..states).collect());
    sizes.iter_mut().for_each(|size| *size *= FLOOR * (steps as f64).sqrt());
    let accuracy = Accuracy::by_state(sizes);
    Ok(Plan {
        policy: first.0,
        values: first.1,
        advantages,
        accuracy,
        later_policy: policy,
        later_values: values,
        ..Plan::default()
    })
}

/// The best pair for whoever chooses in a state, and its value.
#[inline]
pub(super) fn best(solver: &Solver<'_>, state: StateId, ahead: &[f64]) -> (PairId, f64) {
    best_by(solver, state, |pair| solver.q(pair, ahead))
}

/// The same, by any worth of a pair.
#[inline]
pub(super) fn best_by(solver: &Solver<'_>, state: StateId, worth: impl Fn(PairId) -> f64) -> (PairId, f64) {
    let scored = solver.layout().pairs(state).map(|pair| (pair, worth(pair)));
    let better = |best: (PairId, f64), other: (PairId, f64)| {
        if solver.mdp.sign(state) * (other.1 - best.1) > FLOOR * best.1.abs() { other } else { best }
    };
    scored.reduce(better).expect("a state has a pair")
}
