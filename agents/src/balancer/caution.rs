//! The answer of a walk, which has tried some actions often and others hardly at all.
//!
//! Among many that were hardly tried, one will have been lucky, and the samples' own optimum would take it. So each
//! pair's reward is lowered by how much less it was tried than the most tried pair of its state:
//!
//! ```text
//! handicap = deviation of the most tried · (1/N − 1/N of the most tried)
//! ```
//!
//! That is the pull of one more draw, a deviation below the mean. It fades faster than a mean's error does.

use std::sync::Arc;

use tare_core::Result;
use tare_core::solve::{Plan, Solver, Solves};

use tare_evidence::{Counts, Scope};

/// The optimal plan of the counts under the handicaps. `best` is that without them.
pub(crate) fn cautious_plan(scope: &Scope<'_>, counts: &Counts, best: Arc<Plan>) -> Result<Arc<Plan>> {
    let mut handicaps = handicaps(scope, counts, &best);
    if scope.objective.counts_loops_for_ever() {
        // A free loop that is the best place to rest in would pay its handicap for ever.
        for pair in scope.solver(counts.mdp()).recurrent_pairs(best.choices()) {
            handicaps[pair] = 0.0;
        }
    }
    if best.solves() != Solves::Objective || handicaps.iter().all(|&handicap| handicap == 0.0) {
        return Ok(best);
    }
    let mut reward = counts.mdp().reward().to_vec();
    reward.iter_mut().zip(handicaps).for_each(|(reward, handicap)| *reward -= handicap);
    let solver = Solver { reward: &reward, ..counts.solver(scope) };
    Ok(Arc::new(solver.solve(Some(&best.values))?))
}

fn handicaps(scope: &Scope<'_>, counts: &Counts, best: &Plan) -> Vec<f64> {
    let (mdp, draws) = (counts.mdp(), counts.draws());
    let mut handicaps = vec![0.0; draws.len()];
    for state in counts.states() {
        let tried = mdp.layout().pairs(state).filter(|&pair| draws[pair] > 0.0);
        let Some(most_tried) = tried.clone().max_by(|&a, &b| draws[a].total_cmp(&draws[b])) else {
            continue;
        };
        let deviation = counts.deviation(most_tried, scope.gamma(), best.values_at(1));
        for pair in tried {
            handicaps[pair] = deviation * (draws[pair].recip() - draws[most_tried].recip());
        }
    }
    handicaps
}

#[cfg(test)]
mod tests {
    use tare_core::samples::{Batch, Counted};
    use tare_core::{PairId, StateId};

    use super::*;
    use tare_evidence::testing::{pooled, with_scope};

    /// The choice between an action with mean 0 and deviation 1 over 100 draws, and one with these.
    fn choice(reward: f64, count: u32) -> PairId {
        let mut batch = Batch::default();
        batch.push(PairId(0), [Counted { next: StateId::END, count: 100, reward: 0.0 }], 10.0);
        batch.push(PairId(1), [Counted { next: StateId::END, count, reward }], 0.0);
        let counts = pooled(2, &batch);
        with_scope(&counts, |scope, best| {
            cautious_plan(scope, &counts, Arc::new(best.clone())).unwrap().policy[0]
        })
    }

    #[test]
    fn one_lucky_draw_does_not_displace_a_well_tried_action() {
        assert_eq!(choice(0.9, 1), PairId(0));
    }

    #[test]
    fn a_large_lead_or_more_draws_do() {
        assert_eq!(choice(1.1, 1), PairId(1));
        assert_eq!(choice(0.1, 10), PairId(1));
    }
}
