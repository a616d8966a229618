//! Scores policies exactly on a known model. It reports only: nothing here reaches an agent.

use std::sync::Arc;

use tare_core::solve::{Choices, Plan, Solver, TOLERANCE, Valued};
use tare_core::{Context, Error, LossFrom, Mdp, Objective, Result, Start, StateId};
use tare_evidence::{Design, EFFORT, Evidence, Scope};
use tare_sampler::{StateIndex, Table};

use crate::features::{Feature, Features};
use crate::measures::Measuring;

/// A loss needs few digits, and in a large model the others would cost more than the run.
const LARGE_TOLERANCE: f64 = 1e-6;
/// A loss is reported only if each value behind it is known to this share of its own scale.
const TRUSTED: f64 = 0.01;

pub(crate) struct Referee {
    pub table: Table,
    pub objective: Objective,
    /// What is solved: the table's own numbers, or their blend with its durations.
    pub mdp: Arc<Mdp>,
    /// The table as evidence, if it has durations or measures.
    evidence: Option<Evidence>,
    tolerance: f64,
    pub best: Plan,
}

fn known_scope<'a>(
    table: &'a Table,
    objective: Objective,
    start: &'a Start,
    context: &'a Context,
) -> Scope<'a> {
    Scope {
        layout: table.model.layout(),
        objective: objective.of_model(),
        loss_from: LossFrom::Start,
        start,
        is_stratified: false,
        context,
    }
}

impl Referee {
    pub fn new(table: Table, objective: Objective, context: &Context) -> Result<Self> {
        let tolerance =
            if EFFORT.is_large(table.model.mdp().live_pairs()) { LARGE_TOLERANCE } else { TOLERANCE };
        Self::with_tolerance(table, objective, tolerance, context)
    }

    pub fn with_tolerance(
        table: Table,
        objective: Objective,
        tolerance: f64,
        context: &Context,
    ) -> Result<Self> {
        Self::unsolved(table, objective, tolerance, context)?.solved(context)
    }

    /// One that knows no optimum, and so can only value policies.
    pub fn unsolved(table: Table, objective: Objective, tolerance: f64, context: &Context) -> Result<Self> {
        let marks = table.model.marks();
        let mut evidence = (!marks.is_empty()).then(|| Evidence::of_known(&table.model, objective.gamma()));
        let (mut objective, mut mdp) = (objective, Arc::clone(table.model.mdp()));
        if let Some(evidence) = evidence.as_mut().filter(|evidence| evidence.has_durations()) {
            Features::of(objective).admit_also(Feature::Durations)?;
            objective = objective.with_durations();
            let start = table.start();
            let scope = known_scope(&table, objective, &start, context);
            evidence
                .refuse_timeless_loop(0.0, &scope)
                .map_err(|error| error.label_state(|state| table.state_index.label(state)))?;
            evidence.refresh(&scope);
            mdp = Arc::new(evidence.counts().mdp().clone());
        }
        Ok(Self { table, objective, mdp, evidence, tolerance, best: Plan::default() })
    }

    fn solved(mut self, context: &Context) -> Result<Self> {
        self.best = self.solver(context).solve(None).map_err(|error| self.labelled(error))?;
        Ok(self)
    }

    pub fn solver<'a>(&'a self, context: &'a Context) -> Solver<'a> {
        Solver {
            tolerance: self.tolerance,
            ..Solver::of_known(&self.mdp, self.objective, self.table.model.start(), context)
        }
    }

