//! `streaming`: the model-free balancer. It keeps two numbers a pair, and converges.
//!
//! Sweep t applies the damped input Δ = t^−0.3·y with one sample (r, s') of each pair, and pulls the result
//! towards a fresh reading of the balanced reward, so that early noise is forgotten:
//!
//! ```text
//! moved = R + γΔ(s') − Δ(s)
//! R     = moved + t^−0.7·(r + γV(s') − V(s) − moved)        V is the sum of the inputs
//! ```
//!
//! The policy is greedy in a running mean of R.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tare_core::samples::{Request, Samples};
use tare_core::solve::Plan;
use tare_core::{Result, StateId, norm};

use crate::sweep_clock::{SweepClock, ahead};
use crate::{Agent, Learner, Task};

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Streaming {
    clock: SweepClock,
    reward: Vec<f64>,
    mean: Vec<f64>,
    values: Vec<f64>,
    output_norm: f64,
}

impl Agent for Streaming {
    fn request(&mut self, task: &Task<'_>, left: u64) -> Result<Request> {
        Ok(self.clock.request(task.layout, left))
    }

    fn absorb(&mut self, task: &Task<'_>, samples: &Samples) -> Result<()> {
        let Task { layout, gamma, .. } = *task;
        self.reward.resize(layout.pair_count(), 0.0);
        self.mean.resize(layout.pair_count(), 0.0);
        self.values.resize(layout.state_count() + 1, 0.0);
        let mut input = vec![0.0; self.values.len()];

        for (next, paid) in samples.sweeps.iter() {
            self.clock.tick();
            for (states, age) in self.clock.ages() {
                let damping = age.powf(-0.3);
                for state in states.map(StateId::new) {
                    input[state] = damping * layout.max(state, &self.reward);
                    self.values[state] += input[state];
                }
            }
            for (states, age) in self.clock.ages() {
                let (pull, weight) = (age.powf(-0.7), 3.0 / (age + 2.0));
                for state in states.map(StateId::new) {
                    for pair in layout.pairs(state) {
                        let moved = self.reward[pair] + gamma * ahead(&input, next[pair]) - input[state];
                        let fresh = paid[pair] + gamma * ahead(&self.values, next[pair]) - self.values[state];
                        self.reward[pair] = moved + pull * (fresh - moved);
                        self.mean[pair] += weight * (self.reward[pair] - self.mean[pair]);
                    }
                }
            }
        }
        Ok(())
    }
}

impl Learner for Streaming {
    fn plan(&mut self, task: &Task<'_>) -> Result<Arc<Plan>> {
        let output = task.layout.maxima(&self.mean);
        self.output_norm = norm(&output);
        Ok(Arc::new(Plan::greedy(task.layout, &self.mean, self.values[..output.len()].to_vec())))
    }

    fn output_norm(&self) -> Option<f64> {
        Some(self.output_norm)
    }
}
