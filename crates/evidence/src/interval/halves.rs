//! What the best policy of one half of the draws earns in the other.

use tare_core::samples::Tally;
use tare_core::solve::Solver;
use tare_core::{Context, Layout, Mdp, MdpBuilder, Outcome, PairId, Result, StateId};

use crate::{Counts, EFFORT, Estimate};

/// The draws of one half, which is 1 or −1, as a model.
#[derive(Clone, Copy)]
struct Half<'a> {
    counts: &'a Counts,
    sign: f64,
    context: &'a Context,
}

impl Half<'_> {
    /// Adds a pair's outcomes to a row, with their counts as their probabilities. An enumerated pair is whole in both.
    fn extend(&self, pair: PairId, tally: &mut Tally, row: &mut Vec<Outcome>) {
        tally.clear();
        self.counts.unpack(pair, tally);
        let count = |rewards: f64, lead: f32| (rewards + self.sign * f64::from(lead)) / 2.0;
        let draws: f64 = tally.bins().iter().map(|bin| count(bin.rewards.count, bin.lead)).sum();
        let shift = self.sign * tally.lead_of_scatter() / (2.0 * draws.max(1.0));
        let outcomes = tally.bins().iter().map(|bin| Outcome {
            next: bin.next,
            probability: count(bin.rewards.count, bin.lead),
            reward: bin.rewards.mean + shift,
        });
        row.extend(outcomes.filter(|outcome| outcome.probability > 0.0));
    }

    /// A pair's row. If it has no draws here, or those are set aside, it is taken to be like all the actions of its state.
    fn row(
        &self,
        (state, pair): (StateId, PairId),
        is_set_aside: bool,
        tally: &mut Tally,
        row: &mut Vec<Outcome>,
    ) {
        row.clear();
        if !is_set_aside {
            self.extend(pair, tally, row);
        }
        if row.is_empty() && self.counts.is_tried(pair) {
            self.counts.mdp().layout().pairs(state).for_each(|other| self.extend(other, tally, row));
        }
        if row.is_empty() {
            row.extend(self.counts.mdp().outcomes(pair));
        }
        let total: f64 = row.iter().map(|outcome| outcome.probability).sum();
        let reward = row.iter().map(|outcome| outcome.probability * outcome.reward).sum::<f64>() / total;
        for outcome in row {
            (outcome.probability, outcome.reward) = (outcome.probability / total, reward);
        }
    }

    /// The model, with all pairs or with a policy's alone.
    fn model(&self, policy: Option<&[PairId]>, is_set_aside: &[bool]) -> Mdp {
        let mdp = self.counts.mdp();
        let kept = |state: StateId| {
            mdp.layout().pairs(state).filter(move |&pair| policy.is_none_or(|policy| policy[state] == pair))
        };
        let rows_from = |first: usize| {
            let (mut rows, mut tally, mut row) = (MdpBuilder::default(), Tally::default(), Vec::new());
            for state in self.counts.states().skip(first).take(Context::BLOCK) {
                for pair in kept(state) {
                    self.row(
                        (state, pair),
                        is_set_aside.get(pair.index()) == Some(&true),
                        &mut tally,
                        &mut row,
                    );
                    rows.push(&row);
                }
            }
            rows
        };
        let mut layout = Layout::default();
        self.counts.states().for_each(|state| _ = layout.push(kept(state).count()));
        let transitions = self.counts.states().flat_map(kept).map(|pair| mdp.row(pair).len()).sum();
        let mut builder = MdpBuilder::with_capacity(layout.pair_count(), transitions);
        self.context
            .gather((0..mdp.live_states()).step_by(Context::BLOCK), rows_from, |rows| builder.append(&rows));
        // A policy's pairs alone are only asked for under a plain sum, where a model has no annotations.
        builder.finish(layout).annotated(mdp.annotations().clone())
    }
}

impl Estimate<'_> {
    /// The mean over both ways round, or in a large model one way, which is measure enough.
    pub(super) fn crossed_value(&self) -> Result<f64> {
        let signs: &[f64] = if EFFORT.is_large(self.counts.draws().len()) { &[1.0] } else { &[1.0, -1.0] };
        let half = |sign| Half { counts: self.counts, sign, context: self.scope.context };
        let guess = &self.best.values;
        let mut earned = 0.0;
        for &sign in signs {
            let plan = self.solver(&half(sign).model(None, &[])).solve_leniently(guess)?;
            let valued = if self.scope.objective.is_plain_sum() {
                // One policy serves all steps, so the other half needs only its pairs.
                let chain = self.chain(half(-sign), &plan.policy);
                self.solver(&chain).leaking().evaluate([][..].into(), Some(guess))?
            } else {
                self.solver(&half(-sign).model(None, &[])).evaluate(plan.choices(), Some(guess))?
            };
            earned += self.scope.start.mean(&valued.values) / signs.len() as f64;
        }
        Ok(earned)
    }

    /// The solver of a model that is made of some of the samples.
    pub(super) fn solver<'a>(&'a self, mdp: &'a Mdp) -> Solver<'a> {
        Solver { tolerance: EFFORT.tolerance(mdp.live_pairs()), ..self.scope.solver(mdp) }
    }

    /// The model of a policy's pairs in one half. A pair with a draw or two there may have gone nowhere but round a
    /// loop, which at γ = 1 would hold the policy for ever. If the other half has seen a way out, those draws are set aside.
    fn chain(&self, half: Half<'_>, policy: &[PairId]) -> Mdp {
        let chain = half.model(Some(policy), &[]);
        if !self.scope.objective.counts_loops_for_ever() {
            return chain;
        }
        let mut is_set_aside = vec![false; self.counts.draws().len()];
        for link in self.solver(&chain).recurrent_pairs([][..].into()) {
            let pair = policy[chain.layout().owner(link)];
            is_set_aside[pair] = chain.row(link).len() < self.counts.mdp().row(pair).len();
        }
        if is_set_aside.contains(&true) { half.model(Some(policy), &is_set_aside) } else { chain }
    }
}

#[cfg(test)]
mod tests {
    use tare_core::samples::{Batch, Counted, Halves};

    use super::*;
    use crate::testing::{pooled, with_estimate};

    #[test]
    fn each_half_chooses_its_lucky_action_and_the_other_pays() {
        // Both actions have the mean 1. One pays 1.5 and 0.5 in the two halves, and the other 0.8 and 1.2.
        let mut batch = Batch::default();
        for (pair, reward_lead) in [(0, 50.0), (1, -20.0)] {
            let counted = Counted { next: StateId::END, count: 100, reward: 1.0 };
            batch.push_with(PairId(pair), [counted], 10.0, Some(Halves { leads: &[0], reward_lead }));
        }
        let crossed = with_estimate(&pooled(2, &batch), |asked| asked.crossed_value().unwrap());
        assert!((crossed - f64::midpoint(0.5, 0.8)).abs() < 1e-9, "{crossed}");
    }
}
