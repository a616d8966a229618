//! The numbers of a model.

mod builder;

use std::ops::Range;

pub use self::builder::{FirstRows, MdpBuilder};
use crate::{Layout, PairId, StateId, prefetch};

/// One way that a pair can turn out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome {
    /// Where it leads, or [`StateId::END`].
    pub next: StateId,
    /// How likely it is.
    pub probability: f64,
    /// What it pays.
    pub reward: f64,
}

crate::record!(Outcome {
    "n" => next: StateId,
    "p" => probability: f64,
    "r" => reward: f64,
});

/// What some models say besides their transitions. Each is empty where it does not apply.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Annotations {
    /// For the long-run average, the mean time that each live pair takes.
    pub durations: Vec<f64>,
    /// What each live state is worth when a horizon ends.
    pub closing: Vec<f64>,
    /// In a game, whether the second player chooses in each live state.
    pub opposed: Vec<bool>,
}

crate::record!(Annotations {
    "durations" => durations: Vec<f64>,
    "closing" => closing: Vec<f64>,
    "opposed" => opposed: Vec<bool>,
});

/// The numbers of a model, in flat sparse rows: one row of transitions a pair.
///
/// If any transition ends the episode, the last state is the end: it has one action, which pays 0
/// and stays there. Every row therefore sums to 1. The other states and pairs are called *live*.
#[derive(Clone, Debug, PartialEq)]
pub struct Mdp {
    layout: Layout,
    reward: Vec<f64>,
    rows: Vec<u32>,
    next: Vec<StateId>,
    probability: Vec<f64>,
    /// The reward of each transition; empty where no pair's reward depends on its outcome.
    payoff: Vec<f64>,
    ends: bool,
    annotations: Annotations,
}

impl Default for Mdp {
    fn default() -> Self {
        MdpBuilder::default().finish(Layout::default())
    }
}

impl Mdp {
    /// The states and pairs, the end included.
    #[inline]
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The expected reward of each pair.
    #[inline]
    pub fn reward(&self) -> &[f64] {
        &self.reward
    }

    /// The end state, if any episode ends.
    #[inline]
    pub fn end(&self) -> Option<StateId> {
        self.ends.then(|| StateId::new(self.live_states()))
    }

    /// The number of states, less the end.
    #[inline]
    pub fn live_states(&self) -> usize {
        self.layout.state_count() - usize::from(self.ends)
    }

    /// The number of pairs, less the end's.
    #[inline]
    pub fn live_pairs(&self) -> usize {
        self.layout.pair_count() - usize::from(self.ends)
    }

    /// The next state of every transition, row after row.
    #[inline]
    pub fn next(&self) -> &[StateId] {
        &self.next
    }

    /// The probability of every transition, row after row.
    #[inline]
    pub fn probability(&self) -> &[f64] {
        &self.probability
    }

    /// The reward of every transition, unless each pair pays the same however it turns out.
    #[inline]
    pub fn payoff(&self) -> Option<&[f64]> {
        (!self.payoff.is_empty()).then_some(&self.payoff)
    }

    /// Where each pair's row starts, and where the last one stops.
    #[inline]
    pub fn rows(&self) -> &[u32] {
        &self.rows
    }

    /// Where a pair's transitions stand.
    #[inline]
    pub fn row(&self, pair: PairId) -> Range<usize> {
        self.rows[pair] as usize..self.rows[pair.index() + 1] as usize
    }

    /// The next states of all the pairs of a state.
    #[inline]
    pub fn next_of(&self, state: StateId) -> &[StateId] {
        let pairs = self.layout.range(state);
        &self.next[self.rows[pairs.start] as usize..self.rows[pairs.end] as usize]
    }

