//! From a run that has stopped to its result.

use tare_core::text::{clipped, grouped, significant};
use tare_core::{ErrorKind, Result};

use crate::observer::Warnings;
use crate::options::Options;
use crate::problem::{Origin, Problem};
use crate::referee::start_value;
use crate::settings::Sampling;
use crate::solution::decisions::Decisions;
use crate::solution::{Details, Solution, Stopped};
use crate::train::run::{Judgement, Run};

/// The checkpoint has been written, so the run may change.
pub(super) fn conclude(
    problem: &Problem,
    options: &Options,
    mut run: Run,
    stopped: Stopped,
    mut warnings: Warnings,
) -> Result<Solution> {
    let (stopped, judgement) = judge(&mut run, stopped)?;
    let agent = &options.collection.agent;
    let mut details = Details {
        epsilon: judgement.epsilon,
        confidence: Some(options.goal.confidence),
        law: (agent == "published").then(|| run.brief.law.name()),
        fallbacks: (run.brief.law.estimates() > 0).then(|| run.collector.learner().fallbacks()),
        ..Details::default()
    };
    if stopped == Stopped::Budget {
        warnings.extend(budget_ran_out(&run, &judgement));
    }
    run.collector.report(run.evidence.counts(), &mut details, &mut warnings);
    if matches!(problem.origin, Origin::Log(_)) {
        warnings.extend(log_ran_out(&judgement));
    }
    add_caveats(&run, &mut warnings);

    let samples = run.collector.samples();
    let start_value = start_value(&run.collector.start(), &judgement.plan.values);
    let decisions =
        Decisions { state_index: run.collector.into_sampler().into_state_index(), plan: judgement.plan };
    let mut solution = Solution::new(problem.heading(options)?, agent, decisions, warnings);
    solution.samples = samples;
    solution.stopped = stopped;
    solution.loss = judgement.loss;
    solution.start_value = start_value;
    solution.start_value_interval = judgement.start_value_interval;
    solution.sampling = Some(if run.brief.is_stratified { Sampling::Stratified } else { Sampling::Plain });
    solution.details = Details { listing: solution.details.listing, ..details };
    solution.history = run.observers.history;
    solution.visits = run.evidence.counts().visits().to_vec();
    Ok(solution)
}

/// An interrupt may come during the judgement too, and then counts as the reason to stop.
fn judge(run: &mut Run, stopped: Stopped) -> Result<(Stopped, Judgement)> {
    if stopped != Stopped::Interrupted {
        match run.judgement(stopped) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
            Ok(judgement) => {
                // A budget below the minimum of samples may well have been enough.
                let figure = judgement.loss.bound.or(judgement.loss.estimate);
                let is_met = figure.zip(judgement.epsilon).is_some_and(|(loss, epsilon)| loss <= epsilon);
                return Ok((
                    if is_met && stopped == Stopped::Budget { Stopped::Epsilon } else { stopped },
                    judgement,
                ));
            }
        }
    }
    run.wind_up()?;
    Ok((Stopped::Interrupted, run.judgement(Stopped::Interrupted)?))
}

fn budget_ran_out(run: &Run, judgement: &Judgement) -> Option<String> {
    let figure = judgement.loss.bound.or(judgement.loss.estimate);
    Some(format!(
        "the budget of {} samples ran out before the loss was shown to be within epsilon {}{}; raise --samples",
        grouped(run.rule.budget),
        significant(judgement.epsilon?, 3),
        figure.map(|figure| format!(" (it stands at {})", significant(figure, 3))).unwrap_or_default(),
    ))
}

fn log_ran_out(judgement: &Judgement) -> Option<String> {
    let epsilon =
        judgement.epsilon.filter(|&epsilon| judgement.loss.estimate.is_none_or(|loss| loss > epsilon))?;
    Some(format!("the log ran out before the loss was shown to be within epsilon {epsilon}"))
}

/// Says what the agent and the environment leave open.
fn add_caveats(run: &Run, warnings: &mut Warnings) {
    let learner = run.collector.learner();
    if learner.fallbacks() > 0 {
        let rounds = grouped(learner.fallbacks());
        warnings.add(format!("the solver failed in {rounds} rounds, which used the law `output`"));
    }
    if run.brief.objective.gamma() == 1.0 && !learner.is_model_based() {
        warnings.add(
            "at gamma 1 this agent cannot tell a loop from a way out that is worth the same; `balancer` can",
        );
    }
    if let Some(label) = run.collector.sampler().clash() {
        let label = clipped(&label);
        warnings.add(format!("two different states, or two actions of one state, have the label `{label}`"));
    }
}
