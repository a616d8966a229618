//! What a given policy collects of some number that it was not chosen for, such as a measure.

use tare_core::norm;

use crate::{Estimate, Noise};

impl Estimate<'_> {
    /// How far the policy's value at the start may be off, at the confidence. `best` must be the policy's own plan.
    pub fn margin_of_given(&self) -> Option<f64> {
        let counts = self.counts;
        if self.design == crate::Design::Rounds && counts.fewest_draws(counts.pairs()) < 2.0 {
            return None;
        }
        if counts.is_exact() && !counts.has_frontier() && self.scope.start.resets.is_none() {
            return Some(0.0);
        }
        let weights = self.error_weights();
        let error = self.standard_error(
            &Noise::new(counts, self.best, self.scope, None),
            &weights,
            self.best.worth(),
        );
        // Nothing is known of a pair without calls, so it may be like the most extreme of the others.
        let unknown: f64 =
            counts.pairs().filter(|&pair| !counts.is_tried(pair)).map(|pair| weights[pair]).sum();
        let for_ever = Some(self.scope.objective.for_ever(norm(counts.mdp().reward())))
            .filter(|sum| sum.is_finite() && counts.has_frontier());
        let widest = 2.0 * norm(&self.best.values).max(norm(self.best.worth())).max(for_ever.unwrap_or(0.0));
        Some(self.margin(error) + unknown * widest + self.error_of_leak(&weights))
            .filter(|margin| margin.is_finite())
    }
}
