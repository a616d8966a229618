//! Whether a run enumerates: the default of `--sampling`, and what each choice needs.

use tare_agents::Abilities;
use tare_core::{Error, Result, mix};
use tare_sampler::Table;
use tare_sampler::branches::{Attempt, FEWEST_REPLAYS, Spent};

use crate::options::Options;
use crate::problem::prepared::PreparedProblem;
use crate::problem::{Origin, Problem};
use crate::settings::{MIN_SAMPLES, Sampling};
use crate::train::brief::Stream;
use crate::train::budget::Budget;
use crate::train::checkpoint::Checkpoint;
use crate::train::collect::enumerating::{Enumerating, not_exact};

/// The sampling that is asked for, or that of the checkpoint, or the default.
pub(super) fn chosen(problem: &Problem, options: &Options, earlier: Option<&Checkpoint>) -> Result<Sampling> {
    let obstacle = obstacle(problem, options);
    let is_default = matches!(problem.origin, Origin::Simulator(_))
        && options.goal.seeks_epsilon()
        && !options.collection.walk;
    let by_default = if is_default { Sampling::Auto } else { Sampling::Stratified };
    match (options.collection.sampling.or(earlier.map(Checkpoint::sampling)).unwrap_or(by_default), obstacle)
    {
        (Sampling::Exact, Some(obstacle)) => Err(Error::input(format!("--sampling exact {obstacle}"))),
        (Sampling::Auto, Some(_)) => Ok(Sampling::Stratified),
        // A proof trusts no branches, unless the user vouches for them.
        (Sampling::Auto, None) if options.goal.certify => Ok(Sampling::Stratified),
        (sampling, _) => Ok(sampling),
    }
}

/// Why no pair can be enumerated, whatever it draws.
fn obstacle(problem: &Problem, options: &Options) -> Option<String> {
    let agent = &options.collection.agent;
    if !Abilities::of(agent).plans_from_counts_alone {
        Some(format!("is for `balancer`; the agent `{agent}` learns from draws"))
    } else if !problem.source().is_ok_and(|source| source.shows_branches()) {
        Some(format!(
            "needs a `step` in Rust or Python whose draws tare can steer, and {} has none",
            problem.name
        ))
    } else {
        None
    }
}

/// The enumeration of a run that can ask for any pair, if it has one.
pub(super) fn enumerating(
    sampling: Sampling,
    prepared: &PreparedProblem,
    options: &Options,
) -> Option<Enumerating> {
    // A table hides no randomness.
    let replays = if prepared.table.is_some() { 0 } else { options.goal.replays() };
    let has_room = replays == 0 || options.goal.samples.is_none_or(Enumerating::fits);
    let insists = sampling == Sampling::Exact;
    (insists || (sampling == Sampling::Auto && has_room))
        .then(|| Enumerating::new(key(options), replays, insists))
}

fn key(options: &Options) -> u64 {
    mix(options.run.seed, Stream::Branches as u64)
}

/// For a run that only resets and steps: its whole model by routes, or what stopped the search for them, if one is made.
pub(super) fn routes(
    sampling: Sampling,
    problem: &Problem,
    prepared: &PreparedProblem,
    options: &Options,
    earlier: Option<&Checkpoint>,
) -> Result<Result<Table, Option<Spent>>> {
    let (budget, insists) = (Budget::walking(&options.goal).with(0), sampling == Sampling::Exact);
    if let Some(walked) = earlier.filter(|checkpoint| !checkpoint.identity.contains_key("routes")) {
        return Ok(Err(walked.driver.failed_routes.clone()));
    } else if !(insists || (sampling == Sampling::Auto && Enumerating::fits(budget))) {
        return Ok(Err(None));
    }
    // A walk takes its minimum of samples in any case, so routes may cost as much.
    let share = Enumerating::share_of(budget, insists);
    let replays = options.goal.replays().min(share / 2).max(FEWEST_REPLAYS);
    let calls = share.saturating_sub(replays).min(if insists { u64::MAX } else { MIN_SAMPLES });
    let attempt =
        Attempt { key: key(options), calls, replays, takes_wide_pairs: insists, goes_by_routes: true };
    match problem.enumerated(&prepared.pooling, attempt, options)? {
        Err(Spent { barrier: Some((place, barrier)), .. }) if insists => Err(not_exact(&place, &barrier)),
        found => Ok(found.map_err(Some)),
    }
}
