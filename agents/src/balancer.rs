//! `balancer`: pools every sample, balances the reward to normal after each batch, and reads from the
//! balanced reward, which is the action gap, where to sample next.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tare_core::samples::{Request, Samples};
use tare_core::solve::Plan;
use tare_core::{Result, Rng, mix};

use crate::evidence::{Counts, Pool};
use crate::{Agent, HUGE, Learner, Task, allocation};

#[derive(Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Balancer(Pool);

/// The samples a pair, on average, after the round that starts from `reached`.
fn next_level(reached: f64, pairs: usize) -> f64 {
    // Finer rounds save samples, but each costs a solve.
    let rounds_a_doubling = match pairs {
        ..20_000 => 4.0,
        20_000..HUGE => 2.0,
        _ => 1.0,
    };
    let levels = (1..).map(|round| (f64::from(round) / rounds_a_doubling).exp2().round());
    let first = if pairs < HUGE { 2.0 } else { 8.0 };
    levels.into_iter().find(|&level| level > reached && level >= first).unwrap_or(f64::INFINITY)
}

impl Agent for Balancer {
    fn request(&mut self, task: &Task<'_>, left: u64) -> Result<Request> {
        let visits = self.0.counts().visits();
        let (pairs, drawn) = (visits.len(), visits.iter().sum::<f64>());
        if pairs == 0 {
            return Ok(Request::Counts(vec![1; task.layout.pair_count()]));
        }
        let reached = drawn / pairs as f64;
        let more = left.min((next_level(reached, pairs) * pairs as f64 - drawn) as u64);
        let shares = if task.settings.even || reached < 3.0 {
            vec![1.0; pairs]
        } else {
            let (plan, mut rng) = (self.plan(task)?, Rng::new(mix(task.seed, drawn as u64)));
            allocation::shares(self.0.counts(), &plan, task, &mut rng)
        };
        Ok(Request::Counts(allocation::top_up(shares, self.0.counts().visits(), more)))
    }

    fn absorb(&mut self, task: &Task<'_>, samples: &Samples) -> Result<()> {
        self.0.absorb(task.layout, &samples.batch, task.gamma);
        Ok(())
    }
}

impl Learner for Balancer {
    fn plan(&mut self, task: &Task<'_>) -> Result<Arc<Plan>> {
        self.0.plan(task.gamma, task.context)
    }

    fn counts(&self) -> Option<&Counts> {
        Some(self.0.counts())
    }

    fn output_norm(&self) -> Option<f64> {
        Some(self.0.output_norm())
    }
}
