//! The loop.

mod measuring;
mod searching;
mod storing;

use std::sync::Arc;
use std::time::Instant;

use tare_evidence::{Design, EFFORT, Evidence};

use tare_core::solve::{Plan, Solves};

use tare_core::{Error, Result};
use tare_sampler::branches::Spent;
use tare_sampler::{StateIndex, Work};

use super::brief::{Aim, Brief};
use super::collect::{Collector, Offer, Turn};
use super::pace::Pace;
use super::search::Advice;
use super::stop::{Case, StopRule, first_look};
use super::watch::Observers;
use super::watch::checkpoints::Checkpoints;
use crate::settings::Sampling;
use crate::solution::{Loss, Snapshot, Stopped};

/// One agent at work on one environment.
pub(crate) struct Run {
    pub brief: Brief,
    pub collector: Box<dyn Collector>,
    pub evidence: Evidence,
    pub rule: StopRule,
    pub observers: Observers,
    /// What a search for routes spent, if the run walks because that failed.
    pub failed_routes: Option<Spent>,
    /// The calls of another run on the same problem: a listing that this search has replaced, or a search beside this listing.
    pub other_calls: u64,
    /// Whether a step has failed beyond the horizon's last.
    pub fails_beyond_horizon: bool,
    /// The samples at which the latest expansion was opened. One that adds none is not tried again.
    pub expanded_at: Option<u64>,
}

/// The policy that a run ends with, and what is known of its loss.
pub(crate) struct Judgement {
    pub plan: Arc<Plan>,
    pub loss: Loss,
    pub epsilon: Option<f64>,
    pub start_value_interval: Option<[f64; 2]>,
    /// Whether the plan's values hold for its policy. If not, none is shown.
    pub has_figures: bool,
}

impl Run {
    /// Goes on until there is a reason to stop. Wherever it fails, the run can be stored and resumed.
    pub fn drive(&mut self) -> Result<Stopped> {
        Ok(self.drive_until(|_| Ok(false))?.unwrap_or(Stopped::Interrupted))
    }

    /// The same, but it returns `None` once `pause` says so, and can then be driven on.
    pub fn drive_until(
        &mut self,
        mut pause: impl FnMut(&mut Self) -> Result<bool>,
    ) -> Result<Option<Stopped>> {
        self.begin()?;
        let mut pace = Pace::default();
        loop {
            let (began, before) = (Instant::now(), self.collector.drawn());
            while self.advance()? && !self.rule.is_time_up() {
                self.show_exploring();
                self.checkpoint_if_due()?;
                if pause(self)? {
                    return Ok(None);
                }
            }
            pace.note(self.collector.drawn() - before, began.elapsed());
            let began = Instant::now();
            self.close_round()?;
            if self.has_its_model() {
                return Ok(Some(Stopped::Epsilon));
            }
            self.update_evidence()?;
            let has_timeless_loop = self.has_timeless_loop(false)?;
            if self.rule.is_time_up() && self.collector.samples() > 0 {
                return Ok(Some(Stopped::Time));
            }
            let advice = self.advice()?;
            if matches!(advice, Advice::Rest) && self.look()? && !has_timeless_loop {
                return Ok(Some(Stopped::Epsilon));
            }
            self.rule.reserve_time(began.elapsed());
            self.brief.context.interrupt.check()?;
            self.checkpoint_if_due()?;
            self.brief.longest_round = pace.longest_round(&*self.collector, self.rule.sampling_ends());
            let stopped = match advice {
                Advice::GiveUp => Some(Stopped::Normal),
                _ if pause(self)? => return Ok(None),
                Advice::Rest => self.open_round()?,
                Advice::Complete(states, reach) => {
                    self.expanded_at = Some(self.collector.samples());
                    self.complete(&states, reach).map(|()| None)?
                }
                Advice::Expand(states, reach) => {
                    self.expanded_at = Some(self.collector.samples());
                    self.collector.open_expansion(&self.brief, self.evidence.counts(), &states, reach);
                    None
                }
            };
            if stopped.is_some() {
                return Ok(stopped);
            }
        }
    }

    /// Whether it wants only a model, and has the whole of that.
    fn has_its_model(&self) -> bool {
        let counts = self.evidence.counts();
        self.brief.aim != Aim::Policy
            && counts.is_exact()
            && !counts.has_frontier()
            && self.collector.explorer().is_some_and(|explorer| explorer.replays_lacking() == 0)
    }

