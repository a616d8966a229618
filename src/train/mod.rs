//! The driver. It owns the budget, progress, stopping and checkpoints for every agent.

mod certify;
mod log;
mod meter;
mod run;
mod sampling;
mod setup;
mod stopping;
pub(crate) mod store;
mod walking;

use std::sync::Arc;

use tare_core::text::{clipped, grouped, significant, some_of};
use tare_core::{Error, ErrorKind, Result};

pub(crate) use self::run::Run;
pub(crate) use self::setup::Arena;
use self::store::Store;
use crate::options::Warnings;
use crate::problem::Origin;
use crate::referee::start_value;
use crate::saving::claim_folder;
use crate::solution::Policy;
use crate::{Options, Problem, Solution, Stopped};

/// Learns a policy from samples.
///
/// An interrupted run returns what it has learned, as [`Stopped::Interrupted`]. If the environment fails,
/// what was learned is saved to the folder of the options, and the failure is returned.
pub fn train(problem: &Problem, options: &Options) -> Result<Solution> {
    let mut warnings = problem.begin(options)?;
    if let Origin::Log(log) = &problem.origin {
        return log::learn(problem, log, options, warnings);
    }
    let arena = Arena::new(problem, options, &mut warnings)?;
    let mut run = Run::new(problem, &arena, options)?;
    if let Some(folder) = claim_folder(options, &Solution::FILES)? {
        run.store = Some(Store::open(folder, problem, &arena, &mut run, &mut warnings)?);
    }

    let outcome = run.drive();
    if run.drawn() == 0 {
        return Err(outcome
            .err()
            .unwrap_or_else(|| Error::input("the budget is too small for one batch; raise --samples")));
    }
    let saved = run.checkpoint();
    let (stopped, failure) = match outcome {
        Ok(stopped) => (stopped, None),
        Err(error) => {
            (Stopped::Interrupted, Some(error).filter(|error| error.kind() != ErrorKind::Interrupted))
        }
    };
    match (failure, run.store.take()) {
        (Some(failure), None) => Err(failure),
        (Some(failure), Some(store)) => {
            let solution = conclude(problem, run, stopped, Warnings::default());
            match saved.and(solution.and_then(|solution| solution.save(store.folder()))) {
                Ok(()) => warnings
                    .add(format!("what was learned so far is in {}", store.folder().path("").display())),
                Err(unsaved) if unsaved.to_string() != failure.to_string() => {
                    warnings.add(unsaved.to_string())
                }
                Err(_) => {}
            }
            Err(failure)
        }
        (None, store) => {
            arena
                .pooling
                .misfits(run.sampler.state_index())
                .into_iter()
                .for_each(|misfit| warnings.add(misfit));
            let solution = conclude(problem, run, stopped, warnings)?;
            saved.and(store.map_or(Ok(()), |store| solution.save(store.folder()))).map(|()| solution)
        }
    }
}

/// Turns a run that has stopped into its result. The checkpoint has been written, so the run may change.
fn conclude(
    problem: &Problem,
    mut run: Run,
    mut stopped: Stopped,
    mut warnings: Warnings,
) -> Result<Solution> {
    let verdict = match (stopped != Stopped::Interrupted).then(|| run.verdict(stopped)) {
        Some(Err(error)) if error.kind() != ErrorKind::Interrupted => return Err(error),
        Some(Ok(verdict)) => verdict,
        _ => {
            stopped = Stopped::Interrupted;
            run.wind_up()?;
            run.verdict(stopped)?
        }
    };
    let loss = verdict.loss;
    if let (Stopped::Budget, Some(epsilon)) = (stopped, verdict.epsilon) {
        let figure = if run.options.certify { loss.bound } else { loss.estimate };
        warnings.add(format!(
            "the budget of {} samples ran out before the loss was shown to be within epsilon {}{}; raise --samples",
            grouped(run.budget),
            significant(epsilon, 3),
            figure.map(|figure| format!(" (it stands at {})", significant(figure, 3))).unwrap_or_default(),
        ));
    }
    let visits = run.counts().map(|counts| counts.visits().to_vec()).unwrap_or_default();
    let fallbacks = run.mind.learner().fallbacks();
    add_caveats(&run, &mut warnings);

    let (agent, walks, start) = (run.agent, run.walks(), run.start());
    let Run { sampler, options, fixed, state, .. } = run;
    let start_value = start_value(&start, &verdict.plan.values);
    let policy = Policy { state_index: sampler.into_state_index(), plan: Arc::clone(&verdict.plan) };
    let mut solution = Solution::new(problem, &options, agent, policy, warnings);
    (solution.samples, solution.stopped, solution.loss, solution.start_value) =
        (state.samples, stopped, loss, start_value);
    (solution.history, solution.visits) = (state.history, visits);
    solution.details.epsilon = verdict.epsilon;
    solution.details.confidence = Some(options.confidence_level());
    solution.details.episodes = walks.then(|| state.starts.values().sum());
    solution.details.law = (agent == "published").then(|| fixed.settings.law.name());
    solution.details.fallbacks = (fixed.settings.law.estimates() > 0).then_some(fallbacks);
    Ok(solution)
}

/// Says what the samples leave open, beyond what the loss figures say.
fn add_caveats(run: &Run, warnings: &mut Warnings) {
    match run.counts() {
        Some(counts) if run.walks() => {
            let labels: Vec<_> =
                counts.unexplored().into_iter().map(|s| run.sampler.state_index().label(s)).collect();
            if !labels.is_empty() {
                let labels = some_of(&labels);
                warnings.add(format!(
                    "reached only as an episode was cut short, so valued with caution: {labels}"
                ));
            }
        }
        Some(counts) => {
            if let untried @ 1.. = counts.visits().iter().filter(|&&visits| visits == 0.0).count() as u64 {
                warnings.add(format!("{} pairs were never tried, and count as the worst", grouped(untried)));
            }
        }
        None => {}
    }
    let learner = run.mind.learner();
    if let fallbacks @ 1.. = learner.fallbacks() {
        warnings
            .add(format!("the solver failed in {} rounds, which used the law `output`", grouped(fallbacks)));
    }
    if run.fixed.gamma == 1.0 && learner.counts().is_none() {
        warnings.add(
            "at gamma 1 this agent cannot tell a loop from a way out that is worth the same; `balancer` can",
        );
    }
    if let Some(label) = run.sampler.clash() {
        let label = clipped(&label);
        warnings.add(format!("two different states, or two actions of one state, have the label `{label}`"));
    }
}
