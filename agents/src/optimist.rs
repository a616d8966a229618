//! `balancer` by walking. It acts greedily on pooled counts plus a bonus for what it does not know yet:
//!
//! ```text
//! q + 1.5·(√(variance/N) + (ceiling − q)/(N + 1))
//! ```
//!
//! The ceiling lies above the best value seen, so no reward range is needed. But a reward far above any
//! seen could then be missed for ever, so one stretch in ten heads for the least tried pairs instead.
//! Both only steer the walk: the policy that is reported is the pooled model's own.

use std::sync::Arc;

use tare_core::solve::Plan;
use tare_core::{PairId, Result, Rng, StateId, extremes, norm, prefetch};

use crate::evidence::{Evidence, PairSteps};
use crate::online_q::any_best;
use crate::sweep_clock::ahead;
use crate::{Learner, Task, Transition, Walker};

/// The steps of one stretch, and how many stretches there are to each curious one.
const STRETCH: u64 = 200;
const STRETCHES_A_ROUND: u64 = 10;
/// The weight of the bonus.
const BONUS: f64 = 1.5;
/// The ceiling lies this share of the best value above it.
const HEADROOM: f64 = 0.5;
/// A ceiling that falls this many times takes the hopes down with it, which sweeps would do too slowly.
const COLLAPSE: f64 = 1e3;
/// The discount of the novelty that lies ahead, and the weight that is left for a pair's own.
const NOVELTY_DISCOUNT: f64 = 0.98;
const OWN_NOVELTY: f64 = 0.02;
/// A reward this share of the range outside it moves the ceiling at once. A nearer one waits for a sweep.
const STARTLING: f64 = 0.1;
/// The sweep goes on after this many steps, by this many transitions a step.
const STEPS_A_SWEEP: u64 = 16;
const WORK_A_STEP: f64 = 40.0;
/// A young walk gets this much more work each time that its age, in these steps, grows e-fold.
const YOUTH_WORK: f64 = 1e6;
const YOUTH_STEPS: f64 = 1e3;
/// A small model has settled after this many passes, long before that work is used up.
const MOST_PASSES: usize = 8;

#[derive(Default)]
pub(crate) struct Optimist {
    steps: u64,
    /// The hopeful value of each pair, and of each state with 0 for the end.
    hopes: Vec<f64>,
    values: Vec<f64>,
    /// The values without any bonus, which place the ceiling.
    plain: Vec<f64>,
    /// How much that is new lies ahead of each pair, and of each state.
    novelty: Vec<f64>,
    novelty_ahead: Vec<f64>,
    rewards: Option<(f64, f64)>,
    ceiling: f64,
    /// The size of the values, in which variances are reckoned.
    unit: f64,
    /// How many transitions the background sweep has gone through, and the state that it has reached.
    swept: (f64, usize),
}

impl Optimist {
    fn grow(&mut self, task: &Task<'_>) {
        if self.hopes.len() < task.layout.pair_count() {
            self.hopes.resize(task.layout.pair_count(), self.ceiling);
            self.values.pop();
            self.values.resize(task.layout.state_count(), self.ceiling);
            self.values.push(0.0);
            self.plain.resize(self.values.len(), 0.0);
            self.novelty.resize(self.hopes.len(), 1.0);
            self.novelty_ahead.pop();
            self.novelty_ahead.resize(task.layout.state_count(), 1.0);
            self.novelty_ahead.push(0.0);
        }
    }

    /// Updates one state's values from its successors', and returns the transitions that took.
    fn back_up(&mut self, task: &Task<'_>, evidence: &Evidence, state: StateId) -> usize {
        let scale = self.unit.recip();
        let mut plain = None;
        let mut transitions = 1;
        for pair in task.layout.pairs(state) {
            let PairSteps { visits, outcomes, .. } = &evidence.steps()[pair];
            if *visits == 0.0 {
                self.hopes[pair] = self.ceiling;
                continue;
            }
            let (mut sum, mut squares, mut plain_sum, mut novelty) = (0.0, 0.0, 0.0, 0.0);
            for (next, rewards) in outcomes {
                let target = (rewards.mean + task.steering_gamma() * ahead(&self.values, *next)) * scale;
                sum += rewards.count * target;
                squares += rewards.count * target * target + (rewards.scatter * scale).powi(2);
                novelty += rewards.count * ahead(&self.novelty_ahead, *next);
                plain_sum +=
                    rewards.count * (rewards.mean + task.steering_gamma() * ahead(&self.plain, *next));
            }
            let share = visits.recip();
            let q = sum * share * self.unit;
            let error = (squares - sum * sum * share).max(0.0).sqrt() * share;
            let bonus = BONUS * (error * self.unit + (self.ceiling - q) / (visits + 1.0));
            self.hopes[pair] = (q + bonus).min(self.ceiling);
            self.novelty[pair] = OWN_NOVELTY * share * share + NOVELTY_DISCOUNT * novelty * share;
            plain = Some(f64::max(plain.unwrap_or(f64::NEG_INFINITY), plain_sum * share));
            transitions += outcomes.len();
        }
        self.values[state] = task.layout.max(state, &self.hopes);
        self.novelty_ahead[state] = task.layout.max(state, &self.novelty);
        self.plain[state] = plain.unwrap_or(0.0);
        transitions
    }

