//! Whether the bound of `--certify` is ever below the true loss.

use serde::Serialize;
use tare_core::{Result, mix};

use super::tasks::Hazard;
use crate::commands::train::setup;
use crate::options::Options;
use crate::problem::Problem;
use crate::problem::prepared::PreparedProblem;

/// The seeds take turns at budgets from this many samples a pair, doubled up to so many times, within a limit.
const LEAST_BUDGET: u64 = 16;
const DOUBLINGS: u64 = 14;
const MOST_SAMPLES: u64 = 2_000_000;

/// How the bound fared.
#[derive(Debug, Default, Serialize)]
pub(super) struct Proofs {
    pub runs: usize,
    pub broken: usize,
    /// The largest share of its bound that a true loss came to.
    pub closest: f64,
}

/// Certifies a task as a table, where the bound is tightest, and as a simulator, whose states must first be found.
/// There is no proof for a walk, for a search from the start, or at γ = 1.
pub(super) fn proofs(hazard: &Hazard, seeds: u64, shared: &Options) -> Result<Option<Proofs>> {
    if hazard.options.collection.walk
        || hazard.options.problem.loss_from.is_some()
        || hazard.options.problem.gamma == Some(1.0)
    {
        return Ok(None);
    }
    let options = hazard.options.clone().certify(true);
    let model = hazard.truth.model(&options)?;
    let (low, high) = model.mdp().reward_range();
    let pairs = model.mdp().live_pairs() as u64;
    let mut ways = vec![(Problem::from_model(model), options.clone())];
    if let Some(noise) = hazard.reward_noise {
        ways.push((hazard.truth.clone(), options.reward_range(low - noise, high + noise)));
    }

    let mut proofs = Proofs::default();
    for (problem, options) in ways {
        let prepared = PreparedProblem::new(&problem, &options, &mut shared.warnings())?;
        let run = |_, number: u64| {
            let budget = ((pairs * LEAST_BUDGET) << (number % (DOUBLINGS + 1))).min(MOST_SAMPLES);
            let options = options.clone().samples(budget).seed(mix(shared.run.seed, number));
            share_of_bound(&problem, &prepared, &options)
        };
        for share in shared.context().map(0..seeds, run) {
            let share = share?;
            proofs.runs += 1;
            proofs.broken += usize::from(share > 1.0);
            proofs.closest = proofs.closest.max(share);
        }
    }
    Ok(Some(proofs))
}

/// One run's true loss, over its bound.
fn share_of_bound(problem: &Problem, prepared: &PreparedProblem, options: &Options) -> Result<f64> {
    let mut run = setup::run(problem, prepared, options)?;
    let stopped = run.drive()?;
    let loss = run.judgement(stopped, false)?.loss;
    Ok(match (loss.exact, loss.bound) {
        (Some(0.0), Some(_)) => 0.0,
        (Some(exact), Some(bound)) => exact / bound,
        _ => f64::INFINITY,
    })
}
