//! [`solve`]: the optimum of a known model.

use std::sync::Arc;

use tare_core::Result;
use tare_core::balance::normalise;
use tare_core::solve::Solver;

use crate::options::Options;
use crate::problem::Problem;
use crate::referee::{optimal, start_value};
use crate::solution::Solution;
use crate::solution::decisions::Decisions;
use crate::solution::files::{FILES, claim_folder};

/// The optimal policy and the true values of a known model: by the law of the options, or else by the
/// fastest exact method.
///
/// At γ = 1, a state whose value is not finite is an [`ErrorKind::Unbounded`](crate::ErrorKind::Unbounded).
pub fn solve(problem: &Problem, options: &Options) -> Result<Solution> {
    let mut warnings = problem.begin(options)?;
    let law = options.chosen_law()?;
    let heading = problem.heading(options)?;
    let table = problem.known(&Problem::pooling(options, &mut warnings)?, options, &mut warnings)?;
    let folder = claim_folder(&options.saving, &FILES)?;
    let context = options.context();
    let solver = Solver::new(table.model.mdp(), heading.objective.gamma(), &context);
    let solver = Solver { tolerance: options.solve.tolerance, ..solver };
    let (plan, rounds) = match &law {
        None => (optimal(&table, &solver)?, None),
        Some(law) => normalise(&solver, &**law, options.solve.max_rounds)
            .map(|(plan, rounds)| (plan, Some(rounds)))
            .map_err(|error| error.label_state(|state| table.state_index.label(state)))?,
    };
    // The exact method's accuracy covers its policy too. A law's policy is put to the test.
    let achieved = law.as_ref().map(|_| solver.evaluate(&plan.policy, Some(&plan.values))).transpose()?;
    let losses = plan.values.iter().zip(achieved.iter().flatten()).map(|(best, achieved)| best - achieved);
    let loss = losses.fold(0.0, f64::max);

    let plan = Arc::new(plan);
    let agent = law.map_or("exact".to_owned(), |law| law.name());
    let decisions = Decisions { state_index: table.state_index, plan: Arc::clone(&plan) };
    let mut solution = Solution::new(heading, &agent, decisions, warnings);
    solution.start_value = start_value(table.model.start(), &plan.values);
    solution.loss.exact = Some(if loss <= 4.0 * plan.accuracy { 0.0 } else { loss });
    solution.details.accuracy = Some(plan.accuracy);
    solution.details.rounds = rounds;
    solution.kept_in(folder)
}
