//! The exact solver, for any γ from 0 to 1.
//!
//! A discounted model first gets sweeps with the span shift, which settle a well-mixed model in a few
//! dozen passes. If they stall, and always at γ = 1, policy iteration takes over.

mod balanced;
mod chain;
mod eliminate;
mod graph;
mod iterate;
mod krylov;
mod slices;
mod sweep;

use serde::{Deserialize, Serialize};

use self::balanced::Balanced;
use self::chain::Chain;
use crate::{Context, Error, Layout, Mdp, PairId, Result, StateId, extremes, norm};

/// The default accuracy of values, as a share of the rewards' scale.
pub const TOLERANCE: f64 = 1e-11;

/// A residual this small beside the values is rounding, and no iteration will remove it.
const FLOOR: f64 = 8.0 * f64::EPSILON;

/// The optimal policy, and the accuracy of the values that go with it.
type Solved = (Vec<PairId>, f64);

/// A policy with its values and advantages.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    /// The chosen pair of each state.
    pub policy: Vec<PairId>,
    /// The value of each state.
    pub values: Vec<f64>,
    /// The advantage of each pair, which is its balanced reward.
    pub advantages: Vec<f64>,
    /// How far the values may be from the optimal ones of the model that was solved.
    pub accuracy: f64,
    /// ‖y‖ under the values that the solver started from.
    #[serde(skip)]
    pub first_output_norm: f64,
}

impl Plan {
    /// The greedy plan of some scores, such as Q-values, beside the states' `values`.
    pub fn greedy(layout: &Layout, scores: &[f64], values: Vec<f64>) -> Self {
        let policy = layout.greedy(scores);
        let gaps = |state: StateId| {
            let best = scores[policy[state]];
            scores[layout.range(state)].iter().map(move |score| score - best)
        };
        let advantages = layout.states().flat_map(gaps).collect();
        Self { policy, values, advantages, ..Self::default() }
    }
}

/// A model to solve. The rewards and the probabilities can be swapped for others of the same shape.
#[derive(Clone, Copy, Debug)]
pub struct Solver<'a> {
    /// Which transitions there are.
    pub mdp: &'a Mdp,
    /// The probability of each transition.
    pub probability: &'a [f64],
    /// The reward of each pair.
    pub reward: &'a [f64],
    /// The discount.
    pub gamma: f64,
    /// The accuracy wanted, as a share of the largest reward that the policy collects.
    pub tolerance: f64,
    /// The workers and the interrupt.
    pub context: &'a Context,
}

impl<'a> Solver<'a> {
    /// The model as it is, to the default accuracy.
    pub fn new(mdp: &'a Mdp, gamma: f64, context: &'a Context) -> Self {
        Self {
            mdp,
            probability: mdp.probability(),
            reward: mdp.reward(),
            gamma,
            tolerance: TOLERANCE,
            context,
        }
    }

    /// An optimal plan. `guess` may hold values of the first states to start from.
    pub fn solve(&self, guess: Option<&[f64]>) -> Result<Plan> {
        let mut balanced = Balanced::by(self, self.starting_values(guess));
        let first_output_norm = balanced.output_norm();
        let sweep = if self.outgrows_cache() { sweep::solve::<f32> } else { sweep::solve::<f64> };
        let swept = if self.gamma < 1.0 { sweep(self, &mut balanced)? } else { None };
        let (policy, accuracy) = swept.map_or_else(|| iterate::solve(self, &mut balanced), Ok)?;
        let Balanced { values, advantages, .. } = balanced;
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

    /// The accuracy wanted, in the rewards' units. A huge penalty that the policy avoids barely loosens it.
    pub fn target(&self, policy: &[PairId]) -> f64 {
        let collected = norm(policy.iter().map(|&pair| &self.reward[pair]));
        self.tolerance * if collected > 0.0 { collected } else { 1e-6 * norm(self.reward) }
    }

    fn layout(&self) -> &'a Layout {
        self.mdp.layout()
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

    #[inline]
    fn successors(&self, pair: PairId) -> impl Iterator<Item = (StateId, f64)> + Clone + 'a {
        let row = self.mdp.row(pair);
        self.mdp.next()[row.clone()].iter().copied().zip(self.probability[row].iter().copied())
    }

    #[inline]
    fn q(&self, pair: PairId, values: &[f64]) -> f64 {
        let ahead =
            self.successors(pair).fold(0.0, |sum, (next, probability)| sum + probability * values[next]);
        self.reward[pair] + self.gamma * ahead
    }
}

fn widest(ranges: Vec<(f64, f64)>) -> (f64, f64) {
    extremes(ranges.into_iter().flat_map(<[f64; 2]>::from))
}

fn overflow() -> Error {
    Error::input("the values are too large for 64-bit numbers; give the rewards in larger units")
}
