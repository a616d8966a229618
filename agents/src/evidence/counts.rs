use std::iter::zip;

use tare_core::samples::{Batch, Tally, hull};
use tare_core::solve::{Accuracy, Plan, Solver, TOLERANCE};
use tare_core::{
    Context, ErrorKind, Layout, Mdp, MdpBuilder, Objective, Outcome, PairId, Result, Rng, StateId, extremes,
    mix,
};

use super::halves;
use super::pooling::Block;
use crate::{LARGE, Task};

/// The accuracy of a large model's plan. Its sampling noise is far larger.
const ROUGH_TOLERANCE: f64 = 1e-3;
/// The discount that stands in for 1 while the samples show an endless loop.
const NEARLY_UNDISCOUNTED: f64 = 1.0 - 1e-6;

/// Every sample so far, pooled into a model. Its memory follows the distinct transitions seen.
///
/// A pair that has never been drawn ends the episode at the worst value that the rewards seen allow.
#[derive(Clone, Debug, Default)]
pub struct Counts {
    mdp: Mdp,
    visits: Vec<f64>,
    /// For each pair, the scatter of its rewards about their transitions' means.
    scatter: Vec<f64>,
    /// The lowest reward seen, or 0 if that is lower.
    lowest: f64,
    /// For each transition, its draws in the first half less those in the second.
    leads: Vec<i32>,
    /// For each pair, the same for its rewards' deviations from their transitions' means.
    scatter_leads: Vec<f64>,
    /// For each pair, the largest of those deviations, with its sign.
    reaches: Vec<f32>,
    /// The lowest and the highest single reward, if the samples have told.
    range: Option<(f64, f64)>,
}

impl Counts {
    /// The model that the samples make.
    pub fn mdp(&self) -> &Mdp {
        &self.mdp
    }

    pub(super) fn into_mdp(self) -> Mdp {
        self.mdp
    }

    /// The draws of each pair.
    pub fn visits(&self) -> &[f64] {
        &self.visits
    }

    /// The pairs that have no draws.
    pub fn untried(&self) -> impl Iterator<Item = PairId> {
        (0..self.visits.len()).map(PairId::new).filter(|&pair| self.visits[pair] == 0.0)
    }

    /// The states that have been reached, but in which nothing has been tried.
    pub fn unexplored(&self) -> Vec<StateId> {
        let (layout, mut reached) = (self.mdp.layout(), vec![false; self.mdp.layout().state_count()]);
        self.mdp.next().iter().for_each(|&next| reached[next] = true);
        let live = layout.states().take(self.mdp.live_states());
        live.filter(|&state| reached[state] && layout.max(state, &self.visits) == 0.0).collect()
    }

    /// Whether the parts of counts that were read from a file fit together.
    pub(super) fn is_whole(&self) -> bool {
        let (mdp, pairs) = (&self.mdp, self.visits.len());
        let transitions = mdp.next().len();
        pairs == 0
            || (self.scatter.len() == pairs
                && mdp.reward().len() >= pairs
                && mdp.rows().len() > pairs
                && mdp.rows().is_sorted()
                && mdp.rows().last() == Some(&(transitions as u32))
                && mdp.probability().len() == transitions
                && mdp.payoff().is_none_or(|payoff| payoff.len() == transitions))
    }

    pub(crate) fn scatter(&self) -> &[f64] {
        &self.scatter
    }

    /// The lowest and the highest reward drawn, or where the samples have not told, the same of the transitions' means.
    pub fn rewards_seen(&self) -> (f64, f64) {
        let tried = (0..self.visits.len()).map(PairId::new).filter(|&pair| self.visits[pair] > 0.0);
        let means = tried.flat_map(|pair| self.mdp.outcomes(pair)).map(|outcome| outcome.reward);
        self.range.unwrap_or_else(|| extremes(means))
    }

    /// The value of collecting the lowest reward seen at every step, or 0 if that is lower.
    pub fn worst_value(lowest_reward: f64, objective: Objective, states: usize) -> f64 {
        lowest_reward.min(0.0) * objective.effective_horizon(states)
    }

    /// The best that any pair might be worth, by the values of a plan and the rewards seen.
    pub(super) fn ceiling(&self, best: &Plan) -> f64 {
        extremes(best.values.iter().copied()).1.max(self.mdp.reward_range().1)
    }

