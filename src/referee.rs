//! Scores policies exactly on a known model. It reports only: nothing here reaches an agent.

use std::sync::Arc;

use tare_agents::LARGE;
use tare_core::solve::{Plan, Solver};
use tare_core::{Context, LossFrom, Objective, PairId, Result, StateId, extremes};
use tare_sampler::{StateIndex, Table};

/// The mean of `values` over a start distribution. A start that has already ended is worth 0.
pub(crate) fn start_value(start: &[(f64, StateId)], values: &[f64]) -> f64 {
    start.iter().map(|&(probability, state)| probability * values.get(state.index()).unwrap_or(&0.0)).sum()
}

pub(crate) struct Referee {
    pub table: Table,
    objective: Objective,
    pub values: Vec<f64>,
    accuracy: f64,
}

/// Solves a table, and names the state that an error is about.
pub(crate) fn optimal(table: &Table, solver: &Solver<'_>) -> Result<Plan> {
    solver.solve(None).map_err(|error| error.label_state(|state| table.state_index.label(state)))
}

/// A loss needs few digits, and in a large model the others would cost more than the run.
fn solver<'a>(table: &'a Table, objective: Objective, context: &'a Context) -> Solver<'a> {
    let solver = Solver::new(table.model.mdp(), objective.gamma(), context);
    if table.model.mdp().live_pairs() > LARGE { Solver { tolerance: 1e-6, ..solver } } else { solver }
}

impl Referee {
    pub fn new(table: Table, objective: Objective, context: &Context) -> Result<Self> {
        let Plan { values, accuracy, .. } = optimal(&table, &solver(&table, objective, context))?;
        Ok(Self { table, objective, values, accuracy })
    }

    /// The true values of a policy on the referee's own table.
    pub fn evaluate(&self, policy: &[PairId], context: &Context) -> Result<Vec<f64>> {
        solver(&self.table, self.objective, context).evaluate(policy, Some(&self.values))
    }

    /// How far `values` fall short: at the start, or else in the worst of the `judged` states.
    pub fn shortfall(&self, values: &[f64], judged: Option<impl Iterator<Item = StateId>>) -> f64 {
        let start = self.table.model.start();
        let loss = match judged {
            Some(states) => extremes(states.map(|state| self.values[state] - values[state])).1,
            None => start_value(start, &self.values) - start_value(start, values),
        };
        // Anything less is the solver's own error.
        if loss <= 4.0 * self.accuracy { 0.0 } else { loss }
    }

    /// The loss of a policy over the states of `state_index`. A state that it lacks takes its first action.
    pub fn loss(
        &self,
        state_index: &dyn StateIndex,
        policy: &[PairId],
        loss_from: LossFrom,
        context: &Context,
    ) -> Result<f64> {
        let layout = self.table.model.layout();
        let values = if std::ptr::addr_eq(state_index, Arc::as_ptr(&self.table.state_index)) {
            self.evaluate(&policy[..layout.state_count()], context)?
        } else {
            let carried = layout.states().map(|state| {
                let own = self.table.state_index.representative(state);
                let known = state_index.find(&own.label)?;
                let action = known.as_ref().and_then(|known| known.action(*policy.get(known.state.index())?));
                Ok(action.and_then(|action| own.pair(action)).unwrap_or(layout.first(state)))
            });
            self.evaluate(&carried.collect::<Result<Vec<_>>>()?, context)?
        };
        Ok(self.shortfall(&values, (loss_from == LossFrom::All).then(|| layout.states())))
    }
}
