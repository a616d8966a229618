//! The long-run reward a step, or *gain*, on any model: periodic or not, with one closed class or many.
//!
//! A discount just below 1 comes close, and stays sensible on a model that too few samples have left in pieces.
//! For a known model, Howard's policy iteration goes on from there to the exact optimum.

use super::chain::Chain;
use super::iterate::unfinished;
use super::{Accuracy, Choices, Components, FLOOR, Flow, Plan, Solver, Span};
use crate::{Error, LEAK, Layout, Mdp, MdpBuilder, Outcome, PairId, Result, StateId, extremes, norm};

/// A reward this many times a gain counts even at that discount, though it be paid once. The exact method then goes on.
const SWAYING: f64 = 1e3;
/// Gains, or scores of actions, that differ by less than this share of their size are the same.
const SAME: f64 = 1e-11;
/// Relative values grow as large as a leak is small, so only this share of their size counts towards that.
const SHARE_OF_VALUES: f64 = 1e-3;
/// A reward that is within this share of a gain may differ from another only in digits which that would hide.
const LAST_DIGITS: f64 = 1e-8;
/// After so many improvements, rounding may be driving them, and each further one doubles what counts as the same.
const USUAL_IMPROVEMENTS: i32 = 50;
const MOST_IMPROVEMENTS: i32 = 200;
/// Starting again may add at most this many transitions.
const MOST_RESTARTS: usize = 200_000_000;

/// The plan that follows `choices`, or without any the optimal one. Its values are 0 in the mean over the start.
pub(super) fn plan(
    solver: &Solver<'_>,
    (start, is_exact): (&[(f64, StateId)], bool),
    choices: Option<Choices<'_>>,
    guess: Option<&[f64]>,
) -> Result<Plan> {
    let mut start: Vec<_> =
        start.iter().copied().filter(|start| start.1.index() < solver.mdp.live_states()).collect();
    let total: f64 = start.iter().map(|start| start.0).sum();
    start.iter_mut().for_each(|start| start.0 /= total);
    let restarting = solver.mdp.end().map(|_| restarting(solver, &start)).transpose()?;
    let endless = restarting.as_ref().map_or(*solver, |mdp| Solver::new(mdp, 1.0, solver.context));
    let endless = Solver { span: Span::Endless, tolerance: solver.tolerance, ..endless };

    let policy = choices.map(|choices| choices.at_step(endless.layout(), 0));
    // A discount a step says nothing of a gain for each unit of time.
    let is_exact = is_exact || solver.mdp.is_timed();
    let mut plan = match policy {
        Some(policy) if is_exact => evaluate(&endless, policy)?,
        None if is_exact => iterate(&endless, nearly(&endless, None, guess)?.policy)?,
        policy => {
            let near = nearly(&endless, policy.clone(), guess)?;
            let smallest = extremes(near.gains.iter().map(|gain| gain.abs())).0;
            let exactly = if policy.is_some() { evaluate } else { iterate };
            let is_swayed = norm(endless.reward) > SWAYING * smallest;
            is_swayed.then(|| exactly(&endless, near.policy.clone()).ok()).flatten().unwrap_or(near)
        }
    };
    let mean =
        |numbers: &[f64]| start.iter().map(|&(probability, state)| probability * numbers[state]).sum::<f64>();
    let level = mean(&plan.values);
    plan.values.iter_mut().for_each(|value| *value -= level);
    if let Some(end) = solver.mdp.end() {
        plan.gains.push(mean(&plan.gains));
        plan.policy.push(solver.layout().first(end));
        plan.values.push(0.0);
        plan.advantages.push(0.0);
    }
    Ok(plan)
}

/// The model in which whatever ends an episode leads to the start instead.
fn restarting(solver: &Solver<'_>, start: &[(f64, StateId)]) -> Result<Mdp> {
    let (mdp, mut layout, mut builder, mut row) =
        (solver.mdp, Layout::default(), MdpBuilder::default(), Vec::new());
    let endings = mdp.next().iter().filter(|&&next| Some(next) == mdp.end()).count();
    if start.is_empty() || endings.saturating_mul(start.len()) > MOST_RESTARTS {
        return Err(Error::input(
            "an episode that ends must start again, but there are no start states, or too many",
        ));
    }
    for state in mdp.layout().states().take(mdp.live_states()) {
        layout.push(mdp.layout().range(state).len());
        for pair in mdp.layout().pairs(state) {
            let outcome = |next, probability| Outcome { next, probability, reward: solver.reward[pair] };
            row.clear();
            for (next, probability) in solver.successors(pair) {
                if Some(next) == mdp.end() {
                    row.extend(start.iter().map(|&(share, first)| outcome(first, share * probability)));
                } else {
                    row.push(outcome(next, probability));
                }
            }
            builder.push(&row);
        }
    }
    Ok(builder.finish(layout).annotated(mdp.annotations().clone()))
}

