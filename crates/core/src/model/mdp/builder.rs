//! Makes a model row by row, from nothing or in the memory of an older one.

use std::borrow::Cow;

use super::{Annotations, Mdp, Outcome};
use crate::{Layout, PairId, StateId};

/// Builds an [`Mdp`] row by row. It trusts its caller to have checked the numbers.
#[derive(Clone, Debug, Default)]
pub struct MdpBuilder {
    reward: Vec<f64>,
    starts: Vec<u32>,
    next: Vec<StateId>,
    probability: Vec<f64>,
    payoff: Option<Vec<f64>>,
    ends: bool,
}

impl MdpBuilder {
    /// A builder with room for this much.
    pub fn with_capacity(pairs: usize, transitions: usize) -> Self {
        Self {
            reward: Vec::with_capacity(pairs + 1),
            starts: Vec::with_capacity(pairs + 2),
            next: Vec::with_capacity(transitions + 1),
            probability: Vec::with_capacity(transitions + 1),
            ..Self::default()
        }
    }

    /// Gives the model an end state even if no row leads there.
    pub fn keep_end(&mut self) {
        self.ends = true;
    }

    /// The number of transitions so far.
    pub fn transitions(&self) -> usize {
        self.next.len()
    }

    /// Adds the next pair, which has at least one outcome.
    #[inline]
    pub fn push(&mut self, outcomes: &[Outcome]) {
        let first = outcomes[0].reward;
        let varies = outcomes.iter().any(|outcome| outcome.reward != first);
        if varies && self.payoff.is_none() {
            self.payoff = Some(self.payoffs_so_far());
        }
        let mean = || outcomes.iter().map(|outcome| outcome.probability * outcome.reward).sum();
        self.reward.push(if varies { mean() } else { first });
        self.starts.push(self.next.len() as u32);
        self.ends |= outcomes.iter().any(|outcome| outcome.next == StateId::END);
        self.next.extend(outcomes.iter().map(|outcome| outcome.next));
        self.probability.extend(outcomes.iter().map(|outcome| outcome.probability));
        if let Some(payoff) = &mut self.payoff {
            payoff.extend(outcomes.iter().map(|outcome| outcome.reward));
        }
    }

    /// Adds the next pair from positive weights: outcomes that are the same add up, and all are rescaled to 1.
    pub fn push_weighted(&mut self, outcomes: &mut Vec<Outcome>) {
        outcomes.sort_by(|a, b| a.next.cmp(&b.next).then(a.reward.total_cmp(&b.reward)));
        outcomes.dedup_by(|later, kept| {
            let same = later.next == kept.next && later.reward == kept.reward;
            kept.probability += if same { later.probability } else { 0.0 };
            same
        });
        let total: f64 = outcomes.iter().map(|outcome| outcome.probability).sum();
        outcomes.iter_mut().for_each(|outcome| outcome.probability /= total);
        self.push(outcomes);
    }

    /// Adds the pairs that another builder has been given.
    pub fn append(&mut self, later: &Self) {
        if later.payoff.is_some() && self.payoff.is_none() {
            self.payoff = Some(self.payoffs_so_far());
        }
        if let Some(payoff) = &mut self.payoff {
            payoff.extend_from_slice(&later.payoffs());
        }
        let offset = self.next.len() as u32;
        self.starts.extend(later.starts.iter().map(|start| start + offset));
        self.reward.extend(&later.reward);
        self.next.extend(&later.next);
        self.probability.extend(&later.probability);
        self.ends |= later.ends;
    }

    fn payoffs(&self) -> Cow<'_, [f64]> {
        self.payoff.as_deref().map_or_else(|| self.payoffs_so_far().into(), Cow::from)
    }

    fn payoffs_so_far(&self) -> Vec<f64> {
        let mut payoff = Vec::with_capacity(self.next.capacity());
        let stops = self.starts.iter().skip(1).map(|&start| start as usize).chain([self.next.len()]);
        for (&reward, stop) in self.reward.iter().zip(stops) {
            payoff.resize(stop, reward);
        }
        payoff
    }

    /// The model, given the live states that the rows belong to.
    pub fn finish(mut self, mut layout: Layout) -> Mdp {
        debug_assert_eq!(layout.pair_count(), self.reward.len());
        if self.ends {
            let end = layout.push(1);
            self.push(&[Outcome { next: end, probability: 1.0, reward: 0.0 }]);
            self.next.iter_mut().for_each(|next| *next = end.min(*next));
        }
        let Self { reward, starts: mut rows, next, probability, payoff, ends } = self;
        rows.push(next.len() as u32);
        Mdp {
            layout,
            reward,
            rows,
            next,
            probability,
            payoff: payoff.unwrap_or_default(),
            ends,
            annotations: Annotations::default(),
        }
    }
}

/// How much of a model has been [written anew](Mdp::overwrite).
#[derive(Clone, Copy, Debug, Default)]
pub struct FirstRows {
    /// The pairs that they belong to.
    pub pairs: usize,
    /// The transitions in them.
    pub transitions: usize,
    ends: bool,
}

impl Mdp {
    /// Its live rows, so that more can be added without copying these.
    pub fn reopened(mut self) -> MdpBuilder {
        let (pairs, end) = (self.live_pairs(), self.end());
        self.next.iter_mut().filter(|next| Some(**next) == end).for_each(|next| *next = StateId::END);
        let all = FirstRows { pairs, transitions: self.rows[pairs] as usize, ends: self.ends };
        self.cut_to(all)
    }

    /// Writes new rows over old ones, after the `written` ones, so that a model can be made anew in its own memory.
    /// It returns false and writes nothing unless they fit before the row of `unread`.
    ///
    /// From then on, only the rows from `unread` on may be read, until the model is [cut](Self::cut_to).
    pub fn overwrite(&mut self, written: &mut FirstRows, new: &MdpBuilder, unread: PairId) -> bool {
        let pairs = written.pairs..written.pairs + new.reward.len();
        let places = written.transitions..written.transitions + new.transitions();
        let has_room = pairs.end <= unread.index() && places.end <= self.rows[unread] as usize;
        if !has_room || (new.payoff.is_some() && self.payoff.is_empty()) {
            return false;
        }
        if let Some(payoff) = self.payoff.get_mut(places.clone()) {
            payoff.copy_from_slice(&new.payoffs());
        }
        for (start, own) in self.rows[pairs.clone()].iter_mut().zip(&new.starts) {
            *start = own + places.start as u32;
        }
        self.reward[pairs.clone()].copy_from_slice(&new.reward);
        self.next[places.clone()].copy_from_slice(&new.next);
        self.probability[places.clone()].copy_from_slice(&new.probability);
        *written = FirstRows { pairs: pairs.end, transitions: places.end, ends: written.ends || new.ends };
        true
    }

    /// The rows that were [written](Self::overwrite), so that more can follow them.
    pub fn cut_to(self, FirstRows { pairs, transitions, ends }: FirstRows) -> MdpBuilder {
        let Self { mut reward, rows: mut starts, mut next, mut probability, mut payoff, .. } = self;

        reward.truncate(pairs);
        starts.truncate(pairs);
        next.truncate(transitions);
        probability.truncate(transitions);
        payoff.truncate(transitions);
        MdpBuilder { reward, starts, next, probability, payoff: (!payoff.is_empty()).then_some(payoff), ends }
    }
}
