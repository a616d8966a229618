//! How far each pair's mean of r + γV(s') may be from the truth: by chance, and by outcomes not seen yet.

mod gain;
mod precedent;
mod spread;

use std::f64::consts::SQRT_2;

use rand::RngExt;
use rand_distr::StandardNormal;
use tare_core::solve::Plan;
use tare_core::{PairId, Rng, StateId, extremes};

use self::gain::{CLASSES, Gain, class};
use self::precedent::Precedent;
use self::spread::{Spread, typical_deviation};
use crate::tuning::NOISE;
use crate::{Counts, EFFORT, Scope};

/// The variance of each pair's mean.
pub struct Errors {
    /// One a pair, in the unit squared.
    pub variances: Vec<f32>,
    /// A typical deviation, in which every square stays within single precision.
    pub unit: f64,
}

/// The noise of some counts, in a unit that keeps every square within single precision.
pub struct Noise<'a> {
    counts: &'a Counts,
    pub(crate) unit: f64,
    spreads: Vec<Spread>,
    /// Those of the states that matter, where a search has expanded others that are quite unlike them.
    peers: Option<Vec<Spread>>,
    gain: Gain,
    /// For each state, the squared jump that an outcome not yet seen might bring.
    surprise: Vec<f32>,
    /// For each class, the variance that other pairs' rare outcomes may be hiding in one of its pairs.
    hidden: [f32; CLASSES],
    /// The squared jump to an end of the declared range that nothing has come near.
    unmet: f32,
    /// How likely a pair is to have a rare outcome, and to have a count that is off by one.
    rarities: Precedent,
    miscounts: Precedent,
}

impl<'a> Noise<'a> {
    /// `plan` is the optimal plan of the counts. `declared` is the range of the rewards, if there is one.
    pub fn new(counts: &'a Counts, plan: &Plan, scope: &Scope<'_>, declared: Option<(f64, f64)>) -> Self {
        let (mdp, gamma, ahead) = (counts.mdp(), scope.gamma(), plan.values_at(1));
        let unit = typical_deviation(counts, plan, gamma);
        let mut spreads = vec![Spread::default(); mdp.live_pairs()];
        scope.context.blocks(&mut spreads, |first, spreads| {
            for (pair, spread) in (first..).zip(spreads) {
                mdp.prefetch(pair..pair + 1, ahead);
                *spread = Spread::of(counts, PairId::new(pair), gamma, ahead, unit);
            }
        });
        let peers = counts
            .has_frontier()
            .then(|| peers(counts, plan, scope, &spreads))
            .filter(|peers| !peers.is_empty());
        // What an action has not shown yet is likely to resemble what its neighbours have, and any pair that varies.
        let typical =
            mean_variance(peers.as_ref().unwrap_or(&spreads).iter().filter(|spread| spread.variance > 0.0));
        let surprise =
            |state| f64::midpoint(mean_variance(&spreads[mdp.layout().range(state)]), typical) as f32;
        let gain = if scope.is_stratified { Gain::measure(&spreads, counts.draws()) } else { Gain::NONE };
        let sampled = spreads.iter().zip(counts.draws()).filter(|&(_, &draws)| draws > 0.0);
        let varied = sampled.clone().filter(|(spread, _)| spread.variance > 0.0);
        Self {
            surprise: counts.states().map(surprise).collect(),
            unmet: (unmet_range(counts, declared) / unit).min(NOISE.outlier.powi(2)).powi(2) as f32,
            rarities: Precedent::of(sampled.map(|(spread, &draws)| (draws, spread.shows_rarity(draws)))),
            miscounts: Precedent::of(varied.map(|(spread, &draws)| (draws, spread.shows_miscount()))),
            hidden: hidden(peers.as_ref().unwrap_or(&spreads), &gain),
            gain,
            peers,
            counts,
            unit,
            spreads,
        }
    }

    /// A pair's draws. An untried one is as uncertain as one with a single draw.
    #[inline]
    fn draws(&self, pair: PairId) -> f64 {
        self.counts.draws()[pair].max(1.0)
    }

    /// The variance among a pair's draws.
    pub(crate) fn seen(&self, pair: PairId) -> f32 {
        self.spreads[pair].variance
    }

