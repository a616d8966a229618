use tare_core::samples::{Batch, Moments, Tallied};
use tare_core::solve::{Accuracy, Plan, Solver, TOLERANCE};
use tare_core::{
    Context, ErrorKind, Layout, Mdp, MdpBuilder, Objective, Outcome, PairId, Result, StateId, extremes,
};

use crate::LARGE;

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
}

impl Counts {
    /// The model that the samples make.
    pub fn mdp(&self) -> &Mdp {
        &self.mdp
    }

    /// The draws of each pair.
    pub fn visits(&self) -> &[f64] {
        &self.visits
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

    /// The states that a policy may reach from the start, as far as the samples show.
    pub fn reached(&self, policy: &[PairId], start: &[(f64, StateId)]) -> Vec<StateId> {
        let mut is_open = vec![true; policy.len().min(self.mdp.live_states())];
        let mut enter = |state: &StateId| is_open.get_mut(state.index()).is_some_and(std::mem::take);
        let mut reached: Vec<_> = start.iter().map(|&(_, state)| state).filter(&mut enter).collect();
        let mut visited = 0;
        while let Some(&state) = reached.get(visited) {
            reached.extend(self.mdp.successors(policy[state]).map(|(next, _)| next).filter(&mut enter));
            visited += 1;
        }
        reached
    }

    pub(crate) fn scatter(&self) -> &[f64] {
        &self.scatter
    }

    /// The value of collecting the lowest reward seen at every step, or 0 if that is lower.
    pub fn worst_value(lowest_reward: f64, objective: Objective, states: usize) -> f64 {
        lowest_reward.min(0.0) * objective.effective_horizon(states)
    }

    /// Pools a batch. The layout may have grown since the last one.
    pub fn absorb(&mut self, layout: &Layout, batch: &Batch, objective: Objective) {
        self.lowest = self.lowest.min(extremes(batch.tallies().iter().map(|tally| tally.reward)).0);
        let reward = Self::worst_value(self.lowest, objective, layout.state_count());
        let untried = [Outcome { next: StateId::END, probability: 1.0, reward }];
        self.visits.resize(layout.pair_count(), 0.0);
        self.scatter.resize(layout.pair_count(), 0.0);

        let mut builder =
            MdpBuilder::with_capacity(layout.pair_count(), self.mdp.next().len() + batch.tallies().len());
        let (mut jobs, mut seen, mut row) = (batch.iter().peekable(), Vec::new(), Vec::new());
        for pair in layout.all_pairs() {
            row.clear();
            if self.visits[pair] > 0.0 {
                row.extend(self.mdp.outcomes(pair));
            }
            if jobs.peek().is_some_and(|draws| draws.pair == pair) {
                let jobs = std::iter::from_fn(|| jobs.next_if(|draws| draws.pair == pair));
                self.pool(pair, jobs, &mut row, &mut seen);
            }
            builder.push(if row.is_empty() { &untried } else { &row });
        }
        self.mdp = builder.finish(layout.clone());
    }

    /// Adds draws to a pair's `row`, which stays in the order of its next states. `seen` is a buffer.
    fn pool<'a>(
        &mut self,
        pair: PairId,
        jobs: impl Iterator<Item = Tallied<'a>>,
        row: &mut Vec<Outcome>,
        seen: &mut Vec<(StateId, f64, f64)>,
    ) {
        let (visits, scatter) = (&mut self.visits[pair], &mut self.scatter[pair]);
        let mut widen = |more: f64| *scatter = if more > 0.0 { scatter.hypot(more) } else { *scatter };
        seen.clear();
        seen.extend(
            row.drain(..).map(|old| (old.next, (old.probability * *visits + 0.5) as u64 as f64, old.reward)),
        );
        for draws in jobs {
            seen.extend(draws.tallies.iter().map(|tally| (tally.next, f64::from(tally.count), tally.reward)));
            widen(draws.scatter);
        }
        seen.sort_by_key(|&(next, ..)| next);
        *visits = seen.iter().map(|&(_, count, _)| count).sum();
        for same in seen.chunk_by(|a, b| a.0 == b.0) {
            let mut rewards = Moments::default();
            same.iter().for_each(|&(_, count, reward)| rewards.add(reward, count));
            widen(rewards.scatter);
            row.push(Outcome { next: same[0].0, probability: rewards.count / *visits, reward: rewards.mean });
        }
    }

    /// Balances the pooled model to normal, from the values of an earlier plan.
    ///
    /// At γ = 1 a few samples can show a loop that the environment does not have. The plan is then one for
    /// a slightly lower γ, and its accuracy is infinite.
    pub fn plan(&self, objective: Objective, guess: &[f64], context: &Context) -> Result<Plan> {
        let tolerance = if self.visits.len() > LARGE { ROUGH_TOLERANCE } else { 100.0 * TOLERANCE };
        solve(&Solver { tolerance, ..Solver::new(&self.mdp, objective.gamma(), context) }, guess)
    }

    /// The r + γV(s') of the transition at a position in a pair's row.
    pub(crate) fn target(&self, pair: PairId, position: usize, gamma: f64, values: &[f64]) -> f64 {
        let reward = self.mdp.payoff().map_or(self.mdp.reward()[pair], |payoff| payoff[position]);
        reward + gamma * values[self.mdp.next()[position]]
    }

    /// The variance of r + γV(s') among a pair's draws, when it is measured in `unit`.
    pub(crate) fn variance(&self, pair: PairId, gamma: f64, values: &[f64], unit: f64) -> f64 {
        let target = |position| self.target(pair, position, gamma, values);
        let row = self.mdp.row(pair);
        let (origin, mut mean, mut square) = (target(row.start), 0.0, 0.0);
        for position in row {
            let (offset, probability) =
                ((target(position) - origin) / unit, self.mdp.probability()[position]);
            mean += probability * offset;
            square += probability * offset * offset;
        }
        (square - mean * mean).max(0.0) + (self.scatter[pair] / unit).powi(2) / self.visits[pair].max(1.0)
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
});
