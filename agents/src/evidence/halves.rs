//! Each pair's draws fall into two halves, whose difference measures the error of the whole.

use rand::RngExt;
use rand_distr::{Binomial, StandardNormal};
use tare_core::Rng;
use tare_core::samples::Tally;

/// Halves draws at random, which is as good as any other way if they are independent. It writes each tally's lead
/// to `leads`, and returns the lead of the rewards.
pub(super) fn split(tallies: &[Tally], scatter: f64, rng: &mut Rng, leads: &mut Vec<i32>) -> f64 {
    let mut lead = |count: u32| {
        let heads = match count {
            0..64 => u64::from((rng.random::<u64>() & ((1 << count) - 1)).count_ones()),
            _ => Binomial::new(count.into(), 0.5).map_or(0, |coin| rng.sample(coin)),
        };
        (2 * heads as i64 - i64::from(count)) as i32
    };
    leads.clear();
    leads.extend(tallies.iter().map(|tally| lead(tally.count)));
    let of_means: f64 =
        tallies.iter().zip(&*leads).map(|(tally, &lead)| f64::from(lead) * tally.reward).sum();
    if scatter > 0.0 { of_means + scatter * rng.sample::<f64, _>(StandardNormal) } else { of_means }
}