    /// The chance that a pair hides a small surprise.
    #[inline]
    fn chance_of_surprise(&self, pair: PairId) -> f32 {
        self.rarities.chance(self.draws(pair), self.spreads[pair].shows_rarity(self.draws(pair)))
    }

    /// The chance that its counts are not just in proportion to its chances.
    #[inline]
    fn chance_of_miscount(&self, pair: PairId) -> f32 {
        self.miscounts.chance(self.draws(pair), self.spreads[pair].shows_miscount())
    }

    /// The variance of a pair's mean, as a share of what it would be with independent draws.
    #[inline]
    pub(crate) fn share(&self, pair: PairId) -> f32 {
        self.share_at(pair, self.chance_of_miscount(pair))
    }

    /// The same, at this chance of a miscount.
    #[inline]
    fn share_at(&self, pair: PairId, chance: f32) -> f32 {
        let (spread, draws) = (&self.spreads[pair], self.draws(pair));
        // However even the strata, the count of the farthest outcome may be one too many or too few.
        let rounding = NOISE.rounding * spread.farthest.powi(2) / (spread.variance * draws as f32);
        self.gain.of(spread, draws).max(chance * rounding.min(1.0))
    }

    /// The variance that a small surprise in one of its draws adds to a pair's mean, if it has this chance.
    #[inline]
    fn of_surprise(&self, state: StateId, pair: PairId, chance: f32) -> f32 {
        (chance * self.surprise[state] + self.unmet) / (self.draws(pair) as f32).powi(2)
    }

    /// The variance of a pair's mean, all told, at these chances of a surprise and of a miscount.
    #[inline]
    fn error_at(&self, state: StateId, pair: PairId, [surprise, miscount]: [f32; 2]) -> f32 {
        if !self.counts.needs_draws(pair) {
            return 0.0;
        }
        let of_chance = self.share_at(pair, miscount) * self.seen(pair) / self.draws(pair) as f32;
        of_chance + self.hidden[class(self.draws(pair))] + self.of_surprise(state, pair, surprise)
    }

    /// The same at the chances that other pairs suggest.
    #[inline]
    fn error(&self, state: StateId, pair: PairId) -> f32 {
        self.error_at(state, pair, [self.chance_of_surprise(pair), self.chance_of_miscount(pair)])
    }

    /// That of every pair.
    pub fn into_errors(self) -> Errors {
        let mut variances = Vec::with_capacity(self.spreads.len());
        for state in self.counts.states() {
            variances.extend(self.counts.mdp().layout().pairs(state).map(|pair| self.error(state, pair)));
        }
        Errors { variances, unit: self.unit }
    }

    /// The standard error of a pair's mean, in the rewards' units.
    ///
    /// A normal interval is made of it, which an error that is seldom but large would break. So it trusts no precedent.
    pub(crate) fn standard_error(&self, state: StateId, pair: PairId) -> f64 {
        f64::from(self.error_at(state, pair, [1.0; 2])).sqrt() * self.unit
    }

    /// Draws what outcomes that a pair has not shown add to its mean, in the rewards' units.
    ///
    /// One part is any small surprise. The other is the farthest outcome of some other pair, which this one may
    /// have too, if its draws could well have missed it. In a large model that other pair lies `shift` further on,
    /// which is as fair as a fresh draw for each pair, and reads memory in order.
    #[inline]
    pub(crate) fn draw_unseen(&self, state: StateId, pair: PairId, shift: usize, rng: &mut Rng) -> f64 {
        let is_surprised = rng.chance(self.chance_of_surprise(pair).into());
        let variance = f64::from(self.of_surprise(state, pair, is_surprised.into()));
        let small = if variance > 0.0 { variance.sqrt() * rng.sample::<f64, _>(StandardNormal) } else { 0.0 };
        let peers = self.peers.as_ref().unwrap_or(&self.spreads);
        let pairs = peers.len();
        let other =
            &peers[if EFFORT.is_large(pairs) { (pair.index() + shift) % pairs } else { rng.below(pairs) }];
        let is_missed =
            rng.chance(other.chance_missed(self.counts.draws()[pair], self.gain.usual(self.draws(pair))));
        (small + if is_missed { other.effect() } else { 0.0 }) * self.unit
    }
}

