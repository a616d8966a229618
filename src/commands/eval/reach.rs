//! Whether a model that was cut short reaches far enough to score a policy.

use tare_core::solve::{Choices, Plan, Solver, start_value};
use tare_core::{Context, Mdp, Result, StateId, norm};

use crate::referee::Referee;
use crate::solution::decisions::Presence;

/// What lies beyond the frontier is taken to be worth at most this many times the largest reward, or the policy's
/// largest value, either way.
const FARTHEST: f64 = 2.0;
/// A value is given only if the frontier can move it by no more than this share.
const MOST_DOUBT: f64 = 0.01;

/// A policy on a model with a frontier.
pub(super) struct Reached {
    /// The model in which the frontier pays the worst, and the policy's plan there.
    pub mdp: Mdp,
    pub plan: Plan,
    /// How much more the start may be worth.
    pub doubt: f64,
    pub presences: Vec<Presence>,
}

/// Follows a policy, and fails if it comes to the frontier so often that its value would be a guess.
pub(super) fn follow(referee: &Referee, choices: Choices<'_>, context: &Context) -> Result<Reached> {
    let (model, solver) = (&referee.table.model, referee.solver(context));
    let unknown = &model.about().unknown;
    let rough = solver.follow(choices, None)?;
    let seen = rough.values.iter().chain(&rough.gains).chain(solver.reward).filter(|value| value.is_finite());
    let cut = model.about().cut.clone().unwrap_or_default();
    // A horizon has not looked at what lies beyond it, and rewards that are all 0 say nothing of that either.
    let reach = Some(FARTHEST * norm(seen)).filter(|&reach| reach > 0.0 && !cut.is_by_horizon);
    let (is_assumed, reach) = (reach.is_some(), reach.unwrap_or(0.0));

    let (mut mdp, mut is_unknown) = (Mdp::clone(&referee.mdp), vec![0.0; referee.mdp.reward().len()]);
    for &pair in unknown {
        mdp.set_reward(pair, -reach);
        is_unknown[pair] = 1.0;
    }
    let plan = Solver { mdp: &mdp, reward: mdp.reward(), ..solver }.follow(choices, None)?;
    let arrivals = Solver { reward: &is_unknown, closing: &[], ..solver }.follow(choices, None)?;
    let is_sure = |arrivals: f64, worth: f64| {
        let is_slight = arrivals <= MOST_DOUBT && 2.0 * reach * arrivals <= MOST_DOUBT * worth.abs();
        arrivals == 0.0 || (is_assumed && is_slight)
    };
    let [from_start, worth] = [&arrivals, &plan].map(|own| start_value(model.start(), own.worth()));
    if !is_sure(from_start, worth) {
        let what = format!("for {} the policy goes beyond it", referee.objective.in_words());
        return Err(cut.refusal(&what));
    }
    let presence = |state: StateId| match () {
        () if model.layout().pairs(state).any(|pair| !model.knows(pair)) => Presence::Frontier,
        () if is_sure(arrivals.values[state].abs(), worth.abs().max(plan.values[state].abs())) => {
            Presence::Shown
        }
        () => Presence::Tail,
    };
    let presences = model.layout().states().map(presence).collect();
    Ok(Reached { mdp, plan, doubt: 2.0 * reach * from_start, presences })
}
