//! Where the next samples matter: on the pairs whose noise moves the gaps that are still in doubt.

use tare_core::solve::Plan;
use tare_core::{LossFrom, Rng, extremes};
use tare_evidence::gaps::{Decisions, StagedGaps};
use tare_evidence::{Counts, Noise, RIPENESS};

use super::tuning::ALLOCATION;
use super::{importance, staged};
use crate::Task;

/// The share of all draws that each pair should have. It does not depend on the rewards' units.
pub(super) fn shares(counts: &Counts, plan: &Plan, task: &Task<'_>, rng: &mut Rng) -> Vec<f64> {
    let scope = &task.scope();
    let errors = &Noise::new(counts, plan, scope, None).into_errors();
    let decisions = Decisions { counts, plan, scope, errors };
    let importance = match StagedGaps::new(decisions, rng) {
        Some(gaps) => staged::importance(&gaps, rng),
        None => importance::of(decisions, rng),
    };
    // If a pair's error is c/N^power, the sum of importance times error is least with N in this proportion.
    let (power, mut shares) = (ALLOCATION.error_power, vec![0.0; importance.len()]);
    task.context.blocks(&mut shares, |first, shares| {
        for (pair, share) in (first..).zip(shares) {
            let weight = importance[pair] * errors.variances[pair];
            *share = (f64::from(weight) * counts.draws()[pair].max(1.0).powf(power.into()))
                .powf(f64::from(1.0 + power).recip());
        }
    });

    let (sum, even) = (shares.iter().sum::<f64>(), (counts.to_be_sampled().count() as f64).recip());
    let evenly = ALLOCATION.even_share(task.samples, task.min_samples);
    // Ruling out a rare reward does little for the policy, so it waits until even sampling would have done it.
    let could_rule_out = counts.draws().iter().sum::<f64>() * even >= RIPENESS.to_rule_out;
    let fewest = match task.loss_from {
        _ if could_rule_out && counts.has_alike_rewards() => RIPENESS.to_rule_out,
        LossFrom::Start => RIPENESS.a_pair,
        _ => RIPENESS.of_each_pair,
    };
    for pair in counts.to_be_sampled() {
        let share = if sum.is_normal() { evenly * even + (1.0 - evenly) * shares[pair] / sum } else { even };
        // Three of sixteen outcomes say too little of what a pair is worth, and so of whether it matters.
        let is_unclear = counts.draws()[pair] < RIPENESS.a_pair && counts.keeps_showing_more(pair);
        // Such a pair is sampled evenly, and so is one that holds up the estimate.
        shares[pair] = if is_unclear || counts.draws()[pair] < fewest { share.max(even) } else { share };
    }
    if task.objective.restarts() {
        let largest = extremes(shares.iter().copied()).1;
        let doubtful =
            counts.traps().into_iter().filter(|&pair| counts.fewest_draws([pair]) < RIPENESS.to_rule_out);
        doubtful.for_each(|pair| shares[pair] = largest);
    }
    shares
}

#[cfg(test)]
mod tests {
    use tare_evidence::testing::bandit;

    use super::*;
    use crate::task::with_task;

    #[test]
    fn a_close_call_gets_the_samples_in_any_unit() {
        let shares_in = |unit: f64| {
            let counts = bandit(&[(unit, unit), (0.98 * unit, unit), (-5.0 * unit, unit)], 100);
            with_task(&counts, |task, plan| shares(&counts, plan, task, &mut Rng::new(0)))
        };
        let shares = shares_in(1.0);
        assert!(shares[0].min(shares[1]) > 5.0 * shares[2], "{shares:?}");
        assert!((shares.iter().sum::<f64>() - 1.0).abs() < 1e-12);
        assert!(shares.iter().zip(shares_in(1e100)).all(|(a, b)| (a - b).abs() < 1e-6));
    }
}
