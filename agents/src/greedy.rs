//! The greedy choice of a walker.

use tare_core::{PairId, Rng, StateId};

use crate::Task;

/// One of the state's pairs with the largest score, at random.
pub(crate) fn any_best(task: &Task<'_>, state: StateId, scores: &[f64], rng: &mut Rng) -> PairId {
    let best = task.layout.max(state, scores);
    let mut tied = task.layout.pairs(state).filter(|&pair| scores[pair] == best);
    let chosen = rng.below(tied.clone().count().max(1));
    tied.nth(chosen).unwrap_or(task.layout.first(state))
}
