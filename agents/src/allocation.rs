//! Where the next samples matter: on the pairs whose noise moves the gaps that are still in doubt.

use tare_core::solve::Plan;
use tare_core::{Context, PairId, Rng, StateId, extremes};

use crate::evidence::{Counts, TargetVariance};
use crate::probes::{Lanes, ProbeSolver, add, mean_square, noise};
use crate::{LARGE, Task};

/// Splits `total` into whole numbers in proportion to `weights`, or evenly if they say nothing.
pub(crate) fn apportion(weights: &[f64], total: u64) -> Vec<u64> {
    let sum: f64 = weights.iter().sum();
    if !(sum > 0.0 && sum.is_finite()) {
        return apportion(&vec![1.0; weights.len()], total);
    }
    let (mut reached, mut given) = (0.0, 0);
    let share = |weight: &f64| {
        reached += weight;
        let due =
            if reached >= sum { total } else { ((reached / sum * total as f64 + 0.5) as u64).min(total) };
        due - std::mem::replace(&mut given, due)
    };
    weights.iter().map(share).collect()
}

/// Gives `more` draws to the pairs that are furthest short of their `shares` of all draws.
pub(crate) fn top_up(mut shares: Vec<f64>, visits: &[f64], more: u64) -> Vec<u64> {
    // Pairs that are ahead keep their draws, so the level that the others can reach is lower.
    let mut level = (visits.iter().sum::<f64>() + more as f64) / shares.iter().sum::<f64>();
    for _ in 0..8 {
        let (mut share, mut drawn) = (0.0, 0.0);
        for (own, &visits) in shares.iter().zip(visits) {
            let behind = f64::from(own * level > visits);
            (share, drawn) = (share + behind * own, drawn + behind * visits);
        }
        level = (drawn + more as f64) / share;
    }
    shares.iter_mut().zip(visits).for_each(|(share, visits)| *share = (*share * level - visits).max(0.0));
    apportion(&shares, more)
}

/// The share of all draws that each pair should have. It does not depend on the rewards' units.
pub(crate) fn shares(counts: &Counts, plan: &Plan, task: &Task<'_>, rng: &mut Rng) -> Vec<f64> {
    let target_variance = TargetVariance::new(counts, plan, task.gamma, task.context);
    let variances = target_variance.variances(counts);
    let importance = if variances.len() > LARGE { importance::<4> } else { importance::<16> };
    let importance = importance(counts, plan, task, (&variances, target_variance.unit), rng);
    let mut shares: Vec<_> =
        importance.iter().zip(&variances).map(|(&i, &v)| (f64::from(i) * f64::from(v)).sqrt()).collect();
    let (sum, even) = (shares.iter().sum::<f64>(), 1.0 / shares.len() as f64);
    // Some samples go everywhere, against what the variances have not shown. A run that stops on its
    // estimate goes on until the last close decision is settled, and so needs a smaller share for that.
    let evenly = if task.settings.epsilon.is_some() { 0.1 } else { 0.2 };
    for share in &mut shares {
        *share = if sum.is_normal() { evenly * even + (1.0 - evenly) * *share / sum } else { even };
    }
    shares
}

/// For each pair, how much a unit of variance in its mean adds to the loss to be expected.
fn importance<const N: usize>(
    counts: &Counts,
    plan: &Plan,
    task: &Task<'_>,
    (variances, unit): (&[f32], f64),
    rng: &mut Rng,
) -> Vec<f32> {
    let (mdp, layout) = (counts.mdp(), counts.mdp().layout());
    // A decision that could cost no more than this is as good as made.
    let (gamma, harmless) = (task.gamma, 0.25 * task.settings.epsilon.unwrap_or(0.0));
    let states = || layout.states().take(mdp.live_states());
    let rivals = |state| layout.pairs(state).filter(move |&pair| pair != plan.policy[state]);
    let onward = |pair| {
        let live = mdp.successors(pair).filter(|&(next, _)| Some(next) != mdp.end());
        live.map(|(next, probability)| (next, (gamma * probability) as f32))
    };
    let own_error = |pair: PairId| variances[pair] / counts.visits()[pair].max(1.0) as f32;
    let probes = ProbeSolver::new(mdp, &plan.policy, gamma);
    let occupancy = probes.visits(vec![[1.0]; mdp.live_states()]);

    // Forwards: how far sampling noise moves each gap, and so how open each decision still is.
    let errors: Vec<Lanes<N>> =
        states().map(|state| noise(own_error(plan.policy[state]).sqrt(), rng)).collect();
    let errors = probes.values(&errors);
    let weight = |state: StateId, pair: PairId| {
        if pair == plan.policy[state] {
            return 0.0;
        }
        let mut moved = errors[state];
        onward(pair).for_each(|(next, weight)| add(&mut moved, -weight, &errors[next]));
        let (variance, gap) =
            (mean_square(&moved) + own_error(pair), ((harmless - plan.advantages[pair]) / unit) as f32);
        let openness = (1.0 + gap * gap / variance / 4.0).powi(-2);
        if variance.is_normal() { occupancy[state][0].sqrt() / variance.sqrt() * openness } else { 0.0 }
    };
    let blocks = task.context.map((0..mdp.live_states()).step_by(Context::BLOCK), |_, first| {
        let states = (first..mdp.live_states().min(first + Context::BLOCK)).map(StateId::new);
        let states = states.inspect(|&state| mdp.prefetch(layout.range(state), &errors));
        states.flat_map(|state| layout.pairs(state).map(move |pair| weight(state, pair))).collect::<Vec<_>>()
    });
    let mut weights = blocks.concat();
    let largest = extremes(weights.iter().map(|&weight| f64::from(weight))).1.max(1e-30) as f32;
    weights.iter_mut().for_each(|weight| *weight /= largest);

    // Backwards: how much the noise in each state's value moves the open gaps.
    let mut pull = errors;
    pull.fill([0.0; N]);
    for state in states() {
        mdp.prefetch(layout.range(state), &pull);
        for pair in rivals(state) {
            let probe = noise(weights[pair].sqrt(), rng);
            add(&mut pull[state], -1.0, &probe);
            onward(pair).for_each(|(next, weight)| add(&mut pull[next], weight, &probe));
        }
    }
    for (state, pull) in states().zip(probes.visits(pull)) {
        weights[plan.policy[state]] = mean_square(&pull);
    }
    weights
}
