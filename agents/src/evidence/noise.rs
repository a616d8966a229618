//! How far each pair's mean of r + γV(s') may be from the truth: by chance, and by outcomes not seen yet.

use rand::RngExt;
use rand_distr::StandardNormal;
use tare_core::solve::Plan;
use tare_core::{PairId, Rng, StateId, extremes};

use super::Counts;
use super::gain::{CLASSES, Gain, class};
use super::spread::{OUTLIER, Spread, typical_deviation};
use crate::{LARGE, Task};

/// So many pairs say as much about rare outcomes on average as all of them.
const SURVEYED: usize = 10_000;
/// The variance of a count under perfect strata.
const ROUNDING: f64 = 0.33;
/// The share of the squared span that an unseen side of an even branch is taken to be worth.
const BRANCH: f64 = 0.1;
/// How much more often than chance alone a pair is taken to hide an outcome like that of another.
const MISS_WEIGHT: f64 = 2.0;

/// All of it is in a unit that keeps every square within single precision.
pub struct Noise<'a> {
    counts: &'a Counts,
    pub(crate) unit: f64,
    spreads: Vec<Spread>,
    gain: Gain,
    /// For each state, the squared jump that an outcome not yet seen might bring.
    surprise: Vec<f32>,
    /// The squared jump to an end of the declared range that nothing has come near.
    unmet: f32,
    /// The squared range of the targets, by which a pair with very few draws may be off.
    span: f32,
    /// For each class, the variance that other pairs' rare outcomes may be hiding in one of its pairs.
    hidden: [f32; CLASSES],
}

impl<'a> Noise<'a> {
    /// `plan` is the optimal plan of the counts. `declared` is the range of the rewards, if there is one.
    pub fn new(counts: &'a Counts, plan: &Plan, task: &Task<'_>, declared: Option<(f64, f64)>) -> Self {
        let (mdp, gamma, ahead) = (counts.mdp(), task.gamma(), plan.values_at(1));
        let unit = typical_deviation(counts, plan, gamma);
        let mut spreads = vec![Spread::default(); mdp.live_pairs()];
        task.context.blocks(&mut spreads, |first, spreads| {
            for (first, spreads) in (first..).step_by(4).zip(spreads.chunks_mut(4)) {
                mdp.prefetch(first..first + spreads.len(), ahead);
                for (pair, spread) in (first..).map(PairId::new).zip(spreads) {
                    *spread = Spread::of(counts, pair, gamma, ahead, unit);
                }
            }
        });

        // What an action has not shown yet is likely to resemble what its neighbours have shown.
        let mean = |spreads: &[Spread]| {
            let ordinary = spreads.iter().filter(|spread| spread.is_ordinary());
            ordinary.map(|spread| f64::from(spread.variance)).sum::<f64>() / spreads.len() as f64
        };
        let typical = mean(&spreads);
        let unmet = (unmet_range(counts, declared) / unit).min(OUTLIER * OUTLIER).powi(2);
        let surprise = |state| f64::midpoint(mean(&spreads[mdp.layout().range(state)]), typical) as f32;
        Self {
            surprise: mdp.layout().states().take(mdp.live_states()).map(surprise).collect(),
            unmet: unmet as f32,
            gain: if task.is_stratified { Gain::measure(&spreads, counts.visits()) } else { Gain::none() },
            span: span(counts, plan, unit).powi(2) as f32,
            hidden: hidden(&spreads),
            counts,
            unit,
            spreads,
        }
    }

    /// The variance of a typical pair's mean falls as its draws to minus this power.
    pub(crate) fn power(&self) -> f64 {
        self.gain.power
    }

    /// The variance among a pair's draws.
    pub(super) fn seen(&self, pair: PairId) -> f32 {
        self.spreads[pair].variance
    }

    /// The variance of a pair's mean, as a share of what it would be with independent draws.
    #[inline]
    pub(super) fn share(&self, pair: PairId) -> f32 {
        let (spread, visits) = (&self.spreads[pair], self.counts.visits()[pair].max(1.0));
        // However even the strata, a count is uncertain by about half a draw.
        let rounding =
            ROUNDING as f32 * spread.farthest * spread.farthest / (spread.variance * visits as f32);
        self.gain.of(spread, visits).max(rounding.min(1.0))
    }

    /// The variance that outcomes which no pair has shown may add to a pair's mean.
    #[inline]
    fn prior(&self, pair: PairId, surprise: f32) -> f32 {
        /// With more draws than this, a pair would have shown both sides of an even branch.
        const FEW: f32 = 12.0;
        let visits = self.counts.visits()[pair].max(1.0) as f32;
        let branch = if visits < FEW { BRANCH as f32 * self.span * (-visits).exp2() } else { 0.0 };
        (surprise + self.unmet + branch) / (visits * visits)
    }

    /// The variance of a pair's mean from the outcomes that it or another pair has shown.
    #[inline]
    fn of_shown(&self, pair: PairId) -> f32 {
        let visits = self.counts.visits()[pair].max(1.0);
        self.share(pair) * self.seen(pair) / visits as f32 + self.hidden[class(visits)]
    }

