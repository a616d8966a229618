//! What may be asked of one pair's branches, and the answer.

use serde::{Deserialize, Serialize};
use tare_core::Result;

use super::{Barrier, Leaf};

/// What to find out about a pair.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Probe {
    /// Its branches, unless they are more than `limit`.
    Branches {
        /// The name of its plain numbers.
        key: u64,
        /// The most branches.
        limit: usize,
        /// Whether to replay some of them at once: one by chance, and those that tell most.
        is_checked: bool,
        /// Whether to keep their paths, for later replays.
        keeps_paths: bool,
        /// If it has none: the most calls that look for a rare choice among its draws.
        searches: usize,
    },
    /// Where these branches lead on real numbers.
    Replays {
        /// The name of those numbers.
        key: u64,
        /// The branches.
        leaves: Vec<Leaf<()>>,
    },
}

/// What a probe found.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Report<Next> {
    /// The calls that it made, and the replays among those that agreed.
    pub calls: u64,
    /// See `calls`.
    pub replays: u64,
    /// The branches, or why there are none.
    pub leaves: Result<Vec<Leaf<Next>>, Barrier>,
    /// The chance of the tails that were cut off.
    pub missing: f64,
    /// The least chance that a branch had at any one draw.
    pub rarest: f64,
}

impl<Next> Report<Next> {
    /// The branches, if there are any.
    pub fn found(&self) -> &[Leaf<Next>] {
        self.leaves.as_deref().unwrap_or_default()
    }

    /// The same, with other names for where the branches lead.
    pub fn renamed<New>(self, mut rename: impl FnMut(Next) -> Result<New>) -> Result<Report<New>> {
        let Self { calls, replays, leaves, missing, rarest } = self;
        let leaves = match leaves {
            Ok(leaves) => {
                Ok(leaves.into_iter().map(|leaf| leaf.leading_to(&mut rename)).collect::<Result<_>>()?)
            }
            Err(barrier) => Err(barrier),
        };
        Ok(Report { calls, replays, leaves, missing, rarest })
    }
}

/// The most replays that a pair with so many branches gets at once. They cost at most half as much again as the
/// branches and one replay.
pub(super) fn most_replays(branches: usize) -> usize {
    (branches + 3) / 2
}

impl Probe {
    /// A probe of up to so many branches that stands alone, and so replays at once.
    pub fn checked(key: u64, limit: usize) -> Self {
        Self::Branches { key, limit, is_checked: true, keeps_paths: false, searches: 0 }
    }

    /// The most branches that can be found and replayed with so many calls.
    pub fn affordable(calls: u64) -> usize {
        (calls.saturating_sub(1) / 3 * 2).try_into().unwrap_or(usize::MAX)
    }

    /// The name of its plain numbers.
    pub fn key(&self) -> u64 {
        let (&Self::Branches { key, .. } | &Self::Replays { key, .. }) = self;
        key
    }

    /// The most calls that it may make.
    pub fn most_calls(&self) -> u64 {
        match self {
            &Self::Branches { limit, is_checked, .. } => {
                (limit + usize::from(is_checked) * most_replays(limit)) as u64
            }
            Self::Replays { leaves, .. } => leaves.len() as u64,
        }
    }
}
