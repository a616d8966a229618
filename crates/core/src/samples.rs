//! What agents ask for, and what they are given.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::{PairId, StateId};

/// The samples that an agent wants next.
#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    /// This many draws of each pair, in no particular order.
    Counts(Vec<u64>),
    /// This many sweeps, each with one draw of every pair.
    Sweeps(u64),
    /// None: the reward is normal.
    Normal,
    /// None: what is left of the budget is too little for a round.
    Spent,
}

/// How often a pair led to one next state.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "(StateId, u32, f64)", into = "(StateId, u32, f64)")]
pub struct Tally {
    /// The next state, or [`StateId::END`].
    pub next: StateId,
    /// How often.
    pub count: u32,
    /// The mean reward of those draws.
    pub reward: f64,
}

impl From<(StateId, u32, f64)> for Tally {
    fn from((next, count, reward): (StateId, u32, f64)) -> Self {
        Self { next, count, reward }
    }
}

impl From<Tally> for (StateId, u32, f64) {
    fn from(tally: Tally) -> Self {
        (tally.next, tally.count, tally.reward)
    }
}

/// The count, mean and scatter of some rewards, kept without the rewards.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Moments {
    /// How many.
    pub count: f64,
    /// Their mean.
    pub mean: f64,
    /// The root of their summed squared deviations. The root cannot overflow where the rewards do not.
    pub scatter: f64,
}

impl Moments {
    /// Adds `count` rewards that all equal `reward`.
    #[inline]
    pub fn add(&mut self, reward: f64, count: f64) {
        let (before, shift) = (self.count, reward - self.mean);
        self.count += count;
        if before == 0.0 {
            self.mean = reward;
        } else if shift != 0.0 {
            let share = count / self.count;
            self.mean += shift * share;
            self.scatter = self.scatter.hypot(shift * (before * share).sqrt());
        }
    }

    /// These rewards and some others.
    #[must_use]
    pub fn merged(mut self, other: &Self) -> Self {
        self.add(other.mean, other.count);
        self.scatter = self.scatter.hypot(other.scatter);
        self
    }
}

/// The draws of one job.
#[derive(Clone, Copy, Debug)]
pub struct Tallied<'a> {
    /// The pair that was drawn.
    pub pair: PairId,
    /// Where it led. A next state may stand more than once.
    pub tallies: &'a [Tally],
    /// The scatter of the rewards about their tallies' means.
    pub scatter: f64,
}

/// Counted draws, in the order of their pairs. A pair may stand several times in a row.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Batch {
    pairs: Vec<PairId>,
    lengths: Vec<u32>,
    scatter: Vec<f64>,
    tallies: Vec<Tally>,
}

impl Batch {
    /// Adds the draws of one job.
    #[inline]
    pub fn push(&mut self, pair: PairId, tallies: impl IntoIterator<Item = Tally>, scatter: f64) {
        let before = self.tallies.len();
        self.tallies.extend(tallies);
        self.pairs.push(pair);
        self.lengths.push((self.tallies.len() - before) as u32);
        self.scatter.push(scatter);
    }

    /// Adds a batch of later pairs.
    pub fn append(&mut self, later: &Self) {
        self.pairs.extend(&later.pairs);
        self.lengths.extend(&later.lengths);
        self.scatter.extend(&later.scatter);
        self.tallies.extend(&later.tallies);
    }

    /// The number of jobs.
    pub fn jobs(&self) -> usize {
        self.pairs.len()
    }

    /// The tallies of every job.
    pub fn tallies(&self) -> &[Tally] {
        &self.tallies
    }

    /// The draws, job by job.
    pub fn iter(&self) -> impl Iterator<Item = Tallied<'_>> {
        let mut rest = &self.tallies[..];
        self.pairs.iter().zip(&self.lengths).zip(&self.scatter).map(move |((&pair, &length), &scatter)| {
            let tallies;
            (tallies, rest) = rest.split_at(length as usize);
            Tallied { pair, tallies, scatter }
        })
    }

    /// The mean of `target` over the draws of each of the first `pairs` pairs; 0 where there is none.
    pub fn means(&self, pairs: usize, target: impl Fn(&Tally) -> f64) -> Vec<f64> {
        let mut moments = vec![Moments::default(); pairs];
        for draws in self.iter().filter(|draws| draws.pair.index() < pairs) {
            draws.tallies.iter().for_each(|tally| moments[draws.pair].add(target(tally), tally.count.into()));
        }
        moments.iter().map(|moments| moments.mean).collect()
    }
}

/// Single draws: sweep after sweep, each with one draw of each of the first `width` pairs.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sweeps {
    /// The pairs in a sweep.
    pub width: usize,
    /// Where each draw led, or [`StateId::END`].
    pub next: Vec<StateId>,
    /// What each draw paid.
    pub reward: Vec<f64>,
}

impl Sweeps {
    /// The next states and the rewards of each sweep.
    pub fn iter(&self) -> impl Iterator<Item = (&[StateId], &[f64])> {
        self.next.chunks_exact(self.width.max(1)).zip(self.reward.chunks_exact(self.width.max(1)))
    }
}

/// Everything that one round drew.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Samples {
    /// Whether this answers the agent's own request in full. If not, the agent takes what it can use.
    pub requested: bool,
    /// The answer to [`Request::Sweeps`].
    pub sweeps: Sweeps,
    /// The answer to [`Request::Counts`], and then one draw of each pair that was found on the way.
    pub batch: Batch,
}

impl Samples {
    /// All the draws as one batch.
    pub fn counted(&self) -> Cow<'_, Batch> {
        if self.sweeps.width == 0 {
            return Cow::Borrowed(&self.batch);
        }
        let mut batch = Batch::default();
        for pair in 0..self.sweeps.width {
            let draw =
                |(next, reward): (&[_], &[_])| Tally { next: next[pair], count: 1, reward: reward[pair] };
            batch.push(PairId::new(pair), self.sweeps.iter().map(draw), 0.0);
        }
        batch.append(&self.batch);
        Cow::Owned(batch)
    }
}

crate::record!(Moments {
    "count" => count: f64,
    "mean" => mean: f64,
    "scatter" => scatter: f64,
});

crate::record!(Batch {
    "pairs" => pairs: Vec<PairId>,
    "lengths" => lengths: Vec<u32>,
    "scatter" => scatter: Vec<f64>,
    "tallies" => tallies: Vec<Tally>,
});

crate::record!(Sweeps {
    "width" => width: usize,
    "next" => next: Vec<StateId>,
    "reward" => reward: Vec<f64>,
});

crate::record!(Samples {
    "requested" => requested: bool,
    "sweeps" => sweeps: Sweeps,
    "batch" => batch: Batch,
});
