//! Where a policy's true value at the start lies.
//!
//! The pooled model overrates its own optimal policy, which was chosen on the same noise. A policy that is chosen on
//! one half of the draws and valued on the other has no such bias, but is a worse policy. The truth lies between.

use tare_core::random::quantile;
use tare_core::solve::{LEAK, Solver, start_value};
use tare_core::{Context, Layout, LossFrom, Mdp, MdpBuilder, Outcome, PairId, Result, StateId, norm};

use super::counts::solve;
use super::occupancy::occupancy;
use super::{Counts, Design, Estimate, Noise};
use crate::LARGE;

/// The accuracy of the values, and of a large model's.
const TOLERANCE: f64 = 1e-7;
const ROUGH_TOLERANCE: f64 = 1e-3;
/// The normal quantile is widened by this factor, since the errors are themselves estimates.
const MARGIN: f64 = 1.1;
/// The shares of the gap between pooled and crossed values that the bias may be: at most 1 for independent draws
/// and this for perfect strata, and at least `SURE_BIAS` for independent draws.
const LEAST_BIAS: f64 = 0.5;
const SURE_BIAS: f64 = 0.4;
/// Being chosen for its luck flatters a pair by no more than this many standard errors.
const MOST_FLATTERY: f64 = 3.0;

/// A gain is found at a discount just below 1, which moves it by less than this share.
const NEARLY_AVERAGE: f64 = 1000.0 * LEAK;

