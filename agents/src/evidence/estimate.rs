//! The loss estimate: a quantile of the policy's loss over Bayesian bootstrap models of the counts.

use rand::RngExt;
use rand_distr::{Exp1, Gamma, StandardNormal};
use tare_core::solve::{Plan, Solver};
use tare_core::{Context, PairId, Result, Rng, StateId, extremes, mix, norm};

use super::Counts;
use super::counts::solve;
use super::unseen::Unseen;
use crate::LARGE;

/// For a walk, the draws' worth of the best possible outcome that each pair is granted.
const HOPE: f64 = 0.3;

/// A policy's loss, asked of the samples.
#[derive(Clone, Copy)]
pub struct Estimate<'a> {
    /// The samples.
    pub counts: &'a Counts,
    /// The optimal plan of their model.
    pub best: &'a Plan,
    /// The policy in question.
    pub policy: &'a [PairId],
    /// The discount.
    pub gamma: f64,
    /// The quantile.
    pub confidence: f64,
    /// For a walk, the start that the loss is measured from. Otherwise it is the largest over states.
    pub start: Option<&'a [(f64, StateId)]>,
    /// The seed of the bootstrap.
    pub seed: u64,
}

impl Estimate<'_> {
    /// Whether there are enough samples to stop on. A bootstrap of fewer is too sure of itself.
    pub fn is_ripe(&self) -> bool {
        let (mdp, visits) = (self.counts.mdp(), self.counts.visits());
        let (fewest, total) = (extremes(visits.iter().copied()).0, visits.iter().sum::<f64>());
        let (lowest, highest) = mdp.reward_range();
        // Where no pair has varied yet, the bootstrap sees no doubt at all.
        let has_varied = mdp.next().len() > mdp.layout().pair_count() || norm(self.counts.scatter()) > 0.0;
        let (a_pair, in_all) =
            if has_varied && self.start.is_none() { (12.0, 180.0) } else { (24.0, 2000.0) };
        let covered = match self.start {
            None => fewest >= 3.0,
            // A walk that has met one reward only has nothing to tell its routes apart by.
            Some(_) => (lowest < highest || fewest >= 100.0) && self.counts.unexplored().is_empty(),
        };
        covered && total >= f64::max(a_pair * visits.len() as f64, in_all)
    }

    /// The estimate. Once it is sure to be above `threshold`, a rougher figure is returned early.
    pub fn run(&self, threshold: f64, context: &Context) -> Result<f64> {
        /// Models are drawn in groups of a fixed size, so stopping early does not depend on the workers.
        const GROUP: usize = 4;
        // The largest loss over very many states hardly varies from one model to the next.
        let affordable = (4_000_000 / self.counts.mdp().next().len()).max(2);
        let models =
            ((2.0 / (1.0 - self.confidence)).round().clamp(20.0, 2000.0) as usize - 1).min(affordable);
        let may_exceed = ((1.0 - self.confidence) * (models + 1) as f64 - 0.999).max(0.0) as usize;
        let single = context.with_workers(1);
        let (outer, inner) = if models < 2 * GROUP { (&single, context) } else { (context, &single) };

        let unseen = Unseen::new(self.counts, self.best, self.gamma, context);
        let mut losses = Vec::with_capacity(models);
        while losses.len() < models && losses.iter().filter(|&&loss| loss > threshold).count() <= may_exceed {
            let group = losses.len()..models.min(losses.len() + if models < 2 * GROUP { 1 } else { GROUP });
            for loss in outer.map(group, |_, model| self.loss(mix(self.seed, model as u64), &unseen, inner)) {
                losses.push(loss?);
            }
        }
        losses.sort_by(|a, b| b.total_cmp(a));
        Ok(losses[may_exceed * losses.len() / models])
    }

    fn loss(&self, seed: u64, unseen: &Unseen, context: &Context) -> Result<f64> {
        context.interrupt.check()?;
        let (probability, reward) = self.redraw(seed, unseen, context);
        let tolerance = if self.counts.visits().len() > LARGE { 3e-3 } else { 1e-6 };
        let solver = Solver::new(self.counts.mdp(), self.gamma, context);
        let solver = Solver { probability: &probability, reward: &reward, tolerance, ..solver };
        let own = solver.evaluate(self.policy, Some(&self.best.values))?;
        let best = solve(&solver, &own.values)?;
        let loss = |state: StateId| best.shortfall(&own, state);
        Ok(match self.start {
            Some(start) => start.iter().map(|&(probability, state)| probability * loss(state)).sum(),
            None => extremes(self.counts.mdp().layout().states().map(loss)).1,
        })
    }

    /// The probabilities and the rewards of one bootstrap model.
    fn redraw(&self, seed: u64, unseen: &Unseen, context: &Context) -> (Vec<f64>, Vec<f64>) {
        let (mdp, layout) = (self.counts.mdp(), self.counts.mdp().layout());
        let (mut probability, mut reward) = (mdp.probability().to_vec(), mdp.reward().to_vec());
        let (mut probabilities, mut rewards) = (&mut probability[..], &mut reward[..]);
        let blocks = (0..mdp.live_states()).step_by(Context::BLOCK).map(|first| {
            let states = first..mdp.live_states().min(first + Context::BLOCK);
            let pairs = layout.span(states.clone());
            let transitions = (mdp.rows()[pairs.end] - mdp.rows()[pairs.start]) as usize;
            let probabilities = probabilities.split_off_mut(..transitions).unwrap_or_default();
            (states, probabilities, rewards.split_off_mut(..pairs.len()).unwrap_or_default())
        });
        let ceiling = extremes(self.best.values.iter().copied()).1.max(mdp.reward_range().1);
        context.map(blocks, |_, (states, mut probabilities, rewards)| {
            let mut rng = Rng::new(mix(seed, states.start as u64));
            let pairs =
                states.map(StateId::new).flat_map(|state| layout.pairs(state).map(move |pair| (state, pair)));
            for ((state, pair), reward) in pairs.zip(rewards) {
                let (row, visits) = (mdp.row(pair), self.counts.visits()[pair]);
                let probabilities = probabilities.split_off_mut(..row.len()).unwrap_or_default();
                dirichlet(probabilities, visits, &mut rng);
                if let Some(payoff) = mdp.payoff().filter(|_| row.len() > 1) {
                    *reward = probabilities.iter().zip(&payoff[row]).map(|(p, reward)| p * reward).sum();
                }
                // At γ = 1 imagined noise would make a free loop pay for ever.
                let mut noise = self.counts.scatter()[pair];
                if self.gamma < 1.0 && self.start.is_none() {
                    noise = noise.hypot(unseen.deviation(state));
                    *reward += unseen.surprise(probabilities.len(), &mut rng) / (visits + 1.0);
                }
                *reward += noise / visits.max(1.0) * rng.sample::<f64, _>(StandardNormal);
                // A walk leaves some pairs all but untried, and any of those may be as good as the best.
                if self.start.is_some() && (visits == 0.0 || self.gamma < 1.0) {
                    let share = if visits == 0.0 {
                        1.0
                    } else {
                        (HOPE * rng.sample::<f64, _>(Exp1) / visits).min(1.0)
                    };
                    *reward += share * (ceiling - self.best.values[state] - self.best.advantages[pair]);
                }
            }
        });
        (probability, reward)
    }
}

