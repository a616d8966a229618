//! Models that the samples could as well have come from.

use rand::RngExt;
use rand_distr::{Exp1, Gamma, StandardNormal};
use tare_core::solve::Plan;
use tare_core::{Context, PairId, Rng, StateId, mix};

use crate::tuning::{ESTIMATE, NOISE};
use crate::{Counts, Noise, Scope};

pub(super) struct Bootstrap<'a> {
    counts: &'a Counts,
    best: &'a Plan,
    noise: &'a Noise<'a>,
    /// For a walk, the best that any pair might be worth.
    ceiling: Option<f64>,
    /// At γ = 1, the pairs that can be taken for ever. Otherwise it is empty.
    is_in_loop: Vec<bool>,
}

impl<'a> Bootstrap<'a> {
    pub fn new(
        counts: &'a Counts,
        best: &'a Plan,
        noise: &'a Noise<'a>,
        scope: &Scope<'_>,
        is_walk: bool,
    ) -> Self {
        let ceiling = is_walk.then(|| counts.unknown(&best.values, scope.objective).best);
        let has_loops = scope.objective.counts_loops_for_ever();
        let is_in_loop = if has_loops { scope.solver(counts.mdp()).looping_pairs() } else { Vec::new() };
        Self { counts, best, noise, ceiling, is_in_loop }
    }

    /// The probabilities and the rewards of one model.
    pub fn draw(&self, seed: u64, context: &Context) -> (Vec<f64>, Vec<f64>) {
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
        context.map(blocks, |_, (states, mut probabilities, rewards)| {
            let mut rng = Rng::new(mix(seed, states.start as u64));
            let shift = Rng::new(mix(!seed, states.start as u64)).below(mdp.live_pairs());
            let pairs =
                states.map(StateId::new).flat_map(|state| layout.pairs(state).map(move |pair| (state, pair)));
            for ((state, pair), reward) in pairs.zip(rewards) {
                let own = probabilities.split_off_mut(..mdp.row(pair).len()).unwrap_or_default();
                if self.counts.needs_draws(pair) {
                    *reward = self.redraw(pair, own, &mut rng) + self.imagine(state, pair, shift, &mut rng);
                }
            }
        });
        (probability, reward)
    }

    /// Redraws what a pair has shown: its probabilities in place, and its mean reward.
    fn redraw(&self, pair: PairId, probabilities: &mut [f64], rng: &mut Rng) -> f64 {
        let (mdp, draws) = (self.counts.mdp(), self.counts.draws()[pair].max(1.0));
        let share = f64::from(self.noise.share(pair)).max(f64::EPSILON);
        let mut reward = mdp.reward()[pair];
        if probabilities.len() > 1 {
            dirichlet(probabilities, draws / share, rng);
            if let Some(payoff) = mdp.payoff() {
                reward = probabilities
                    .iter()
                    .zip(&payoff[mdp.row(pair)])
                    .map(|(chance, reward)| chance * reward)
                    .sum();
            }
        }
        let deviation = self.counts.reward_deviation(pair);
        if deviation > 0.0 {
            reward + deviation * (share / draws).sqrt() * rng.sample::<f64, _>(StandardNormal)
        } else {
            reward
        }
    }

    /// Draws what a pair has not shown, as a change of its reward.
    fn imagine(&self, state: StateId, pair: PairId, shift: usize, rng: &mut Rng) -> f64 {
        let draws = self.counts.draws()[pair];
        let mut change = 0.0;
        if self.ceiling.is_none() || pair == self.best.policy[state] {
            change += self.noise.draw_unseen(state, pair, shift, rng);
        }
        // A walk leaves some pairs all but untried, and any of those may be as good as the best.
        if let Some(ceiling) = self.ceiling {
            let shortfall = ceiling - self.best.values[state] - self.best.advantages[pair];
            if draws == 0.0 {
                return shortfall;
            }
            let is_ruinous = shortfall > NOISE.outlier * self.noise.unit;
            change += if is_ruinous {
                0.0
            } else {
                (ESTIMATE.hope * rng.sample::<f64, _>(Exp1) / draws).min(1.0) * shortfall
            };
        }
        // At γ = 1 an imagined reward must not make a loop pay for ever, nor a free one cost for ever.
        let cost = -self.counts.mdp().reward()[pair];
        match self.is_in_loop.get(pair.index()) {
            Some(true) if cost > 0.0 => change.min(cost / 2.0),
            Some(true) => 0.0,
            _ => change,
        }
    }
}

/// A gamma number of this shape. From a few on, it is the cube of a normal one, after Wilson and Hilferty (1931).
#[inline]
fn gamma(shape: f64, rng: &mut Rng) -> f64 {
    const FEW: f64 = 4.0;
    if shape < FEW {
        return Gamma::new(shape, 1.0).map_or(0.0, |gamma| rng.sample(gamma));
    }
    let variance = (9.0 * shape).recip();
    shape * (1.0 - variance + variance.sqrt() * rng.sample::<f64, _>(StandardNormal)).abs().powi(3)
}

/// Turns the shares of `draws` independent draws into a draw from their Dirichlet distribution.
fn dirichlet(shares: &mut [f64], draws: f64, rng: &mut Rng) {
    for share in &mut *shares {
        let count = *share * draws;
        // A sliver of a draw is no count, but the discount of a duration. Redrawn, it would mostly round to nothing.
        *share = if count < 0.5 { count } else { gamma(count, rng) };
    }
    let total: f64 = shares.iter().sum();
    shares.iter_mut().for_each(|share| *share /= total);
}

#[cfg(test)]
mod tests {
    use tare_core::samples::Moments;

    use super::*;
    use crate::testing::{bandit, chain, with_scope};

    /// The variances, over many models, of the first pair's first probability and of its reward.
    fn variances(counts: &Counts) -> [f64; 2] {
        with_scope(counts, |scope, best| {
            let noise = Noise::new(counts, best, scope, None);
            let (bootstrap, mut moments) =
                (Bootstrap::new(counts, best, &noise, scope, false), [Moments::default(); 2]);
            for (probabilities, rewards) in (0..4000).map(|seed| bootstrap.draw(seed, scope.context)) {
                moments[0].add(probabilities[0], 1.0);
                moments[1].add(rewards[0], 1.0);
            }
            moments.map(|moments| moments.scatter.powi(2) / moments.count)
        })
    }

    #[test]
    fn models_vary_as_the_means_of_independent_draws_do() {
        let [of_coin, _] = variances(&chain(&[1.0], 400));
        let [_, of_reward] = variances(&bandit(&[(1.0, 3.0)], 400));
        assert!((of_coin * 400.0 / 0.25 - 1.0).abs() < 0.1, "{of_coin}");
        assert!((of_reward * 400.0 / 9.0 - 1.0).abs() < 0.1, "{of_reward}");
    }
}