impl Estimate<'_> {
    /// The interval, at the confidence, unless the samples are too few for one that holds.
    pub fn start_value_interval(&self) -> Result<Option<[f64; 2]>> {
        if !self.allows_interval() {
            return Ok(None);
        }
        let (mdp, start) = (self.counts.mdp(), &self.task.start.chances);
        let values = self.solver(mdp).evaluate(self.policy, Some(&self.best.values))?;
        let pooled = start_value(start, &values.values);
        let noise = Noise::new(self.counts, self.best, self.task, self.declared);

        // Each pair's error counts as often as the policy takes it.
        let mut counted = self.counts.weights(self.policy, self.task);
        if self.task.objective.is_plain_sum() && self.task.gamma() == 1.0 {
            // A free loop that the policy rests in is as good as an end. Its first step has an error, and no later one.
            for pair in self.solver(mdp).recurrent_pairs(self.policy) {
                counted[pair] *= LEAK;
            }
        }
        let upside = self.upside_of_untried(&counted);
        let from_start = self.task.start.error(&values.values) + self.restart_error(&counted);
        let (mut error, mut share, mut summed_errors) = (0.0f64, 0.0, 0.0);
        for (pair, visits) in mdp.layout().all_pairs().zip(counted).filter(|&(_, visits)| visits > 0.0) {
            let own = visits * noise.standard_error(mdp.layout().owner(pair), pair);
            error = error.hypot(own);
            share += own * f64::from(noise.share(pair));
            summed_errors += own;
        }
        let share = if summed_errors > 0.0 { share / summed_errors } else { 1.0 };
        let rounding = start.iter().map(|&(chance, state)| chance * values.accuracy.at(state)).sum::<f64>()
            + if self.best.gains.is_empty() {
                0.0
            } else {
                (LEAK * norm(&self.best.values)).min(NEARLY_AVERAGE * pooled.abs())
            };

        let margin = self.margin(error.hypot(from_start)) + rounding;
        let walk = self.walk(&noise)?;
        let earned =
            self.crossed_value(start)?.max(walk.as_ref().map_or(f64::NEG_INFINITY, |walk| walk.worth));
        let gap = (start_value(start, self.best.worth()) - earned).max(0.0);
        // Stratified halves err in opposite ways, so there the gap overstates the bias.
        let most_bias = (gap * (LEAST_BIAS + (1.0 - LEAST_BIAS) * share)).min(MOST_FLATTERY * summed_errors);
        // A gap beyond the policy's own errors is a half's blunder, as when it has missed a disaster, and no bias.
        let least_bias = if gap <= summed_errors { gap * SURE_BIAS * share } else { 0.0 };
        let floor = walk.map_or(f64::NEG_INFINITY, |walk| walk.floor(pooled, margin));
        let low = floor.max(pooled - most_bias - margin) - self.loss_in_unseen_starts(LossFrom::Start);
        let high = pooled - least_bias + margin + upside;
        let (least, most) = self.counts.value_range(self.task.objective, self.declared);
        Ok(Some([low.max(least.min(pooled) - rounding), high.min(most.max(pooled) + rounding)]))
    }

    /// Rounds must have drawn every pair in both halves, and rewards that were all 0 say nothing of the values' size.
    fn allows_interval(&self) -> bool {
        let has_halves =
            self.design != Design::Rounds || self.counts.visits().iter().all(|&draws| draws >= 2.0);
        let has_size =
            self.counts.rewards_seen() != (0.0, 0.0) || self.design == Design::Log || self.is_ripe();
        has_halves && has_size
    }

    /// The model gives an untried pair the worst value, and it may have the best. `counted` is how much each pair counts.
    fn upside_of_untried(&self, counted: &[f64]) -> f64 {
        let mdp = self.counts.mdp();
        let ceiling = if self.task.objective.is_average() {
            mdp.reward_range().1
        } else {
            self.counts.ceiling(self.best)
        };
        self.counts.untried().map(|pair| counted[pair] * (ceiling - mdp.reward()[pair]).max(0.0)).sum()
    }

    /// The standard error that a gain has from an estimated start, to which every end of an episode leads.
    fn restart_error(&self, counted: &[f64]) -> f64 {
        if !self.task.objective.is_average() {
            return 0.0;
        }
        let mdp = self.counts.mdp();
        let ending = |pair| mdp.outcomes(pair).filter(|outcome| outcome.next == StateId::END);
        let ends_a_step: f64 = (mdp.layout().all_pairs().zip(counted))
            .flat_map(|(pair, share)| ending(pair).map(move |outcome| share * outcome.probability))
            .sum();
        ends_a_step * self.task.start.error(&self.best.values)
    }

    /// How far an estimate with this standard error may be off.
    fn margin(&self, error: f64) -> f64 {
        MARGIN * quantile::normal(f64::midpoint(1.0, self.confidence)) * error
    }

    fn solver<'a>(&'a self, mdp: &'a Mdp) -> Solver<'a> {
        let tolerance = if mdp.live_pairs() > LARGE { ROUGH_TOLERANCE } else { TOLERANCE };
        Solver { tolerance, ..self.task.solver(mdp) }
    }

    /// What the best policy of one half earns in the other.
    fn crossed_value(&self, start: &[(f64, StateId)]) -> Result<f64> {
        // In a large model one way round is measure enough.
        let ways: &[i32] = if self.counts.visits().len() > LARGE { &[1] } else { &[1, -1] };
        let mut earned = 0.0;
        for &half in ways {
            let plan = solve(&self.solver(&self.model_of_half(half, None, &[])), &self.best.values)?;
            // Where one policy serves all steps, the other half needs only its pairs.
            let is_plain = self.task.objective.is_plain_sum();
            let other = if is_plain {
                self.chain_of_half(-half, &plan.policy)
            } else {
                self.model_of_half(-half, None, &[])
            };
            let mut solver = self.solver(&other);
            let mut choices = plan.choices();
            if is_plain {
                // A loop that one half happens to close must not count for ever.
                (solver.gamma, choices) = (solver.gamma.min(1.0 - LEAK), [][..].into());
            }
            earned += start_value(start, &solver.evaluate(choices, Some(&self.best.values))?.values)
                / ways.len() as f64;
        }
        Ok(earned)
    }

    /// What a walk has itself been earning, exploration and all.
    fn walk(&self, noise: &Noise<'_>) -> Result<Option<Walk>> {
        if !self.is_walk() || !self.task.objective.is_plain_sum() {
            return Ok(None);
        }
        let (layout, visits, start) =
            (self.counts.mdp().layout(), self.counts.visits(), &self.task.start.chances);
        let chain = self.counts.mdp().mixed(|pair| visits[pair]);
        let mut solver = self.solver(&chain);
        solver.gamma = solver.gamma.min(1.0 - LEAK);
        let values = solver.evaluate([][..].into(), Some(&self.best.values))?.values;

        let links: Vec<_> = chain.layout().all_pairs().collect();
        let mut error = self.task.start.error(&values);
        for (state, stays) in layout.states().zip(occupancy(&chain, &links, start, solver.gamma)) {
            let draws = layout.pairs(state).map(|pair| visits[pair]).sum::<f64>().max(1.0);
            for pair in layout.pairs(state) {
                error = error.hypot(stays * visits[pair] / draws * noise.standard_error(state, pair));
            }
        }
        Ok(Some(Walk { worth: start_value(start, &values), margin: self.margin(error) }))
    }

    /// The model of a policy's pairs in one half. A pair with a draw or two there may have gone nowhere but round a
    /// loop, which at γ = 1 would hold the policy for ever. If the other half has seen a way out, those draws are set aside.
    fn chain_of_half(&self, half: i32, policy: &[PairId]) -> Mdp {
        let chain = self.model_of_half(half, Some(policy), &[]);
        if self.task.gamma() < 1.0 {
            return chain;
        }
        let mut is_set_aside = vec![false; self.counts.visits().len()];
        for link in self.solver(&chain).recurrent_pairs([][..].into()) {
            let pair = policy[chain.layout().owner(link)];
            is_set_aside[pair] = chain.row(link).len() < self.counts.mdp().row(pair).len();
        }
        if is_set_aside.contains(&true) {
            self.model_of_half(half, Some(policy), &is_set_aside)
        } else {
            chain
        }
    }

    /// The model of one half, with all pairs or with a policy's alone.
    fn model_of_half(&self, half: i32, policy: Option<&[PairId]>, is_set_aside: &[bool]) -> Mdp {
        let (counts, mdp) = (self.counts, self.counts.mdp());
        let kept = |state: StateId| {
            mdp.layout().pairs(state).filter(move |&pair| policy.is_none_or(|policy| policy[state] == pair))
        };
        let rows_from = |first: usize| {
            let (mut rows, mut row) = (MdpBuilder::default(), Vec::new());
            for state in (first..mdp.live_states().min(first + Context::BLOCK)).map(StateId::new) {
                for pair in kept(state) {
                    row_in(
                        counts,
                        (state, pair),
                        half,
                        is_set_aside.get(pair.index()) == Some(&true),
                        &mut row,
                    );
                    rows.push(&row);
                }
            }
            rows
        };
        let (mut layout, mut builder) = (Layout::default(), MdpBuilder::default());
        for state in mdp.layout().states().take(mdp.live_states()) {
            layout.push(kept(state).count());
        }
        let firsts = (0..mdp.live_states()).step_by(Context::BLOCK);
        self.task.context.gather(firsts, rows_from, |rows| builder.append(&rows));
        builder.finish(layout)
    }
}

