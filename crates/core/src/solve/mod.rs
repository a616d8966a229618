//! The exact solver, for any γ from 0 to 1.
//!
//! A discounted model first gets sweeps with the span shift, which settle a well-mixed model in a few
//! dozen passes. If they stall, and always at γ = 1, policy iteration takes over.

mod chain;
mod eliminate;
mod graph;
mod iterate;
mod krylov;
mod linear;
mod plan;
mod residuals;
mod slices;
mod solver;
mod sweep;

use self::chain::Chain;
pub use self::plan::Plan;
use self::residuals::Residuals;
use self::solver::{FLOOR, Solved, overflow, widest};
pub use self::solver::{Solver, TOLERANCE};
use crate::{Context, PairId, Result, StateId};

impl Solver<'_> {
    /// An optimal plan. `guess` may hold values of the first states to start from.
    pub fn solve(&self, guess: Option<&[f64]>) -> Result<Plan> {
        let mut balanced = Residuals::by(self, self.starting_values(guess));
        let first_output_norm = balanced.output_norm();
        let sweep = if self.outgrows_cache() { sweep::solve::<f32> } else { sweep::solve::<f64> };
        let swept = if self.gamma < 1.0 { sweep(self, &mut balanced)? } else { None };
        let (policy, accuracy) = swept.map_or_else(|| iterate::solve(self, &mut balanced), Ok)?;
        let Residuals { values, advantages, .. } = balanced;
        let plan = Plan { policy, values, advantages, accuracy, first_output_norm };
        match plan.values.iter().position(|value| !value.is_finite()) {
            Some(state) => Err(overflow().at_state(StateId::new(state))),
            None => Ok(plan),
        }
    }

    /// The values of a policy for the first states; any later state takes its first action.
    /// At γ = 1, a state from which it may collect rewards for ever has the value −∞.
    pub fn evaluate(&self, policy: &[PairId], guess: Option<&[f64]>) -> Result<Vec<f64>> {
        let layout = self.layout();
        let choice = |state: StateId| policy.get(state.index()).copied().unwrap_or(layout.first(state));
        let policy: Vec<_> = layout.states().map(choice).collect();
        let mut values = self.starting_values(guess);
        let target = self.target(&policy);
        if self.gamma < 1.0 {
            let sweep = if self.outgrows_cache() { sweep::evaluate::<f32> } else { sweep::evaluate::<f64> };
            if !sweep(self, &policy, &mut values, target) {
                Chain::new(self, |state| Some(policy[state]))
                    .solve(&mut values, target * (1.0 - self.gamma))?;
            }
            return Ok(values);
        }
        let fates = graph::Fates::of(self, |state| Some(policy[state]));
        Chain::new(self, |state| (!fates.recurrent[state] && !fates.endless[state]).then(|| policy[state]))
            .solve(&mut values, 0.0)?;
        layout
            .states()
            .filter(|&state| fates.endless[state])
            .for_each(|state| values[state] = f64::NEG_INFINITY);
        Ok(values)
    }

    /// Whether sweeps are to be in single precision. Their time goes to looking up values all over memory.
    fn outgrows_cache(&self) -> bool {
        self.layout().state_count() > 2 * Context::BLOCK
    }

    fn starting_values(&self, guess: Option<&[f64]>) -> Vec<f64> {
        let mut values = vec![0.0; self.layout().state_count()];
        let live = &mut values[..self.mdp.live_states()];
        live.iter_mut().zip(guess.unwrap_or_default()).for_each(|(value, &guess)| {
            *value = if guess.is_finite() { guess } else { 0.0 };
        });
        values
    }
}
