//! `published`: the paper's algorithm. It estimates the reward once. Each round then draws a fresh batch
//! for every pair, applies a law, and discards the batch, so the first rounds' noise is never corrected.

use std::sync::Arc;

use tare_core::balance::Balancing;
use tare_core::samples::{Batch, Request, Samples};
use tare_core::solve::Plan;
use tare_core::{Layout, Mdp, MdpBuilder, Outcome, Result, StateId, extremes, norm};

use crate::{Agent, Learner, Task};
use tare_evidence::Evidence;

/// By default the budget is split over this many horizons of rounds, and no fewer rounds than the next.
const HORIZONS: f64 = 4.0;
const FEWEST_ROUNDS: f64 = 20.0;
/// At γ = 1, the horizon is taken to be no longer than this.
const LONGEST_PATH: usize = 25;
/// A budget is taken to be no more than the larger of these, since a run that has an ε is given a vast one.
const USUAL_BUDGET: u64 = 10_000_000;
const USUAL_DRAWS_A_PAIR: u64 = 100;
/// A reward is normal once ‖y‖ is this share of the values.
const NORMAL: f64 = 1e-12;

#[derive(Default)]
pub(crate) struct Published {
    /// The live states whose rewards have been estimated.
    known: Layout,
    /// Whether the end of an episode follows them, and whether it has been seen.
    has_end: bool,
    seen_end: bool,
    balance: Balancing,
    batch: u64,
    /// The states at the last request, and whether it was for their rewards.
    asked_states: usize,
    enrolling: bool,
    /// The estimates that the law has been drawing for the present round.
    estimates: Vec<Mdp>,
    output_norm: f64,
}

impl Published {
    fn is_behind(&self, layout: &Layout) -> bool {
        self.known.state_count() < layout.state_count() || self.has_end != self.seen_end
    }

    /// Gives the states that were found since the last time their rewards, as if they had seen every input.
    fn enrol(&mut self, task: &Task<'_>, layout: &Layout, batch: &Batch) {
        let Balancing { mut reward, mut total, rounds, notes, .. } = std::mem::take(&mut self.balance);
        let level = if total.is_empty() { 0.0 } else { extremes(total.iter().copied()).1 };
        let end = match self.has_end {
            true => (reward.pop().unwrap_or(0.0), total.pop().unwrap_or(0.0)),
            false if task.gamma() < 1.0 => ((task.gamma() - 1.0) * level, level),
            false => (0.0, 0.0),
        };
        total.resize(layout.state_count(), level);
        let value =
            |next: StateId| next.live().map_or(end.1, |next| *total.get(next.index()).unwrap_or(&level));
        let targets =
            batch.means(layout.pair_count(), |tally| tally.reward + task.gamma() * value(tally.next));
        reward.extend(targets[reward.len()..].iter().map(|target| target - level));
        reward.extend(self.seen_end.then_some(end.0));
        total.extend(self.seen_end.then_some(end.1));
        self.balance = Balancing::new(reward, 0, task.gamma());
        (self.balance.total, self.balance.rounds, self.balance.notes) = (total, rounds, notes);
        self.balance.shift();
        (self.known, self.has_end) = (layout.clone(), self.seen_end);
        self.estimates.clear();
    }

    /// The transitions of one batch. Until a new state is enrolled, a step to it counts as staying put.
    fn estimate(&self, batch: &Batch) -> Mdp {
        let (mut builder, mut jobs, mut row) = (MdpBuilder::default(), batch.iter().peekable(), Vec::new());
        for state in self.known.states() {
            for pair in self.known.pairs(state) {
                row.clear();
                for tally in
                    std::iter::from_fn(|| jobs.next_if(|job| job.pair == pair)).flat_map(|job| job.tallies)
                {
                    let known = tally
                        .next
                        .live()
                        .map_or(self.has_end, |next| next.index() < self.known.state_count());
                    let next = if known { tally.next } else { state };
                    row.push(Outcome { next, probability: tally.count.into(), reward: 0.0 });
                }
                builder.push_weighted(&mut row);
            }
        }
        if self.has_end {
            builder.keep_end();
        }
        builder.finish(self.known.clone())
    }

