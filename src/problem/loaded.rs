//! Joins a solution that was loaded to its environment.

use std::sync::Arc;

use tare_core::{Error, Result};

use super::{Origin, Problem};
use crate::solution::Solution;

impl Solution {
    /// Gives a [loaded](Self::load) solution the problem that it was made for. It then answers in that environment's
    /// own types, and under a canonical form for any state of the orbits that it lists.
    pub fn with_problem(mut self, problem: &Problem) -> Result<Self> {
        let (Origin::Builtin(source) | Origin::Simulator(source)) = &problem.origin else { return Ok(self) };
        if self.is_by_orbits() && problem.name != self.env {
            return Err(Error::input(format!(
                "the result was made for `{}`, and not for `{}`; give it that environment",
                self.env, problem.name
            )));
        }
        if self.states.state_index.types().is_none() {
            let listed = Arc::clone(&self.states.state_index);
            self.states.state_index = Arc::clone(source).carry(listed, self.is_by_orbits())?;
        }
        Ok(self)
    }
}
