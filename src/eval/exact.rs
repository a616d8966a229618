//! Scores a policy on a known model.

use std::sync::Arc;

use tare_core::solve::Plan;
use tare_core::{PairId, Result, StateId, algebra};
use tare_files::policy::PolicyFile;
use tare_sampler::Table;

use super::choices::{choices, lacking, warn_of_gaps};
use crate::observer::Warnings;
use crate::options::Options;
use crate::problem::Problem;
use crate::referee::{Referee, start_value};
use crate::solution::Solution;
use crate::solution::decisions::Decisions;

/// A state that the policy can reach from the start, and in which it names no action.
fn reached_gap(table: &Table, chosen: &[Option<PairId>]) -> Option<StateId> {
    let mut seen = vec![false; chosen.len()];
    let mut stack: Vec<_> = table.model.start().iter().map(|&(_, state)| state).collect();
    while let Some(state) = stack.pop() {
        if state.index() < seen.len() && !std::mem::replace(&mut seen[state], true) {
            let Some(pair) = chosen[state] else { return Some(state) };
            stack.extend(table.model.mdp().successors(pair).map(|(next, _)| next));
        }
    }
    None
}

pub(super) fn score(
    problem: &Problem,
    table: Table,
    file: &PolicyFile,
    options: &Options,
    mut warnings: Warnings,
) -> Result<Solution> {
    let chosen = choices(&table, file)?;
    let heading = problem.heading(options)?;
    let context = options.context();
    if let Some(state) = reached_gap(&table, &chosen).filter(|_| !options.eval.partial) {
        return Err(lacking(file, &table.state_index.label(state)));
    }
    warn_of_gaps(chosen.iter().filter(|pair| pair.is_none()).count(), &mut warnings);
    let referee = Referee::new(table.clone(), heading.objective, &context)?;
    let (mdp, layout) = (table.model.mdp(), table.model.layout());
    let policy: Vec<_> = layout.states().map(|state| chosen[state].unwrap_or(layout.first(state))).collect();
    let valued = referee.evaluate(&policy, &context)?;
    let loss = referee.worst_loss(&valued, layout.states().filter(|&state| chosen[state].is_some()));
    let values = valued.values;
    if let Some(state) = layout.states().find(|&state| !values[state].is_finite()) {
        warnings.add(format!(
            "from state `{}` the policy may never end, so it has no value",
            table.state_index.label(state)
        ));
    }
    let mut advantages = mdp.reward().to_vec();
    algebra::update(mdp, heading.objective.gamma(), &mut advantages, &values);

    let plan = Arc::new(Plan { policy, values, advantages, ..Plan::default() });
    let decisions = Decisions { state_index: table.state_index, plan: Arc::clone(&plan) };
    let mut solution = Solution::new(heading, "policy", decisions, warnings);
    solution.loss.exact = loss;
    solution.start_value = start_value(table.model.start(), &plan.values);
    solution.details.optimal_start_value = Some(start_value(table.model.start(), &referee.best.values));
    Ok(solution)
}