/// The plan at a discount just below 1.
fn nearly(solver: &Solver<'_>, policy: Option<Vec<PairId>>, guess: Option<&[f64]>) -> Result<Plan> {
    let solver = Solver { gamma: 1.0 - LEAK, tolerance: (0.1 * solver.tolerance / LEAK).min(1.0), ..*solver };
    let mut plan = match policy {
        Some(policy) => solver.follow((&policy[..]).into(), guess)?,
        None => solver.solve(guess)?,
    };
    plan.gains = plan.values.iter().map(|value| LEAK * value).collect();
    plan.accuracy =
        Accuracy::by_state(solver.layout().states().map(|state| LEAK * plan.accuracy.at(state)).collect());
    Ok(plan)
}

/// The optimal plan, from a first policy.
fn iterate(solver: &Solver<'_>, policy: Vec<PairId>) -> Result<Plan> {
    let plan = improve_fully(solver, policy)?;
    // Rewards that differ only in their last digits, as near 10¹², are told apart once the gain is taken off them.
    let level = plan
        .gains
        .iter()
        .copied()
        .fold(0.0, |level: f64, gain| if gain.abs() > level.abs() { gain } else { level });
    let centred: Vec<_> = solver
        .layout()
        .all_pairs()
        .map(|pair| solver.reward[pair] - level * solver.mdp.duration(pair))
        .collect();
    if !centred.iter().any(|reward| *reward != 0.0 && reward.abs() < LAST_DIGITS * level.abs()) {
        return Ok(plan);
    }
    let policy = improve_fully(&Solver { reward: &centred, ..*solver }, plan.policy)?.policy;
    Ok(Plan { accuracy: plan.accuracy, ..evaluate(solver, policy)? })
}

fn improve_fully(solver: &Solver<'_>, mut policy: Vec<PairId>) -> Result<Plan> {
    for improvements in 0..MOST_IMPROVEMENTS {
        let mut plan = evaluate(solver, policy)?;
        policy = plan.policy.clone();
        let same = SAME * 2f64.powi((improvements - USUAL_IMPROVEMENTS).max(0));
        if !improve_gains(solver, &plan, same, &mut policy)
            && !improve_values(solver, &plan, same, &mut policy)
        {
            plan.accuracy = Accuracy::by_state(plan.gains.iter().map(|gain| same * gain.abs()).collect());
            return Ok(plan);
        }
    }
    Err(unfinished(MOST_IMPROVEMENTS as usize))
}

/// How much a pair changes its state's number on average, and the size of all that this is made of. A next state whose
/// number is the `same` adds to neither, so a leak is judged by its own size, however small its chance.
fn change(solver: &Solver<'_>, (state, pair): (StateId, PairId), numbers: &[f64], same: f64) -> (f64, f64) {
    solver.successors(pair).fold((0.0, 0.0), |(sum, size), (next, probability)| {
        let (difference, own_size) =
            (numbers[next] - numbers[state], numbers[next].abs().max(numbers[state].abs()));
        if next == state || difference.abs() < same * own_size {
            return (sum, size);
        }
        (sum + probability * difference, size + probability * own_size)
    })
}

/// One pass up and one down, switching to any pair whose `score` beats that of the policy's by more than rounding. A score
/// is a change of the state's number, with its size.
fn improve(
    solver: &Solver<'_>,
    mut numbers: Vec<f64>,
    same: f64,
    policy: &mut [PairId],
    score: impl Fn(StateId, PairId, &[f64]) -> Option<(f64, f64)>,
) -> bool {
    let (layout, mut changed) = (solver.layout(), false);
    for state in layout.states().chain(layout.states().rev()) {
        let (mut held, mut held_size) = score(state, policy[state], &numbers).unwrap_or_default();
        // What the policy's own pair seems to lose is rounding.
        (held, held_size) = if held > same * held_size { (held, held_size) } else { (0.0, 0.0) };
        let own = policy[state];
        for pair in layout.pairs(state).filter(|&pair| pair != own) {
            let is_better = |&(score, size): &(f64, f64)| score > held + same * size.max(held_size);
            if let Some(better) = score(state, pair, &numbers).filter(is_better) {
                ((held, held_size), policy[state], changed) = (better, pair, true);
            }
        }
        numbers[state] += held;
    }
    changed
}

fn improve_gains(solver: &Solver<'_>, plan: &Plan, same: f64, policy: &mut [PairId]) -> bool {
    let score = |state, pair, gains: &[f64]| Some(change(solver, (state, pair), gains, same));
    improve(solver, plan.gains.clone(), same, policy, score)
}

