//! What some samples are about.

use tare_core::solve::Solver;
use tare_core::{Context, Layout, LossFrom, Mdp, Objective, Start};

/// The question that the samples are to answer, and how they were drawn.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    /// The states and pairs found so far. It only ever grows.
    pub layout: &'a Layout,
    /// What to achieve.
    pub objective: Objective,
    /// Where the loss is measured.
    pub loss_from: LossFrom,
    /// The start distribution, as far as it is known.
    pub start: &'a Start,
    /// Whether a pair's draws are stratified. What that gains must still be measured.
    pub is_stratified: bool,
    /// The workers and the interrupt.
    pub context: &'a Context,
}

impl<'a> Scope<'a> {
    /// The solver of a model that is made of samples, to the default accuracy.
    pub fn solver(&self, mdp: &'a Mdp) -> Solver<'a> {
        Solver::of_samples(mdp, self.objective, &self.start.chances, self.context)
    }

    /// The discount.
    #[inline]
    pub fn gamma(&self) -> f64 {
        self.objective.gamma()
    }
}