    /// The variance of a pair's mean, all told.
    #[inline]
    pub(crate) fn error(&self, state: StateId, pair: PairId) -> f32 {
        self.of_shown(pair) + self.prior(pair, self.surprise[state])
    }

    /// That of every pair.
    pub(crate) fn errors(&self) -> Vec<f32> {
        let layout = self.counts.mdp().layout();
        let mut errors = Vec::with_capacity(self.spreads.len());
        for state in layout.states().take(self.surprise.len()) {
            errors.extend(layout.pairs(state).map(|pair| self.error(state, pair)));
        }
        errors
    }

    /// The standard error of a pair's mean, in the rewards' units, for valuing a policy that takes it.
    ///
    /// A loss must allow for any action being better than it seems. A value need not, so here the surprise that
    /// noisier neighbours suggest fades as the pair's own draws show none.
    pub fn standard_error(&self, state: StateId, pair: PairId) -> f64 {
        /// With more draws than this, it fades in proportion.
        const TELLING: f32 = 4.0;
        let visits = self.counts.visits()[pair].max(1.0) as f32;
        let surprise = self.surprise[state] * (TELLING / visits).min(1.0);
        f64::from(self.of_shown(pair) + self.prior(pair, surprise)).sqrt() * self.unit
    }

    /// Draws what outcomes that a pair has not shown add to its mean, in the rewards' units.
    ///
    /// One part is any small surprise. The other is the farthest outcome of some other pair, which this one may
    /// have too, if its draws could well have missed it. In a large model that other pair lies `shift` further on,
    /// which is as fair as a fresh draw for each pair, and reads memory in order.
    #[inline]
    pub(super) fn draw_unseen(&self, state: StateId, pair: PairId, shift: usize, rng: &mut Rng) -> f64 {
        let small =
            f64::from(self.prior(pair, self.surprise[state])).sqrt() * rng.sample::<f64, _>(StandardNormal);
        let pairs = self.spreads.len();
        let other =
            &self.spreads[if pairs > LARGE { (pair.index() + shift) % pairs } else { rng.below(pairs) }];
        let is_missed = rng.chance(chance_missed(other, self.counts.visits()[pair]));
        (small + if is_missed { effect(other) } else { 0.0 }) * self.unit
    }
}

/// What a pair's farthest outcome does to its mean. A penalty that marks the infeasible is no rare outcome.
fn effect(spread: &Spread) -> f64 {
    Some(f64::from(spread.farthest * spread.farthest_share))
        .filter(|effect| effect.abs() <= OUTLIER)
        .unwrap_or(0.0)
}

/// The chance that a pair with so many draws has another pair's farthest outcome, and has not shown it.
fn chance_missed(other: &Spread, visits: f64) -> f64 {
    let expected = visits * f64::from(other.farthest_share);
    if expected > 30.0 { 0.0 } else { (MISS_WEIGHT * (-expected).exp()).min(1.0) }
}

fn hidden(spreads: &[Spread]) -> [f32; CLASSES] {
    let surveyed = spreads.iter().step_by(spreads.len().div_ceil(SURVEYED).max(1));
    let mut hidden = [0.0; CLASSES];
    for spread in surveyed.clone().filter(|spread| spread.farthest != 0.0) {
        let chances = (0..).map(|class| chance_missed(spread, 1.4 * f64::from(class).exp2()));
        for (hidden, chance) in hidden.iter_mut().zip(chances.take_while(|&chance| chance > 0.0)) {
            *hidden += chance * effect(spread).powi(2);
        }
    }
    hidden.map(|sum| (sum / surveyed.len().max(1) as f64) as f32)
}

/// How far the declared range reaches beyond anything like the rewards that have been seen.
fn unmet_range(counts: &Counts, declared: Option<(f64, f64)>) -> f64 {
    /// A pair's rewards are taken to have reached this many deviations from their mean.
    const REACH: f64 = 3.0;
    let Some((low, high)) = declared else { return 0.0 };
    let deviations = counts
        .scatter()
        .iter()
        .zip(counts.visits())
        .map(|(scatter, visits)| scatter / visits.max(1.0).sqrt());
    let reach = REACH * extremes(deviations).1;
    let (lowest, highest) = counts.mdp().reward_range();
    let beyond = (lowest - low).max(high - highest) - reach;
    (beyond - (highest - lowest + 2.0 * reach)).max(0.0)
}

/// The range of the best values and of the rewards that they come from, in `unit`.
fn span(counts: &Counts, plan: &Plan, unit: f64) -> f64 {
    let ordinary_range = |numbers: &mut dyn Iterator<Item = f64>| {
        let (low, high) =
            extremes(numbers.map(|number| number / unit).filter(|number| number.abs() <= OUTLIER));
        (high - low).max(0.0)
    };
    let rewards = ordinary_range(&mut plan.policy.iter().map(|&pair| counts.mdp().reward()[pair]));
    ordinary_range(&mut plan.values.iter().copied()).max(rewards)
}
