//! The stop rule: a budget, and a loss that the estimate or the certificate must show to be small enough.

pub(crate) mod certifier;

use std::sync::Arc;
use std::time::{Duration, Instant};

use tare_core::samples::Samples;
use tare_core::solve::Plan;
use tare_core::{Interrupt, Result, median, mix, norm};
use tare_evidence::{Counts, Design, EFFORT, Estimate};

use self::certifier::{Certifier, Trials};
use super::brief::{Brief, Stream};
use super::budget::Budget;
use crate::settings::Goal;

/// Without an ε from the user, it is this share of the stakes or of the values, whichever are smaller.
const DEFAULT_EPSILON: f64 = 0.01;
/// Stakes below this share of the values are the solver's rounding.
const NO_STAKES: f64 = 1e-9;
/// The samples grow by one part in this many from one look to the next.
const LOOK_SPACING: u64 = 8;
/// The first look at a walk comes after this many steps, and that at a large model after this many samples a pair.
const FIRST_LOOK_AT_A_WALK: u64 = 100;
const FIRST_LOOK_IF_LARGE: u64 = 4;
/// A loop without end in the samples ends a run that has no budget once they are this many, in all and a pair.
const ENDLESS_IN_ALL: u64 = 200_000;
const ENDLESS_A_PAIR: u64 = 100;

/// Whatever a run is doing, it is cut off this long after its `seconds`, and this share of them later still.
const LEAST_GRACE: Duration = Duration::from_millis(400);
const SHARE_OF_GRACE: f64 = 0.04;
/// A conclusion takes about as long as so many looks.
const LOOKS_A_CONCLUSION: u32 = 3;

/// The samples before which a look is not worth its cost.
pub(crate) fn first_look(design: Design, pairs: usize) -> u64 {
    match design {
        Design::Rounds if EFFORT.is_large(pairs) => FIRST_LOOK_IF_LARGE * pairs as u64,
        Design::Rounds => 1,
        Design::Walk => FIRST_LOOK_AT_A_WALK,
        // There is nothing that a look could save.
        Design::Log => u64::MAX,
    }
}

/// All that the rule may read.
pub(crate) struct Case<'a> {
    pub brief: &'a Brief,
    pub counts: &'a Counts,
    /// The optimal plan of the counts.
    pub best: Arc<Plan>,
    pub samples: u64,
    pub design: Design,
}

pub(crate) struct StopRule {
    pub goal: Goal,
    pub budget: Budget,
    pub certifier: Option<Certifier>,
    /// When the time is up, if it is limited.
    pub deadline: Option<Instant>,
    /// The time before that which is kept for the conclusion.
    pub reserve: Duration,
    /// The samples at the latest look.
    pub last_look: Option<u64>,
    /// The estimate at that look, if one was made.
    pub last_estimate: Option<f64>,
    /// Whether a known model has shown that every value is finite.
    pub is_bounded: bool,
    /// The range of the rewards, if one is declared.
    pub declared_range: Option<(f64, f64)>,
}

impl StopRule {
    /// Whether the run is to stop on its loss, and not on its budget alone.
    pub fn seeks_epsilon(&self) -> bool {
        self.goal.seeks_epsilon()
    }

    /// When the last samples are drawn, if the time is limited.
    pub fn sampling_ends(&self) -> Option<Instant> {
        self.deadline.map(|deadline| deadline.checked_sub(self.reserve).unwrap_or(deadline))
    }

    pub fn is_time_up(&self) -> bool {
        self.sampling_ends().is_some_and(|end| Instant::now() >= end)
    }

    /// How long the conclusion may go on after the deadline.
    fn grace(&self) -> Duration {
        self.goal.seconds.map_or(Duration::ZERO, |time| LEAST_GRACE + time.0.mul_f64(SHARE_OF_GRACE))
    }

    /// When even that is over.
    pub fn cut_off(&self) -> Option<Instant> {
        self.deadline.and_then(|deadline| deadline.checked_add(self.grace()))
    }

    pub fn is_overdue(&self) -> bool {
        self.cut_off().is_some_and(|end| Instant::now() >= end)
    }

    /// Keeps enough time for a conclusion, given what the work between two rounds has taken.
    pub fn reserve_time(&mut self, look: Duration) {
        self.reserve = self.reserve.max((LOOKS_A_CONCLUSION * look).saturating_sub(self.grace()));
    }

    /// The user's interrupt, which also fires once the time and its grace are over.
    pub fn or_time(&self, interrupt: Interrupt) -> Interrupt {
        let Some(end) = self.cut_off() else { return interrupt };
        Interrupt::when(move || interrupt.check().is_err() || Instant::now() >= end)
    }

    /// Whether a loop without end in so many samples should end the run.
    pub fn has_shown_enough(&self, samples: u64, pairs: usize) -> bool {
        self.goal.samples.is_none() && samples >= ENDLESS_IN_ALL.max(ENDLESS_A_PAIR * pairs as u64)
    }

