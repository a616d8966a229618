//! A run's side of the search from the start.

use std::sync::Arc;

use tare_core::solve::Plan;
use tare_core::text::{clipped, significant};
use tare_core::{Error, LossFrom, Model, Result, StateId};
use tare_evidence::{Design, Outlook};

use super::Run;
use crate::train::brief::Phase;
use crate::train::collect::expansion::Reach;
use crate::train::search::{Advice, Search, within_horizon};

/// A value may pass its bound by this share, through rounding.
const ROUNDING: f64 = 1e-6;
/// No figure is shown if the frontier could move it by more than this share, and by more than ε.
const MOST_ASSUMED: f64 = 0.01;

impl Run {
    /// Makes it a search that stands in for a listing of all states.
    pub fn answer_from_the_start(&mut self) {
        (self.brief.loss_from, self.brief.phase) = (LossFrom::Start, Phase::SearchInstead);
    }

    /// Makes it a search that has come as far as a model which was cut short, and has these bounds on its values.
    pub fn take_cut_model(&mut self, model: &Model, bounds: Vec<f64>) -> Result<()> {
        self.begin()?;
        self.brief.phase = Phase::Search;
        self.evidence.absorb_cut(model, &self.brief.scope(model.layout()), self.brief.objective.gamma());
        self.evidence.add_bounds(bounds);
        Ok(())
    }

    /// Ends a listing that has come to the horizon's last step. The answer holds from the start while states lie beyond.
    pub(super) fn keep_within_horizon(&mut self) {
        let has_frontier = self.evidence.counts().has_frontier();
        if self.brief.phase == Phase::Listing && self.brief.objective.horizon().is_some() && has_frontier {
            self.brief.phase = Phase::WithinHorizon;
        }
        if self.brief.phase == Phase::WithinHorizon && self.brief.constraints.is_empty() {
            self.brief.loss_from = if has_frontier { LossFrom::Start } else { LossFrom::All };
        }
    }

    /// Expands some states beyond the horizon, unless a step fails there. Those are then left alone for good.
    pub(super) fn complete(&mut self, states: &[StateId], reach: Reach) -> Result<()> {
        self.collector.open_expansion(&self.brief, self.evidence.counts(), states, reach);
        loop {
            match self.advance() {
                Ok(true) if !self.rule.is_time_up() => {}
                Ok(_) => return Ok(()),
                Err(error) if self.brief.context.interrupt.check().is_err() => return Err(error),
                Err(_) => {
                    self.collector.abandon_expansion();
                    self.fails_beyond_horizon = true;
                    return self.close_round();
                }
            }
        }
    }

    /// What the frontier could change, if there is one.
    pub fn outlook(&mut self) -> Result<Option<Arc<Outlook>>> {
        if !self.evidence.counts().has_frontier() {
            return Ok(None);
        }
        self.plan()?;
        let states = self.collector.sampler().state_index();
        let outlook = self.evidence.outlook(&self.brief.scope(states.layout()));
        outlook.map(Some).map_err(|error| error.label_state(|state| states.label(state)))
    }

    /// Whether any frontier is seldom reached. If it is not, the figures would rest on nothing but what is assumed of it.
    pub(super) fn is_contained(&mut self) -> Result<bool> {
        Ok(self.outlook()?.is_none_or(|outlook| outlook.is_settled(f64::INFINITY)))
    }

    /// Whether a plan's figures hold. They do not if it comes to pairs that nobody has tried, or if a frontier could move
    /// them by much.
    pub(super) fn has_figures(&mut self, plan: &Plan, epsilon: Option<f64>) -> Result<bool> {
        if let Some(outlook) = self.outlook()? {
            let allowed = epsilon.unwrap_or(0.0).max(MOST_ASSUMED * outlook.worth.abs());
            return Ok(outlook.is_settled(allowed) && !matches!(self.advice()?, Advice::GiveUp));
        }
        let (counts, scope) = (self.evidence.counts(), self.brief.scope(self.states().layout()));
        let is_whole = self.collector.design() != Design::Rounds || counts.untried().next().is_none();
        Ok(is_whole
            || counts.taken(plan.choices(), &scope).into_iter().all(|(_, pair)| counts.is_tried(pair)))
    }

