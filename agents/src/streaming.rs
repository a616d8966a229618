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

use tare_core::samples::{Request, Samples};
use tare_core::solve::Plan;
use tare_core::{Result, StateId, norm};

use crate::evidence::Evidence;
use crate::sweep_clock::{SweepClock, ahead};
use crate::{Agent, Learner, Task};

/// Sweep t damps its input by t to minus this power. With less damping the reward diverges.
const DAMPING_POWER: f64 = 0.3;
/// Sweep t pulls towards the fresh reading by t to minus this power.
const PULL_POWER: f64 = 0.7;
/// The running mean gives sweep t this many times the weight 1/t, so that early sweeps fade.
const MEAN_RECENCY: f64 = 3.0;

#[derive(Default)]
pub(crate) struct Streaming {
    clock: SweepClock,
    reward: Vec<f64>,
    mean: Vec<f64>,
    values: Vec<f64>,
    output_norm: f64,
}

impl Agent for Streaming {
    fn request(&mut self, task: &Task<'_>, _evidence: &mut Evidence, left: u64) -> Result<Request> {
        Ok(self.clock.request(task.layout, left))
    }

    fn absorb(&mut self, task: &Task<'_>, samples: &Samples) -> Result<()> {
        let (layout, gamma) = (task.layout, task.gamma());
        self.reward.resize(layout.pair_count(), 0.0);
        self.mean.resize(layout.pair_count(), 0.0);
        self.values.resize(layout.state_count() + 1, 0.0);
        let mut input = vec![0.0; self.values.len()];

        for (next, paid) in samples.sweeps.iter() {
            self.clock.tick();
            for (states, age) in self.clock.ages() {
                let damping = age.powf(-DAMPING_POWER);
                for state in states.map(StateId::new) {
                    input[state] = damping * layout.max(state, &self.reward);
                    self.values[state] += input[state];
                }
            }
            for (states, age) in self.clock.ages() {
                let pull = age.powf(-PULL_POWER);
                let weight = MEAN_RECENCY / (age + MEAN_RECENCY - 1.0);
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
    fn plan(&mut self, task: &Task<'_>, _evidence: &mut Evidence) -> Result<Arc<Plan>> {
        let output = task.layout.maxima(&self.mean);
        self.output_norm = norm(&output);
        Ok(Arc::new(Plan::greedy(task.layout, &self.mean, self.values[..output.len()].to_vec())))
    }

    fn output_norm(&self, _evidence: &Evidence) -> Option<f64> {
        Some(self.output_norm)
    }
}

tare_core::record!(Streaming {
    "clock" => clock: SweepClock,
    "reward" => reward: Vec<f64>,
    "mean" => mean: Vec<f64>,
    "values" => values: Vec<f64>,
    "output_norm" => output_norm: f64,
});
