use std::ops::Range;

use crate::{PairId, StateId};

/// Which pairs belong to which state. A state's pairs are neighbours, and it has at least one.
#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    offsets: Vec<u32>,
}

impl Default for Layout {
    fn default() -> Self {
        Self { offsets: vec![0] }
    }
}

impl Layout {
    /// Adds a state with this many actions.
    pub fn push(&mut self, actions: usize) -> StateId {
        self.offsets.push((self.pair_count() + actions) as u32);
        StateId::new(self.state_count() - 1)
    }

    /// The number of states.
    #[inline]
    pub fn state_count(&self) -> usize {
        self.offsets.len() - 1
    }

    /// The number of pairs.
    #[inline]
    pub fn pair_count(&self) -> usize {
        self.offsets[self.offsets.len() - 1] as usize
    }

    /// Every state.
    pub fn states(&self) -> impl DoubleEndedIterator<Item = StateId> + ExactSizeIterator + Clone + use<> {
        (0..self.state_count() as u32).map(StateId)
    }

    /// Every pair.
    pub fn all_pairs(&self) -> impl ExactSizeIterator<Item = PairId> + Clone + use<> {
        (0..self.pair_count() as u32).map(PairId)
    }

    /// The pairs of one state.
    #[inline]
    pub fn pairs(&self, state: StateId) -> impl ExactSizeIterator<Item = PairId> + Clone + use<> {
        (self.offsets[state]..self.offsets[state.index() + 1]).map(PairId)
    }

    /// The first pair of a state.
    #[inline]
    pub fn first(&self, state: StateId) -> PairId {
        PairId(self.offsets[state])
    }

    /// Where a state's pairs stand in a vector over pairs.
    #[inline]
    pub fn range(&self, state: StateId) -> Range<usize> {
        self.span(state.index()..state.index() + 1)
    }

    /// Where the pairs of a run of states stand in a vector over pairs.
    #[inline]
    pub fn span(&self, states: Range<usize>) -> Range<usize> {
        self.offsets[states.start] as usize..self.offsets[states.end] as usize
    }

    /// The state that a pair belongs to.
    pub fn owner(&self, pair: PairId) -> StateId {
        StateId::new(self.offsets.partition_point(|&offset| offset <= pair.0) - 1)
    }

    /// The largest score among a state's pairs.
    #[inline]
    pub fn max(&self, state: StateId, scores: &[f64]) -> f64 {
        scores[self.range(state)].iter().fold(f64::NEG_INFINITY, |best, &x| if x > best { x } else { best })
    }

    /// The first of a state's pairs whose score is within `slack` of its largest.
    #[inline]
    pub fn best(&self, state: StateId, scores: &[f64], slack: f64) -> PairId {
        let bar = self.max(state, scores) - slack;
        self.pairs(state).find(|&pair| scores[pair] >= bar).unwrap_or(self.first(state))
    }

    /// The best pair of every state.
    pub fn greedy(&self, scores: &[f64]) -> Vec<PairId> {
        self.states().map(|state| self.best(state, scores, 0.0)).collect()
    }

    /// The largest score of every state.
    pub fn maxima(&self, scores: &[f64]) -> Vec<f64> {
        self.states().map(|state| self.max(state, scores)).collect()
    }
}

crate::record!(Layout {
    "offsets" => offsets: Vec<u32>,
});