    fn place_ceiling(&mut self, gamma: f64) {
        let (lowest, highest) = self.rewards.unwrap_or_default();
        let (_, top) = extremes(self.plain.iter().copied());
        let top =
            top.max(highest).min(if gamma < 1.0 { highest.max(0.0) / (1.0 - gamma) } else { f64::INFINITY });
        // While every reward has been 0, any positive margin gives the same walk.
        let margin =
            [top, highest - lowest, lowest.abs(), 1.0].into_iter().find(|&size| size > 0.0).unwrap_or(1.0);
        let ceiling = top + HEADROOM * margin;
        if self.ceiling > COLLAPSE * ceiling {
            let shrink = ceiling / self.ceiling;
            self.values.iter_mut().chain(&mut self.hopes).for_each(|value| *value *= shrink);
        }
        (self.ceiling, self.unit) = (ceiling, ceiling.max(norm(&self.plain)));
    }

    /// Sweeps on through the states. The work is a fixed amount a step, and more while the walk is young.
    fn sweep(&mut self, task: &Task<'_>, evidence: &Evidence) {
        let steps = self.steps as f64;
        let earned = WORK_A_STEP * steps + YOUTH_WORK * (steps / YOUTH_STEPS).ln_1p();
        for _ in 0..MOST_PASSES * task.layout.state_count() {
            if self.swept.0 >= earned {
                return;
            }
            if self.swept.1 == 0 {
                self.place_ceiling(task.steering_gamma());
                self.swept.1 = task.layout.state_count();
            }
            self.swept.1 -= 1;
            prefetch_state(task, evidence, StateId::new(self.swept.1.saturating_sub(3)));
            self.swept.0 += self.back_up(task, evidence, StateId::new(self.swept.1)) as f64;
        }
        self.swept.0 = earned;
    }
}

impl Walker for Optimist {
    fn act(&mut self, task: &Task<'_>, evidence: &Evidence, state: StateId, rng: &mut Rng) -> Result<PairId> {
        if self.steps == 0 {
            self.place_ceiling(task.steering_gamma());
        }
        self.grow(task);
        prefetch_state(task, evidence, state);
        let is_curious = self.steps / STRETCH % STRETCHES_A_ROUND == 1;
        Ok(any_best(task, state, if is_curious { &self.novelty } else { &self.hopes }, rng))
    }

    fn observe(&mut self, task: &Task<'_>, evidence: &Evidence, step: Transition) -> Result<()> {
        let Transition { state, reward, .. } = step;
        self.grow(task);
        self.steps += 1;
        let (lowest, highest) = self.rewards.unwrap_or((reward, reward));
        let outside = (lowest - reward).max(reward - highest);
        self.rewards = Some((lowest.min(reward), highest.max(reward)));
        if self.steps == 1 || outside > STARTLING * (highest - lowest) {
            self.place_ceiling(task.steering_gamma());
        }
        self.back_up(task, evidence, state);
        if self.steps.is_multiple_of(STEPS_A_SWEEP) {
            self.sweep(task, evidence);
        }
        Ok(())
    }
}

impl Learner for Optimist {
    fn plan(&mut self, task: &Task<'_>, evidence: &mut Evidence) -> Result<Arc<Plan>> {
        evidence.plan_from(task, &self.plain)
    }

    fn is_model_based(&self) -> bool {
        true
    }
}

/// Asks early for what a state's back-up reads. The environment's steps push it out of the cache.
fn prefetch_state(task: &Task<'_>, evidence: &Evidence, state: StateId) {
    let pairs = evidence.steps().get(task.layout.range(state)).unwrap_or_default();
    pairs.iter().for_each(|steps| prefetch::list(&steps.outcomes));
}

tare_core::record!(Optimist {
    "steps" => steps: u64,
    "hopes" => hopes: Vec<f64>,
    "values" => values: Vec<f64>,
    "plain" => plain: Vec<f64>,
    "novelty" => novelty: Vec<f64>,
    "novelty_ahead" => novelty_ahead: Vec<f64>,
    "rewards" => rewards: Option<(f64, f64)>,
    "ceiling" => ceiling: f64,
    "unit" => unit: f64,
    "swept" => swept: (f64, usize),
});
