//! A model to solve, and what every method of solving it shares.

use crate::{Context, Error, Layout, Mdp, Objective, PairId, StateId, extremes, norm};

/// The default accuracy of values, as a share of the rewards' scale.
pub const TOLERANCE: f64 = 1e-11;

/// A residual this small beside the values is rounding, and no iteration will remove it.
pub(super) const FLOOR: f64 = 8.0 * f64::EPSILON;

/// A pair that leaves its state with a smaller chance than this lingers there.
const LINGERING: f64 = 1e-7;

/// The optimal policy, and the accuracy of the values that go with it.
pub(super) type Solved = (Vec<PairId>, f64);

/// Which steps count.
#[derive(Clone, Copy, Debug)]
pub enum Span<'a> {
    /// All, in a sum.
    Endless,
    /// So many.
    Steps(usize),
    /// All, in their mean.
    Average {
        /// Where an episode that ends starts again.
        start: &'a [(f64, StateId)],
        /// Whether the model is known. If not, it is solved at a discount just below 1.
        is_exact: bool,
    },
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
    /// What the first states are worth when a horizon ends.
    pub closing: &'a [f64],
    /// The discount.
    pub gamma: f64,
    /// Which steps count.
    pub span: Span<'a>,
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
            closing: &mdp.annotations().closing,
            gamma,
            span: Span::Endless,
            tolerance: TOLERANCE,
            context,
        }
    }

    /// A known model under an objective. Its numbers are rewards already.
    pub fn of_known(
        mdp: &'a Mdp,
        objective: Objective,
        start: &'a [(f64, StateId)],
        context: &'a Context,
    ) -> Self {
        let endless =
            if objective.is_average() { Span::Average { start, is_exact: true } } else { Span::Endless };
        Self {
            span: objective.horizon().map_or(endless, Span::Steps),
            ..Self::new(mdp, objective.of_model().gamma(), context)
        }
    }

    /// The same for a model that is made of samples.
    pub fn of_samples(
        mdp: &'a Mdp,
        objective: Objective,
        start: &'a [(f64, StateId)],
        context: &'a Context,
    ) -> Self {
        let mut solver = Self::of_known(mdp, objective, start, context);
        if let Span::Average { is_exact, .. } = &mut solver.span {
            *is_exact = false;
        }
        solver
    }

    /// Each pair's reward, balanced by the values `now` and `ahead`, and less any gains. In a game, it is the reward of whoever chooses.
    pub fn advantages(&self, now: &[f64], ahead: &[f64], gains: &[f64]) -> Vec<f64> {
        let of_state = |state: StateId| {
            let (gain, sign) = (gains.get(state.index()).unwrap_or(&0.0), self.mdp.sign(state));
            self.layout()
                .pairs(state)
                .map(move |pair| sign * (self.q(pair, ahead) - (now[state] + gain * self.mdp.duration(pair))))
        };
        self.layout().states().flat_map(of_state).collect()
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

    /// The same, but a pair that hardly ever leaves its state is taken until it does. Rounding would hide what one step
    /// of it gains.
    #[inline]
    pub(super) fn q_until_left(&self, state: StateId, pair: PairId, values: &[f64]) -> f64 {
        let (mut ahead, mut away) = (0.0, 0.0);
        for (next, probability) in self.successors(pair).filter(|&(next, _)| next != state) {
            (ahead, away) = (ahead + probability * values[next], away + probability);
        }
        let leaves = 1.0 - self.gamma + self.gamma * away;
        if leaves > 0.0 && leaves < LINGERING {
            (self.reward[pair] + self.gamma * ahead) / leaves
        } else {
            self.q(pair, values)
        }
    }
}

pub(super) fn widest(ranges: Vec<(f64, f64)>) -> (f64, f64) {
    extremes(ranges.into_iter().flat_map(<[f64; 2]>::from))
}

pub(super) fn overflow() -> Error {
    Error::input("the values are too large for 64-bit numbers; give the rewards in larger units")
}
