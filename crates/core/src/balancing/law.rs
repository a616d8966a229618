//! Control laws: what chooses each round's input.

use ndarray::{Array1, ArrayView1};

use crate::solve::Solver;
use crate::{Context, Error, Mdp, Result, StateId, extremes};

/// What a law sees of one round. Where episodes end, the end is the last state and the last pair.
#[derive(Debug)]
pub struct Round<'a> {
    pub(crate) number: u64,
    pub(crate) gamma: f64,
    pub(crate) reward: &'a [f64],
    pub(crate) output: &'a [f64],
    pub(crate) model: &'a Mdp,
    pub(crate) estimates: &'a [Mdp],
    pub(crate) notes: &'a mut Notes,
}

/// What a law keeps from round to round. It is stored with the run, so the law itself holds no state.
#[derive(Clone, Debug, Default)]
pub struct Notes {
    /// Whatever the law wants to start the next round from.
    pub memory: Vec<u32>,
    /// The rounds in which the law could not be computed, and `output` stood in.
    pub fallbacks: u64,
}

impl Round<'_> {
    /// The number of this round, from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// The discount.
    pub fn gamma(&self) -> f64 {
        self.gamma
    }

    /// The reward of each pair, R.
    pub fn reward(&self) -> ArrayView1<'_, f64> {
        self.reward.into()
    }

    /// The best reward of each state, y.
    pub fn output(&self) -> ArrayView1<'_, f64> {
        self.output.into()
    }

    /// The state of each pair.
    pub fn owners(&self) -> Vec<StateId> {
        let layout = self.model.layout();
        layout.states().flat_map(|state| layout.pairs(state).map(move |_| state)).collect()
    }

    #[doc(hidden)]
    pub fn scenarios(&mut self) -> (&[Mdp], &mut Notes) {
        (self.estimates, self.notes)
    }
}

/// Chooses the input Δ of each round. Any `Fn(&Round) -> Array1<f64>` is one.
pub trait Law: Send + Sync {
    /// One number a state. An input outside the admissible set ends the run with an error.
    fn input(&self, round: &mut Round<'_>) -> Result<Array1<f64>>;

    /// Its name in results.
    fn name(&self) -> String {
        "custom".to_owned()
    }

    /// Any parameters that its name does not show. A run is resumed only under the same.
    fn parameters(&self) -> String {
        "none".to_owned()
    }

    /// How many further estimates of the transitions it needs each round.
    #[doc(hidden)]
    fn estimates(&self) -> usize {
        0
    }

    /// Refuses, before any sample is drawn, a problem that it cannot work on.
    #[doc(hidden)]
    fn accepts(&self, _gamma: f64, _states: usize, _pairs: usize) -> Result<()> {
        Ok(())
    }
}

impl<F: Fn(&Round<'_>) -> Array1<f64> + Send + Sync> Law for F {
    fn input(&self, round: &mut Round<'_>) -> Result<Array1<f64>> {
        Ok(self(round))
    }
}

/// Δ = V*, which makes the reward normal in one step.
#[derive(Clone, Copy, Debug)]
pub struct Ideal;

impl Law for Ideal {
    fn input(&self, round: &mut Round<'_>) -> Result<Array1<f64>> {
        let context = Context::default();
        let solver = Solver { reward: round.reward, ..Solver::new(round.model, round.gamma, &context) };
        Ok(solver.solve(None)?.values.into())
    }

    fn name(&self) -> String {
        "ideal".to_owned()
    }
}

/// Δ(s) = max over a of R(s,a) / (1 − γ·F(s,a,s)): safe reward balancing, RB-S.
#[derive(Clone, Copy, Debug)]
pub struct Safe;

impl Law for Safe {
    fn input(&self, round: &mut Round<'_>) -> Result<Array1<f64>> {
        let layout = round.model.layout();
        let input = |state| {
            let scaled = layout.pairs(state).map(|pair| {
                let stays = round.model.successors(pair).filter(|&(next, _)| next == state);
                let leaves = 1.0 - round.gamma * stays.map(|(_, probability)| probability).sum::<f64>();
                // At γ = 1 a certain self-loop has no quotient; its reward is what `output` would take.
                if leaves > f64::EPSILON { round.reward[pair] / leaves } else { round.reward[pair] }
            });
            extremes(scaled).1
        };
        Ok(layout.states().map(input).collect())
    }

    fn name(&self) -> String {
        "safe".to_owned()
    }
}

/// Δ = y: full-output feedback. It shrinks ‖y‖ by γ under any estimate; with the true model it is value iteration.
#[derive(Clone, Copy, Debug)]
pub struct Output;

impl Law for Output {
    fn input(&self, round: &mut Round<'_>) -> Result<Array1<f64>> {
        Ok(round.output().to_owned())
    }

    fn name(&self) -> String {
        "output".to_owned()
    }
}

/// Δ = η·y. It shrinks ‖y‖ by 1 − η(1 − γ) under any estimate, and so averages over more of them.
#[derive(Clone, Copy, Debug)]
pub struct Damped(f64);

impl Damped {
    /// The law with step η, which is above 0 and at most 1.
    pub fn new(step: f64) -> Result<Self> {
        if step > 0.0 && step <= 1.0 {
            Ok(Self(step))
        } else {
            Err(Error::input(format!("the damping must be above 0 and at most 1, but is {step}")))
        }
    }
}

impl Law for Damped {
    fn input(&self, round: &mut Round<'_>) -> Result<Array1<f64>> {
        Ok(self.0 * &round.output())
    }

    fn name(&self) -> String {
        format!("damped-{}", self.0)
    }
}

/// Δ = y + γ/(1 − γ)·max y. Under any estimate, the next ‖y‖ is at most γ·(max y − min y).
#[derive(Clone, Copy, Debug)]
pub struct Span;

impl Law for Span {
    fn input(&self, round: &mut Round<'_>) -> Result<Array1<f64>> {
        let (_, largest) = extremes(round.output.iter().copied());
        Ok(&round.output() + round.gamma / (1.0 - round.gamma) * largest)
    }

    fn name(&self) -> String {
        "span".to_owned()
    }

    fn accepts(&self, gamma: f64, _states: usize, _pairs: usize) -> Result<()> {
        if gamma < 1.0 {
            Ok(())
        } else {
            Err(Error::input("the law `span` divides by 1 − gamma, so it does not exist at gamma 1"))
        }
    }
}

crate::record!(Notes {
    "memory" => memory: Vec<u32>,
    "fallbacks" => fallbacks: u64,
});
