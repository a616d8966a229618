use tare_core::law::Law;
use tare_core::{Context, Layout, Objective};

use crate::AgentSettings;

/// All that an agent knows besides its samples.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    /// The states and pairs found so far. It only ever grows.
    pub layout: &'a Layout,
    /// What to achieve.
    pub objective: Objective,
    /// The loss that the user would accept, if they have said.
    pub epsilon: Option<f64>,
    /// Whether a pair's draws are stratified. What that gains must still be measured.
    pub is_stratified: bool,
    /// The samples before which the run does not stop on its estimate. If there are any, it is to be cautious.
    pub min_samples: u64,
    /// The seed of the agent's own randomness.
    pub seed: u64,
    /// The law of `published`.
    pub law: &'a dyn Law,
    /// The user's settings.
    pub settings: &'a AgentSettings,
    /// The workers and the interrupt.
    pub context: &'a Context,
}

impl Task<'_> {
    /// The discount.
    #[inline]
    pub fn gamma(&self) -> f64 {
        self.objective.gamma()
    }
}