    /// The lowest and the highest value that rewards like those seen allow. One that ends the episode is paid once.
    pub(super) fn value_range(&self, objective: Objective, declared: Option<(f64, f64)>) -> (f64, f64) {
        /// Rewards are taken to reach this many deviations from their mean.
        const REACH: f64 = 3.0;
        let (least, most) = self.range.unwrap_or((f64::MIN, f64::MAX));
        let only_ends_vary = self.are_steps_paid_alike();
        let (mut ending, mut going_on) = ((0.0f64, 0.0f64), (0.0f64, 0.0f64));
        for pair in (0..self.visits.len()).map(PairId::new) {
            let reach = REACH * self.scatter[pair] / self.visits[pair].max(1.0).sqrt();
            let is_scattered_by_ends =
                only_ends_vary && self.mdp.outcomes(pair).any(|outcome| outcome.next == StateId::END);
            for Outcome { next, reward, .. } in self.mdp.outcomes(pair) {
                // A pair's scatter does not say which of its outcomes it came from.
                let ((low, high), reach) = match next {
                    StateId::END => (&mut ending, reach),
                    _ => (&mut going_on, if is_scattered_by_ends { 0.0 } else { reach }),
                };
                *low = low.min((reward - reach).max(least).min(reward));
                *high = high.max((reward + reach).min(most).max(reward));
            }
        }
        let steps = match objective.horizon() {
            _ if objective.is_average() => 1.0,
            Some(_) => objective.effective_horizon(0),
            None => 1.0 / (1.0 - objective.gamma()),
        };
        let for_ever = |reward: f64| if reward == 0.0 { 0.0 } else { reward * steps };
        let (least, most) = declared.unwrap_or_default();
        (ending.0.min(least) + for_ever(going_on.0), ending.1.max(most) + for_ever(going_on.1))
    }

    /// Whether several transitions go on, and all at the very same mean reward, which noise would hardly allow.
    fn are_steps_paid_alike(&self) -> bool {
        let outcomes = (0..self.visits.len()).flat_map(|pair| self.mdp.outcomes(PairId::new(pair)));
        let mut rewards =
            outcomes.filter(|outcome| outcome.next != StateId::END).map(|outcome| outcome.reward);
        let (first, second) = (rewards.next(), rewards.next());
        second.is_some() && first == second && rewards.all(|reward| Some(reward) == first)
    }

    /// Pools a batch. The layout may have grown since the last one.
    pub fn absorb(&mut self, layout: &Layout, batch: &Batch, objective: Objective) {
        self.absorb_in(&Context::default(), layout, batch, objective);
    }

    /// The same, by these workers.
    pub(super) fn absorb_in(
        &mut self,
        context: &Context,
        layout: &Layout,
        batch: &Batch,
        objective: Objective,
    ) {
        self.lowest = self.lowest.min(extremes(batch.tallies().iter().map(|tally| tally.reward)).0);
        self.range = hull(self.range, batch.range);
        let (lowest, worst) = (self.lowest, Self::worst_value(self.lowest, objective, layout.state_count()));
        // In the long run an end is a new start, which is no caution. There such a pair stays where it is.
        let untried = |pair| match objective.is_average() {
            true => Outcome { next: layout.owner(pair), probability: 1.0, reward: lowest },
            false => Outcome { next: StateId::END, probability: 1.0, reward: worst },
        };
        self.visits.resize(layout.pair_count(), 0.0);
        self.scatter.resize(layout.pair_count(), 0.0);
        self.scatter_leads.resize(layout.pair_count(), 0.0);
        self.reaches.resize(layout.pair_count(), 0.0);

        let size = Context::BLOCK;
        let sums = zip(self.visits.chunks_mut(size), self.scatter.chunks_mut(size));
        let halves = zip(self.scatter_leads.chunks_mut(size), self.reaches.chunks_mut(size));
        let blocks =
            sums.zip(halves).enumerate().map(|(number, ((visits, scatter), (scatter_leads, reaches)))| {
                Block { first: number * size, visits, scatter, scatter_leads, reaches }
            });
        let seed = mix(self.mdp.next().len() as u64, batch.tallies().len() as u64);
        // Later samples seldom show a transition for the first time.
        let transitions = self.mdp.next().len().max(batch.tallies().len()) + layout.pair_count();
        let mut builder = MdpBuilder::with_capacity(layout.pair_count(), transitions);
        let mut leads = Vec::with_capacity(transitions + 1);
        context.gather(
            blocks.zip(batch.by_blocks(size)),
            |(block, jobs)| block.pool((&self.mdp, &self.leads), jobs, untried, seed),
            |(rows, their_leads)| {
                builder.append(&rows);
                leads.extend(their_leads);
            },
        );
        self.mdp = builder.finish(layout.clone());
        leads.resize(self.mdp.next().len(), 0);
        self.leads = leads;
    }