    fn show_exploring(&self) {
        let found = self.states().layout().pair_count() as u64;
        let tried = self.collector.explorer().map(|explorer| explorer.tried());
        let is_listing = |&tried: &u64| tried < found && self.collector.rounds() == 0;
        self.observers.meter.show_explored(tried.filter(is_listing).map(|tried| [tried, found]));
    }

    fn begin(&mut self) -> Result<()> {
        self.observers.meter.restart(self.collector.drawn());
        self.collector.begin(&self.brief)?;
        self.brief.is_stratified &= self.collector.keeps_strata();
        self.brief.start = self.collector.start();
        if self.observers.checkpoints.is_some()
            && self.collector.drawn() == 0
            && self.brief.aim == Aim::Policy
        {
            // States that cannot be stored should be found out before any sample is paid for.
            self.collector.sampler().save()?;
        }
        Ok(())
    }

    /// Opens the agent's next round, or else a trial's, or says why there is neither.
    fn open_round(&mut self) -> Result<Option<Stopped>> {
        let samples = self.collector.samples();
        self.brief.samples = samples;
        if samples >= self.budget() {
            return Ok(Some(Stopped::Budget));
        }
        let offer = Offer {
            samples: self.rule.allowance(samples, self.states().layout().pair_count()),
            next_look: self.rule.next_look(self.first_look()),
        };
        let stopped = self.collector.open_round(&self.brief, &mut self.evidence, offer)?;
        if stopped.is_none() || self.rule.certifier.is_none() {
            return Ok(stopped);
        }
        let plan = self.plan()?;
        let is_closed = self.collector.sampler().closed();
        match self.judge(&plan, |rule, case| rule.begin_trial(case, &plan, is_closed))? {
            Some(draws) => self.collector.open_fixed_round(&self.brief, draws).map(|()| None),
            None => Ok(Some(Stopped::Budget)),
        }
    }

    fn advance(&mut self) -> Result<bool> {
        let work = Work {
            context: &self.brief.context,
            deadline: self
                .observers
                .checkpoints
                .iter()
                .map(Checkpoints::due)
                .chain(self.rule.sampling_ends())
                .min(),
            reward_range: self.rule.certifier.as_ref().map(|certifier| certifier.rewards),
            gamma: self.brief.objective.gamma(),
            progress: &|samples| self.observers.meter.add(samples),
        };
        let keeps_evidence = self.keeps_evidence();
        let budget = self.rule.budget;
        self.collector.advance(Turn {
            brief: &self.brief,
            evidence: &mut self.evidence,
            keeps_evidence,
            budget,
            work,
        })
    }

    /// Hands whatever the open round has drawn to the rule, the evidence and the learner, in that order.
    pub fn close_round(&mut self) -> Result<()> {
        let Some(mut fresh) = self.collector.close_round() else { return Ok(()) };
        self.brief.is_stratified &= self.collector.keeps_strata();
        self.brief.start = self.collector.start();
        let was_trial =
            self.rule.end_trial(&self.brief, self.evidence.counts(), &fresh, self.collector.samples())?;
        fresh.requested &= !was_trial;
        if self.keeps_evidence() || !fresh.undealt.as_ref().unwrap_or(&fresh.batch).ledger.is_empty() {
            let scope = self.brief.scope(self.collector.sampler().state_index().layout());
            self.evidence.absorb(&scope, &fresh);
        }
        self.collector.learn(&self.brief, &fresh)
    }

