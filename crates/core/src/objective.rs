//! What a policy is to achieve, and where its shortfall is measured.

use crate::{Result, check_gamma};

/// What a policy is to make as large as it can.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Objective {
    gamma: f64,
}

impl Default for Objective {
    fn default() -> Self {
        Self { gamma: 0.99 }
    }
}

impl Objective {
    /// The sum of the rewards, each worth `gamma` times the one before. `gamma` is from 0 to 1.
    pub fn discounted(gamma: f64) -> Result<Self> {
        Ok(Self { gamma: check_gamma(gamma)? })
    }

    /// The discount.
    pub fn gamma(&self) -> f64 {
        self.gamma
    }

    /// The number of steps that matter. At γ = 1 no path without a loop is longer than the number of states.
    #[doc(hidden)]
    pub fn effective_horizon(&self, states: usize) -> f64 {
        if self.gamma < 1.0 { 1.0 / (1.0 - self.gamma) } else { states as f64 }
    }
}

/// Where a policy's loss, V*(s) − V^π(s), is measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LossFrom {
    /// In the worst state.
    All,
    /// In the mean over the start states.
    Start,
}
