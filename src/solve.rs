use std::sync::Arc;

use tare_core::Result;
use tare_core::balance::normalise;
use tare_core::solve::{Solver, TOLERANCE};

use crate::referee::{optimal, start_value};
use crate::saving::{claim_folder, keep};
use crate::solution::Policy;
use crate::{Options, Problem, Solution};

/// The optimal policy and the true values of a known model: by the law of the options, or else by the
/// fastest exact method.
///
/// At γ = 1, a state whose value is not finite is an [`ErrorKind::Unbounded`](crate::ErrorKind::Unbounded).
pub fn solve(problem: &Problem, options: &Options) -> Result<Solution> {
    let mut warnings = problem.begin(options)?;
    let (law, context) = (options.law.law()?, options.context());
    let table = problem.known(&Problem::pooling(options, &mut warnings)?, options, &mut warnings)?;
    let folder = claim_folder(options, &Solution::FILES)?;
    let solver = Solver::new(table.model.mdp(), problem.gamma(options), &context);
    let solver = Solver { tolerance: options.tolerance.unwrap_or(TOLERANCE), ..solver };
    let (plan, rounds) = match &law {
        None => (optimal(&table, &solver)?, None),
        Some(law) => normalise(&solver, &**law, options.max_rounds.unwrap_or(10_000_000))
            .map(|(plan, rounds)| (plan, Some(rounds)))
            .map_err(|error| error.label_state(|state| table.state_index.label(state)))?,
    };
    // The exact method's accuracy covers its policy too. A law's policy is put to the test.
    let achieved = law.as_ref().map(|_| solver.evaluate(&plan.policy, Some(&plan.values))).transpose()?;
    let losses = plan.values.iter().zip(achieved.iter().flatten()).map(|(best, achieved)| best - achieved);
    let loss = losses.fold(0.0, f64::max);

    let (accuracy, start_value) = (plan.accuracy, start_value(table.model.start(), &plan.values));
    let agent = law.map_or("exact".to_owned(), |law| law.name());
    let mut solution = Solution::new(
        problem,
        options,
        &agent,
        Policy { state_index: table.state_index, plan: Arc::new(plan) },
        warnings,
    );
    solution.start_value = start_value;
    solution.loss.exact = Some(if loss <= 4.0 * accuracy { 0.0 } else { loss });
    (solution.details.accuracy, solution.details.rounds) = (Some(accuracy), rounds);
    keep(solution, folder)
}
