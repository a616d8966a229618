//! `variance-reduced-q`: Wainwright, "Variance-reduced Q-learning is minimax optimal" (2019).
//!
//! Each epoch fixes an anchor Q̄, averages many samples of its target T(Q̄), and then runs Q-learning on
//! the difference, whose noise is small:
//!
//! ```text
//! Q += step(k)·(γ·max Q(s') − γ·max Q̄(s') + T(Q̄) − Q)        step(k) = 1/(1 + (1 − γ)k)
//! ```
//!
//! The proof's epoch lengths would spend any practical budget on the first epoch. These keep its shape,
//! a fixed inner length and a growing average, with constants tuned on the standard suite.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tare_core::Result;
use tare_core::samples::{Request, Samples};
use tare_core::solve::Plan;

use crate::agent::horizon;
use crate::sweep_clock::{SweepClock, ahead, maxima};
use crate::{Agent, Learner, Task};

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct VarianceReducedQ {
    clock: SweepClock,
    q: Vec<f64>,
    /// max Q̄ of each state, and 0 for the end.
    anchor: Vec<f64>,
    target: Vec<f64>,
    epoch: i32,
    /// The sweeps of this epoch so far.
    sweeps: f64,
}

impl Agent for VarianceReducedQ {
    fn request(&mut self, task: &Task<'_>, left: u64) -> Result<Request> {
        Ok(self.clock.request(task.layout, left))
    }

    fn absorb(&mut self, task: &Task<'_>, samples: &Samples) -> Result<()> {
        let Task { layout, gamma, .. } = *task;
        let horizon = horizon(gamma, layout.state_count().min(100));
        self.q.resize(layout.pair_count(), 0.0);
        self.target.resize(layout.pair_count(), 0.0);
        self.anchor.resize(layout.state_count() + 1, 0.0);
        let mut change = vec![0.0; self.anchor.len()];

        for (next, paid) in samples.sweeps.iter() {
            self.clock.tick();
            self.sweeps += 1.0;
            let inner = self.sweeps - (0.8 * horizon * 2f64.powi(self.epoch)).ceil();
            if inner <= 0.0 {
                for ((target, &next), paid) in self.target.iter_mut().zip(next).zip(paid) {
                    *target += (paid + gamma * ahead(&self.anchor, next) - *target) / self.sweeps;
                }
                continue;
            }
            maxima(layout, &self.q, &mut change);
            change.iter_mut().zip(&self.anchor).for_each(|(change, anchor)| *change -= anchor);
            let step = 1.0 / (1.0 + inner / horizon);
            for ((q, &next), target) in self.q.iter_mut().zip(next).zip(&self.target) {
                *q += step * (gamma * ahead(&change, next) + target - *q);
            }
            if inner >= 6.0 * horizon {
                maxima(layout, &self.q, &mut self.anchor);
                (self.epoch, self.sweeps) = (self.epoch + 1, 0.0);
            }
        }
        Ok(())
    }
}

impl Learner for VarianceReducedQ {
    fn plan(&mut self, task: &Task<'_>) -> Result<Arc<Plan>> {
        Ok(Arc::new(Plan::greedy(task.layout, &self.q, task.layout.maxima(&self.q))))
    }
}
