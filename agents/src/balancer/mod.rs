//! `balancer`: pools every sample, balances the reward to normal after each batch, and reads from the
//! balanced reward, which is the action gap, where to sample next.

mod allocation;
mod caution;
mod importance;
mod staged;
mod top_up;
mod tuning;
pub(crate) mod walk;

use std::sync::Arc;

use tare_core::samples::{Request, Samples};
use tare_core::solve::Plan;
use tare_core::{Result, Rng, mix};
use tare_evidence::{EFFORT, Evidence, RIPENESS};

use self::top_up::{Fit, top_up};
use self::tuning::ALLOCATION;
use crate::{Agent, Learner, Stored, Task};

/// All that it knows is in the evidence.
#[derive(Default)]
pub(crate) struct Balancer;

/// The draws of a sampled pair, on average, after the round that starts from `reached`. Finer rounds save samples, but
/// each costs a solve of a model with so many `pairs`.
fn next_level(reached: f64, pairs: usize) -> f64 {
    let is_affordable = |&rounds: &usize| !EFFORT.is_large(rounds * pairs);
    let rounds_a_doubling = (1..=ALLOCATION.rounds_a_doubling).rfind(is_affordable).unwrap_or(1) as f64;
    let first = if EFFORT.is_large(pairs) { RIPENESS.a_pair } else { 0.0 };
    let mut levels = (1..).map(|round| (f64::from(round) / rounds_a_doubling).exp2().round());
    // A round that stops at round counts falls a little short of its level, and counts as having reached it.
    let passed = reached * (0.5 / rounds_a_doubling).exp2();
    levels.find(|&level| level > passed && level >= first).unwrap_or(f64::INFINITY)
}

impl Agent for Balancer {
    fn request(&mut self, task: &Task<'_>, evidence: &mut Evidence, left: u64) -> Result<Request> {
        let counts = evidence.counts();
        let (pairs, sampled) = (counts.draws().len(), counts.to_be_sampled().count() as f64);
        if pairs == 0 {
            return Ok(Request::Counts(vec![1; task.layout.pair_count()]));
        } else if counts.is_exact() {
            return Ok(Request::Normal);
        }
        let drawn: f64 = counts.draws().iter().sum();
        let short_of_minimum = task.min_samples.saturating_sub(task.samples);
        let left = if short_of_minimum > 0 { left.min(short_of_minimum) } else { left };
        let wanted = (next_level(drawn / sampled, pairs) * sampled - drawn) as u64;
        // A last round that is shorter than this one is not worth another solve of a large model.
        let takes_the_rest = EFFORT.is_large(pairs) && left / 2 < wanted;
        let more = if takes_the_rest { left } else { wanted.min(left) }.min(task.longest_round);
        if task.settings.even || drawn / sampled < RIPENESS.of_each_pair {
            let shares: Vec<_> = counts.pairs().map(|pair| f64::from(counts.needs_draws(pair))).collect();
            return Ok(Request::Counts(top_up(&shares, counts.draws(), more, Fit::AnyCounts, task.context)));
        }
        let plan = evidence.plan(&task.scope())?;
        let shares =
            allocation::shares(evidence.counts(), &plan, task, &mut Rng::new(mix(task.seed, drawn as u64)));
        let fit = match more == left {
            _ if !task.is_stratified => Fit::AnyCounts,
            true => Fit::RoundCountsAndTheRest,
            false => Fit::RoundCounts,
        };
        Ok(Request::Counts(top_up(&shares, evidence.counts().draws(), more, fit, task.context)))
    }

    fn absorb(&mut self, _task: &Task<'_>, _samples: &Samples) -> Result<()> {
        Ok(())
    }
}

impl Learner for Balancer {
    fn plan(&mut self, task: &Task<'_>, evidence: &mut Evidence) -> Result<Arc<Plan>> {
        evidence.plan(&task.scope())
    }

    fn is_model_based(&self) -> bool {
        true
    }

    fn output_norm(&self, evidence: &Evidence) -> Option<f64> {
        Some(evidence.output_norm())
    }
}

impl Stored for Balancer {
    fn save(&self) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }

    fn load(&mut self, _bytes: &[u8]) -> Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use tare_core::StateId;
    use tare_evidence::testing::{bandit, draws};

    use super::*;
    use crate::task::with_task;

    #[test]
    fn a_large_model_gets_round_counts_too() {
        const PAIRS: usize = 120_000;
        let arms: Vec<_> = (0..PAIRS).map(|arm| (arm as f64 / PAIRS as f64, 1.0)).collect();
        let round = Samples { batch: draws(&arms, StateId::END, 8), ..Samples::default() };
        let request = with_task(&bandit(&arms, 8), |task, _| {
            let (task, mut evidence) = (Task { is_stratified: true, ..*task }, Evidence::default());
            evidence.absorb(&task.scope(), &round);
            Balancer.request(&task, &mut evidence, u64::MAX).unwrap()
        });
        let Request::Counts(more) = request else { panic!("{request:?}") };
        assert!(EFFORT.is_large(PAIRS) && more.iter().any(|&more| more > 0));
        assert!(more.iter().all(|more| [1, 3].contains(&((8 + more) >> (8 + more).trailing_zeros()))));
    }

    #[test]
    fn levels_pass_through_the_powers_of_two_and_are_fewer_in_a_large_model() {
        let levels = |pairs| std::iter::successors(Some(1.0), move |&level| Some(next_level(level, pairs)));
        assert!(levels(100).take(11).eq([1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 10.0, 11.0, 13.0]));
        assert!(levels(1_000_000).take(4).eq([1.0, 8.0, 16.0, 32.0]));
    }
}
