use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tare_core::samples::Batch;
use tare_core::solve::Plan;
use tare_core::{Context, Layout, Result};

use super::Counts;

/// Counts with their optimal plan, which is made anew only when it is asked for.
#[derive(Default, Serialize, Deserialize)]
pub struct Pool {
    counts: Counts,
    plan: Arc<Plan>,
    /// Whether samples have come since the plan was made.
    stale: bool,
    #[serde(default)]
    output_norm: f64,
}

impl Pool {
    /// Every sample so far.
    pub fn counts(&self) -> &Counts {
        &self.counts
    }

    /// How far from normal the latest samples had put the reward, ‖y‖, when the plan was made.
    pub fn output_norm(&self) -> f64 {
        self.output_norm
    }

    /// Pools a batch.
    pub fn absorb(&mut self, layout: &Layout, batch: &Batch, gamma: f64) {
        self.counts.absorb(layout, batch, gamma);
        self.stale = true;
    }

    /// The optimal plan of the counts, found from the values of the one before.
    pub fn plan(&mut self, gamma: f64, context: &Context) -> Result<Arc<Plan>> {
        if self.stale {
            self.plan = Arc::new(self.counts.plan(gamma, &self.plan.values, context)?);
            (self.output_norm, self.stale) = (self.plan.first_output_norm, false);
        }
        Ok(Arc::clone(&self.plan))
    }
}