    /// Puts a question about measures to the table, if it has any.
    pub fn measuring<T>(
        &self,
        context: &Context,
        ask: impl FnOnce(Measuring<'_>) -> Result<T>,
    ) -> Result<Option<T>> {
        /// That of the intervals, which have a width only if the start is an estimate.
        const CONFIDENCE: f64 = 0.95;
        let start = self.table.start();
        let (scope, states) =
            (&known_scope(&self.table, self.objective, &start, context), &*self.table.state_index);
        let measuring = |evidence| Measuring {
            evidence,
            scope,
            states,
            confidence: CONFIDENCE,
            design: Design::Rounds,
            deadline: None,
        };
        self.evidence.as_ref().map(measuring).map(ask).transpose().map_err(|error| self.labelled(error))
    }

    /// Names the state that an error is about.
    pub fn labelled(&self, error: Error) -> Error {
        error.label_state(|state| self.table.state_index.label(state))
    }

    /// What a policy is truly worth on the referee's own table, as far as its loss goes.
    pub fn evaluate(&self, policy: Choices<'_>, context: &Context) -> Result<Valued> {
        self.solver(context).secured(policy, &self.best)
    }

    /// How far a policy falls short in the worst of some states. `None` if rounding may hide more than that.
    pub fn worst_loss(&self, policy: &Valued, judged: impl Iterator<Item = StateId> + Clone) -> Option<f64> {
        let loss = judged.clone().map(|state| self.best.shortfall(policy, state)).fold(0.0, f64::max);
        self.is_trusted(loss, policy, judged).then_some(loss)
    }

    /// The same in the mean over the start.
    fn start_loss(&self, policy: &Valued) -> Option<f64> {
        let start = self.table.model.start();
        let loss =
            start.iter().map(|&(probability, state)| probability * self.best.shortfall(policy, state)).sum();
        self.is_trusted(loss, policy, start.iter().filter_map(|(_, state)| state.live())).then_some(loss)
    }

    fn is_trusted(&self, loss: f64, policy: &Valued, mut judged: impl Iterator<Item = StateId>) -> bool {
        let context = Context::default();
        let solver = self.solver(&context);
        let least_scale = loss.max(solver.finest_reward());
        judged.all(|state| {
            let own_scale = self.best.worth()[state].abs().max(solver.reward[self.best.policy[state]].abs());
            self.best.accuracy.at(state) + policy.accuracy.at(state) <= TRUSTED * own_scale.max(least_scale)
        })
    }

    /// The true values of a policy over the states of `state_index`. A state that it lacks takes its first action.
    pub fn values_of(
        &self,
        state_index: &dyn StateIndex,
        policy: Choices<'_>,
        context: &Context,
    ) -> Result<Valued> {
        let layout = self.table.model.layout();
        if std::ptr::addr_eq(state_index, Arc::as_ptr(&self.table.state_index)) {
            return self.evaluate(policy, context);
        }
        let mut carried = policy.at_step(layout, 0).repeat(policy.steps());
        for state in layout.states() {
            let own = self.table.state_index.representative(state);
            let known = state_index.find(&own.label)?;
            for (step, pairs) in carried.chunks_mut(layout.state_count()).enumerate() {
                let action = known
                    .as_ref()
                    .and_then(|known| known.action(*policy.given(step).get(known.state.index())?));
                pairs[state] = action.and_then(|action| own.pair(action)).unwrap_or(layout.first(state));
            }
        }
        self.evaluate(Choices::by_step(&carried, layout.state_count()), context)
    }

    /// The loss of the policy that takes each of a state's actions as often as the others.
    pub fn random_loss(&self, loss_from: LossFrom, context: &Context) -> Result<Option<f64>> {
        let model = &self.table.model;
        if self.mdp.is_game() {
            return Err(Error::input("a race is between agents for one player, and this is a game of two"));
        }
        let chain = self.mdp.mixed(|_| 1.0);
        let valued =
            Solver::of_known(&chain, self.objective, model.start(), context).evaluate([][..].into(), None)?;
        Ok(self.loss(&valued, loss_from))
    }

    /// The loss of a policy with these values.
    pub fn loss(&self, policy: &Valued, loss_from: LossFrom) -> Option<f64> {
        match loss_from {
            LossFrom::Start => self.start_loss(policy),
            _ => self.worst_loss(policy, self.table.model.layout().states()),
        }
    }
}