    /// The next states of a pair with their probabilities. The end is a state like any other here.
    #[inline]
    pub fn successors(&self, pair: PairId) -> impl Iterator<Item = (StateId, f64)> + Clone + '_ {
        let row = self.row(pair);
        self.next[row.clone()].iter().copied().zip(self.probability[row].iter().copied())
    }

    /// For a pass through the pairs in order: prefetches what the transitions a little after these lead to.
    #[inline]
    pub fn prefetch<T>(&self, pairs: Range<usize>, by_state: &[T]) {
        let [start, end] = [pairs.start, pairs.end].map(|pair| self.rows[pair] as usize + prefetch::AHEAD);
        prefetch::states(by_state, self.next.get(start..end).unwrap_or_default().iter().copied());
    }

    /// The transition at `position`, which is in the row of `pair`.
    #[inline]
    pub fn outcome(&self, pair: PairId, position: usize) -> Outcome {
        let next = self.next[position];
        Outcome {
            next: if next.index() == self.live_states() { StateId::END } else { next },
            probability: self.probability[position],
            reward: self.payoff.get(position).copied().unwrap_or(self.reward[pair]),
        }
    }

    /// How a pair can turn out.
    #[inline]
    pub fn outcomes(&self, pair: PairId) -> impl Iterator<Item = Outcome> + Clone + '_ {
        self.row(pair).map(move |position| self.outcome(pair, position))
    }

    /// The expectation of `values` at a pair's next state.
    #[inline]
    pub fn expect(&self, pair: PairId, values: &[f64]) -> f64 {
        self.successors(pair).map(|(next, probability)| probability * values[next]).sum()
    }

    /// What it says besides its transitions.
    pub fn annotations(&self) -> &Annotations {
        &self.annotations
    }

    /// The same model, with these annotations.
    #[must_use]
    pub fn annotated(self, annotations: Annotations) -> Self {
        Self { annotations, ..self }
    }

    /// Whether it has two players.
    pub fn is_game(&self) -> bool {
        !self.annotations.opposed.is_empty()
    }

    /// Whether the second player chooses in a state, who wants the reward low.
    #[inline]
    pub fn is_opposed(&self, state: StateId) -> bool {
        self.annotations.opposed.get(state.index()) == Some(&true) && state.index() < self.live_states()
    }

    /// What turns a reward into that of whoever chooses in a state.
    #[inline]
    pub fn sign(&self, state: StateId) -> f64 {
        if self.is_opposed(state) { -1.0 } else { 1.0 }
    }

    /// Whether its pairs have durations.
    pub fn is_timed(&self) -> bool {
        !self.annotations.durations.is_empty()
    }

    /// The mean time that a pair takes.
    #[inline]
    pub fn duration(&self, pair: PairId) -> f64 {
        self.annotations.durations.get(pair.index()).copied().unwrap_or(1.0)
    }

    /// What a state is worth when a horizon ends.
    pub fn closing(&self, state: StateId) -> f64 {
        let is_live = state.index() < self.live_states();
        self.annotations.closing.get(state.index()).filter(|_| is_live).copied().unwrap_or(0.0)
    }

    /// Takes the expected rewards of another model, which differ from its own only by rounding.
    pub fn take_means(&mut self, other: &Self) {
        self.reward.clone_from(&other.reward);
    }

    /// Has a pair pay this, however it turns out.
    pub fn set_reward(&mut self, pair: PairId, reward: f64) {
        let row = self.row(pair);
        self.reward[pair] = reward;
        self.payoff.get_mut(row).into_iter().for_each(|payoff| payoff.fill(reward));
    }

    /// The same model, with the sign of every reward turned.
    #[must_use]
    pub fn negated(&self) -> Self {
        let turned = |numbers: &[f64]| numbers.iter().map(|number| 0.0 - number).collect();
        let annotations =
            Annotations { closing: turned(&self.annotations.closing), ..self.annotations.clone() };
        Self { annotations, reward: turned(&self.reward), payoff: turned(&self.payoff), ..self.clone() }
    }

    /// The lowest and the highest reward of a live pair's transitions.
    pub fn reward_range(&self) -> (f64, f64) {
        let rewards = match self.payoff() {
            Some(payoff) => &payoff[..payoff.len() - usize::from(self.ends)],
            None => &self.reward[..self.live_pairs()],
        };
        crate::extremes(rewards.iter().copied())
    }
}

crate::record!(Mdp {
    "layout" => layout: Layout,
    "reward" => reward: Vec<f64>,
    "rows" => rows: Vec<u32>,
    "next" => next: Vec<StateId>,
    "probability" => probability: Vec<f64>,
    "payoff" => payoff: Vec<f64>,
    "ends" => ends: bool,
    #[serde(default)]
    "annotations" => annotations: Annotations,
});

#[cfg(test)]
mod tests {
    use super::*;

    /// One state, which stays for a reward of 1 or ends for 5.
    fn stay_or_end() -> Mdp {
        let (mut layout, mut builder) = (Layout::default(), MdpBuilder::default());
        layout.push(2);
        builder.push(&[Outcome { next: StateId(0), probability: 1.0, reward: 1.0 }]);
        builder.push(&[Outcome { next: StateId::END, probability: 1.0, reward: 5.0 }]);
        builder.finish(layout)
    }

    #[test]
    fn rows_that_are_added_later_make_the_same_model() {
        let (mut layout, mut whole, mut reopened) =
            (Layout::default(), MdpBuilder::default(), stay_or_end().reopened());
        layout.push(2);
        layout.push(1);
        (0..2).for_each(|pair| whole.push(&stay_or_end().outcomes(PairId(pair)).collect::<Vec<_>>()));
        let row = [(StateId(1), 2.0), (StateId::END, 3.0)].map(|(next, reward)| Outcome {
            next,
            probability: 0.5,
            reward,
        });
        whole.push(&row);
        reopened.push(&row);
        assert_eq!(reopened.finish(layout.clone()), whole.finish(layout));
    }

    #[test]
    fn a_mixture_weighs_its_pairs_or_takes_them_evenly() {
        for (weights, staying) in [([3.0, 1.0], 0.75), ([0.0, 0.0], 0.5), ([2.0, 0.0], 1.0)] {
            let chain = stay_or_end().mixed(|pair| weights[pair.index()]);
            assert_eq!(chain.live_pairs(), 1);
            assert_eq!(chain.reward()[0], staying + 5.0 * (1.0 - staying));
            assert_eq!(chain.successors(PairId(0)).next(), Some((StateId(0), staying)));
        }
    }
}
