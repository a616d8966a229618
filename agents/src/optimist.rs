//! `balancer` by walking. It acts greedily on pooled counts plus a bonus for what it does not know yet:
//!
//! ```text
//! mean  = q + 0.5·max(0, untried − q)/(N + 1)
//! doubt = variance/N + γ²·E[doubt ahead]
//! hope  = mean + 0.7·√doubt
//! ```
//!
//! Errors along a path add as variances. Added as deviations, they would make every long path look like the best.
//! What lies ahead also fades over a third of an episode, so that one good line of play is followed before all are tried.
//!
//! An untried pair is worth nearly the ceiling, and more nearly the more its state has been visited, so that an action
//! which is about as good as can be is not left for each of the others at once.
//!
//! The ceiling lies above the best value seen, so no reward range is needed. But a reward far above any
//! seen could then be missed for ever, so the first stretch of every ten heads for the least tried pairs instead,
//! and half of them do until the run has its minimum of samples.
//! All this only steers the walk. The policy that is reported is the pooled model's, with the handicaps of `caution`.

use std::sync::Arc;

use tare_core::solve::Plan;
use tare_core::{PairId, Result, Rng, StateId, extremes, norm, prefetch};

use crate::caution::cautious_plan;
use crate::evidence::{Evidence, PairSteps};
use crate::online_q::any_best;
use crate::sweep_clock::ahead;
use crate::{Learner, Task, Transition, Walker};

/// The steps of one stretch, and how many stretches there are to each curious one.
const STRETCH: u64 = 200;
const STRETCHES_A_ROUND: u64 = 10;
/// Until it has its minimum of samples, a walk is mostly looking for what it has missed, and so many are curious.
const CURIOUS_AT_FIRST: u64 = 5;
/// The standard errors by which a hope exceeds its mean.
const BONUS: f64 = 0.7;
/// The draws' worth of an untried pair that each pair is granted.
const GRANTED: f64 = 0.5;
/// The ceiling lies this share of the best value above it at first, and half as far after so many steps.
const HEADROOM: f64 = 0.5;
const HEADROOM_STEPS: f64 = 100.0;
/// An untried pair is worth this share of the best value less than the ceiling, and half as much less once its state
/// has had so many visits.
const CONTENTMENT: f64 = 0.1;
const CONTENTMENT_VISITS: f64 = 10.0;
/// Hope fades by this many factors of e over an episode.
const FADING: f64 = 3.0;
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
    /// The steps that ended an episode.
    ends: u64,
    /// The hopeful value of each pair, and of each state with 0 for the end.
    hopes: Vec<f64>,
    values: Vec<f64>,
    /// The root of each state's doubt.
    doubts: Vec<f64>,
    /// The values without any bonus, which place the ceiling.
    plain: Vec<f64>,
    /// How much that is new lies ahead of each pair, and of each state.
    novelty: Vec<f64>,
    novelty_ahead: Vec<f64>,
    rewards: Option<(f64, f64)>,
    /// The best value that seems possible, and the ceiling above it.
    top: f64,
    ceiling: f64,
    /// The size of the values, in which variances are reckoned.
    unit: f64,
    /// The share of a state's hope that is passed on to those before it.
    kept: f64,
    /// How many transitions the background sweep has gone through, and the state that it has reached.
    swept: (f64, usize),
}

