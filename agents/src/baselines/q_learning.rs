//! `q-learning`: the synchronous baseline. Sweep t moves every pair towards one sample of its target:
//!
//! ```text
//! Q += step(t)·(r + γ·max Q(s') − Q)
//! ```

use std::sync::Arc;

use tare_core::Result;
use tare_core::samples::{Request, Samples};
use tare_core::solve::Plan;

use crate::model_free::sweep_clock::{SweepClock, ahead, maxima};
use crate::{Agent, Learner, Task};
use tare_evidence::Evidence;

/// The step of the t-th update, from 1.
pub(crate) fn step(task: &Task<'_>, t: f64) -> f64 {
    let falling =
        || task.settings.step_power.map_or(1.0 / (1.0 + (1.0 - task.gamma()) * t), |power| t.powf(-power));
    task.settings.step_size.unwrap_or_else(falling)
}

/// The weight of the t-th value in the running mean.
pub(crate) fn mean_weight(t: f64) -> f64 {
    /// The weight is about this many times 1/t, so that early values fade.
    const RECENCY: f64 = 4.0;
    RECENCY / (t + RECENCY - 1.0)
}

#[derive(Default)]
pub(crate) struct QLearning {
    clock: SweepClock,
    q: Vec<f64>,
    mean: Vec<f64>,
}

impl Agent for QLearning {
    fn request(&mut self, task: &Task<'_>, _evidence: &mut Evidence, left: u64) -> Result<Request> {
        Ok(self.clock.request(task.layout, left))
    }

    fn absorb(&mut self, task: &Task<'_>, samples: &Samples) -> Result<()> {
        let Task { layout, settings, .. } = *task;
        let gamma = task.gamma();
        self.q.resize(layout.pair_count(), settings.initial_value);
        self.mean.resize(if settings.average { layout.pair_count() } else { 0 }, 0.0);
        let mut values = vec![0.0; layout.state_count() + 1];
        for (next, paid) in samples.sweeps.iter() {
            self.clock.tick();
            maxima(layout, &self.q, &mut values);
            for (states, age) in self.clock.ages() {
                let (pairs, step, weight) = (layout.span(states), step(task, age), mean_weight(age));
                let q = &mut self.q[pairs.clone()];
                for ((q, &next), paid) in q.iter_mut().zip(&next[pairs.clone()]).zip(&paid[pairs.clone()]) {
                    *q += step * (paid + gamma * ahead(&values, next) - *q);
                }
                if let Some(mean) = self.mean.get_mut(pairs) {
                    mean.iter_mut().zip(q).for_each(|(mean, q)| *mean += weight * (*q - *mean));
                }
            }
        }
        Ok(())
    }
}

impl Learner for QLearning {
    fn plan(&mut self, task: &Task<'_>, _evidence: &mut Evidence) -> Result<Arc<Plan>> {
        let scores = if task.settings.average { &self.mean } else { &self.q };
        Ok(Arc::new(Plan::greedy(task.layout, scores, task.layout.maxima(scores))))
    }
}

tare_core::record!(QLearning {
    "clock" => clock: SweepClock,
    "q" => q: Vec<f64>,
    "mean" => mean: Vec<f64>,
});
