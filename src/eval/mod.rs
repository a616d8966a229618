//! [`evaluate`]: what a given policy is worth.

mod choices;
mod exact;
mod rollouts;
pub(crate) mod source;

use tare_core::{Error, Result};
use tare_sampler::Pooling;

use self::choices::keeps_to;
use self::source::PolicySource;
use crate::options::Options;
use crate::problem::{Origin, Problem};
use crate::solution::Solution;
use crate::solution::files::{FILES, claim_folder};

/// Scores a policy: exactly if the model is known, else by rollouts.
///
/// `policy` is a `&`[`Solution`], a `&`[`Policy`](crate::Policy), or the path of a `policy.csv` or a
/// `result.json`. All but the CSV bring their own discount, unless the options give one.
pub fn evaluate(problem: &Problem, policy: impl Into<PolicySource>, options: &Options) -> Result<Solution> {
    let mut warnings = problem.begin(options)?;
    let mut policy = warnings.read(options.reading(), |reading| policy.into().read(reading))?;
    if let Origin::Simulator(source) = &problem.origin {
        let respelled = |label: String| source.respell(&label).unwrap_or(label);
        let choices = std::mem::take(&mut policy.actions).into_iter();
        policy.actions =
            choices.map(|(state, (action, place))| (respelled(state), (respelled(action), place))).collect();
    }
    let is_gym = matches!(problem.origin, Origin::Gym(_));
    let mut options = options.clone();
    options.problem.gamma = options.problem.gamma.or(policy.gamma);
    // A walk meets only some of the states that an environment has.
    options.eval.partial |= is_gym || policy.walked;
    options.check()?;

    let pooling = Problem::pooling(&options, &mut warnings)?;
    let table = problem.table_if_any(&pooling, &options, &mut warnings)?;
    let table = match table {
        Some(table) if !keeps_to(&table, &policy) => problem.table(&Pooling::Off, &options, &mut warnings)?,
        table => table,
    };
    let plays_itself = table.is_none() || (is_gym && options.eval.rollouts.is_some());
    if plays_itself && options.problem.start.is_some() {
        return Err(Error::input("--start needs a known model; this environment makes its own start"));
    }
    let folder = claim_folder(&options.saving, &FILES)?;
    let solution = match table {
        Some(table) if options.eval.rollouts.is_none() => {
            exact::score(problem, table, &policy, &options, warnings)?
        }
        table => rollouts::score(problem, table.filter(|_| !is_gym), &policy, &options, warnings)?,
    };
    solution.kept_in(folder)
}