impl Optimist {
    fn grow(&mut self, task: &Task<'_>) {
        self.doubts.resize(task.layout.state_count() + 1, 0.0);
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

    /// What an untried pair of a state is hoped to be worth.
    fn untried(&self, task: &Task<'_>, evidence: &Evidence, state: StateId) -> f64 {
        let visits: f64 = task.layout.pairs(state).map(|pair| evidence.steps()[pair].visits).sum();
        let share = if visits > 0.0 { CONTENTMENT / (1.0 + visits / CONTENTMENT_VISITS) } else { 0.0 };
        self.ceiling - share * self.top
    }

    /// Updates one state's values from its successors', and returns the transitions that took.
    fn back_up(&mut self, task: &Task<'_>, evidence: &Evidence, state: StateId) -> usize {
        let (scale, gamma) = (self.unit.recip(), task.steering_gamma());
        let (mut plain, mut transitions) = (None, 1);
        // The hope, the mean and the root of the doubt of the most hopeful pair.
        let mut best = (f64::NEG_INFINITY, 0.0, 0.0);
        let untried = self.untried(task, evidence, state);
        for pair in task.layout.pairs(state) {
            let PairSteps { visits, outcomes, .. } = &evidence.steps()[pair];
            if *visits == 0.0 {
                self.hopes[pair] = untried;
                best = if untried > best.0 { (untried, untried, 0.0) } else { best };
                continue;
            }
            let (mut sum, mut squares, mut plain_sum, mut novelty, mut doubts) = (0.0, 0.0, 0.0, 0.0, 0.0);
            for (next, rewards) in outcomes {
                let target = (rewards.mean + gamma * ahead(&self.values, *next)) * scale;
                sum += rewards.count * target;
                squares += rewards.count * target * target + (rewards.scatter * scale).powi(2);
                novelty += rewards.count * ahead(&self.novelty_ahead, *next);
                doubts += rewards.count * (gamma * ahead(&self.doubts, *next) * scale).powi(2);
                plain_sum += rewards.count * (rewards.mean + gamma * ahead(&self.plain, *next));
            }
            let share = visits.recip();
            let q = sum * share * self.unit;
            let mean = self.ceiling.min(q + GRANTED * (untried - q).max(0.0) / (visits + 1.0));
            let error =
                (((squares - sum * sum * share).max(0.0) * share + doubts) * share).sqrt() * self.unit;
            self.hopes[pair] = self.ceiling.min(mean + BONUS * error);
            best = if self.hopes[pair] > best.0 { (self.hopes[pair], mean, error) } else { best };
            self.novelty[pair] = OWN_NOVELTY * share * share + NOVELTY_DISCOUNT * novelty * share;
            plain = Some(f64::max(plain.unwrap_or(f64::NEG_INFINITY), plain_sum * share));
            transitions += outcomes.len();
        }
        let known = plain.unwrap_or(best.1);
        self.values[state] = known + self.kept * (best.1 - known);
        self.doubts[state] = self.kept * best.2;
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
        let ceiling = top + HEADROOM * margin / (1.0 + self.steps as f64 / HEADROOM_STEPS);
        if self.ceiling > COLLAPSE * ceiling {
            let shrink = ceiling / self.ceiling;
            self.values.iter_mut().chain(&mut self.hopes).for_each(|value| *value *= shrink);
        }
        self.top = top;
        self.ceiling = ceiling;
        self.unit = ceiling.max(norm(&self.plain));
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
        let curious = if self.steps < task.min_samples { CURIOUS_AT_FIRST } else { 1 };
        let is_curious = (self.steps / STRETCH) % STRETCHES_A_ROUND < curious;
        Ok(any_best(task, state, if is_curious { &self.novelty } else { &self.hopes }, rng))
    }

    fn observe(&mut self, task: &Task<'_>, evidence: &Evidence, step: Transition) -> Result<()> {
        let Transition { state, reward, .. } = step;
        self.grow(task);
        self.steps += 1;
        self.ends += u64::from(step.next == StateId::END);
        self.kept = (-FADING * self.ends as f64 / self.steps as f64).exp();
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
        let best = evidence.plan_from(task, &self.plain)?;
        cautious_plan(task, evidence.counts(), best)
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
    #[serde(default)] "ends" => ends: u64,
    #[serde(default)] "doubts" => doubts: Vec<f64>,
    "hopes" => hopes: Vec<f64>,
    "values" => values: Vec<f64>,
    "plain" => plain: Vec<f64>,
    "novelty" => novelty: Vec<f64>,
    "novelty_ahead" => novelty_ahead: Vec<f64>,
    "rewards" => rewards: Option<(f64, f64)>,
    #[serde(default)] "top" => top: f64,
    "ceiling" => ceiling: f64,
    "unit" => unit: f64,
    "swept" => swept: (f64, usize),
} transient { kept });
