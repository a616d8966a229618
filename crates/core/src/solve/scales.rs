//! Gives each state an accuracy that follows its own scale.
//!
//! One solve is accurate to a share of the largest value anywhere, so a penalty of −10¹⁰ in one state would drown
//! all others. The states that such a solve has resolved are therefore frozen, and the rest are solved again as
//! a model of their own, in which a step to a frozen state pays that state's value and ends.

use super::Solver;
use super::graph::is_free;
use crate::{Layout, Mdp, MdpBuilder, Outcome, PairId, StateId, norm};

/// A value above this share of the largest is never solved again, so that each level makes headway.
const RESOLVED: f64 = 0.01;

/// How far values may be from the true ones.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Accuracy {
    /// In any state.
    pub overall: f64,
    /// In each state, where some are known better than that.
    by_state: Vec<f64>,
}

impl Accuracy {
    /// The same in every state.
    pub fn uniform(overall: f64) -> Self {
        Self { overall, by_state: Vec::new() }
    }

    /// Another in each state.
    pub fn by_state(by_state: Vec<f64>) -> Self {
        Self { overall: norm(&by_state), by_state }
    }

    /// In one state.
    #[inline]
    pub fn at(&self, state: StateId) -> f64 {
        self.by_state.get(state.index()).copied().unwrap_or(self.overall)
    }
}

impl serde::Serialize for Accuracy {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.overall.serialize(serializer)
    }
}

impl<'de> serde::Deserialize<'de> for Accuracy {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        f64::deserialize(deserializer).map(Self::uniform)
    }
}

/// The states whose values are too small for the accuracy so far, as a model of their own.
pub(super) struct Remainder {
    pub states: Vec<StateId>,
    pub mdp: Mdp,
    /// Their values so far, where those are more than noise.
    pub guess: Vec<f64>,
    /// The relative error of the frozen values.
    inherited: f64,
}

impl Remainder {
    /// `None` if all is resolved, or is below `floor`. With a `policy`, only its pairs are kept.
    pub fn of(
        solver: &Solver<'_>,
        values: &[f64],
        error: f64,
        floor: f64,
        policy: Option<&[PairId]>,
    ) -> Option<Self> {
        let largest = norm(values.iter().filter(|value| value.is_finite()));
        // A resolved value has two thirds of the digits that the tolerance asks for.
        let bar = (error / solver.tolerance.powf(2.0 / 3.0)).min(RESOLVED * largest);
        let is_pinned = |state| Some(state) == solver.mdp.end() && solver.reward.last() == Some(&0.0);
        let is_open = |&state: &StateId| values[state].abs() < bar && !is_pinned(state);
        let states: Vec<_> = solver.layout().states().filter(is_open).collect();
        if states.is_empty() || largest <= floor {
            return None;
        }
        let mut position = vec![StateId::END; values.len()];
        states.iter().enumerate().for_each(|(at, &state)| position[state] = StateId::new(at));

        let mut layout = Layout::default();
        let mut builder = MdpBuilder::default();
        let mut row = Vec::new();
        for &state in &states {
            let kept = |&pair: &PairId| policy.is_none_or(|policy| policy[state] == pair);
            layout.push(solver.layout().pairs(state).filter(kept).count());
            for pair in solver.layout().pairs(state).filter(kept) {
                let frozen = solver.successors(pair).filter(|&(next, _)| position[next] == StateId::END);
                let ahead: f64 = frozen.map(|(next, probability)| probability * values[next]).sum();
                let reward =
                    solver.gamma * ahead + if is_free(solver, pair) { 0.0 } else { solver.reward[pair] };
                let outcome = |(next, probability): (StateId, f64)| Outcome {
                    next: position[next],
                    probability,
                    reward,
                };
                row.clear();
                row.extend(solver.successors(pair).map(outcome));
                builder.push(&row);
            }
        }
        let above_noise =
            |&state: &StateId| if values[state].abs() > 10.0 * error { values[state] } else { 0.0 };
        let guess = states.iter().map(above_noise).collect();
        Some(Self { states, mdp: builder.finish(layout), guess, inherited: error / bar })
    }

    pub fn solver<'a>(&'a self, whole: &Solver<'a>) -> Solver<'a> {
        Solver { tolerance: whole.tolerance, ..Solver::new(&self.mdp, whole.gamma, whole.context) }
    }

    /// Puts the remainder's values, which have the accuracy `finer`, in place of the first ones.
    pub fn merge(&self, found: &[f64], finer: &Accuracy, values: &mut [f64], accuracy: &mut Accuracy) {
        accuracy.by_state = vec![accuracy.overall; values.len()];
        for (own, &state) in (0..).map(StateId).zip(&self.states) {
            values[state] = found[own];
            accuracy.by_state[state] =
                accuracy.overall.min(finer.at(own) + self.inherited * found[own].abs());
        }
    }
}
