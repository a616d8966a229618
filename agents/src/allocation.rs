//! Where the next samples matter: on the pairs whose noise moves the gaps that are still in doubt.

use tare_core::solve::Plan;
use tare_core::{LossFrom, Rng, extremes};

use crate::evidence::{Counts, FEWEST_FROM_START, FEWEST_IN_A_TRAP, Noise};
use crate::{Task, importance};

/// The share of the samples that goes everywhere, against what the variances have not shown.
const EVEN_SHARE: f64 = 0.2;
/// A run that stops on its estimate goes on until the last close decision is settled, and so needs less.
const EVEN_SHARE_WITH_EPSILON: f64 = 0.1;
/// Until it has its minimum of samples, a run is mostly looking for rare outcomes, which may be anywhere.
const EVEN_SHARE_AT_FIRST: f64 = 0.7;
/// A cautious run gives every pair this share of the draws of the least drawn one that its policy uses. So no pair
/// is likely to hide an outcome that is commoner than the reported unseen chance.
const RIVALS_SHARE: f64 = 0.7;
/// The halvings that find the level of round counts.
const BISECTIONS: usize = 10;
/// The passes that find the level to which the pairs that are behind can be brought.
const LEVELLING_PASSES: usize = 8;
/// Stratification has gained if errors fall faster than the draws to minus this power.
const GAINING_POWER: f64 = 1.1;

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

/// The nearest of 1, 2, 3, 4, 6, 8, 12, 16 and so on. A stratified sequence is most even after so many draws.
#[inline]
fn round_count(count: f64) -> f64 {
    const HALF_STEP: u64 = 1 << 50;
    f64::from_bits((count.to_bits() + HALF_STEP) & !(2 * HALF_STEP - 1)).floor()
}

/// As [`top_up`], but brings pairs to round counts. Unless `is_exact`, what does not fit one is not given.
pub(crate) fn top_up_to_round_counts(shares: &[f64], visits: &[f64], more: u64, is_exact: bool) -> Vec<u64> {
    let wanted = |level: f64| {
        shares.iter().zip(visits).map(move |(share, visits)| (round_count(share * level) - visits).max(0.0))
    };
    let even_level = (visits.iter().sum::<f64>() + more as f64) / shares.iter().sum::<f64>();
    let (mut low, mut high) = (0.0, 2.0 * even_level);
    for _ in 0..BISECTIONS {
        let level = f64::midpoint(low, high);
        *(if wanted(level).sum::<f64>() <= more as f64 { &mut low } else { &mut high }) = level;
    }
    let mut draws: Vec<_> = wanted(low).map(|draws| draws as u64).collect();
    let mut left = more - draws.iter().sum::<u64>();
    // Some of the pairs that are next in line still fit, and the last of those may go without a round count.
    let takes_the_rest = is_exact || left == more;
    for (draws, next) in draws.iter_mut().zip(wanted(high)) {
        let step = next as u64 - *draws;
        let given = if step <= left || takes_the_rest { step.min(left) } else { 0 };
        *draws += given;
        left -= given;
    }
    if takes_the_rest && left > 0 {
        draws.iter_mut().zip(apportion(shares, left)).for_each(|(draws, rest)| *draws += rest);
    }
    draws
}

/// The share of all draws that each pair should have, and whether stratification has gained anything.
/// Neither depends on the rewards' units.
pub(crate) fn shares(counts: &Counts, plan: &Plan, task: &Task<'_>, rng: &mut Rng) -> (Vec<f64>, bool) {
    let noise = Noise::new(counts, plan, task, None);
    let (errors, unit, power) = (noise.errors(), noise.unit, noise.power());
    drop(noise);
    let importance = importance::of(counts, plan, task, (&errors, unit), rng);

    // If a pair's error is c/N^power, the sum of importance times error is least with N in this proportion.
    let root = (1.0 + power).recip() as f32;
    let mut shares = vec![0.0; errors.len()];
    task.context.blocks(&mut shares, |first, shares| {
        for (pair, share) in (first..).zip(shares) {
            let visits = counts.visits()[pair].max(1.0) as f32;
            *share =
                f64::from((importance[pair] * errors[pair]).powf(root) * visits.powf(power as f32 * root));
        }
    });
    let sum: f64 = shares.iter().sum();
    let even = 1.0 / shares.len() as f64;
    let evenly = match task.epsilon {
        _ if counts.visits().iter().sum::<f64>() < task.min_samples as f64 => EVEN_SHARE_AT_FIRST,
        Some(_) => EVEN_SHARE_WITH_EPSILON,
        None => EVEN_SHARE,
    };
    for share in &mut shares {
        *share = if sum.is_normal() { evenly * even + (1.0 - evenly) * *share / sum } else { even };
    }
    if task.loss_from == LossFrom::Start {
        let short = shares.iter_mut().zip(counts.visits()).filter(|&(_, &visits)| visits < FEWEST_FROM_START);
        short.for_each(|(share, _)| *share = share.max(even));
    }
    if task.objective.is_average() {
        let largest = extremes(shares.iter().copied()).1;
        for pair in counts.traps().into_iter().filter(|&pair| counts.visits()[pair] < FEWEST_IN_A_TRAP) {
            shares[pair] = largest;
        }
    }
    if task.min_samples > 0 {
        let least_used =
            extremes(plan.policy[..counts.mdp().live_states()].iter().map(|&pair| shares[pair])).0;
        shares.iter_mut().for_each(|share| *share = share.max(RIVALS_SHARE * least_used));
    }
    (shares, power > GAINING_POWER)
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
    fn counts_come_out_round() {
        let shares = [1.0, 1.0, 3.0, 10.0];
        let draws = top_up_to_round_counts(&shares, &[4.0; 4], 100, false);
        assert!(
            draws.iter().all(|draws| [4, 6, 8, 12, 16, 24, 32, 48, 64, 96].contains(&(draws + 4))),
            "{draws:?}"
        );
        assert!((70..=100).contains(&draws.iter().sum::<u64>()));
        assert_eq!(top_up_to_round_counts(&shares, &[4.0; 4], 100, true).iter().sum::<u64>(), 100);
    }

    #[test]
    fn a_close_call_gets_the_samples_in_any_unit() {
        let shares_in = |unit: f64| {
            let counts = bandit(&[(unit, unit), (0.98 * unit, unit), (-5.0 * unit, unit)], 100);
            with_task(&counts, |task, plan| shares(&counts, plan, task, &mut Rng::new(0)).0)
        };
        let shares = shares_in(1.0);
        assert!(shares[0].min(shares[1]) > 5.0 * shares[2], "{shares:?}");
        assert!((shares.iter().sum::<f64>() - 1.0).abs() < 1e-12);
        assert!(shares.iter().zip(shares_in(1e100)).all(|(a, b)| (a - b).abs() < 1e-6));
    }
}