    /// The pairs that a batch has drawn in full: those that were known when it was asked for.
    fn asked(&self, layout: &Layout) -> Layout {
        let mut asked = Layout::default();
        for state in layout.states().take(self.asked_states) {
            asked.push(layout.range(state).len());
        }
        asked
    }
}

impl Agent for Published {
    fn request(&mut self, task: &Task<'_>, _evidence: &mut Evidence, left: u64) -> Result<Request> {
        let (layout, law) = (task.layout, task.law);
        law.accepts(task.gamma(), layout.state_count(), layout.pair_count())?;
        let pairs = layout.pair_count() as u64;
        if self.batch == 0 {
            let horizon = task.objective.effective_horizon(layout.state_count().min(LONGEST_PATH));
            let rounds = (HORIZONS * horizon).max(FEWEST_ROUNDS) as u64;
            let budget = left.min(USUAL_BUDGET.max(USUAL_DRAWS_A_PAIR * pairs));
            let share = budget / pairs / (1 + rounds * (1 + law.estimates() as u64));
            self.batch = task.settings.batch.unwrap_or(share.max(1));
        }
        let first = if self.is_behind(layout) { self.known.pair_count() } else { 0 };
        if !self.is_behind(layout) && self.output_norm <= NORMAL * norm(&self.balance.total) {
            return Ok(Request::Normal);
        }
        if (pairs - first as u64).saturating_mul(self.batch) > left {
            return Ok(Request::Spent);
        }
        (self.asked_states, self.enrolling) = (layout.state_count(), self.is_behind(layout));
        Ok(Request::Counts(
            (0..pairs as usize).map(|pair| if pair < first { 0 } else { self.batch }).collect(),
        ))
    }

    fn absorb(&mut self, task: &Task<'_>, samples: &Samples) -> Result<()> {
        self.seen_end |= samples.batch.tallies().iter().any(|tally| tally.next == StateId::END);
        if !samples.requested {
            return Ok(());
        }
        if self.enrolling {
            self.enrol(task, &self.asked(task.layout), &samples.batch);
        } else if self.estimates.len() < task.law.estimates() {
            self.estimates.push(self.estimate(&samples.batch));
        } else {
            let estimate = self.estimate(&samples.batch);
            self.balance.round(task.law, &estimate, &self.estimates)?;
            self.estimates.clear();
        }
        let end = &self.balance.reward[self.known.pair_count()..];
        self.output_norm = self.balance.output_norm(&self.known).max(norm(end));
        Ok(())
    }
}

impl Learner for Published {
    fn plan(&mut self, task: &Task<'_>, _evidence: &mut Evidence) -> Result<Arc<Plan>> {
        let mut scores = self.balance.reward[..self.known.pair_count()].to_vec();
        scores.resize(task.layout.pair_count(), 0.0);
        // The end is worth 0, so what is left of its sum of inputs is left of every state's.
        let (live, end) = self.balance.total.split_at(self.known.state_count());
        let mut values: Vec<_> = live.iter().map(|total| total - end.first().unwrap_or(&0.0)).collect();
        values.resize(task.layout.state_count(), 0.0);
        Ok(Arc::new(Plan::greedy(task.layout, &scores, values)))
    }

    fn output_norm(&self, _evidence: &Evidence) -> Option<f64> {
        Some(self.output_norm)
    }

    fn fallbacks(&self) -> u64 {
        self.balance.notes.fallbacks
    }
}

tare_core::record!(Published {
    "known" => known: Layout,
    "has_end" => has_end: bool,
    "seen_end" => seen_end: bool,
    "balance" => balance: Balancing,
    "batch" => batch: u64,
    "asked_states" => asked_states: usize,
    "enrolling" => enrolling: bool,
    "estimates" => estimates: Vec<Mdp>,
    "output_norm" => output_norm: f64,
});
