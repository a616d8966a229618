//! Actions that the simulator forbids, by a reward of −∞ or a cost of ∞.
//!
//! A pair has its number before its first call. So a forbidden one stays in the layout, and another action of its state
//! *stands in* for it. The two then tie, which no objective, solver or agent can be misled by. Results list the stand-in only.

use std::collections::BTreeMap;
use std::error::Error as _;

use serde::{Deserialize, Serialize};
use tare_core::{Error, PairId};

/// What a sampler has learned of forbidden actions.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Forbidden {
    /// For each forbidden pair, the one that stands in for it.
    pub(crate) stand_ins: BTreeMap<PairId, PairId>,
    /// For the first pairs, whether any call has paid a finite reward. Those can no longer be forbidden.
    pub(crate) has_paid: Vec<bool>,
    /// The calls that showed a pair to be forbidden. They are no samples of anything.
    pub calls: u64,
}

impl Forbidden {
    /// That of a model with no such actions.
    pub(crate) const NONE: &Self = &Self { stand_ins: BTreeMap::new(), has_paid: Vec::new(), calls: 0 };

    /// The pair whose action is really taken for this one.
    #[inline]
    pub(crate) fn taken_for(&self, pair: PairId) -> PairId {
        self.stand_ins.get(&pair).copied().unwrap_or(pair)
    }

    pub(crate) fn contains(&self, pair: PairId) -> bool {
        self.stand_ins.contains_key(&pair)
    }

    /// Notes that a call of a pair has gone into the samples.
    #[inline]
    pub(crate) fn note_paid(&mut self, pair: PairId) {
        let taken = self.taken_for(pair).index();
        if self.has_paid.len() <= taken {
            self.has_paid.resize(taken + 1, false);
        }
        self.has_paid[taken] = true;
    }
}

/// The cause of the error of a step whose action has just turned out to be forbidden.
#[derive(Debug)]
pub(super) struct Forbidding;

impl std::fmt::Display for Forbidding {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("the action is forbidden")
    }
}

impl std::error::Error for Forbidding {}

/// Whether a step failed only since its action is forbidden. The next episode then goes on with a stand-in.
pub fn is_forbidding(error: &Error) -> bool {
    error.source().is_some_and(|cause| cause.is::<Forbidding>())
}
