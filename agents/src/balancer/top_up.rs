//! From the share of all draws that each pair should have, to the draws that it gets next.

use tare_core::Context;
use tare_core::samples::apportion;

use super::tuning::ALLOCATION;

/// Which counts the pairs may end up with.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fit {
    /// Any. All the draws are given.
    AnyCounts,
    /// [Round](round_count) ones. What does not fit one is not given.
    RoundCounts,
    /// Round ones as far as they go, and then the rest.
    RoundCountsAndTheRest,
}

/// The nearest of 1, 2, 3, 4, 6, 8, 12, 16 and so on. A stratified sequence is most even after so many draws, and with
/// other counts N90 is a fifth larger.
#[inline]
fn round_count(count: f64) -> f64 {
    // Such a number has no more than one binary digit after its first.
    const HALF_STEP: u64 = 1 << (f64::MANTISSA_DIGITS - 3);
    let round = f64::from_bits((count.to_bits() + HALF_STEP) & !(2 * HALF_STEP - 1));
    // From 2 on it is whole already.
    if round >= 2.0 { round } else { f64::from(round >= 1.0) }
}

/// Gives at most `more` draws to the pairs that are furthest short of their `shares` of all draws.
pub(super) fn top_up(shares: &[f64], draws: &[f64], more: u64, fit: Fit, context: &Context) -> Vec<u64> {
    let count = move |count: f64| if fit == Fit::AnyCounts { count.floor() } else { round_count(count) };
    let short = |level: f64, share: f64, draws: f64| (count(share * level) - draws).max(0.0);
    let wanted =
        |level: f64| shares.iter().zip(draws).map(move |(&share, &draws)| short(level, share, draws));
    let wanted_in_all = |level: f64| {
        let blocks = shares.chunks(Context::BLOCK).zip(draws.chunks(Context::BLOCK));
        let sums = context.map(blocks, |_, (shares, draws)| {
            shares.iter().zip(draws).map(|(&share, &draws)| short(level, share, draws)).sum::<f64>()
        });
        sums.iter().sum::<f64>()
    };
    // Pairs that are ahead keep their draws, so the level that the others can reach is lower than the even one.
    let even_level = (draws.iter().sum::<f64>() + more as f64) / shares.iter().sum::<f64>();
    let (mut low, mut high) = (0.0, 2.0 * even_level);
    for _ in 0..ALLOCATION.bisections {
        let level = f64::midpoint(low, high);
        *(if wanted_in_all(level) <= more as f64 { &mut low } else { &mut high }) = level;
    }
    let mut given: Vec<_> = wanted(low).map(|draws| draws as u64).collect();
    let mut left = more - given.iter().sum::<u64>();
    let steps: Vec<_> = wanted(high).zip(&given).map(|(next, &given)| next - given as f64).collect();
    let must_give_all = fit != Fit::RoundCounts || left == more;
    if fit != Fit::AnyCounts {
        // Some of the pairs that are next in line still fit. At most one of them is left without a round count.
        for (given, step) in given.iter_mut().zip(steps.iter().map(|&step| step as u64)) {
            let step = if step <= left || must_give_all { step.min(left) } else { 0 };
            (*given, left) = (*given + step, left - step);
        }
    }
    if must_give_all {
        let rest = apportion(if steps.iter().any(|&step| step > 0.0) { &steps } else { shares }, left);
        given.iter_mut().zip(rest).for_each(|(given, rest)| *given += rest);
    }
    given
}

#[cfg(test)]
mod tests {
    use super::*;

    fn top_up(shares: &[f64], draws: &[f64], more: u64, fit: Fit) -> Vec<u64> {
        super::top_up(shares, draws, more, fit, &Context::default())
    }

    #[test]
    fn pairs_that_are_ahead_or_have_no_share_get_nothing() {
        assert_eq!(
            top_up(&[1.0, 1.0, 1.0, 0.0], &[100.0, 10.0, 0.0, 0.0], 30, Fit::AnyCounts),
            [0, 10, 20, 0]
        );
    }

    #[test]
    fn even_shares_stay_even() {
        let given = top_up(&[1.0; 1000], &[7.0; 1000], 2500, Fit::AnyCounts);
        assert!(given.iter().sum::<u64>() == 2500 && given.chunks(2).all(|two| two.iter().sum::<u64>() == 5));
    }

    #[test]
    fn the_end_of_a_budget_leaves_at_most_one_count_that_is_not_round() {
        let given = top_up(&[1.0; 1000], &[8.0; 1000], 2001, Fit::RoundCountsAndTheRest);
        assert_eq!(given.iter().sum::<u64>(), 2001);
        assert_eq!(given.iter().filter(|more| ![0, 4].contains(*more)).count(), 1);
    }

    #[test]
    fn counts_come_out_round() {
        let shares = [1.0, 1.0, 3.0, 10.0];
        let given = top_up(&shares, &[4.0; 4], 100, Fit::RoundCounts);
        assert!(
            given.iter().all(|more| [4, 6, 8, 12, 16, 24, 32, 48, 64, 96].contains(&(more + 4))),
            "{given:?}"
        );
        assert!((70..=100).contains(&given.iter().sum::<u64>()));
        assert_eq!(top_up(&shares, &[4.0; 4], 100, Fit::RoundCountsAndTheRest).iter().sum::<u64>(), 100);
    }
}
