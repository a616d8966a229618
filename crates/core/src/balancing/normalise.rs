//! Solves a known model by a law.

use crate::balance::Balancing;
use crate::law::Law;
use crate::solve::{Accuracy, Plan, Solver};
use crate::text::{grouped, significant};
use crate::{Error, Result, StateId, extremes, norm};

/// Stands in for 1/(1 − γ) at γ = 1.
const UNDISCOUNTED_HORIZON: f64 = 1e3;
/// The accuracy follows the largest reward collected, but at most this many times the smallest there is.
const WIDEST_SCALE: f64 = 1e4;
/// A value that is off by this many times the accuracy wanted, and by this share of itself, is wrong.
const LEEWAY: f64 = 1e4;
const RELATIVE_LEEWAY: f64 = 1e-7;

/// Balances under a law until the reward is normal. Returns the plan and the rounds taken.
///
/// y = 0 does not single out the optimum at γ = 1, nor where rounding has eaten the smaller rewards. So the law
/// is held against the `exact` answer.
pub fn normalise(solver: &Solver<'_>, law: &dyn Law, max_rounds: u64, exact: &Plan) -> Result<(Plan, u64)> {
    let Solver { mdp, gamma, .. } = *solver;
    let layout = mdp.layout();
    law.accepts(gamma, layout.state_count(), layout.pair_count())?;
    let horizon = if gamma < 1.0 { 1.0 / (1.0 - gamma) } else { UNDISCOUNTED_HORIZON };
    let target = solver.target(&layout.greedy(solver.reward));
    let target = target.min(WIDEST_SCALE * solver.tolerance * solver.finest_reward());
    let estimates = vec![mdp.clone(); law.estimates()];
    let mut balance = Balancing::new(solver.reward.to_vec(), layout.state_count(), gamma);
    balance.shift();
    let distance = loop {
        let distance = balance.output_norm(layout) * horizon;
        let sizes = balance.total.iter().map(|total| total.abs()).filter(|&size| size > 0.0);
        if distance <= target.max(f64::EPSILON * extremes(sizes).0.min(norm(&balance.total))) {
            break distance;
        }
        if balance.rounds >= max_rounds {
            return Err(Error::failed(format!(
                "the law `{}` has not converged after {} rounds: the values may still be off by {}. \
                 Raise --max-rounds, or leave out --law for the fastest method",
                law.name(),
                grouped(max_rounds),
                significant(distance, 3),
            )));
        }
        solver.context.interrupt.check()?;
        balance.round(law, mdp, &estimates)?;
    };
    let Balancing { reward: advantages, total: values, rounds, .. } = balance;
    let error = |state: StateId| (values[state] - exact.values[state]).abs();
    let allowed =
        |state| LEEWAY * (target + exact.accuracy.at(state)) + RELATIVE_LEEWAY * exact.values[state].abs();
    if let Some(state) = layout.states().find(|&state| error(state) > allowed(state)) {
        let cause = if gamma < 1.0 { "among rewards of such different sizes" } else { "at gamma 1" };
        let message = format!("{cause} the law `{}` settles on a wrong value; leave out --law", law.name());
        return Err(Error::failed(message).at_state(state));
    }
    let policy = if gamma < 1.0 {
        layout.states().map(|state| layout.best(state, &advantages, distance / horizon)).collect()
    } else {
        exact.policy.clone()
    };
    let accuracy = Accuracy::uniform(exact.accuracy.overall + extremes(layout.states().map(error)).1);
    Ok((Plan { policy, values, advantages, accuracy, ..Plan::default() }, rounds))
}