    /// Takes a look if one is due, and returns whether the loss is within ε.
    fn look(&mut self) -> Result<bool> {
        let pairs = self.states().layout().pair_count();
        let is_due = self.rule.is_look_due(self.collector.samples(), pairs, self.first_look());
        if !is_due && self.sampling() != Sampling::Exact {
            return Ok(false);
        }
        // Where plans bear on later samples, one is made at every look, whoever watches.
        let plans_steer = self.collector.design() == Design::Rounds;
        let traces = self.observers.want_trace(self.states());
        let mut loss = Loss::default();
        let mut epsilon = None;
        if self.rule.seeks_epsilon() || traces || plans_steer {
            let plan = self.plan()?;
            if self.rule.has_shown_enough(self.collector.samples(), pairs)
                || self.evidence.counts().is_exact()
            {
                self.refuse_if_unbounded(&plan)?;
            }
            let is_judged = (self.needs_estimate() || traces)
                && plan.solves() == Solves::Objective
                && self.is_contained()?;
            if is_judged || self.rule.certifier.is_some() {
                epsilon = self.epsilon(&plan)?;
            }
            if let Some(certifier) = &self.rule.certifier {
                loss.bound = certifier.bound();
            } else if is_judged {
                // A trace needs no more than the rough figure.
                let threshold = epsilon.unwrap_or(f64::NEG_INFINITY);
                let estimate = self.judge(&plan, |rule, case| rule.estimate(case, &plan, threshold))?;
                loss.estimate = self.with_doubt(estimate, &plan)?;
            }
            if traces {
                loss.exact = self.exact_loss(&plan)?;
            }
        }
        let is_met = loss.bound.or(loss.estimate).zip(epsilon).is_some_and(|(loss, epsilon)| loss <= epsilon);
        self.note(loss);
        let minimum = self.minimum();
        let is_held = is_met && self.collector.samples() < minimum;
        self.observers.meter.show_goal(epsilon, is_held.then_some(minimum));
        Ok(is_met && !is_held)
    }

    /// Before the minimum of samples an estimate stops nothing. It only tells the user of a slow run what holds it.
    fn needs_estimate(&self) -> bool {
        let may_stop = self.collector.samples() >= self.minimum();
        self.rule.seeks_epsilon() && (may_stop || self.observers.meter.is_slow())
    }

    /// The samples before which the run does not stop. The replays of an exact one stand for those.
    fn minimum(&self) -> u64 {
        if self.sampling() == Sampling::Exact { 0 } else { self.brief.min_samples.min(self.budget()) }
    }

    /// The calls that were made on its behalf, and are not among its samples.
    pub fn wasted_calls(&self) -> u64 {
        self.other_calls + self.failed_routes.as_ref().map_or(0, |spent| spent.calls)
    }

    /// Has it end when another run would, which it works for or replaces.
    pub fn share_time_of(&mut self, other: &Self) {
        (self.rule.deadline, self.brief.context) = (other.rule.deadline, other.brief.context.clone());
    }

    /// Takes the calls of another run out of its budget.
    pub fn charge(&mut self, calls: u64) {
        self.other_calls += calls;
        self.rule.budget = self.rule.budget.less(calls);
    }

    /// Whether it enumerates an environment that it can only reset and step.
    pub fn goes_by_routes(&self) -> bool {
        self.collector.explorer().is_some_and(|explorer| explorer.goes_by_routes())
    }

    /// How its samples have come about.
    pub fn sampling(&self) -> Sampling {
        let counts = self.evidence.counts();
        let is_whole = counts.is_exact() && self.brief.start.resets.is_none();
        match self.collector.explorer() {
            Some(explorer) if is_whole && explorer.replays_lacking() == 0 => Sampling::Exact,
            Some(_) if counts.pairs().any(|pair| counts.is_enumerated(pair)) => Sampling::Mixed,
            _ if self.brief.is_stratified => Sampling::Stratified,
            _ => Sampling::Plain,
        }
    }

    fn first_look(&self) -> u64 {
        first_look(self.collector.design(), self.states().layout().pair_count())
    }

    /// The samples that the run may draw, by the pairs found so far.
    pub fn budget(&self) -> u64 {
        self.rule.budget.with(self.states().layout().pair_count())
    }

    /// The loss to stop at, if there is one.
    pub fn epsilon(&mut self, latest: &Arc<Plan>) -> Result<Option<f64>> {
        match self.rule.goal.epsilon {
            None if self.rule.seeks_epsilon() => self.judge(latest, |rule, case| rule.epsilon(case)),
            given => Ok(given),
        }
    }

    fn note(&mut self, loss: Loss) {
        let samples = self.collector.samples();
        (self.rule.last_look, self.rule.last_estimate) = (Some(samples), loss.estimate);
        self.observers.note(Snapshot {
            samples,
            loss,
            output_norm: self.collector.learner().output_norm(&self.evidence),
        });
    }

    /// A model-free agent that only spends a budget has no need of counts, and they would cost it time and memory.
    fn keeps_evidence(&self) -> bool {
        self.collector.learner().is_model_based() || self.rule.needs_evidence() || !self.evidence.is_empty()
    }

    pub fn states(&self) -> &dyn StateIndex {
        self.collector.sampler().state_index()
    }

