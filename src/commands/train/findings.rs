//! From a run that has stopped to what it has learned of the model.

use tare_core::{About, Cut, Objective};

use crate::options::Options;
use crate::problem::Problem;
use crate::solution::kept::Findings;
use crate::train::brief::Phase;
use crate::train::run::Run;

/// All that decides which states matter, in words.
pub(super) fn question(objective: Objective, options: &Options) -> String {
    let constraints = options.constraints().iter().map(|own| format!(", {own}"));
    let start = options.names_start().then(|| ", from another start".to_owned());
    std::iter::once(objective.in_words()).chain(constraints).chain(start).collect()
}

pub(super) fn findings(problem: &Problem, options: &Options, run: Run) -> Findings {
    let (objective, own) = (run.brief.objective, problem.about());
    let has_draws = run.evidence.counts().draws().iter().any(|&draws| draws > 0.0);
    let is_unchecked = run.collector.explorer().is_none_or(|explorer| explorer.replays_lacking() > 0);
    let only_for = run.collector.assumes().map(|why| (objective.in_words(), why.to_owned()));
    Findings {
        particulars: run.collector.explorer().map(|explorer| explorer.particulars()).unwrap_or_default(),
        start: run.collector.start(),
        objective,
        closing: run.brief.closing.clone(),
        estimated_from: (has_draws || is_unchecked).then(|| run.collector.samples()).or(own.estimated_from()),
        about: About {
            only_for: only_for.or(own.only_for),
            env: own.env,
            fields: own.fields,
            are_costs: own.are_costs,
            types: own.types,
            ..About::default()
        },
        cut: Cut {
            made_for: question(objective, options),
            is_by_horizon: run.brief.phase == Phase::WithinHorizon,
            bounds: Vec::new(),
        },
        states: run.collector.into_sampler().into_state_index(),
        pooled: run.evidence.into_pooled(),
    }
}
