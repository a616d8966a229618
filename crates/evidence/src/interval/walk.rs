//! What a walk has itself been earning. That rests on every step, and on no choice among pairs.
//!
//! The halves are too gloomy about a walk. It gives up an action at its first bad draw, so an action that looks good
//! in one half is likely to have that draw in the other.

use tare_core::Result;
use tare_core::solve::Flow;

use crate::{Design, Estimate, Noise};

pub(super) struct Earnings {
    /// The worth of the policy that takes each action as often as the walk did.
    pub worth: f64,
    /// How far that may be off.
    margin: f64,
}

impl Earnings {
    /// The least that a policy is worth, which seems to be worth `pooled`, give or take `margin`.
    ///
    /// Some unknown share s of the differences among actions is real, and the rest is noise. The policy's true lead over
    /// the walk is then s·lead, give or take √s·margin. This takes the worst s.
    pub fn floor(&self, pooled: f64, margin: f64) -> f64 {
        let lead = pooled - self.worth;
        let worst = if 2.0 * lead > margin { -margin * margin / (4.0 * lead) } else { lead - margin };
        self.worth + worst - self.margin
    }
}

impl Estimate<'_> {
    /// Those of the samples, if they are a walk's and one policy serves all its steps.
    pub(super) fn earnings(&self, noise: &Noise<'_>) -> Result<Option<Earnings>> {
        if self.design != Design::Walk || !self.scope.objective.is_plain_sum() {
            return Ok(None);
        }
        let (layout, draws, start) = (self.counts.mdp().layout(), self.counts.draws(), self.scope.start);
        let chain = self.counts.mdp().mixed(|pair| draws[pair]);
        let solver = self.solver(&chain).leaking();
        let values = solver.evaluate([][..].into(), Some(&self.best.values))?.values;
        let flow = Flow::new(chain.live_states(), solver.gamma, |state| {
            chain.successors(chain.layout().first(state))
        });
        let mut error = start.error(&values);
        for (state, visits) in self.counts.states().zip(flow.all_visits(&self.counts.at_start(self.scope))) {
            let steps = layout.pairs(state).map(|pair| draws[pair]).sum::<f64>().max(1.0);
            for pair in layout.pairs(state) {
                error = error.hypot(visits * draws[pair] / steps * noise.standard_error(state, pair));
            }
        }
        Ok(Some(Earnings { worth: start.mean(&values), margin: self.margin(error) }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_floor_is_the_worst_over_every_share_of_real_differences() {
        let walk = Earnings { worth: 2.0, margin: 0.25 };
        for (lead, margin) in [(1.0, 0.5), (1.0, 1.9), (1.0, 3.0), (0.0, 1.0), (-1.0, 0.5), (1.0, 0.0)] {
            let at = |step: i32| f64::from(step) / 1e4 * lead - (f64::from(step) / 1e4).sqrt() * margin;
            let worst = (0..=10_000).map(at).fold(f64::INFINITY, f64::min);
            assert!((walk.floor(2.0 + lead, margin) - (1.75 + worst)).abs() < 1e-6, "{lead}, {margin}");
        }
    }
}
