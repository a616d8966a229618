//! Where the next samples matter: on the pairs whose noise moves the gaps that are still in doubt.

use tare_core::Rng;
use tare_core::solve::Plan;

use crate::evidence::{Counts, TargetVariance};
use crate::importance::Gaps;
use crate::{LARGE, Task};

/// The share of the samples that goes everywhere, against what the variances have not shown.
const EVEN_SHARE: f64 = 0.2;
/// A run that stops on its estimate goes on until the last close decision is settled, and so needs less.
const EVEN_SHARE_WITH_EPSILON: f64 = 0.1;
/// The passes that find the level to which the pairs that are behind can be brought.
const LEVELLING_PASSES: usize = 8;

/// Splits `total` into whole numbers in proportion to `weights`, or evenly if they say nothing.
pub(crate) fn apportion(weights: &[f64], total: u64) -> Vec<u64> {
    let sum: f64 = weights.iter().sum();
    if !(sum > 0.0 && sum.is_finite()) {
        return apportion(&vec![1.0; weights.len()], total);
    }
    let (mut reached, mut given) = (0.0, 0);
    let share = |weight: &f64| {
        reached += weight;
        let due =
            if reached >= sum { total } else { ((reached / sum * total as f64 + 0.5) as u64).min(total) };
        due - std::mem::replace(&mut given, due)
    };
    weights.iter().map(share).collect()
}

/// Gives `more` draws to the pairs that are furthest short of their `shares` of all draws.
pub(crate) fn top_up(mut shares: Vec<f64>, visits: &[f64], more: u64) -> Vec<u64> {
    // Pairs that are ahead keep their draws, so the level that the others can reach is lower.
    let mut level = (visits.iter().sum::<f64>() + more as f64) / shares.iter().sum::<f64>();
    for _ in 0..LEVELLING_PASSES {
        let (mut share, mut drawn) = (0.0, 0.0);
        for (own, &visits) in shares.iter().zip(visits) {
            let behind = f64::from(own * level > visits);
            share += behind * own;
            drawn += behind * visits;
        }
        level = (drawn + more as f64) / share;
    }
    shares.iter_mut().zip(visits).for_each(|(share, visits)| *share = (*share * level - visits).max(0.0));
    apportion(&shares, more)
}

/// The share of all draws that each pair should have. It does not depend on the rewards' units.
pub(crate) fn shares(counts: &Counts, plan: &Plan, task: &Task<'_>, rng: &mut Rng) -> Vec<f64> {
    let target_variance = TargetVariance::new(counts, plan, task.gamma(), task.context);
    let variances = target_variance.variances(counts);
    let gaps = Gaps::new(counts, plan, task, &variances, target_variance.unit);
    let importance =
        if variances.len() > LARGE { gaps.importance::<4>(rng) } else { gaps.importance::<16>(rng) };
    let mut shares: Vec<_> =
        importance.iter().zip(&variances).map(|(&i, &v)| (f64::from(i) * f64::from(v)).sqrt()).collect();
    let sum: f64 = shares.iter().sum();
    let even = 1.0 / shares.len() as f64;
    let evenly = if task.epsilon.is_some() { EVEN_SHARE_WITH_EPSILON } else { EVEN_SHARE };
    for share in &mut shares {
        *share = if sum.is_normal() { evenly * even + (1.0 - evenly) * *share / sum } else { even };
    }
    shares
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{bandit, with_task};

    #[test]
    fn a_total_is_split_exactly_and_in_proportion() {
        assert_eq!(apportion(&[1.0, 0.0, 3.0], 8), [2, 0, 6]);
        assert_eq!(apportion(&[1.0; 3], 10).iter().sum::<u64>(), 10);
        assert_eq!(apportion(&[0.0, f64::NAN], 4), [2, 2]);
    }

    #[test]
    fn pairs_that_are_ahead_get_nothing() {
        assert_eq!(top_up(vec![1.0; 3], &[100.0, 10.0, 0.0], 30), [0, 10, 20]);
    }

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
