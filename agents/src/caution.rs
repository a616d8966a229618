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
use tare_core::solve::{Plan, Solver};

use crate::Task;
use crate::evidence::Counts;

/// The optimal plan of the counts under the handicaps. `best` is that without them.
pub(crate) fn cautious_plan(task: &Task<'_>, counts: &Counts, best: Arc<Plan>) -> Result<Arc<Plan>> {
    let mut handicaps = handicaps(task, counts, &best);
    if task.objective.is_plain_sum() && task.gamma() == 1.0 {
        // A free loop that is the best place to rest in would pay its handicap for ever.
        for pair in task.solver(counts.mdp()).recurrent_pairs(best.choices()) {
            handicaps[pair] = 0.0;
        }
    }
    if best.accuracy.overall.is_infinite() || handicaps.iter().all(|&handicap| handicap == 0.0) {
        return Ok(best);
    }
    let mut reward = counts.mdp().reward().to_vec();
    reward.iter_mut().zip(handicaps).for_each(|(reward, handicap)| *reward -= handicap);
    let solver = Solver { reward: &reward, ..counts.solver(task) };
    Ok(Arc::new(solver.solve(Some(&best.values))?))
}

fn handicaps(task: &Task<'_>, counts: &Counts, best: &Plan) -> Vec<f64> {
    let (mdp, visits) = (counts.mdp(), counts.visits());
    let mut handicaps = vec![0.0; visits.len()];
    for state in mdp.layout().states().take(mdp.live_states()) {
        let tried = mdp.layout().pairs(state).filter(|&pair| visits[pair] > 0.0);
        let Some(most_tried) = tried.clone().max_by(|&a, &b| visits[a].total_cmp(&visits[b])) else {
            continue;
        };
        let deviation = counts.deviation(most_tried, task.gamma(), best.values_at(1));
        for pair in tried {
            handicaps[pair] = deviation * (visits[pair].recip() - visits[most_tried].recip());
        }
    }
    handicaps
}

#[cfg(test)]
mod tests {
    use tare_core::samples::{Batch, Tally};
    use tare_core::{PairId, StateId};

    use super::*;
    use crate::testing::{pooled, with_task};

    /// The choice between an action with mean 0 and deviation 1 over 100 draws, and one with these.
    fn choice(reward: f64, count: u32) -> PairId {
        let mut batch = Batch::default();
        batch.push(PairId(0), [Tally { next: StateId::END, count: 100, reward: 0.0 }], 10.0);
        batch.push(PairId(1), [Tally { next: StateId::END, count, reward }], 0.0);
        let counts = pooled(2, &batch);
        with_task(&counts, |task, best| {
            cautious_plan(task, &counts, Arc::new(best.clone())).unwrap().policy[0]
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
