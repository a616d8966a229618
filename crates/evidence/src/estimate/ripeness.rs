//! Whether the samples are enough to stop on, and what they cannot see.

use tare_core::{LossFrom, PairId};

use super::{Design, Estimate};
use crate::Known;
use crate::tuning::RIPENESS;

/// An outcome that is expected this often is missed less than one time in a hundred.
pub const SURELY_SEEN: f64 = 5.0;

impl Estimate<'_> {
    /// Whether there are enough samples to stop on.
    pub fn is_ripe(&self) -> bool {
        let (counts, mdp) = (self.counts, self.counts.mdp());
        let fewest = counts.fewest_draws(counts.pairs());
        let is_covered = match (self.design, self.scope.loss_from) {
            (Design::Walk, _) => counts.unexplored().is_empty(),
            (_, LossFrom::Start) => fewest >= RIPENESS.a_pair,
            _ => fewest >= RIPENESS.of_each_pair,
        };
        let has_varied = |pair: PairId| mdp.row(pair).len() > 1 || counts.reward_deviation(pair) > 0.0;
        let is_sure = self.design != Design::Walk && counts.to_be_sampled().any(has_varied);
        let in_all = if is_sure { RIPENESS.in_all } else { RIPENESS.in_all_if_unsure };
        let needed = in_all.max(RIPENESS.a_pair * counts.to_be_sampled().count() as f64);
        counts.is_exact()
            || (is_covered
                && counts.draws().iter().sum::<f64>() >= needed
                && (!counts.has_alike_rewards() || fewest >= RIPENESS.to_rule_out)
                && (!self.scope.objective.restarts()
                    || counts.fewest_draws(counts.traps()) >= RIPENESS.to_rule_out))
    }

    /// An outcome with a smaller chance than this, in the start or in a pair that the policy uses, may have gone unseen.
    pub fn unseen_chance(&self) -> f64 {
        let counts = self.counts;
        let used: Vec<_> = match self.scope.loss_from {
            // In a game, a reply may lead anywhere.
            _ if counts.is_exact() || counts.mdp().is_game() => counts.pairs().collect(),
            LossFrom::Start => {
                counts.taken(self.policy, self.scope).into_iter().map(|(_, pair)| pair).collect()
            }
            _ => {
                let steps = (0..self.policy.steps()).map(|step| self.policy.given(step));
                steps.flat_map(|pairs| pairs.iter().take(counts.mdp().live_states())).copied().collect()
            }
        };
        let unseen = |pair| match counts.known(pair) {
            Known::Untried => 1.0,
            Known::Unexpanded => 0.0,
            Known::Sampled { draws } => SURELY_SEEN / draws,
            Known::Enumerated { missing } => missing,
        };
        let of_start = self.scope.start.resets.map_or(0.0, |resets| SURELY_SEEN / resets as f64);
        let known = used.into_iter().filter(|pair| pair.index() < counts.draws().len());
        known.map(unseen).fold(of_start, f64::max).min(1.0)
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{bandit, with_estimate};

    #[test]
    fn few_draws_or_rewards_that_were_all_alike_are_not_ripe() {
        let is_ripe =
            |arms: &[(f64, f64)], draws| with_estimate(&bandit(arms, draws), |asked| asked.is_ripe());
        assert!(!is_ripe(&[(0.0, 1.0), (1.0, 1.0)], 50) && is_ripe(&[(0.0, 1.0), (1.0, 1.0)], 60));
        assert!(!is_ripe(&[(0.0, 0.0), (1.0, 0.0)], 900) && is_ripe(&[(0.0, 0.0), (1.0, 0.0)], 1000));
        assert!(!is_ripe(&[(0.0, 0.0); 50], 90) && is_ripe(&[(0.0, 0.0); 50], 100));
    }

    #[test]
    fn the_unseen_chance_is_missed_less_than_once_in_a_hundred() {
        let chance = with_estimate(&bandit(&[(0.0, 1.0)], 200), |asked| asked.unseen_chance());
        assert!((0.005..0.01).contains(&(1.0 - chance).powi(200)));
    }
}
