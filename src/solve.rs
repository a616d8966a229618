//! [`solve`]: the optimum of a known model.

use std::sync::Arc;

use tare_core::Result;
use tare_core::law::Law;
use tare_core::normalise::normalise;

use crate::options::Options;
use crate::problem::Problem;
use crate::referee::{Referee, start_value};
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
    let mut referee = Referee::with_tolerance(table, heading.objective, options.solve.tolerance, &context)?;
    let by_law = |law: &Arc<dyn Law>| {
        normalise(&referee.solver(&context), &**law, options.solve.max_rounds, &referee.best)
    };
    let (balanced, rounds) =
        law.as_ref().map(by_law).transpose().map_err(|error| referee.labelled(error))?.unzip();
    let achieved = referee.evaluate(&balanced.as_ref().unwrap_or(&referee.best).policy, &context)?;
    let loss = referee.worst_loss(&achieved, referee.table.model.layout().states());
    if loss.is_none() {
        warnings.add(
            "64-bit numbers cannot resolve some values, so their actions may be wrong; is gamma too near 1?",
        );
    }

    let plan = Arc::new(balanced.unwrap_or_else(|| std::mem::take(&mut referee.best)));
    let table = referee.table;
    let agent = law.map_or("exact".to_owned(), |law| law.name());
    let decisions = Decisions { state_index: table.state_index, plan: Arc::clone(&plan) };
    let mut solution = Solution::new(heading, &agent, decisions, warnings);
    solution.start_value = start_value(table.model.start(), &plan.values);
    solution.loss.exact = loss;
    solution.details.accuracy = Some(plan.accuracy.overall);
    solution.details.rounds = rounds;
    solution.kept_in(folder)
}
