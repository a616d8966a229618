use tare_core::law::Law;
use tare_core::solve::Solver;
use tare_core::{Context, Layout, LossFrom, Mdp, Objective, Start};

use crate::AgentSettings;

/// All that an agent knows besides its samples.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    /// The states and pairs found so far. It only ever grows.
    pub layout: &'a Layout,
    /// What to achieve.
    pub objective: Objective,
    /// Where the loss is measured.
    pub loss_from: LossFrom,
    /// The start distribution, as far as it is known.
    pub start: &'a Start,
    /// The loss that the user would accept, if they have said.
    pub epsilon: Option<f64>,
    /// Whether a pair's draws are stratified. What that gains must still be measured.
    pub is_stratified: bool,
    /// The samples before which the run does not stop on its estimate. If there are any, it is to be cautious.
    pub min_samples: u64,
    /// The samples that the next round should keep within. One that is cut short leaves the later pairs behind.
    pub longest_round: u64,
    /// The seed of the agent's own randomness.
    pub seed: u64,
    /// The law of `published`.
    pub law: &'a dyn Law,
    /// The user's settings.
    pub settings: &'a AgentSettings,
    /// The workers and the interrupt.
    pub context: &'a Context,
}

impl<'a> Task<'a> {
    /// The solver of a model that is made of samples.
    pub fn solver(&self, mdp: &'a Mdp) -> Solver<'a> {
        Solver::of_samples(mdp, self.objective, &self.start.chances, self.context)
    }

    /// The discount by which a walk is steered. It stands in for a horizon, or for the long run.
    #[inline]
    pub fn steering_gamma(&self) -> f64 {
        /// The long run is taken to be this many steps.
        const LONG_RUN: usize = 100;
        let steps = self.objective.horizon().or(self.objective.is_average().then_some(LONG_RUN));
        steps.map_or(self.gamma(), |steps| self.gamma().min(1.0 - 1.0 / steps as f64))
    }

    /// The discount.
    #[inline]
    pub fn gamma(&self) -> f64 {
        self.objective.gamma()
    }
}
