//! What the outcomes that have not occurred yet may add to a pair's draws.
//!
//! As in Good and Turing's estimate, the outcomes that have occurred just once tell how many are still to
//! come, and how far from the others they lie.

use rand::RngExt;
use rand_distr::{Exp1, StandardNormal};
use tare_core::solve::Plan;
use tare_core::{Context, PairId, Rng, StateId};

use super::target_variance::OUTLIER;
use super::{Counts, TargetVariance};
use crate::LARGE;

/// The weight of a surprise in a pair that has shown one outcome. In a pair that has shown k it is a k-th
/// of this, since the bootstrap of those already has some of its spread.
const SURPRISE: f64 = 1.25;

/// The pairs that have shown some number of outcomes.
#[derive(Clone, Copy, Default)]
struct Class {
    pairs: f64,
    /// The outcomes without whose one draw a pair would be in this class.
    singles: f64,
    /// Their squared distances from the mean of their pairs' other draws.
    squares: f64,
}

pub(super) struct Unseen {
    target_variance: TargetVariance,
    /// By the number of outcomes shown.
    classes: Vec<Class>,
}

impl Unseen {
    pub fn new(counts: &Counts, plan: &Plan, gamma: f64, context: &Context) -> Self {
        let (mdp, target_variance) = (counts.mdp(), TargetVariance::new(counts, plan, gamma, context));
        // Some of a large model's states say as much as all of them.
        let states = (0..mdp.live_states()).step_by((mdp.live_pairs() / LARGE) | 1).map(StateId::new);
        let mut classes = Vec::new();
        for pair in states.flat_map(|state| mdp.layout().pairs(state)) {
            let outcomes = mdp.row(pair).len();
            classes.resize(classes.len().max(outcomes + 1), Class::default());
            classes[outcomes].pairs += 1.0;
            let is_ordinary = |distance: &f64| distance.abs() <= OUTLIER * target_variance.unit;
            for distance in singles(counts, pair, gamma, &plan.values).filter(is_ordinary) {
                classes[outcomes - 1].singles += 1.0;
                classes[outcomes - 1].squares += (distance / target_variance.unit).powi(2);
            }
        }
        Self { target_variance, classes }
    }

    /// The size of a draw that any pair of this state may have missed, whatever the other pairs have shown.
    pub fn deviation(&self, state: StateId) -> f64 {
        f64::from(self.target_variance.unseen[state]).sqrt() * self.target_variance.unit
    }

    /// Draws what a rare outcome adds to the sum of the draws of a pair that has shown `outcomes` others.
    pub fn surprise(&self, outcomes: usize, rng: &mut Rng) -> f64 {
        let Class { pairs, singles, squares } = self.classes.get(outcomes).copied().unwrap_or_default();
        if singles == 0.0 || pairs == 0.0 || !rng.chance((singles / pairs).min(1.0)) {
            return 0.0;
        }
        let distance = (squares / singles.min(pairs)).sqrt() * self.target_variance.unit;
        let weight = SURPRISE / outcomes as f64 * rng.sample::<f64, _>(Exp1);
        weight * distance * rng.sample::<f64, _>(StandardNormal)
    }
}

/// For each outcome that a pair has shown once, how far its r + γV(s') is from the mean of the other draws.
fn singles(counts: &Counts, pair: PairId, gamma: f64, values: &[f64]) -> impl Iterator<Item = f64> {
    let (row, visits, share) = (counts.mdp().row(pair), counts.visits()[pair], counts.mdp().probability());
    let target = move |position| counts.target(pair, position, gamma, values);
    let mean: f64 = row.clone().map(|position| share[position] * target(position)).sum();
    row.filter(move |&position| visits > 1.0 && share[position] * visits < 1.5)
        .map(move |position| (target(position) - mean) * visits / (visits - 1.0))
}
