//! Scores policies exactly on a known model. It reports only: nothing here reaches an agent.

use std::sync::Arc;

use tare_core::solve::{Choices, Plan, Solver, TOLERANCE, Valued};
use tare_core::{Context, Error, LossFrom, Objective, Result, StateId};
use tare_evidence::EFFORT;
use tare_sampler::{StateIndex, Table};

/// A loss needs few digits, and in a large model the others would cost more than the run.
const LARGE_TOLERANCE: f64 = 1e-6;
/// A loss is reported only if each value behind it is known to this share of its own scale.
const TRUSTED: f64 = 0.01;

pub(crate) struct Referee {
    pub table: Table,
    objective: Objective,
    tolerance: f64,
    pub best: Plan,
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
        let mut referee = Self { table, objective, tolerance, best: Plan::default() };
        referee.best = referee.solver(context).solve(None).map_err(|error| referee.labelled(error))?;
        Ok(referee)
    }

    pub fn solver<'a>(&'a self, context: &'a Context) -> Solver<'a> {
        Solver {
            tolerance: self.tolerance,
            ..Solver::of_known(self.table.model.mdp(), self.objective, self.table.model.start(), context)
        }
    }

    /// Names the state that an error is about.
    pub fn labelled(&self, error: Error) -> Error {
        error.label_state(|state| self.table.state_index.label(state))
    }

    /// The true values of a policy on the referee's own table.
    pub fn evaluate(&self, policy: Choices<'_>, context: &Context) -> Result<Valued> {
        self.solver(context).evaluate(policy, Some(&self.best.values))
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
        let chain = model.mdp().mixed(|_| 1.0);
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
