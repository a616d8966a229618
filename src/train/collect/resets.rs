//! The resets behind a simulator's start. They keep up with the draws of a pair, so that a rare start is no more
//! likely to go unseen than a rare outcome.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use tare_core::{Interrupt, Result, StateId};
use tare_sampler::{RESETS, Sampler, Start};

/// Resets are made one by one, where draws may go in batches or to a cluster.
const MOST_RESETS: u64 = 1 << 16;
/// They run ahead of the draws by this factor, since a run's last rounds make none.
const LEAD: u64 = 2;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) enum Resets {
    /// A checkpoint of format 1 does not say.
    #[default]
    #[serde(rename = "unrecorded")]
    Unrecorded,
    /// The start is known.
    #[serde(rename = "needless")]
    Needless,
    /// So many are made, and so many are due.
    #[serde(rename = "counted")]
    Counted(u64, u64),
}

impl Resets {
    pub fn of(start: &Start) -> Self {
        start.resets.map_or(Self::Needless, |made| Self::Counted(made, made))
    }

    /// How many have been made, unless the start is known.
    pub fn made(self) -> Option<u64> {
        match self {
            Self::Unrecorded => Some(RESETS),
            Self::Needless => None,
            Self::Counted(made, _) => Some(made),
        }
    }

    /// Makes enough due to outnumber so many draws of a pair. Strata are most even after a power of two.
    pub fn keep_ahead_of(&mut self, draws: u64) {
        if let Self::Counted(_, due) = self {
            *due = (LEAD * draws.min(MOST_RESETS / LEAD)).next_power_of_two().max(*due);
        }
    }

    /// Makes those that are due, and pools them into `start`. A failure changes neither.
    pub fn make(
        &mut self,
        start: &mut Vec<(f64, StateId)>,
        sampler: &mut dyn Sampler,
        seed: u64,
        interrupt: &Interrupt,
    ) -> Result<()> {
        let Self::Counted(made, due) = *self else { return Ok(()) };
        if made >= due {
            return Ok(());
        }
        let mut counts = BTreeMap::<StateId, f64>::new();
        for &(chance, state) in start.iter() {
            *counts.entry(state).or_default() += chance * made as f64;
        }
        for index in made..due {
            interrupt.check()?;
            *counts.entry(sampler.reset(&mut Start::rng(seed, index))?).or_default() += 1.0;
        }
        *start = counts.into_iter().map(|(state, count)| (count / due as f64, state)).collect();
        *self = Self::Counted(due, due);
        Ok(())
    }
}
