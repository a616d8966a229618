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

use serde::{Deserialize, Serialize};
use tare_core::samples::{Batch, Moments, Tally};
use tare_core::solve::Plan;
use tare_core::{PairId, Result, Rng, StateId, extremes, norm, prefetch};

use crate::evidence::Counts;
use crate::online_q::any_best;
use crate::sweep_clock::ahead;
use crate::{Learner, Task, Walker};

/// The steps of one stretch.
const STRETCH: u64 = 200;

#[derive(Clone, Default, Serialize, Deserialize)]
struct Tried {
    visits: f64,
    outcomes: Vec<(StateId, Moments)>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Optimist {
    pairs: Vec<Tried>,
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
    #[serde(skip)]
    counts: Counts,
    #[serde(skip)]
    plan: Option<(u64, Arc<Plan>)>,
}

impl Optimist {
    fn grow(&mut self, task: &Task<'_>) {
        if self.pairs.len() < task.layout.pair_count() {
            self.pairs.resize(task.layout.pair_count(), Tried::default());
            self.hopes.resize(self.pairs.len(), self.ceiling);
            self.values.pop();
            self.values.resize(task.layout.state_count(), self.ceiling);
            self.values.push(0.0);
            self.plain.resize(self.values.len(), 0.0);
            self.novelty.resize(self.pairs.len(), 1.0);
            self.novelty_ahead.pop();
            self.novelty_ahead.resize(task.layout.state_count(), 1.0);
            self.novelty_ahead.push(0.0);
        }
    }

    /// Asks early for what a state's back-up reads. The environment's steps push it out of the cache.
    fn prefetch(&self, task: &Task<'_>, state: StateId) {
        self.pairs[task.layout.range(state)].iter().for_each(|tried| prefetch::list(&tried.outcomes));
    }

    /// Updates one state's values from its successors', and returns the transitions that took.
    fn back_up(&mut self, task: &Task<'_>, state: StateId) -> usize {
        let (mut plain, mut transitions, scale) = (None, 1, self.unit.recip());
        for pair in task.layout.pairs(state) {
            let Tried { visits, outcomes } = &self.pairs[pair];
            if *visits == 0.0 {
                self.hopes[pair] = self.ceiling;
                continue;
            }
            let (mut sum, mut squares, mut plain_sum, mut novelty) = (0.0, 0.0, 0.0, 0.0);
            for (next, rewards) in outcomes {
                let target = (rewards.mean + task.gamma * ahead(&self.values, *next)) * scale;
                sum += rewards.count * target;
                squares += rewards.count * target * target + (rewards.scatter * scale).powi(2);
                novelty += rewards.count * ahead(&self.novelty_ahead, *next);
                plain_sum += rewards.count * (rewards.mean + task.gamma * ahead(&self.plain, *next));
            }
            let share = visits.recip();
            let (q, error) = (sum * share * self.unit, (squares - sum * sum * share).max(0.0).sqrt() * share);
            let bonus = 1.5 * (error * self.unit + (self.ceiling - q) / (visits + 1.0));
            self.hopes[pair] = (q + bonus).min(self.ceiling);
            self.novelty[pair] = 0.02 * share * share + 0.98 * novelty * share;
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
        let ceiling = top + 0.5 * margin;
        if self.ceiling > 1e3 * ceiling {
            let shrink = ceiling / self.ceiling;
            self.values.iter_mut().chain(&mut self.hopes).for_each(|value| *value *= shrink);
        }
        (self.ceiling, self.unit) = (ceiling, ceiling.max(norm(&self.plain)));
    }

    /// Sweeps on through the states. The work is a fixed amount a step, and more while the walk is young.
    fn sweep(&mut self, task: &Task<'_>) {
        let steps = self.steps as f64;
        let earned = 40.0 * steps + 1e6 * (steps / 1e3).ln_1p();
        // A small model has settled long before that work is used up.
        for _ in 0..8 * task.layout.state_count() {
            if self.swept.0 >= earned {
                return;
            }
            if self.swept.1 == 0 {
                self.place_ceiling(task.gamma);
                self.swept.1 = task.layout.state_count();
            }
            self.swept.1 -= 1;
            self.prefetch(task, StateId::new(self.swept.1.saturating_sub(3)));
            self.swept.0 += self.back_up(task, StateId::new(self.swept.1)) as f64;
        }
        self.swept.0 = earned;
    }
}

impl Walker for Optimist {
    fn act(&mut self, task: &Task<'_>, state: StateId, rng: &mut Rng) -> PairId {
        if self.steps == 0 {
            self.place_ceiling(task.gamma);
        }
        self.grow(task);
        self.prefetch(task, state);
        let is_curious = self.steps / STRETCH % 10 == 1;
        any_best(task, state, if is_curious { &self.novelty } else { &self.hopes }, rng)
    }

    fn observe(&mut self, task: &Task<'_>, state: StateId, pair: PairId, next: StateId, reward: f64) {
        const STEPS_A_SWEEP: u64 = 16;
        self.grow(task);
        let Tried { visits, outcomes } = &mut self.pairs[pair];
        let position = outcomes.binary_search_by_key(&next, |outcome| outcome.0).unwrap_or_else(|position| {
            outcomes.insert(position, (next, Moments::default()));
            position
        });
        outcomes[position].1.add(reward, 1.0);
        *visits += 1.0;
        self.steps += 1;
        let (lowest, highest) = self.rewards.unwrap_or((reward, reward));
        // A reward only a little outside the range can wait for the next sweep.
        let is_surprise =
            self.steps == 1 || (lowest - reward).max(reward - highest) > 0.1 * (highest - lowest);
        self.rewards = Some((lowest.min(reward), highest.max(reward)));
        if is_surprise {
            self.place_ceiling(task.gamma);
        }
        self.back_up(task, state);
        if self.steps.is_multiple_of(STEPS_A_SWEEP) {
            self.sweep(task);
        }
    }
}

impl Learner for Optimist {
    fn plan(&mut self, task: &Task<'_>) -> Result<Arc<Plan>> {
        let current = |(steps, plan): &&(u64, Arc<Plan>)| {
            *steps == self.steps && plan.policy.len() >= task.layout.state_count()
        };
        if let Some((_, plan)) = self.plan.as_ref().filter(current) {
            return Ok(Arc::clone(plan));
        }
        let (mut batch, mut counts) = (Batch::default(), Counts::default());
        for (pair, tried) in task.layout.all_pairs().zip(&self.pairs).filter(|(_, tried)| tried.visits > 0.0)
        {
            let tally = |&(next, rewards): &(_, Moments)| Tally {
                next,
                count: rewards.count as u32,
                reward: rewards.mean,
            };
            let scatter =
                tried.outcomes.iter().fold(0.0, |sum: f64, (_, rewards)| sum.hypot(rewards.scatter));
            batch.push(pair, tried.outcomes.iter().map(tally), scatter);
        }
        counts.absorb(task.layout, &batch, task.gamma);
        let plan = Arc::new(counts.plan(task.gamma, &self.plain, task.context)?);
        (self.counts, self.plan) = (counts, Some((self.steps, Arc::clone(&plan))));
        Ok(plan)
    }

    fn counts(&self) -> Option<&Counts> {
        Some(&self.counts)
    }
}
