//! A run's side of durations, closing values and constraints.

use tare_core::solve::Plan;
use tare_core::{ErrorKind, Result};
use tare_evidence::{Design, RIPENESS};

use super::Run;
use crate::features::Feature;
use crate::measures::{Doubt, Measuring};

impl Run {
    /// Gives the evidence what the states that have been found declare, and has it blend its accounts.
    pub(super) fn update_evidence(&mut self) -> Result<()> {
        self.brief.start = self.collector.start();
        if self.evidence.has_durations() {
            self.brief.features.admit_also(Feature::Durations)?;
            self.brief.objective = self.brief.objective.with_durations();
        }
        self.keep_within_horizon();
        self.fetch_bounds()?;
        if self.brief.features.has(Feature::Game) {
            self.evidence.add_opposed(self.states().opposed(self.evidence.opposed().len())?);
        }
        if self.brief.objective.horizon().is_some() {
            let values = self.brief.closing.values(
                self.states(),
                self.evidence.closing().len(),
                self.brief.objective,
            )?;
            self.evidence.add_closing(values);
        }
        let is_constrained = !self.brief.constraints.is_empty() && !self.evidence.is_empty();
        if is_constrained && self.evidence.needs_prices() {
            self.refresh_evidence();
            let prices = self.measuring(|measuring, run| measuring.prices(&run.brief.constraints));
            // Early samples may lack a measure or have a loop that pays. If that lasts, the conclusion says so.
            let prices = prices.map(Some).or_else(|error| {
                if error.kind() == ErrorKind::Interrupted { Err(error) } else { Ok(None) }
            })?;
            self.evidence.set_prices(prices);
        }
        if self.collector.design() != Design::Walk || is_constrained || self.evidence.has_durations() {
            self.refresh_evidence();
        }
        Ok(())
    }

    pub fn refresh_evidence(&mut self) {
        self.evidence.refresh(&self.brief.scope(self.collector.sampler().state_index().layout()));
    }

    /// Puts a question about given policies to the evidence.
    pub fn measuring<T>(&self, ask: impl FnOnce(Measuring<'_>, &Self) -> Result<T>) -> Result<T> {
        let states = self.states();
        let measuring = Measuring {
            evidence: &self.evidence,
            scope: &self.brief.scope(states.layout()),
            states,
            confidence: self.rule.goal.confidence,
            design: self.collector.design(),
            deadline: self.rule.cut_off(),
        };
        ask(measuring, self).map_err(|error| error.label_state(|state| states.label(state)))
    }

    /// Whether the samples show a loop that takes no time. That is an error once its pairs are enumerated or have had many
    /// draws, or if the run is over. Until then, a rare way out may have been missed.
    pub(super) fn has_timeless_loop(&self, is_over: bool) -> Result<bool> {
        let refuse = |draws| {
            self.measuring(|measuring, _| measuring.evidence.refuse_timeless_loop(draws, measuring.scope))
        };
        refuse(f64::INFINITY)?;
        let draws = if is_over { RIPENESS.a_pair } else { RIPENESS.to_rule_out_time };
        refuse(draws).map_err(|error| error.at("as far as the samples show"))?;
        Ok(refuse(0.0).is_err())
    }

    /// An estimate of the loss at the constraints' prices, with what the noise of the measures adds to that.
    pub(super) fn with_doubt(&self, estimate: Option<f64>, plan: &Plan) -> Result<Option<f64>> {
        let Some(estimate) = estimate else { return Ok(None) };
        if self.brief.constraints.is_empty() {
            return Ok(Some(estimate));
        }
        let doubt = self.measuring(|measuring, run| {
            measuring.doubt(&run.brief.constraints, plan.choices()).map_err(|error| measuring.hedged(error))
        });
        match doubt? {
            Doubt::Worth(doubt) => Ok(Some(estimate + doubt).filter(|loss| loss.is_finite())),
            Doubt::Infeasible(error) if self.collector.samples() >= self.minimum() => Err(error),
            Doubt::Infeasible(_) => Ok(None),
        }
    }
}