/// Turns the shares of `visits` draws into a draw from their Dirichlet distribution.
fn dirichlet(shares: &mut [f64], visits: f64, rng: &mut Rng) {
    if shares.len() > 1 {
        shares
            .iter_mut()
            .for_each(|share| *share = Gamma::new(*share * visits, 1.0).map_or(0.0, |g| rng.sample(g)));
        let total: f64 = shares.iter().sum();
        shares.iter_mut().for_each(|share| *share /= total);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{GAMMA, bandit, with_task};

    /// The estimate for taking the first action, if it is ripe.
    fn estimate(arms: &[(f64, f64)], draws: u32) -> Option<f64> {
        let counts = &bandit(arms, draws);
        with_task(counts, |task, best| {
            let policy = &[PairId(0)];
            let estimate =
                Estimate { counts, best, policy, gamma: GAMMA, confidence: 0.99, start: None, seed: 0 };
            estimate.is_ripe().then(|| estimate.run(f64::INFINITY, task.context).unwrap())
        })
    }

    #[test]
    fn a_tie_gives_the_normal_quantile_of_the_difference() {
        let expected = 2.326 * (2.0f64 / 10_000.0).sqrt();
        let found = estimate(&[(0.0, 1.0), (0.0, 1.0)], 10_000).unwrap();
        assert!((0.8..1.4).contains(&(found / expected)), "{found} against {expected}");
    }

    #[test]
    fn a_worse_action_loses_its_gap() {
        let found = estimate(&[(0.0, 0.1), (3.0, 0.1)], 10_000).unwrap();
        assert!((3.0..3.01).contains(&found), "{found}");
    }

    #[test]
    fn a_few_draws_give_no_estimate() {
        assert_eq!(estimate(&[(0.0, 1.0), (1.0, 1.0)], 5), None);
    }
}
