//! Every call so far, pooled into a model.

mod blending;
mod pooling;
mod ranges;
mod visits;

use tare_core::samples::{Bin, Moments, Tally};
use tare_core::solve::{Plan, Solver};
use tare_core::{Mdp, PairId, Result, Rng, StateId};

pub(crate) use self::blending::Blend;
use crate::frontier::Frontier;
use crate::{EFFORT, Scope};

/// What is known of a pair.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Known {
    /// Nothing. Its row is a [stand-in](crate::Unknown::stand_in).
    Untried,
    /// Nothing, since a search from the start has not come to it. Its row ends the episode with a lump sum.
    Unexpanded,
    /// So many draws.
    Sampled {
        /// How many.
        draws: f64,
    },
    /// Each of its branches, with that branch's chance.
    Enumerated {
        /// The chance of the tails that were cut off.
        missing: f64,
    },
}

/// The tallies of all pairs, packed flat as the rows of a model. Its memory follows the distinct transitions seen.
#[derive(Clone, Debug, Default)]
pub struct Counts {
    mdp: Mdp,
    /// For each pair, its draws. An enumerated pair has none.
    draws: Vec<f64>,
    /// For the first pairs, the chance that was cut off if the pair is enumerated.
    missing: Vec<Option<f32>>,
    /// For each pair, the scatter of its rewards about their transitions' means.
    scatter: Vec<f64>,
    /// The lowest reward seen, or 0 if that is lower.
    lowest: f64,
    /// For each transition, its draws in the first half less those in the second.
    leads: Vec<f32>,
    /// For each pair, the same for its rewards' deviations from their transitions' means.
    scatter_leads: Vec<f64>,
    /// For each pair, the largest of those deviations, with its sign.
    reaches: Vec<f32>,
    /// The lowest and the highest single reward, if the samples have told.
    range: Option<(f64, f64)>,
    /// What is assumed of the pairs that have no calls, if a search has left them so.
    pub(crate) frontier: Option<Frontier>,
    /// Whether a draw may be split among transitions, as in a blend.
    is_fractional: bool,
}

impl Counts {
    /// The model that the samples make.
    #[inline]
    pub fn mdp(&self) -> &Mdp {
        &self.mdp
    }

    pub(crate) fn into_mdp(self) -> Mdp {
        self.mdp
    }

    pub(crate) fn annotate(&mut self, annotations: tare_core::Annotations) {
        self.mdp = std::mem::take(&mut self.mdp).annotated(annotations);
    }

    /// The draws of each pair. An enumerated pair has none, and needs none.
    #[inline]
    pub fn draws(&self) -> &[f64] {
        &self.draws
    }

    /// Every pair.
    pub fn pairs(&self) -> impl ExactSizeIterator<Item = PairId> + Clone + use<> {
        (0..self.draws.len()).map(PairId::new)
    }

    /// Every state but the end.
    pub fn states(&self) -> impl ExactSizeIterator<Item = StateId> + Clone + use<> {
        (0..self.mdp.live_states()).map(StateId::new)
    }

    /// What is known of a pair.
    #[inline]
    pub fn known(&self, pair: PairId) -> Known {
        match (self.missing.get(pair.index()), self.draws[pair]) {
            (Some(&Some(missing)), _) => Known::Enumerated { missing: missing.into() },
            (_, 0.0) if self.frontier.is_some() => Known::Unexpanded,
            (_, 0.0) => Known::Untried,
            (_, draws) => Known::Sampled { draws },
        }
    }

    /// Whether anything is known of a pair.
    #[inline]
    pub fn is_tried(&self, pair: PairId) -> bool {
        !matches!(self.known(pair), Known::Untried | Known::Unexpanded)
    }

    /// Whether a pair is one that only draws can tell of.
    #[inline]
    pub fn needs_draws(&self, pair: PairId) -> bool {
        matches!(self.known(pair), Known::Untried | Known::Sampled { .. })
    }

    /// Whether a pair is known without any noise.
    #[inline]
    pub fn is_enumerated(&self, pair: PairId) -> bool {
        matches!(self.known(pair), Known::Enumerated { .. })
    }

    /// The pairs that should have had a call, and have had none.
    pub fn untried(&self) -> impl Iterator<Item = PairId> {
        self.pairs().filter(|&pair| self.known(pair) == Known::Untried)
    }

    /// Has every pair that is not expanded pay this.
    pub(crate) fn pay_unexpanded(&mut self, reward: f64) {
        for pair in self.pairs() {
            if self.known(pair) == Known::Unexpanded {
                self.mdp.set_reward(pair, reward);
            }
        }
    }

    /// The pairs that only draws can tell of.
    pub fn to_be_sampled(&self) -> impl Iterator<Item = PairId> + Clone {
        self.pairs().filter(|&pair| self.needs_draws(pair))
    }

    /// Whether every pair is enumerated, apart from any frontier.
    pub fn is_exact(&self) -> bool {
        !self.draws.is_empty() && self.to_be_sampled().next().is_none()
    }

    /// The fewest draws that any of these pairs has, where it needs some.
    pub fn fewest_draws(&self, pairs: impl IntoIterator<Item = PairId>) -> f64 {
        let sampled = pairs.into_iter().filter(|&pair| self.needs_draws(pair));
        sampled.map(|pair| self.draws[pair]).fold(f64::INFINITY, f64::min)
    }