    /// Gives counts that were stored without halves some at random. Their draws were independent.
    pub(super) fn ensure_halves(&mut self) {
        if self.leads.len() == self.mdp.next().len() {
            return;
        }
        let mut rng = Rng::new(0);
        let mut leads = Vec::new();
        (self.leads, self.scatter_leads) = Default::default();
        for pair in (0..self.visits.len()).map(PairId::new) {
            let count = |outcome: &Outcome| (outcome.probability * self.visits[pair]).round() as u32;
            let tallies = self.mdp.outcomes(pair).map(|outcome| Tally {
                next: outcome.next,
                count: count(&outcome),
                reward: 0.0,
            });
            self.scatter_leads.push(halves::split(
                &tallies.collect::<Vec<_>>(),
                self.scatter[pair],
                &mut rng,
                &mut leads,
            ));
            self.leads.extend(&leads);
        }
        self.leads.resize(self.mdp.next().len(), 0);
    }

    pub(super) fn reach(&self, pair: PairId) -> f64 {
        self.reaches.get(pair.index()).map_or(0.0, |&reach| reach.into())
    }

    pub(super) fn leads(&self) -> &[i32] {
        &self.leads
    }

    pub(super) fn scatter_leads(&self) -> &[f64] {
        &self.scatter_leads
    }

    /// Balances the pooled model to normal, from the values of an earlier plan.
    ///
    /// At γ = 1 a few samples can show a loop that the environment does not have. The plan is then one for
    /// a slightly lower γ, and its accuracy is infinite.
    pub fn plan(&self, task: &Task<'_>, guess: &[f64]) -> Result<Plan> {
        solve(&self.solver(task), guess)
    }

    /// The solver of the pooled model, to the accuracy that its size is worth.
    pub(crate) fn solver<'a>(&'a self, task: &Task<'a>) -> Solver<'a> {
        let tolerance = if self.visits.len() > LARGE { ROUGH_TOLERANCE } else { 100.0 * TOLERANCE };
        Solver { tolerance, ..task.solver(&self.mdp) }
    }

    /// The standard deviation of a pair's draws of r + γV(s').
    pub(crate) fn deviation(&self, pair: PairId, gamma: f64, values: &[f64]) -> f64 {
        let (row, chance) = (self.mdp.row(pair), self.mdp.probability());
        let target = |position: usize| self.target(pair, position, gamma, values);
        let mean: f64 = row.clone().map(|position| chance[position] * target(position)).sum();
        let of_rewards = self.scatter[pair] / self.visits[pair].max(1.0).sqrt();
        row.map(|position| chance[position].sqrt() * (target(position) - mean)).fold(of_rewards, f64::hypot)
    }

    /// The r + γV(s') of the transition at a position in a pair's row.
    pub(crate) fn target(&self, pair: PairId, position: usize, gamma: f64, values: &[f64]) -> f64 {
        let reward = self.mdp.payoff().map_or(self.mdp.reward()[pair], |payoff| payoff[position]);
        reward + gamma * values[self.mdp.next()[position]]
    }
}

pub(super) fn solve(solver: &Solver<'_>, guess: &[f64]) -> Result<Plan> {
    match solver.solve(Some(guess)) {
        Err(error) if error.kind() == ErrorKind::Unbounded => Ok(Plan {
            accuracy: Accuracy::uniform(f64::INFINITY),
            ..Solver { gamma: NEARLY_UNDISCOUNTED, ..*solver }.solve(Some(guess))?
        }),
        plan => plan,
    }
}

tare_core::record!(Counts {
    "mdp" => mdp: Mdp,
    "visits" => visits: Vec<f64>,
    "scatter" => scatter: Vec<f64>,
    "lowest" => lowest: f64,
    #[serde(default)] "leads" => leads: Vec<i32>,
    #[serde(default)] "scatter_leads" => scatter_leads: Vec<f64>,
    #[serde(default)] "reaches" => reaches: Vec<f32>,
    #[serde(default)] "range" => range: Option<(f64, f64)>,
});
