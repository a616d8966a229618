//! For each pair, how much a unit of variance in its mean adds to the loss to be expected.
//!
//! A rival matters as far as its gap is still open. A chosen pair matters as far as its noise moves the open gaps
//! upstream, which is found by sending probes from those gaps down the policy's chain.

use tare_core::solve::{Flow, add_lanes};
use tare_core::{LossFrom, PairId, Rng, StateId, extremes};
use tare_evidence::gaps::{Decisions, Gaps, HalfProbe, Probe, by_halves, mean_square, noise};

use super::tuning::ALLOCATION;

/// How open a decision is: 1 at a tie, and falling as the fourth power of the gap in standard errors.
#[inline]
pub(super) fn openness(gap: f32, variance: f32) -> f32 {
    (1.0 + (gap / ALLOCATION.settled_gap).powi(2) / variance.max(f32::MIN_POSITIVE)).powi(-2)
}

/// The importance of each pair.
pub(super) fn of(decisions: Decisions<'_>, rng: &mut Rng) -> Vec<f32> {
    let gaps = Gaps::new(decisions, rng);
    let mut weights = rival_weights(&gaps);
    for (state, pull) in decisions.counts.states().zip(pull_on_gaps(&gaps, &weights, rng)) {
        weights[decisions.plan.policy[state]] = mean_square(&pull);
    }
    weights
}

/// A pair's gap to the best of its state, in the errors' unit.
fn gap(decisions: &Decisions<'_>, pair: PairId) -> f32 {
    (decisions.plan.advantages[pair] / decisions.errors.unit) as f32
}

/// How much each rival matters. At most 1.
fn rival_weights(gaps: &Gaps<'_>) -> Vec<f32> {
    let (decisions, state_weights) = (&gaps.decisions, state_weights(gaps));
    let mut weights = gaps.of_each_pair(|state, pair| {
        let variance = if pair == decisions.plan.policy[state] { 0.0 } else { gaps.variance(state, pair) };
        if variance.is_normal() {
            state_weights[state] / variance.sqrt() * openness(gap(decisions, pair), variance)
        } else {
            0.0
        }
    });
    let largest = (extremes(weights.iter().map(|&weight| f64::from(weight))).1 as f32).max(f32::MIN_POSITIVE);
    weights.iter_mut().for_each(|weight| *weight /= largest);
    weights
}

/// How much each state's decision counts.
fn state_weights(gaps: &Gaps<'_>) -> Vec<f32> {
    let Decisions { counts, scope, .. } = gaps.decisions;
    if scope.loss_from == LossFrom::Start && !scope.objective.restarts() {
        return visits_from_the_start(gaps);
    }
    let visits = gaps.flow.visits(vec![[1.0]; counts.mdp().live_states()]).into_iter();
    // In the long run, all states share one fate. Otherwise the worst state lies between all of them and any one.
    visits.map(|[visits]| if scope.objective.restarts() { visits } else { visits.sqrt() }).collect()
}

/// The visits of a policy that also takes each rival, as often as it might be the better.
fn visits_from_the_start(gaps: &Gaps<'_>) -> Vec<f32> {
    let (decisions @ Decisions { counts, scope, .. }, mdp) = (gaps.decisions, gaps.decisions.counts.mdp());
    let chances =
        &gaps.of_each_pair(|state, pair| openness(gap(&decisions, pair), gaps.variance(state, pair)));
    let successors = |state: StateId| {
        let total: f32 = chances[mdp.layout().range(state)].iter().sum();
        mdp.layout().pairs(state).flat_map(move |pair| {
            let share = f64::from(chances[pair] / total.max(1.0));
            mdp.successors(pair).map(move |(next, chance)| (next, share * chance))
        })
    };
    let flow = Flow::new(mdp.live_states(), scope.objective.leaking_gamma(), successors);
    let start = counts.at_start(scope);
    flow.visits(counts.states().map(|state| [start[state] as f32]).collect()).into_flattened()
}

/// How much the noise in each state's value moves the open gaps.
fn pull_on_gaps(gaps: &Gaps<'_>, weights: &[f32], rng: &Rng) -> Vec<Probe> {
    let (decisions, mdp) = (&gaps.decisions, gaps.decisions.counts.mdp());
    by_halves(decisions.scope.context, |half| {
        let (mut pull, rng) = (vec![HalfProbe::default(); mdp.live_states()], &mut rng.clone());
        for state in decisions.counts.states() {
            mdp.prefetch(mdp.layout().range(state), &pull);
            for rival in mdp.layout().pairs(state).filter(|&pair| pair != decisions.plan.policy[state]) {
                let probe = half(noise(weights[rival].sqrt(), rng));
                add_lanes(&mut pull[state], -1.0, &probe);
                decisions.onward(rival).for_each(|(next, weight)| add_lanes(&mut pull[next], weight, &probe));
            }
        }
        gaps.flow.visits(pull)
    })
}

#[cfg(test)]
mod tests {
    use tare_core::Objective;
    use tare_core::samples::{Batch, Counted};
    use tare_evidence::gaps::StagedGaps;
    use tare_evidence::testing::{pooled_in, with_scope};
    use tare_evidence::{Errors, Scope};

    use super::*;
    use crate::balancer::staged;

    #[test]
    fn a_pair_matters_by_the_square_of_what_it_does_to_a_tie() {
        // The first state's rival leads to the second state, and ties. Nothing leads to the third.
        let mut batch = Batch::default();
        for (pair, next, reward) in
            [(0, StateId::END, 1.0), (1, StateId(1), 0.0), (2, StateId::END, 2.0), (3, StateId::END, 9.0)]
        {
            batch.push(PairId(pair), [Counted { next, count: 1, reward }], 0.0);
        }
        let (counts, errors) =
            (&pooled_in(&[2, 1, 1], &batch), &Errors { variances: vec![1.0; 4], unit: 1.0 });
        for objective in [Objective::discounted(0.5), Objective::finite(2, 0.5)] {
            let found = with_scope(counts, |scope, _| {
                let scope = &Scope { objective: objective.unwrap(), loss_from: LossFrom::Start, ..*scope };
                let decisions = Decisions { counts, plan: &counts.plan(scope, &[]).unwrap(), scope, errors };
                let rng = &mut Rng::new(0);
                StagedGaps::new(decisions, rng)
                    .map_or_else(|| of(decisions, &mut Rng::new(0)), |gaps| staged::importance(&gaps, rng))
            });
            assert_eq!(
                found.iter().map(|weight| weight / found[1]).collect::<Vec<_>>(),
                [1.0, 1.0, 0.25, 0.0]
            );
        }
    }
}
