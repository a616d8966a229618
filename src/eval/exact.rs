use std::sync::Arc;

use tare_core::solve::Plan;
use tare_core::{PairId, Result, StateId, algebra};
use tare_files::policy::PolicyFile;
use tare_sampler::Table;

use super::{choices, lacking, warn_of_gaps};
use crate::options::Warnings;
use crate::referee::{Referee, start_value};
use crate::solution::Policy;
use crate::{Options, Problem, Solution};

/// A state that the policy can reach from the start, and in which it names no action.
fn reached_gap(table: &Table, chosen: &[Option<PairId>]) -> Option<StateId> {
    let (mut seen, mut stack) =
        (vec![false; chosen.len()], table.model.start().iter().map(|s| s.1).collect::<Vec<_>>());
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
    let (chosen, context, gamma) = (choices(&table, file)?, options.context(), problem.gamma(options));
    if let Some(state) = reached_gap(&table, &chosen).filter(|_| !options.partial) {
        return Err(lacking(file, &table.state_index.label(state)));
    }
    warn_of_gaps(chosen.iter().filter(|pair| pair.is_none()).count(), &mut warnings);
    let referee = Referee::new(table.clone(), gamma, &context)?;
    let (mdp, layout) = (table.model.mdp(), table.model.layout());
    let policy: Vec<_> = layout.states().map(|state| chosen[state].unwrap_or(layout.first(state))).collect();
    let values = referee.evaluate(&policy, &context)?;
    if let Some(state) = layout.states().find(|&state| !values[state].is_finite()) {
        warnings.add(format!(
            "from state `{}` the policy may never end, so it has no value",
            table.state_index.label(state)
        ));
    }
    let mut advantages = mdp.reward().to_vec();
    algebra::update(mdp, gamma, &mut advantages, &values);

    let loss = referee.shortfall(&values, Some(layout.states().filter(|&state| chosen[state].is_some())));
    let starts = [&values, &referee.values].map(|values| start_value(table.model.start(), values));
    let plan = Arc::new(Plan { policy, values, advantages, ..Plan::default() });
    let mut solution =
        Solution::new(problem, options, "policy", Policy { state_index: table.state_index, plan }, warnings);
    (solution.loss.exact, solution.start_value, solution.details.optimal_start_value) =
        (Some(loss), starts[0], Some(starts[1]));
    Ok(solution)
}
