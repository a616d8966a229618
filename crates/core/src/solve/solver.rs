//! A model to solve, and what every method of solving it shares.

use crate::{Context, Error, Layout, Mdp, PairId, StateId, extremes, norm};

/// The default accuracy of values, as a share of the rewards' scale.
pub const TOLERANCE: f64 = 1e-11;

/// A residual this small beside the values is rounding, and no iteration will remove it.
pub(super) const FLOOR: f64 = 8.0 * f64::EPSILON;

/// The optimal policy, and the accuracy of the values that go with it.
pub(super) type Solved = (Vec<PairId>, f64);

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

    /// The accuracy wanted, in the rewards' units. A huge penalty that the policy avoids does not loosen it.
    pub fn target(&self, policy: &[PairId]) -> f64 {
        let collected = norm(policy.iter().map(|&pair| &self.reward[pair]));
        self.tolerance * if collected > 0.0 { collected } else { self.finest_reward() }
    }

    /// The size of the smallest reward that is not 0, or 0 if all are.
    pub fn finest_reward(&self) -> f64 {
        let sizes =
            self.reward.iter().map(|&reward| if reward == 0.0 { f64::INFINITY } else { reward.abs() });
        Some(extremes(sizes).0).filter(|finest| finest.is_finite()).unwrap_or(0.0)
    }

    pub(super) fn layout(&self) -> &'a Layout {
        self.mdp.layout()
    }

    #[inline]
    pub(super) fn successors(&self, pair: PairId) -> impl Iterator<Item = (StateId, f64)> + Clone + 'a {
        let row = self.mdp.row(pair);
        self.mdp.next()[row.clone()].iter().copied().zip(self.probability[row].iter().copied())
    }

    #[inline]
    pub(super) fn q(&self, pair: PairId, values: &[f64]) -> f64 {
        let ahead =
            self.successors(pair).fold(0.0, |sum, (next, probability)| sum + probability * values[next]);
        self.reward[pair] + self.gamma * ahead
    }
}

pub(super) fn widest(ranges: Vec<(f64, f64)>) -> (f64, f64) {
    extremes(ranges.into_iter().flat_map(<[f64; 2]>::from))
}

pub(super) fn overflow() -> Error {
    Error::input("the values are too large for 64-bit numbers; give the rewards in larger units")
}
