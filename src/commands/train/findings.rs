//! From a run that has stopped to what it has learned of the model.

use tare_core::{About, Cut, Objective, Purpose};

use crate::options::Options;
use crate::problem::Problem;
use crate::solution::kept::Findings;
use crate::train::brief::Phase;
use crate::train::run::Run;

/// What decides which states matter, from a given start.
pub(super) fn purpose(objective: Objective, options: &Options) -> Purpose {
    let mut purpose = Purpose::from(objective);
    purpose.constraints.extend(options.constraints().iter().map(ToString::to_string));
    purpose
}

pub(super) fn findings(problem: &Problem, options: &Options, run: Run) -> Findings {
    let (objective, own) = (run.brief.objective, problem.about());
    let has_draws = run.evidence.counts().draws().iter().any(|&draws| draws > 0.0);
    let is_unchecked = run.collector.explorer().is_none_or(|explorer| explorer.replays_lacking() > 0);
    let only_for = run.collector.assumes().map(|why| (objective.into(), why.to_owned()));
    let samples = (has_draws || is_unchecked).then(|| run.collector.samples());
    Findings {
        particulars: run.collector.explorer().map(|explorer| explorer.particulars()).unwrap_or_default(),
        start: run.collector.start(),
        objective,
        closing: run.brief.closing.clone(),
        // Samples of an estimate know no more than it does.
        estimated_from: samples.into_iter().chain(own.estimated_from()).min(),
        about: About { only_for: only_for.or(own.only_for), ..own },
        cut: Cut {
            made_for: purpose(objective, options),
            is_by_horizon: run.brief.phase == Phase::WithinHorizon,
            bounds: Vec::new(),
        },
        states: run.collector.into_sampler().into_state_index(),
        pooled: run.evidence.into_pooled(),
    }
}
