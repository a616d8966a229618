//! Comparisons of two distributions. Each uses a tail bound, not an approximation, so rare outcomes
//! raise no false alarm. An `Err` says how the two differ.

use std::hash::Hash;

use tare_core::samples::{Bin, Moments, Sums, hull};
use tare_core::text::{clipped, significant};

use crate::{Drawn, Simulator};

/// How unlikely, as a negated logarithm, one of this many comparisons must be to count.
/// All of them together then raise a false alarm at most about once in a thousand runs.
pub(super) fn log_odds(comparisons: usize) -> f64 {
    (2.0 * comparisons.max(1) as f64 / 1e-3).ln()
}

/// The Kullback-Leibler divergence of two coins.
fn divergence(seen: f64, expected: f64) -> f64 {
    let term =
        |seen: f64, expected: f64| if seen > 1e-12 { seen * (seen / expected.max(0.0)).ln() } else { 0.0 };
    term(seen, expected) + term(1.0 - seen, 1.0 - expected)
}

fn differ<S: Simulator>(
    simulator: &S,
    sides: [&Drawn<S::State>; 2],
    shares_differ: impl Fn([f64; 2]) -> bool,
    reward_slack: f64,
) -> Result<(), String> {
    let rewards = sides.map(Drawn::rewards);
    for next in sides.iter().flat_map(|side| side.bins()).map(|bin| &bin.next) {
        let share = |side: usize| sides[side].weight_of(next) / rewards[side].count;
        if shares_differ([share(0), share(1)]) {
            let label = |state| format!("`{}`", clipped(&simulator.state_label(state)));
            let [first, second] = [0, 1].map(|side| significant(share(side), 4));
            let next = next.as_ref().map_or("the end".to_owned(), label);
            return Err(format!("the chance of reaching {next} is {first} against {second}"));
        }
    }
    let rounding = 1e-9 * rewards[0].mean.abs().max(rewards[1].mean.abs());
    if (rewards[0].mean - rewards[1].mean).abs() > reward_slack + rounding {
        let [first, second] = rewards.map(|rewards| significant(rewards.mean, 6));
        return Err(format!("the mean reward is {first} against {second}"));
    }
    Ok(())
}

fn range<S>([first, second]: [&Drawn<S>; 2]) -> (f64, f64) {
    hull(first.range(), second.range()).unwrap_or_default()
}

/// Bernstein's bound on a mean of `draws` draws.
fn slack(deviation: f64, (low, high): (f64, f64), draws: f64, log_odds: f64) -> f64 {
    deviation * (2.0 * log_odds / draws).sqrt() + (high - low) * log_odds / draws
}

/// Two known distributions. Probabilities in a file may be rounded, so their last digits may differ.
pub(super) fn equal<S: Simulator>(
    simulator: &S,
    a: &Drawn<S::State>,
    b: &Drawn<S::State>,
) -> Result<(), String> {
    const ROUNDING: f64 = 1e-6;
    let (low, high) = range([a, b]);
    differ(simulator, [a, b], |[a, b]| (a - b).abs() > ROUNDING, ROUNDING * (high - low))
}

/// Two distributions that were both worked out, and so differ by no more than rounding and the tails of counts.
pub(super) fn same<S: Simulator>(
    simulator: &S,
    a: &Drawn<S::State>,
    b: &Drawn<S::State>,
) -> Result<(), String> {
    const SHARE: f64 = 1e-9;
    let tails = 10.0 * tare_core::random::shapes::TAIL;
    let size = |drawn: &Drawn<_>| drawn.rewards().mean.abs() + drawn.rewards().scatter;
    differ(simulator, [a, b], |[a, b]| (a - b).abs() > tails + SHARE * a.max(b), SHARE * size(a).max(size(b)))
}

/// Samples against a known distribution.
pub(super) fn fits<S: Simulator>(
    simulator: &S,
    drawn: &Drawn<S::State>,
    known: &Drawn<S::State>,
    log_odds: f64,
) -> Result<(), String> {
    let rewards = drawn.rewards();
    let deviation = known.rewards().scatter.max(rewards.scatter / rewards.count.sqrt());
    let slack = slack(deviation, range([drawn, known]), rewards.count, log_odds);
    differ(
        simulator,
        [drawn, known],
        |[seen, known]| rewards.count * divergence(seen, known) > log_odds,
        slack,
    )
}

/// Draws that all end, and whose rewards have the mean, the scatter and the reach of a figure plus `offset`.
pub(super) fn as_rewards<S: Eq + Hash>(sums: Sums, draws: f64, offset: f64) -> Drawn<S> {
    let (mean, mut drawn) = (sums.total / draws, Drawn::default());
    let scatter = (sums.squares - sums.total * mean).max(0.0).sqrt();
    drawn.add_bin(Bin {
        next: None,
        rewards: Moments { count: draws, mean: mean + offset, scatter },
        lead: 0.0,
    });
    [offset, sums.largest + offset].into_iter().for_each(|extreme| drawn.add(None, extreme, 0.0));
    drawn
}

/// Two sets of samples.
pub(super) fn alike<S: Simulator>(
    simulator: &S,
    a: &Drawn<S::State>,
    b: &Drawn<S::State>,
    log_odds: f64,
) -> Result<(), String> {
    let (first, second) = (a.rewards(), b.rewards());
    let pooled = first.merged(&second);
    let draws = first.count * second.count / pooled.count;
    let shares_differ = |[a, b]: [f64; 2]| {
        let both = (first.count * a + second.count * b) / pooled.count;
        // A pair that is its own image is compared with itself, which can double the statistic.
        first.count * divergence(a, both) + second.count * divergence(b, both) > 2.0 * log_odds
    };
    differ(
        simulator,
        [a, b],
        shares_differ,
        slack(pooled.scatter / pooled.count.sqrt(), range([a, b]), draws, log_odds),
    )
}

/// The variances of the rewards in two sets of samples.
pub(super) fn spread_alike<S>(a: &Drawn<S>, b: &Drawn<S>, log_odds: f64) -> Result<(), String> {
    let (low, high) = range([a, b]);
    let (first, second) = (a.rewards(), b.rewards());
    // In units of the range, a squared deviation is at most 1, so its variance is at most its mean.
    let variance = |rewards: Moments| (rewards.scatter / (high - low)).powi(2) / rewards.count;
    let draws = first.count * second.count / (first.count + second.count);
    let slack = slack(variance(first.merged(&second)).sqrt(), (0.0, 1.0), draws, log_odds);
    if (variance(first) - variance(second)).abs() > slack {
        let [first, second] =
            [first, second].map(|rewards| significant(rewards.scatter / rewards.count.sqrt(), 4));
        return Err(format!("the reward's standard deviation is {first} against {second}"));
    }
    Ok(())
}