    /// What the search would do next.
    pub(super) fn advice(&mut self) -> Result<Advice> {
        let (counts, scope) = (self.evidence.counts(), self.brief.scope(self.states().layout()));
        let has_room = self.collector.samples() < self.budget();
        if self.brief.phase == Phase::WithinHorizon
            && has_room
            && self.expanded_at != Some(self.collector.samples())
        {
            return Ok(within_horizon(counts, &scope, !self.fails_beyond_horizon));
        } else if matches!(self.brief.phase, Phase::Everything | Phase::Listing | Phase::WithinHorizon) {
            return Ok(Advice::Rest);
        }
        let Some(outlook) = self.outlook()? else { return Ok(Advice::Rest) };
        let plan = self.plan()?;
        self.check_bounds(None)?;
        let (epsilon, samples) = (self.epsilon(&plan)?, self.collector.samples());
        let search = Search {
            counts: self.evidence.counts(),
            outlook: &outlook,
            scope: &self.brief.scope(self.states().layout()),
            epsilon,
            samples,
            branch_calls: self.collector.explorer().map_or(0, |explorer| explorer.branch_calls()),
            left: self.budget().saturating_sub(samples),
            min_samples: self.brief.min_samples,
            rounds: self.collector.rounds(),
        };
        Ok(search.advice())
    }

    /// Asks for the `value_bound` of the states that have been found since the last time.
    pub(super) fn fetch_bounds(&mut self) -> Result<()> {
        if !self.brief.phase.searches() || self.brief.objective.restarts() {
            return Ok(());
        }
        let (counts, sampler) = (self.evidence.counts(), self.collector.sampler());
        let new = counts.states().skip(counts.bounds().len());
        let bounds = new.map(|state| match sampler.value_bound(state)? {
 Some(f64::NEG_INFINITY) => Err(Error::input(format!(
                "state `{}`: `value_bound` is infinitely bad, but must be the best that the state can be worth",
                clipped(&self.states().label(state))
            ))),
            bound => Ok(bound.unwrap_or(f64::INFINITY)),
        });
        self.evidence.add_bounds(bounds.collect::<Result<_>>()?);
        Ok(())
    }

    /// Fails if a state is shown to be worth more than its bound. With noise, only an `interval` at the start shows that.
    pub(super) fn check_bounds(&mut self, interval: Option<[f64; 2]>) -> Result<()> {
        if !self.evidence.counts().bounds().iter().any(|bound| bound.is_finite()) {
            return Ok(());
        }
        let (plan, outlook) = (self.plan()?, self.outlook()?);
        let (counts, objective) = (self.evidence.counts(), self.brief.objective);
        let contradicted = |place: String, bound: f64, value: f64| {
            let [bound, value] = [bound, value].map(|number| significant(objective.signed(number), 6));
            Err(Error::input(format!(
                "{place}: `value_bound` gives {bound}, but a policy achieves {value} from there; the bound must be \
                 the best that a state can be worth, or better"
            )))
        };
        let passes = |bound: f64, value: f64| value - bound > ROUNDING * value.abs().max(bound.abs());
        let bounds = counts.bounds();
        // A value that the frontier has a part in is no evidence.
        let shown = |state: StateId| {
            let value = plan.values[state];
            value
                - outlook.as_ref().map_or(0.0, |outlook| outlook.hopeful_worth()[state] - value)
                - plan.accuracy.at(state)
        };
        let is_exact = counts.is_exact();
        let mut expanded = counts.states().filter(|&state| is_exact && !counts.is_on_frontier(state));
        if let Some(state) = expanded.find(|&state| passes(bounds[state], shown(state))) {
            let place = format!("state `{}`", clipped(&self.states().label(state)));
            return contradicted(place, bounds[state], plan.values[state]);
        }
        match (interval, self.brief.start.mean(bounds)) {
            // An interval misses now and then, but hardly by its own width.
            (Some([low, high]), bound) if passes(bound, low - (high - low)) => {
                contradicted("the start".to_owned(), bound, low)
            }
            _ => Ok(()),
        }
    }
}