/// What a walk has been earning, and how far that may be off. It rests on every step, and on no choice among pairs.
///
/// The halves are too gloomy about a walk. It gives up an action at its first bad draw, so an action that looks good
/// in one half is likely to have that draw in the other.
struct Walk {
    worth: f64,
    margin: f64,
}

impl Walk {
    /// The least that a policy is worth, which seems to be worth `pooled`, give or take `margin`.
    ///
    /// Some unknown share s of the differences among actions is real, and the rest is noise. The policy's true lead over
    /// the walk is then s·lead, give or take √s·margin. This takes the worst s.
    fn floor(&self, pooled: f64, margin: f64) -> f64 {
        let lead = pooled - self.worth;
        let worst = if 2.0 * lead > margin { -margin * margin / (4.0 * lead) } else { lead - margin };
        self.worth + worst - self.margin
    }
}

/// A pair's outcomes in one half, with their counts as their probabilities.
fn outcomes_in(counts: &Counts, pair: PairId, half: i32) -> impl Iterator<Item = Outcome> {
    let (mdp, visits) = (counts.mdp(), counts.visits()[pair]);
    let count = move |position: usize| {
        ((mdp.probability()[position] * visits).round() + f64::from(half * counts.leads()[position])) / 2.0
    };
    let draws: f64 = mdp.row(pair).map(count).sum();
    let shift = f64::from(half) * counts.scatter_leads()[pair] / (2.0 * draws.max(1.0));
    mdp.row(pair).filter(move |&position| count(position) > 0.0).map(move |position| {
        let whole = mdp.outcome(pair, position);
        Outcome { next: whole.next, probability: count(position), reward: whole.reward + shift }
    })
}

/// A pair's row in one half. If it has no draws there, or those are set aside, it is taken to be like all the actions
/// of its state.
fn row_in(
    counts: &Counts,
    (state, pair): (StateId, PairId),
    half: i32,
    is_set_aside: bool,
    row: &mut Vec<Outcome>,
) {
    let mdp = counts.mdp();
    row.clear();
    if !is_set_aside {
        row.extend(outcomes_in(counts, pair, half));
    }
    if row.is_empty() && counts.visits()[pair] > 0.0 {
        row.extend(mdp.layout().pairs(state).flat_map(|other| outcomes_in(counts, other, half)));
    }
    if row.is_empty() {
        row.extend(mdp.outcomes(pair));
    }
    let total: f64 = row.iter().map(|outcome| outcome.probability).sum();
    let reward = row.iter().map(|outcome| outcome.probability * outcome.reward).sum::<f64>() / total;
    for outcome in row {
        outcome.probability /= total;
        outcome.reward = reward;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_floor_is_the_worst_over_every_share_of_real_differences() {
        let walk = Walk { worth: 2.0, margin: 0.25 };
        for (lead, margin) in [(1.0, 0.5), (1.0, 1.9), (1.0, 3.0), (0.0, 1.0), (-1.0, 0.5), (1.0, 0.0)] {
            let at = |step: i32| f64::from(step) / 1e4 * lead - (f64::from(step) / 1e4).sqrt() * margin;
            let worst = (0..=10_000).map(at).fold(f64::INFINITY, f64::min);
            assert!((walk.floor(2.0 + lead, margin) - (1.75 + worst)).abs() < 1e-6, "{lead}, {margin}");
        }
    }
}
