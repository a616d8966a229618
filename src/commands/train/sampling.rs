//! Whether a run enumerates: the default of `--sampling`, and what each choice needs.

use tare_agents::Abilities;
use tare_core::{Error, Result, mix};
use tare_sampler::branches::Explorer;

use crate::options::Options;
use crate::problem::prepared::PreparedProblem;
use crate::problem::{Origin, Problem};
use crate::settings::Sampling;
use crate::train::brief::Stream;
use crate::train::budget::Budget;
use crate::train::collect::enumerating::Enumerating;

/// The sampling that is asked for, or the `earlier` one of a run that this one goes on from, or the default.
pub(super) fn chosen(problem: &Problem, options: &Options, earlier: Option<Sampling>) -> Result<Sampling> {
    let obstacle = obstacle(problem, options);
    let is_default = matches!(problem.origin, Origin::Simulator(_))
        && options.goal.seeks_epsilon()
        && !options.collection.walk;
    let by_default = if is_default { Sampling::Auto } else { Sampling::Stratified };
    match (options.collection.sampling.or(earlier).unwrap_or(by_default), obstacle) {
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
        .then(|| Enumerating::new(Explorer::new(key(options), replays), insists))
}

fn key(options: &Options) -> u64 {
    mix(options.run.seed, Stream::Branches as u64)
}

/// The same for a run that only resets and steps.
pub(super) fn by_routes(sampling: Sampling, options: &Options) -> Option<Enumerating> {
    let (budget, insists) = (Budget::walking(&options.goal).with(0), sampling == Sampling::Exact);
    let explorer = Explorer::new(key(options), options.goal.replays()).by_routes(true);
    (insists || (sampling == Sampling::Auto && Enumerating::fits(budget)))
        .then(|| Enumerating::new(explorer, insists))
}
