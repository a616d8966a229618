//! What a result says of a search's frontier, and which states it shows.

use std::sync::Arc;

use tare_core::text::{grouped, significant};
use tare_core::{Result, StateId};

use crate::observer::Warnings;
use crate::solution::decisions::Presence;
use crate::solution::{Details, Frontier, Stopped};
use crate::train::brief::Phase;
use crate::train::run::{Judgement, Run};

/// A result shows the states that get at least this share of the policy's visits.
const SHOWN: f64 = 1e-9;
/// Those that get this share of the most visited one's say how far from the start the problem reaches.
const MATTERS: f64 = 1e-3;

/// The steps from the start to the farthest state that matters to a search.
pub(super) fn depth_that_matters(search: &mut Run) -> Result<u64> {
    if search.evidence.is_empty() {
        return Ok(0);
    }
    let plan = search.plan()?;
    let (counts, scope) = (search.evidence.counts(), search.brief.scope(search.states().layout()));
    let visits = counts.state_visits(plan.choices(), &scope);
    let least = MATTERS * tare_core::norm(&visits);
    let mattering = counts.depths(&scope).into_iter().zip(visits).filter(|&(_, visits)| visits > least);
    Ok(mattering.map(|(steps, _)| steps.into()).max().unwrap_or(0))
}

/// Describes the frontier, if there is one, and returns how each state is to be shown.
pub(super) fn report(
    run: &mut Run,
    judgement: &Judgement,
    stopped: Stopped,
    details: &mut Details,
    warnings: &mut Warnings,
) -> Result<Option<Vec<Presence>>> {
    let Some(outlook) = run.outlook()? else { return Ok(None) };
    let (counts, scope) = (run.evidence.counts(), run.brief.scope(run.states().layout()));
    let (plan, objective) = (&judgement.plan, run.brief.objective);
    let assumed =
        counts.assumed_worth().map_or((0.0, 0.0), |worth| objective.signed_range((worth.worst, worth.best)));
    let is_bounded = counts
        .frontier()
        .all(|state| counts.bounds().get(state.index()).is_some_and(|bound| bound.is_finite()));
    let depths = counts.depths(&scope);
    let is_beyond = |state: StateId| objective.horizon().is_some_and(|steps| depths[state] as usize >= steps);
    let frontier = counts.frontier().filter(|&state| !is_beyond(state)).count() as u64;
    details.frontier = Some(frontier);
    details.assumed = (frontier > 0).then(|| Frontier { worth: assumed.into(), is_bounded });

    if run.brief.phase == Phase::SearchInstead && frontier > 0 && judgement.has_figures {
        warnings.add(
            "the states seem to have no end, or are too many to list within the budget, so this answer holds from the \
             start only; give --loss-from start to get it sooner, or --loss-from all to insist on every state",
        );
    }
    let allowed = judgement.epsilon.unwrap_or(f64::INFINITY);
    if stopped != Stopped::Epsilon && stopped != Stopped::Interrupted && !outlook.is_settled(allowed) {
        let expanded = grouped((counts.states().len() - counts.frontier().count()) as u64);
        let drifts = objective.restarts() && !counts.contains(plan.choices(), &scope)?;
        warnings.add(if drifts && stopped == Stopped::Normal {
            format!(
                "the best policy found keeps drifting to new states, like an unstable queue that grows for ever, and \
                 still does after {expanded} of them; so the long-run average may not exist. Add capacity or a cap, or use a --gamma"
            )
        } else {
            let doubt = match outlook.is_settled(f64::INFINITY) {
                true => format!("could still move the start's value by {} or more", significant(outlook.gap, 3)),
                false => "may still decide the start's value".to_owned(),
            };
            let limit = if stopped == Stopped::Time { "--seconds" } else { "--samples" };
            let unless = if drifts { "the policy lets a queue or the like drift, so that it grows for ever" } else { "the values grow without end" };
            format!(
                "after {expanded} states, the frontier {doubt}, so no epsilon is claimed; raise {limit} or give a \
                 `value_bound`, unless {unless}"
            )
        });
    }

    let visits = counts.state_visits(plan.choices(), &scope);
    let least = SHOWN * visits.iter().sum::<f64>();
    let farthest =
        depths.iter().zip(&visits).filter(|&(_, &visits)| visits > least).map(|(&steps, _)| steps).max();
    let is_sure = |state| {
        outlook.hopeful_worth()[state] - plan.worth()[state] <= judgement.epsilon.unwrap_or(outlook.gap)
    };
    let presence = |state| match () {
        () if counts.is_on_frontier(state) || is_beyond(state) => Presence::Frontier,
        () if visits[state] > least => Presence::Shown,
        () if frontier == 0 || (Some(depths[state]) <= farthest && is_sure(state)) => Presence::Listed,
        () => Presence::Tail,
    };
    Ok(Some(counts.states().map(presence).collect()))
}

/// Takes the figures out of a result that would rest on no more than what is assumed of states that nobody has tried.
pub(super) fn withhold_figures(
    run: &mut Run,
    judgement: &mut Judgement,
    details: &mut Details,
    warnings: &mut Warnings,
) -> Result<()> {
    if !judgement.has_figures {
        let plan = Arc::make_mut(&mut judgement.plan);
        [&mut plan.values, &mut plan.gains, &mut plan.later_values]
            .into_iter()
            .for_each(|own| own.fill(f64::NAN));
        (judgement.start_value_interval, judgement.loss.estimate) = (None, None);
        details.withhold_measures();
        warnings.add("the run has not seen enough to value its policy, so no value is given; `tare eval` plays the policy, and says what it is worth");
    } else if let (Some(steps), Some(outlook)) = (run.brief.objective.horizon(), run.outlook()?) {
        // A state cannot be met before the step of its depth, so earlier values may need states that were left out.
        let (own, counts) = (run.plan()?, run.evidence.counts());
        let depths = counts.depths(&run.brief.scope(run.states().layout()));
        let plan = Arc::make_mut(&mut judgement.plan);
        for state in counts.states() {
            let early =
                (0..steps.min(depths[state] as usize)).filter(|&step| outlook.is_assumed(&own, state, step));
            early.for_each(|step| plan.values_at_mut(step)[state] = f64::NAN);
        }
    }
    Ok(())
}