    pub fn needs_evidence(&self) -> bool {
        self.seeks_epsilon() || self.certifier.is_some()
    }

    /// The loss to stop at, if there is one.
    pub fn epsilon(&self, case: &Case<'_>) -> Result<Option<f64>> {
        if self.goal.epsilon.is_some() || !self.seeks_epsilon() {
            return Ok(self.goal.epsilon);
        }
        let (plan, counts) = (&case.best, case.counts);
        let taken = counts.taken(plan.choices(), &case.brief.scope(counts.mdp().layout()));
        // The far states of a search have values that say more of the frontier than of the problem.
        let reached = match counts.has_frontier() {
            true => case.brief.start.mean(plan.worth()).abs(),
            false => norm(taken.iter().filter_map(|(state, _)| plan.worth().get(state.index()))),
        };
        let anywhere = || median(plan.values.iter().map(|value| value.abs()).filter(|&size| size > 0.0));
        let values = if reached > 0.0 { reached } else { anywhere().unwrap_or(0.0) };
        let stakes = self.ask(case, plan, |estimate| estimate.stakes())?;
        Ok(Some(DEFAULT_EPSILON * if stakes > NO_STAKES * values { stakes.min(values) } else { values }))
    }

    /// The plan that a run would end with: the one with the best proof, or else the agent's latest.
    pub fn answer<'a>(&'a self, latest: &'a Arc<Plan>) -> &'a Arc<Plan> {
        self.certifier.as_ref().and_then(Certifier::plan).unwrap_or(latest)
    }

    /// The samples at which the next look is due.
    pub fn next_look(&self, first_look: u64) -> u64 {
        let Some(last) = self.last_look else { return first_look };
        let minimum = Some(self.goal.fewest_samples()).filter(|&fewest| last < fewest).unwrap_or(u64::MAX);
        first_look.max(minimum.min(last + last.div_ceil(LOOK_SPACING)))
    }

    /// A look is due on schedule, and at the last chance: when the budget is spent or a trial has just ended.
    /// It is due again at the same samples, as after a resume, and then sees the same.
    pub fn is_look_due(&self, samples: u64, pairs: usize, first_look: u64) -> bool {
        let has_trial_ended = self.certifier.as_ref().is_some_and(|certifier| certifier.ended_at(samples));
        samples >= self.next_look(first_look)
            || self.last_look == Some(samples)
            || (samples > 0 && (samples >= self.budget.with(pairs) || has_trial_ended))
    }

    /// The samples that the agent may have before the rule needs some of its own.
    pub fn allowance(&self, samples: u64, pairs: usize) -> u64 {
        let budget = self.budget.with(pairs);
        let until = self.certifier.as_ref().map_or(u64::MAX, |certifier| certifier.due(pairs, budget));
        until.min(budget).saturating_sub(samples)
    }

    /// Puts a question about a plan to the samples.
    pub fn ask<T>(&self, case: &Case<'_>, plan: &Plan, question: impl FnOnce(&Estimate<'_>) -> T) -> T {
        question(&Estimate {
            counts: case.counts,
            best: &case.best,
            policy: plan.choices(),
            scope: &case.brief.scope(case.counts.mdp().layout()),
            confidence: self.goal.confidence,
            design: case.design,
            declared: self.declared_range,
            seed: mix(case.brief.stream(Stream::Bootstrap), case.samples),
        })
    }

    /// The estimate of a plan's loss, if the samples are enough for one. Above `threshold` it is rough.
    pub fn estimate(&self, case: &Case<'_>, plan: &Plan, threshold: f64) -> Result<Option<f64>> {
        self.ask(case, plan, |estimate| estimate.is_ripe().then(|| estimate.run(threshold)).transpose())
    }

    /// Freezes a plan for a trial, and returns the draws of each pair that will judge it.
    pub fn begin_trial(&mut self, case: &Case<'_>, plan: &Plan, is_closed: bool) -> Result<Option<Vec<u64>>> {
        let terms = certifier::Terms {
            epsilon: self.epsilon(case)?,
            confidence: self.goal.confidence,
            samples: case.samples,
            left: self.budget.with(case.counts.draws().len()).saturating_sub(case.samples),
            is_closed,
        };
        let begin = |certifier: &mut Certifier| {
            certifier.begin_trial(case.brief, case.counts, &case.best, plan, terms)
        };
        Ok(self.certifier.as_mut().map(begin))
    }

    /// Closes the open trial, if there is one, and says whether there was. The counts must not have changed.
    pub fn end_trial(
        &mut self,
        brief: &Brief,
        counts: &Counts,
        fresh: &Samples,
        samples: u64,
    ) -> Result<bool> {
        self.certifier
            .as_mut()
            .map_or(Ok(false), |certifier| certifier.end_trial(brief, counts, fresh, samples))
    }

    /// The trials so far, for a checkpoint.
    pub fn trials(&self) -> Trials {
        self.certifier.as_ref().map(|certifier| certifier.trials.clone()).unwrap_or_default()
    }
}
