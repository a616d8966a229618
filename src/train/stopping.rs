//! Looks at a run from time to time, and says whether its loss is small enough.

use std::sync::Arc;

use tare_agents::HUGE;
use tare_agents::evidence::Estimate;
use tare_core::samples::Samples;
use tare_core::solve::{Plan, Solver};
use tare_core::{Result, mix, norm};

use super::run::{Run, Stream};
use crate::solution::Snapshot;
use crate::{Loss, Stopped};

/// The policy that a run ends with, and what is known of its loss.
pub(super) struct Verdict {
    pub plan: Arc<Plan>,
    pub loss: Loss,
    pub epsilon: Option<f64>,
}

impl Run {
    fn has_goal(&self) -> bool {
        self.options.epsilon.is_some() || self.options.samples.is_none()
    }

    pub(super) fn epsilon(&self, plan: &Plan) -> Option<f64> {
        self.has_goal().then(|| self.options.epsilon.unwrap_or_else(|| 0.01 * norm(&plan.values)))
    }

    pub(super) fn needs_monitor(&self) -> bool {
        self.mind.learner().counts().is_none()
            && (self.has_goal() || self.options.certify || self.state.monitor.is_some())
    }

    pub(super) fn feed_monitor(&mut self, samples: &Samples) {
        if self.needs_monitor() {
            let (monitor, layout) =
                (self.state.monitor.get_or_insert_default(), self.sampler.state_index().layout());
            monitor.absorb(layout, &samples.counted(), self.fixed.gamma);
        }
    }

    /// The optimal plan of the pooled samples, if there are any. `plan` is the agent's.
    pub(super) fn pooled_plan(&mut self, plan: &Arc<Plan>) -> Result<Option<Arc<Plan>>> {
        match &mut self.state.monitor {
            Some(monitor) => monitor.plan(self.fixed.gamma, &self.fixed.context).map(Some),
            None => Ok(self.mind.learner().counts().map(|_| Arc::clone(plan))),
        }
    }

    /// The estimate of a plan's loss. Above `threshold` it is rough.
    fn estimate(&mut self, plan: &Arc<Plan>, judged: &Plan, threshold: f64) -> Result<Option<f64>> {
        let (best, start) = (self.pooled_plan(plan)?, self.start());
        let Some((counts, best)) = self.counts().zip(best) else { return Ok(None) };
        let estimate = Estimate {
            counts,
            best: &best,
            policy: &judged.policy[..judged.policy.len().min(counts.mdp().live_states())],
            gamma: self.fixed.gamma,
            confidence: self.options.confidence_level(),
            start: self.walks().then_some(&start),
            seed: mix(self.fixed.stream(Stream::Bootstrap), self.state.samples),
        };
        estimate.is_ripe().then(|| estimate.run(threshold, &self.fixed.context)).transpose()
    }

    /// The samples at which the next look is due.
    pub(super) fn next_look(&self) -> u64 {
        let pairs = self.sampler.state_index().layout().pair_count();
        let first = if self.walks() {
            100
        } else if pairs > HUGE {
            4 * pairs as u64
        } else {
            1
        };
        self.state.history.last().map_or(first, |last| first.max(last.samples + last.samples.div_ceil(8)))
    }

    /// Takes a look if one is due, and returns whether the loss is within ε. A second look at the same
    /// samples, as after a resume, sees the same.
    pub(super) fn look(&mut self) -> Result<bool> {
        let samples = self.state.samples;
        let again = self.state.history.last().is_some_and(|last| last.samples == samples);
        if samples < self.next_look() && !again && !self.is_last_chance() {
            return Ok(false);
        }
        let (mut loss, mut within) = (Loss::default(), false);
        let traces = self.store.is_some() && self.sampler.state_index().layout().pair_count() <= HUGE;
        // A walker's plan has no bearing on its walk, so it is made only if it is needed.
        if self.has_goal() || traces || !self.walks() {
            let plan = self.plan()?;
            let epsilon = self.epsilon(self.state.certifier.plan().unwrap_or(&plan));
            if self.options.certify {
                loss.bound = self.state.certifier.bound();
            } else if epsilon.is_some() || traces {
                loss.estimate = self.estimate(&plan, &plan, epsilon.unwrap_or(-1.0))?;
            }
            within = loss.bound.or(loss.estimate).zip(epsilon).is_some_and(|(loss, epsilon)| loss <= epsilon);
            loss.exact = if traces { self.exact_loss(&plan)? } else { None };
        }
        self.meter.show_loss(loss.bound.or(loss.estimate));
        self.record(loss);
        Ok(within)
    }

    /// Whether the budget is spent, or a trial has just ended.
    fn is_last_chance(&self) -> bool {
        self.state.samples > 0
            && (self.state.samples >= self.budget || self.state.certifier.ended_at(self.state.samples))
    }

    fn record(&mut self, loss: Loss) {
        let snapshot =
            Snapshot { samples: self.state.samples, loss, output_norm: self.mind.learner().output_norm() };
        self.state.history.pop_if(|last| last.samples == snapshot.samples);
        self.state.history.push(snapshot);
    }

    /// Makes a run that was cut short ready for its verdict, which nothing may interrupt.
    pub(super) fn wind_up(&mut self) -> Result<()> {
        self.fixed.context = self.fixed.context.uninterrupted();
        self.absorb()?;
        if self.walks() {
            self.feed_monitor(&Samples::default());
        }
        Ok(())
    }

    pub(super) fn verdict(&mut self, stopped: Stopped) -> Result<Verdict> {
        let latest = self.plan()?;
        let plan = self.state.certifier.plan().map_or_else(|| Arc::clone(&latest), Arc::clone);
        let finished = stopped != Stopped::Interrupted;
        if let Some(counts) =
            self.counts().filter(|_| finished && plan.accuracy.is_infinite() && self.referee.is_none())
        {
            let unbounded = Solver::new(counts.mdp(), self.fixed.gamma, &self.fixed.context).solve(None);
            unbounded.map_err(|error| {
                error.label_state(|s| self.sampler.state_index().label(s)).at("as far as the samples show")
            })?;
        }
        let in_a_hurry = !finished && self.sampler.state_index().layout().pair_count() > HUGE;
        let estimate = match self.state.history.last().and_then(|last| last.loss.estimate) {
            Some(estimate) if stopped == Stopped::Epsilon => Some(estimate),
            _ if in_a_hurry => None,
            _ => self.estimate(&latest, &plan, f64::INFINITY)?,
        };
        let bound =
            self.reward_range.map(|range| self.state.certifier.bound_or_widest(range, self.fixed.gamma));
        let loss = Loss { estimate, bound, exact: if in_a_hurry { None } else { self.exact_loss(&plan)? } };
        self.record(loss);
        Ok(Verdict { epsilon: self.epsilon(&plan), plan, loss })
    }
}
