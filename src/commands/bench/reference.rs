//! Models made of very many samples, for tasks that have no known one.

use std::sync::Arc;

use tare_core::text::grouped;
use tare_core::{Error, Labels, Model, Result};
use tare_sampler::Table;

use super::suite::SuiteTask;
use crate::commands::train::setup;
use crate::observer::Warnings;
use crate::options::Options;
use crate::problem::Problem;
use crate::problem::prepared::PreparedProblem;
use crate::settings::SymmetryChoice;
use crate::train::run::Run;

/// The model that scores a task: its own if that can be had, and else one made of samples.
pub(super) fn table(
    task: &SuiteTask,
    problem: &Problem,
    prepared: &PreparedProblem,
    workers: usize,
    warnings: &mut Warnings,
) -> Result<Table> {
    if problem.may_declare()?
        && let Some(table) = problem.declared(&prepared.pooling, false, &task.options, warnings)?.table()
    {
        return Ok(table);
    }
    let samples = grouped(task.reference_samples);
    warnings
        .add(format!("{} has no known model, so it is scored on one made of {samples} samples", task.name));
    let options = task.options.clone().agent("balancer").even(!setup::walks(problem, &task.options)?);
    let run = sampled(task, problem, prepared, options.workers(workers))?;
    Ok(Table::new(model_of(&run), run.collector.into_sampler().into_state_index()))
}

/// A table to race on in place of a slow environment, and the options that ask the same of it.
///
/// Rivals go where a good policy would not, so it is made of even samples or of a random walk.
pub(super) fn stand_in(
    task: &SuiteTask,
    problem: &Problem,
    workers: usize,
    warnings: &mut Warnings,
) -> Result<(Problem, Options)> {
    let walks = setup::walks(problem, &task.options)?;
    let options = task.options.clone().workers(workers);
    let options = if walks {
        // Q-learning's steps are counted only if it has an ε to seek. This one cannot stop it early.
        options.agent("q-learning").explore(1.0).epsilon(1.0).min_samples(task.reference_samples)
    } else {
        options.agent("balancer").even(true)
    };
    let prepared = PreparedProblem::new(problem, &options, warnings)?;
    let run = sampled(task, problem, &prepared, options)?;

    let samples = grouped(task.reference_samples);
    let untried = run.evidence.counts().untried().count();
    if untried > 0 {
        return Err(Error::input(format!(
            "{samples} samples leave {untried} pairs of its stand-in untried; raise `reference_samples`"
        )));
    }
    warnings.add(format!("{} is raced on a table made of {samples} of its samples", task.name));

    let objective = problem.objective(&task.options)?;
    let model = if objective.minimizes() { model_of(&run).negated() } else { model_of(&run) };
    let mut options = task.options.clone().walk(walks);
    // The samples are pooled already.
    options.problem.symmetry = SymmetryChoice::Off;
    Ok((Problem::from_model(model).with_objective(objective), options))
}

fn sampled(task: &SuiteTask, problem: &Problem, prepared: &PreparedProblem, options: Options) -> Result<Run> {
    let mut run = setup::run(problem, prepared, &options.samples(task.reference_samples).seed(u64::MAX))?;
    run.drive()?;
    run.plan()?;
    // A walk's counts are those of the evidence's last plan, which a model-free agent never asks for.
    run.evidence.plan(&run.brief.scope(run.collector.sampler().state_index().layout()))?;
    Ok(run)
}

fn model_of(run: &Run) -> Model {
    let mdp = Arc::new(run.evidence.counts().mdp().clone());
    Model::from_parts(mdp, Labels::Numbered, &run.collector.start().chances)
}