    /// The agent's plan so far.
    pub fn plan(&mut self) -> Result<Arc<Plan>> {
        self.update_evidence()?;
        let (sampler, learner) = self.collector.parts();
        let states = sampler.state_index();
        let plan = learner.plan(&self.brief.task(states.layout()), &mut self.evidence);
        plan.map_err(|error| error.label_state(|state| states.label(state)))
    }

    pub fn exact_loss(&self, plan: &Plan) -> Result<Option<f64>> {
        self.observers.exact_loss(&self.brief, self.states(), plan)
    }

    /// Puts the evidence before the rule, if there is any. `latest` is the agent's plan.
    pub fn judge<T>(
        &mut self,
        latest: &Arc<Plan>,
        ask: impl FnOnce(&mut StopRule, &Case<'_>) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        if self.evidence.is_empty() {
            return Ok(None);
        }
        let design = self.collector.design();
        let best = if self.collector.learner().is_model_based() && design != Design::Walk {
            Arc::clone(latest)
        } else {
            // Unless a walker has just planned, from no guess: the answer must not depend on which looks were traced.
            self.evidence
                .plan_from(&self.brief.scope(self.collector.sampler().state_index().layout()), &[])?
        };
        let case = Case {
            brief: &self.brief,
            counts: self.evidence.counts(),
            best,
            samples: self.collector.samples(),
            design,
        };
        ask(&mut self.rule, &case)
    }

    /// Makes a run that was cut short ready for its judgement, which nothing may interrupt.
    pub fn wind_up(&mut self) -> Result<()> {
        self.brief.context = self.brief.context.uninterrupted();
        self.close_round()
    }

    /// With `is_cut_off`, an interrupt or the time has ended the run before it could take its last look.
    pub fn judgement(&mut self, stopped: Stopped, is_cut_off: bool) -> Result<Judgement> {
        let latest = self.plan()?;
        let plan = Arc::clone(self.rule.answer(&latest));
        if !is_cut_off {
            self.has_timeless_loop(true)?;
            self.refuse_if_unbounded(&plan)?;
        }
        let is_large = EFFORT.is_large(self.states().layout().pair_count());
        let is_in_a_hurry = is_cut_off && (is_large || stopped == Stopped::Time);
        let epsilon = if is_in_a_hurry { self.rule.goal.epsilon } else { self.epsilon(&latest)? };
        let has_figures = plan.solves() == Solves::Objective && self.has_figures(&plan, epsilon)?;
        let has_no_figures = is_in_a_hurry || !has_figures;
        let estimate = match self.rule.last_estimate {
            Some(estimate) if stopped == Stopped::Epsilon => Some(estimate),
            _ if has_no_figures => None,
            _ => {
                let estimate = self.judge(&latest, |rule, case| rule.estimate(case, &plan, f64::INFINITY))?;
                self.with_doubt(estimate, &plan)?
            }
        };

        let interval = |rule: &mut StopRule, case: &Case<'_>| {
            rule.ask(case, &plan, |estimate| estimate.start_value_interval())
        };
        let start_value_interval = if has_no_figures { None } else { self.judge(&latest, interval)? };
        let hopeful = self.outlook()?.map_or(f64::NEG_INFINITY, |outlook| outlook.worth + outlook.gap);
        let start_value_interval = start_value_interval.map(|[low, high]| [low, high.max(hopeful)]);
        if !is_cut_off {
            self.check_bounds(start_value_interval)?;
        }
        let loss = Loss {
            estimate,
            unseen_chance: self.judge(&latest, |rule, case| {
                Ok(Some(rule.ask(case, &plan, |asked| asked.unseen_chance())))
            })?,
            bound: self
                .rule
                .certifier
                .as_ref()
                .map(|certifier| certifier.bound_or_widest(self.brief.objective)),
            exact: if is_in_a_hurry { None } else { self.exact_loss(&plan)? },
        };
        self.note(loss);
        Ok(Judgement { epsilon, plan, loss, start_value_interval, has_figures })
    }

    /// Fails if a plan had to give up on a loop without end, unless the environment is known to have none.
    fn refuse_if_unbounded(&self, plan: &Plan) -> Result<()> {
        if self.rule.is_bounded || plan.solves() == Solves::Objective {
            return Ok(());
        }
        let mdp = self.evidence.counts().mdp();
        let solver = self.brief.scope(mdp.layout()).solver(mdp);
        let labelled = |error: Error| error.label_state(|state| self.states().label(state));
        solver.solve(None).map(drop).map_err(|error| labelled(error).at("as far as the samples show"))
    }
}
