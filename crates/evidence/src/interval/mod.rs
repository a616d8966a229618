//! Where a policy's true value at the start lies.
//!
//! The pooled model overrates its own optimal policy, which was chosen on the same noise. A policy that is chosen on
//! one half of the draws and valued on the other has no such bias, but is a worse policy. The truth lies between.

mod given;
mod halves;
mod walk;

use tare_core::{LEAK, LossFrom, Result, StateId};

use crate::tuning::ESTIMATE;
use crate::{Design, Estimate, Noise};

impl Estimate<'_> {
    /// The interval, at the confidence, unless the samples are too few for one that holds.
    pub fn start_value_interval(&self) -> Result<Option<[f64; 2]>> {
        if !self.allows_interval() {
            return Ok(None);
        }
        let (counts, start) = (self.counts, self.scope.start);
        let valued = counts.solver(self.scope).evaluate(self.policy, Some(&self.best.values))?;
        let pooled = start.mean(&valued.values);
        let noise = Noise::new(counts, self.best, self.scope, self.declared);
        let weights = self.error_weights();
        let error = self.standard_error(&noise, &weights, &valued.values);
        let accuracy: f64 =
            start.chances.iter().map(|&(chance, state)| chance * valued.accuracy.at(state)).sum();
        let rounding = accuracy + self.error_of_leak(&weights);
        let margin = self.margin(error).hypot(self.bias_of_steering(&noise, &weights)) + rounding;

        let walk = self.earnings(&noise)?;
        let crossed = if counts.is_exact() { pooled } else { self.crossed_value()? };
        let earned = walk.as_ref().map_or(crossed, |walk| walk.worth.max(crossed));
        let bias = (start.mean(self.best.worth()) - earned).max(0.0);
        let floor = walk.map_or(f64::NEG_INFINITY, |walk| walk.floor(pooled, margin));
        let low = floor.max(pooled - bias - margin) - self.loss_in_unseen_starts(LossFrom::Start);
        // In a game, both sides have chosen on the same noise, and their luck may cancel in the crossed value.
        let (low, margin) = match counts.mdp().is_game() {
            true => {
                let margin = margin + (pooled - earned).abs();
                (pooled - margin, margin)
            }
            false => (low, margin),
        };
        let high = pooled + margin + self.upside_of_untried(&weights) + self.upside_of_frontier(&weights);
        let possible = counts.value_range(self.scope.objective, self.declared);
        let ends =
            [low.max(possible.worst.min(pooled) - rounding), high.min(possible.best.max(pooled) + rounding)];
        Ok(ends.iter().all(|end| end.is_finite()).then_some(ends))
    }

    /// The standard error of each pair that a policy with these weights takes, times its weight.
    fn weighted_errors(&self, noise: &Noise<'_>, weights: &[f64]) -> impl Iterator<Item = f64> {
        let taken = self.counts.pairs().filter(|&pair| weights[pair] > 0.0);
        taken.map(|pair| weights[pair] * noise.standard_error(self.counts.mdp().layout().owner(pair), pair))
    }

    /// That of the value at the start, for a policy with these weights and this worth in each state.
    fn standard_error(&self, noise: &Noise<'_>, weights: &[f64], worth: &[f64]) -> f64 {
        let of_start = self.scope.start.error(worth) + self.restart_error(weights);
        self.weighted_errors(noise, weights).fold(of_start, f64::hypot)
    }

    /// How far the value at the start may be moved, because pairs were given draws by what their earlier ones showed.
    fn bias_of_steering(&self, noise: &Noise<'_>, weights: &[f64]) -> f64 {
        match self.design {
            Design::Rounds => ESTIMATE.steering * self.weighted_errors(noise, weights).sum::<f64>(),
            Design::Walk | Design::Log => 0.0,
        }
    }

    /// Rounds must have drawn every pair in both halves, and rewards that were all 0 say nothing of the values' size.
    fn allows_interval(&self) -> bool {
        let has_halves =
            self.design != Design::Rounds || self.counts.fewest_draws(self.counts.pairs()) >= 2.0;
        let has_size =
            self.counts.rewards_seen() != (0.0, 0.0) || self.design == Design::Log || self.is_ripe();
        has_halves && has_size
    }

    /// How often each pair's error counts: as often as the policy takes it.
    fn error_weights(&self) -> Vec<f64> {
        let mut weights = self.counts.weights(self.policy, self.scope);
        if self.scope.objective.counts_loops_for_ever() {
            // A free loop that the policy rests in is as good as an end. Its first step has an error, and no later one.
            for pair in self.counts.solver(self.scope).recurrent_pairs(self.policy) {
                weights[pair] *= LEAK;
            }
        }
        weights
    }

    /// The model gives an untried pair the worst value, and it may have the best.
    fn upside_of_untried(&self, weights: &[f64]) -> f64 {
        let (mdp, unknown) =
            (self.counts.mdp(), self.counts.unknown(self.best.worth(), self.scope.objective));
        self.counts.untried().map(|pair| weights[pair] * (unknown.best - mdp.reward()[pair]).max(0.0)).sum()
    }

    /// The model pays the frontier its floor, and it may be worth its ceiling.
    fn upside_of_frontier(&self, weights: &[f64]) -> f64 {
        let (mdp, rewards) = (self.counts.mdp(), self.counts.mdp().reward());
        let hopeful = self.counts.hopeful_rewards(rewards, self.scope);
        let pairs = self.counts.frontier().flat_map(|state| mdp.layout().pairs(state));
        pairs.map(|pair| weights[pair] * (hopeful[pair] - rewards[pair])).sum()
    }

    /// The standard error that a gain has from an estimated start, to which every end of an episode leads.
    fn restart_error(&self, weights: &[f64]) -> f64 {
        if !self.scope.objective.restarts() {
            return 0.0;
        }
        let ending = |pair| {
            let ends = self.counts.mdp().outcomes(pair).filter(|outcome| outcome.next == StateId::END);
            weights[pair] * ends.map(|outcome| outcome.probability).sum::<f64>()
        };
        self.counts.pairs().map(ending).sum::<f64>() * self.scope.start.error(&self.best.values)
    }

    /// A gain from samples is found at a discount just below 1, which leaves that much of the relative values in it.
    fn error_of_leak(&self, weights: &[f64]) -> f64 {
        if !self.scope.objective.restarts() || self.counts.is_exact() {
            return 0.0;
        }
        let layout = self.counts.mdp().layout();
        let of_state = |state| {
            layout.pairs(state).map(|pair| weights[pair]).sum::<f64>() * self.best.values[state].abs()
        };
        LEAK * self.counts.states().map(of_state).sum::<f64>()
    }

    /// How far an estimate with this standard error may be off.
    fn margin(&self, error: f64) -> f64 {
        ESTIMATE.margin * self.two_sided_quantile() * error
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{bandit, with_estimate};

    #[test]
    fn one_action_has_the_textbook_interval_with_its_margin() {
        let interval =
            |arms, draws| with_estimate(&bandit(arms, draws), |asked| asked.start_value_interval().unwrap());
        let [low, high] = interval(&[(3.0, 2.0)], 10_000).unwrap();
        let margin = f64::hypot(1.1 * 1.96, 0.4) * 0.02;
        assert!((3.0 - low - margin).abs() < 1e-4 && (high - 3.0 - margin).abs() < 1e-4, "{low} to {high}");
        assert_eq!((interval(&[(3.0, 0.0)], 1), interval(&[(0.0, 0.0)], 10)), (None, None));
    }
}