fn improve_values(solver: &Solver<'_>, plan: &Plan, same: f64, policy: &mut [PairId]) -> bool {
    improve(solver, plan.values.clone(), same, policy, |state, pair, values| {
        let (change, size) = change(solver, (state, pair), values, 0.0);
        let (reward, gain) = (solver.reward[pair], plan.gains[state] * solver.mdp.duration(pair));
        lost_gain(solver, state, pair, &plan.gains)
            .is_none()
            .then_some((reward - gain + change, SHARE_OF_VALUES * size + reward.abs() + gain.abs()))
    })
}

/// The change of gain that a pair brings, if there is one.
fn lost_gain(solver: &Solver<'_>, state: StateId, pair: PairId, gains: &[f64]) -> Option<f64> {
    let (change, size) = change(solver, (state, pair), gains, 10.0 * SAME);
    Some(change).filter(|change| change.abs() > 10.0 * SAME * size)
}

/// A policy's gains and relative values. Each closed class is cut open at one state, its *anchor*.
fn evaluate(solver: &Solver<'_>, policy: Vec<PairId>) -> Result<Plan> {
    let (layout, states) = (solver.layout(), policy.len());
    let onward = |state: StateId| solver.successors(policy[state]).map(|(next, _)| next);
    let components = Components::of(states, onward);
    let is_closed = |class: &&[StateId]| {
        class.iter().flat_map(|&state| onward(state)).all(|next| components.within(class, next).is_some())
    };
    let classes: Vec<_> = components.iter().filter(is_closed).collect();
    let anchors: Vec<_> =
        classes.iter().map(|class| most_visited(solver, &policy, &components, class)).collect();
    let (mut is_recurrent, mut is_anchor) = (vec![false; states], vec![false; states]);
    classes.iter().copied().flatten().for_each(|&state| is_recurrent[state] = true);
    anchors.iter().for_each(|&anchor| is_anchor[anchor] = true);

    // A class's gain is the reward of one round trip from its anchor, over that trip's time.
    let trips = |reward: &[f64]| {
        let (solver, mut sums) = (Solver { reward, ..*solver }, vec![0.0; states]);
        Chain::new(&solver, |state| (is_recurrent[state] && !is_anchor[state]).then(|| policy[state]))
            .solve(&mut sums, 0.0)?;
        Ok::<_, Error>(anchors.iter().map(|&anchor| solver.q(policy[anchor], &sums)).collect::<Vec<_>>())
    };
    let durations: Vec<_> = layout.all_pairs().map(|pair| solver.mdp.duration(pair)).collect();
    let (rewards, steps) = (trips(solver.reward)?, trips(&durations)?);
    if let Some(class) = steps.iter().position(|&time| time <= 0.0) {
        return Err(Error::timeless_loop(anchors[class]));
    }
    let class_gains: Vec<_> = rewards.iter().zip(steps).map(|(reward, steps)| reward / steps).collect();
    let (lowest, highest) = extremes(class_gains.iter().copied());
    let mut gains = vec![lowest; states];
    if lowest < highest {
        let nothing = vec![0.0; layout.pair_count()];
        let mut chain = Chain::new(&Solver { reward: &nothing, ..*solver }, |state| {
            (!is_recurrent[state]).then(|| policy[state])
        });
        for (class, &gain) in classes.iter().zip(&class_gains) {
            class.iter().for_each(|&state| chain.constant[state] = gain);
        }
        chain.solve(&mut gains, 0.0)?;
    }

    let mut net = solver.reward.to_vec();
    layout.states().for_each(|state| net[policy[state]] -= gains[state] * durations[policy[state]]);
    let mut values = vec![0.0; states];
    Chain::new(&Solver { reward: &net, ..*solver }, |state| (!is_anchor[state]).then(|| policy[state]))
        .solve(&mut values, 0.0)?;
    let mut advantages = solver.advantages(&values, &values, &gains);
    for state in layout.states() {
        for pair in layout.pairs(state) {
            advantages[pair] = lost_gain(solver, state, pair, &gains).unwrap_or(advantages[pair]);
        }
    }
    let collected = norm(classes.iter().copied().flatten().map(|&state| &solver.reward[policy[state]]));
    let accuracy = Accuracy::by_state(
        gains.iter().map(|gain| SAME * gain.abs() + FLOOR * collected.min(gain.abs() / SAME)).collect(),
    );
    Ok(Plan { policy, values, advantages, gains, accuracy, ..Plan::default() })
}

/// A state of a closed class that is visited often. From a rare one, a round trip would lose all digits.
fn most_visited(
    solver: &Solver<'_>,
    policy: &[PairId],
    components: &Components,
    class: &[StateId],
) -> StateId {
    let inside = |(next, chance)| (components.within(class, next).unwrap_or_default(), chance);
    let flow = Flow::new(class.len(), 1.0 - LEAK, |own| solver.successors(policy[class[own]]).map(inside));
    let visits = flow.all_visits(&vec![1.0; class.len()]);
    class[(0..class.len()).max_by(|&a, &b| visits[a].total_cmp(&visits[b])).unwrap_or(0)]
}
