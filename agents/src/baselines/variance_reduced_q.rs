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

use tare_core::Result;
use tare_core::samples::{Request, Samples};
use tare_core::solve::Plan;

use crate::model_free::sweep_clock::{SweepClock, ahead, maxima};
use crate::{Agent, Learner, Task};
use tare_evidence::Evidence;

/// The sweeps that the first epoch averages, in horizons. Each later epoch takes twice as many.
const FIRST_AVERAGE: f64 = 0.8;
/// The sweeps of Q-learning in an epoch, in horizons.
const INNER_LENGTH: f64 = 6.0;
/// At γ = 1, the horizon is taken to be no longer than this.
const LONGEST_PATH: usize = 100;

#[derive(Default)]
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
    fn request(&mut self, task: &Task<'_>, _evidence: &mut Evidence, left: u64) -> Result<Request> {
        Ok(self.clock.request(task.layout, left))
    }

    fn absorb(&mut self, task: &Task<'_>, samples: &Samples) -> Result<()> {
        let (layout, gamma) = (task.layout, task.gamma());
        let horizon = task.objective.effective_horizon(layout.state_count().min(LONGEST_PATH));
        self.q.resize(layout.pair_count(), 0.0);
        self.target.resize(layout.pair_count(), 0.0);
        self.anchor.resize(layout.state_count() + 1, 0.0);
        let mut change = vec![0.0; self.anchor.len()];

        for (next, paid) in samples.sweeps.iter() {
            self.clock.tick();
            self.sweeps += 1.0;
            let inner = self.sweeps - (FIRST_AVERAGE * horizon * 2f64.powi(self.epoch)).ceil();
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
            if inner >= INNER_LENGTH * horizon {
                maxima(layout, &self.q, &mut self.anchor);
                (self.epoch, self.sweeps) = (self.epoch + 1, 0.0);
            }
        }
        Ok(())
    }
}

impl Learner for VarianceReducedQ {
    fn plan(&mut self, task: &Task<'_>, _evidence: &mut Evidence) -> Result<Arc<Plan>> {
        Ok(Arc::new(Plan::greedy(task.layout, &self.q, task.layout.maxima(&self.q))))
    }
}

tare_core::record!(VarianceReducedQ {
    "clock" => clock: SweepClock,
    "q" => q: Vec<f64>,
    "anchor" => anchor: Vec<f64>,
    "target" => target: Vec<f64>,
    "epoch" => epoch: i32,
    "sweeps" => sweeps: f64,
});
