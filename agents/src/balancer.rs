//! `balancer`: pools every sample, balances the reward to normal after each batch, and reads from the
//! balanced reward, which is the action gap, where to sample next.

use std::sync::Arc;

use tare_core::samples::{Request, Samples};
use tare_core::solve::Plan;
use tare_core::{Result, Rng, mix};

use crate::evidence::Evidence;
use crate::{Agent, HUGE, Learner, Stored, Task, allocation};

/// Up to this many pairs a solve costs little, so rounds can be fine.
const SMALL: usize = 20_000;
/// With fewer draws a pair than this, the variances say nothing, and every pair gets the same.
const FEWEST_TO_ALLOCATE: f64 = 3.0;

/// A round that stops at round counts falls a little short of its level, and counts as having reached it.
const ALMOST: f64 = 1.05;

/// All that it knows is in the evidence.
#[derive(Default)]
pub(crate) struct Balancer;

/// The samples a pair, on average, after the round that starts from `reached`.
fn next_level(reached: f64, pairs: usize) -> f64 {
    // Finer rounds save samples, but each costs a solve.
    let (rounds_a_doubling, first) = match pairs {
        ..SMALL => (4.0, 2.0),
        SMALL..HUGE => (2.0, 2.0),
        _ => (1.0, 8.0),
    };
    let levels = (1..).map(|round| (f64::from(round) / rounds_a_doubling).exp2().round());
    levels.into_iter().find(|&level| level > reached && level >= first).unwrap_or(f64::INFINITY)
}

impl Agent for Balancer {
    fn request(&mut self, task: &Task<'_>, evidence: &mut Evidence, left: u64) -> Result<Request> {
        let pairs = evidence.counts().visits().len();
        if pairs == 0 {
            return Ok(Request::Counts(vec![1; task.layout.pair_count()]));
        }
        let drawn: f64 = evidence.counts().visits().iter().sum();
        let reached = drawn / pairs as f64;
        let left = task
            .min_samples
            .checked_sub(drawn as u64)
            .filter(|&short| short > 0)
            .map_or(left, |short| left.min(short));
        let wanted = (next_level(reached * ALMOST, pairs) * pairs as f64 - drawn) as u64;
        let more = wanted.min(left).min(task.longest_round);
        let (shares, has_gained) = if task.settings.even || reached < FEWEST_TO_ALLOCATE {
            (vec![1.0; pairs], false)
        } else {
            let plan = evidence.plan(task)?;
            allocation::shares(evidence.counts(), &plan, task, &mut Rng::new(mix(task.seed, drawn as u64)))
        };
        let visits = evidence.counts().visits();
        Ok(Request::Counts(if has_gained && pairs <= HUGE {
            allocation::top_up_to_round_counts(&shares, visits, more, more == left)
        } else {
            allocation::top_up(shares, visits, more)
        }))
    }

    fn absorb(&mut self, _task: &Task<'_>, _samples: &Samples) -> Result<()> {
        Ok(())
    }
}

impl Learner for Balancer {
    fn plan(&mut self, task: &Task<'_>, evidence: &mut Evidence) -> Result<Arc<Plan>> {
        evidence.plan(task)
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