    /// Whether most of a pair's draws each led somewhere else. It is then likely to have outcomes that it has not shown.
    #[inline]
    pub fn keeps_showing_more(&self, pair: PairId) -> bool {
        let (chances, draws) = (&self.mdp.probability()[self.mdp.row(pair)], self.draws[pair]);
        let shown_once = chances.iter().filter(|&chance| chance * draws < 1.5).count();
        2.0 * shown_once as f64 > draws
    }

    /// The states that have been reached, but in which nothing has been tried.
    pub fn unexplored(&self) -> Vec<StateId> {
        let (layout, mut reached) = (self.mdp.layout(), vec![false; self.mdp.layout().state_count()]);
        self.mdp.next().iter().for_each(|&next| reached[next] = true);
        self.states()
            .filter(|&state| reached[state] && !layout.pairs(state).any(|pair| self.is_tried(pair)))
            .collect()
    }

    /// Unpacks a pair's calls into an empty tally. This is the one place where counts come back from probabilities.
    #[inline]
    pub(crate) fn unpack(&self, pair: PairId, tally: &mut Tally) {
        let weight = |probability: f64| match self.known(pair) {
            Known::Sampled { draws } if self.is_fractional => probability * draws,
            Known::Sampled { draws } => (probability * draws + 0.5) as u64 as f64,
            _ => probability,
        };
        let mut scatter = self.scatter[pair];
        for position in self.mdp.row(pair).filter(|_| self.is_tried(pair)) {
            let outcome = self.mdp.outcome(pair, position);
            let scatter = std::mem::take(&mut scatter);
            let rewards = Moments { count: weight(outcome.probability), mean: outcome.reward, scatter };
            tally.add_bin(Bin { next: outcome.next, rewards, lead: self.leads[position] });
        }
        tally.add_reward_lead(Some(self.scatter_leads[pair] + tally.lead_of_means()));
        tally.extend_reach(self.reaches[pair].into());
    }

    /// Whether the parts of counts that were read from a file fit together.
    pub(crate) fn is_whole(&self) -> bool {
        let (mdp, pairs) = (&self.mdp, self.draws.len());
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

    /// Gives counts that were stored without halves some at random. Their draws were independent.
    pub(crate) fn halve(&mut self) {
        self.leads = vec![0.0; self.mdp.next().len()];
        self.scatter_leads = vec![0.0; self.draws.len()];
        self.reaches = vec![0.0; self.draws.len()];
        let (mut tally, mut rng) = (Tally::default(), Rng::new(0));
        for pair in self.pairs() {
            tally.clear();
            self.unpack(pair, &mut tally);
            tally.add_reward_lead(None);
            tally.halve(&mut rng);
            self.scatter_leads[pair] = tally.lead_of_scatter();
            self.mdp.row(pair).zip(tally.bins()).for_each(|(position, bin)| self.leads[position] = bin.lead);
        }
    }

    /// The optimal plan of the pooled model, from the values of an earlier plan.
    pub fn plan(&self, scope: &Scope<'_>, guess: &[f64]) -> Result<Plan> {
        self.solver(scope).solve_leniently(guess)
    }

    /// The solver of the pooled model, to the accuracy that its size is worth. A model without noise is worth all.
    pub fn solver<'a>(&'a self, scope: &Scope<'a>) -> Solver<'a> {
        if self.is_exact() {
            return Solver::of_known(&self.mdp, scope.objective, &scope.start.chances, scope.context);
        }
        Solver { tolerance: EFFORT.tolerance(self.draws.len()), ..scope.solver(&self.mdp) }
    }

    /// The r + γV(s') of the transition at a position in a pair's row.
    #[inline]
    pub(crate) fn target(&self, pair: PairId, position: usize, gamma: f64, values: &[f64]) -> f64 {
        let reward = self.mdp.payoff().map_or(self.mdp.reward()[pair], |payoff| payoff[position]);
        reward + gamma * values[self.mdp.next()[position]]
    }

    /// The standard deviation of a pair's rewards about their transitions' means.
    #[inline]
    pub(crate) fn reward_deviation(&self, pair: PairId) -> f64 {
        self.scatter[pair] / self.draws[pair].max(1.0).sqrt()
    }

    /// The standard deviation of a pair's r + γV(s').
    pub fn deviation(&self, pair: PairId, gamma: f64, values: &[f64]) -> f64 {
        let (row, chance) = (self.mdp.row(pair), self.mdp.probability());
        let target = |position: usize| self.target(pair, position, gamma, values);
        let mean: f64 = row.clone().map(|position| chance[position] * target(position)).sum();
        let deviations = row.map(|position| chance[position].sqrt() * (target(position) - mean));
        deviations.fold(self.reward_deviation(pair), f64::hypot)
    }

    /// The leads of a pair's transitions, the lead of its rewards' deviations, and the largest of those.
    #[inline]
    pub(crate) fn leads_and_reach(&self, pair: PairId) -> (&[f32], f64, f64) {
        (&self.leads[self.mdp.row(pair)], self.scatter_leads[pair], self.reaches[pair].into())
    }
}

tare_core::record!(Counts {
    "mdp" => mdp: Mdp,
    "visits" => draws: Vec<f64>,
    #[serde(default)] "missing" => missing: Vec<Option<f32>>,
    "scatter" => scatter: Vec<f64>,
    "lowest" => lowest: f64,
    #[serde(default)] "leads" => leads: Vec<f32>,
    #[serde(default)] "scatter_leads" => scatter_leads: Vec<f64>,
    #[serde(default)] "reaches" => reaches: Vec<f32>,
    #[serde(default)] "range" => range: Option<(f64, f64)>,
    #[serde(default)]
    "frontier" => frontier: Option<Frontier>,
    #[serde(default)]
    "fractional" => is_fractional: bool,
});
