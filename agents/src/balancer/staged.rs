//! The importance of each pair under a horizon. As in `importance.rs`, probes go from the open gaps down the policy's
//! chain, but here step by step.

use tare_core::solve::add_lanes;
use tare_core::{LossFrom, PairId, Rng};
use tare_evidence::gaps::{Decisions, Probe, StagedGaps, mean_square, noise};

use super::importance::openness;

pub(super) fn importance(gaps: &StagedGaps<'_>, rng: &mut Rng) -> Vec<f32> {
    let decisions @ Decisions { counts, plan, scope, errors } = gaps.decisions;
    let (mdp, states) = (counts.mdp(), counts.mdp().live_states());
    let is_from_start = scope.loss_from == LossFrom::Start;
    let mut mass: Vec<_> =
        counts.at_start(scope).iter().map(|&mass| if is_from_start { mass as f32 } else { 1.0 }).collect();
    let (mut pull, mut totals) = (vec![Probe::default(); states], vec![Probe::default(); mdp.live_pairs()]);
    let mut chances = Vec::new();
    for step in 0..plan.choices().steps() {
        let (now, ahead) = (plan.values_at(step), plan.values_at(step + 1));
        let mass_now = std::mem::replace(&mut mass, vec![0.0; states]);
        let pull_now = std::mem::replace(&mut pull, vec![Probe::default(); states]);
        for state in counts.states() {
            let (chosen, mut on_chosen) = (plan.choices().given(step)[state], pull_now[state]);
            let stake = if is_from_start { mass_now[state] } else { mass_now[state].sqrt() };
            let counts_here = stake > f32::EPSILON;
            let mut carry = |pair: PairId, probe: &Probe| {
                add_lanes(&mut totals[pair], 1.0, probe);
                decisions.onward(pair).for_each(|(next, weight)| add_lanes(&mut pull[next], weight, probe));
            };
            chances.clear();
            chances.push((chosen, 1.0));
            for rival in mdp.layout().pairs(state).filter(|&pair| pair != chosen && counts_here) {
                let variance = gaps.variance(state, rival, step);
                let gap = now[state] - mdp.reward()[rival] - scope.gamma() * mdp.expect(rival, ahead);
                if variance.is_normal() {
                    let open = openness((gap / errors.unit) as f32, variance);
                    let probe = noise((stake * open / variance.sqrt()).sqrt(), rng);
                    carry(rival, &probe);
                    add_lanes(&mut on_chosen, -1.0, &probe);
                    chances.push((rival, open));
                }
            }
            carry(chosen, &on_chosen);
            // The mass also takes each rival, as often as that might be the better.
            let total: f32 = chances.iter().map(|chance| chance.1).sum();
            for &(pair, chance) in chances.iter().filter(|_| counts_here) {
                decisions
                    .onward(pair)
                    .for_each(|(next, weight)| mass[next] += mass_now[state] * weight * chance / total);
            }
        }
    }
    totals.iter().map(mean_square).collect()
}