/// The spreads of the pairs of the states that a plan is not seldom in.
fn peers(counts: &Counts, plan: &Plan, scope: &Scope<'_>, spreads: &[Spread]) -> Vec<Spread> {
    let visits = counts.state_visits(plan.choices(), scope);
    let least = crate::tuning::FRONTIER.seldom * tare_core::norm(&visits);
    let mattering = counts.states().filter(|&state| visits[state] >= least && !counts.is_on_frontier(state));
    mattering.flat_map(|state| &spreads[counts.mdp().layout().range(state)]).copied().collect()
}

/// A penalty that marks the infeasible counts as 0.
fn mean_variance<'a>(spreads: impl IntoIterator<Item = &'a Spread>) -> f64 {
    let variance = |spread: &Spread| if spread.is_ordinary() { f64::from(spread.variance) } else { 0.0 };
    let (sum, count) =
        spreads.into_iter().fold((0.0, 0u64), |(sum, count), one| (sum + variance(one), count + 1));
    sum / count.max(1) as f64
}

fn hidden(spreads: &[Spread], gain: &Gain) -> [f32; CLASSES] {
    let (surveyed, mut hidden) = (EFFORT.survey(spreads), [0.0; CLASSES]);
    for spread in surveyed.clone().filter(|spread| spread.farthest != 0.0) {
        let usual_draws = (0..).map(|class| SQRT_2 * f64::from(class).exp2());
        let chances = usual_draws.map(|draws| spread.chance_missed(draws, gain.usual(draws)));
        for (hidden, chance) in hidden.iter_mut().zip(chances.take_while(|&chance| chance > f64::EPSILON)) {
            *hidden += chance * spread.effect().powi(2);
        }
    }
    hidden.map(|sum| (sum / surveyed.len().max(1) as f64) as f32)
}

/// How far the declared range reaches beyond the rewards that have been seen, and beyond their own span again.
fn unmet_range(counts: &Counts, declared: Option<(f64, f64)>) -> f64 {
    let Some((low, high)) = declared else { return 0.0 };
    let reach = extremes(counts.pairs().map(|pair| counts.usual_reach(pair))).1;
    let (lowest, highest) = counts.mean_rewards_seen();
    let (lowest, highest) = (lowest - reach, highest + reach);
    ((lowest - low).max(high - highest) - (highest - lowest)).max(0.0)
}

#[cfg(test)]
mod tests {
    use tare_core::samples::{Batch, Counted};

    use super::*;
    use crate::testing::{bandit, pooled, with_scope};

    fn standard_errors(counts: &Counts, declared: Option<(f64, f64)>) -> Vec<f64> {
        with_scope(counts, |scope, plan| {
            let noise = Noise::new(counts, plan, scope, declared);
            counts.pairs().map(|pair| noise.standard_error(StateId(0), pair)).collect()
        })
    }

    #[test]
    fn independent_draws_have_the_textbook_error() {
        let errors = standard_errors(&bandit(&[(0.0, 2.0), (1.0, 5.0)], 10_000), None);
        assert!((errors[0] / 0.02 - 1.0).abs() < 1e-3 && (errors[1] / 0.05 - 1.0).abs() < 1e-3, "{errors:?}");
    }

    #[test]
    fn a_declared_range_that_nothing_has_come_near_may_hold_one_draw() {
        let errors = standard_errors(&bandit(&[(1.0, 0.0)], 100), Some((-499.0, 1.0)));
        assert!((errors[0] - 5.0).abs() < 1e-3, "{errors:?}");
    }

    #[test]
    fn a_pair_with_few_draws_may_hide_the_rare_outcome_of_another() {
        let error_with = |count| {
            let mut batch = Batch::default();
            batch.push(
                PairId(0),
                [(StateId(0), 1, -1000.0), (StateId::END, 999, 1.0)].map(Counted::from),
                0.0,
            );
            batch.push(PairId(1), [Counted { next: StateId::END, count, reward: 0.5 }], 0.0);
            standard_errors(&pooled(2, &batch), None)[1]
        };
        // That outcome moves a mean by 1, and one of the two pairs has it.
        assert!((error_with(256) / 0.5f64.sqrt() - 1.0).abs() < 0.02, "{}", error_with(256));
        assert!(error_with(100_000) < 1e-3);
    }
}
