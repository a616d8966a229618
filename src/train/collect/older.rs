//! The starts that older checkpoints hold, as tallies of resets.

use std::collections::BTreeMap;

use serde::Deserialize;
use tare_core::{Result, StateId, codec};
use tare_sampler::{FIRST_RESETS, Resets};

#[derive(Default, Deserialize)]
enum Made {
    /// Format 1 does not say, and always made the first resets.
    #[default]
    #[serde(rename = "unrecorded")]
    Unrecorded,
    #[serde(rename = "needless")]
    Needless,
    /// So many were made, and so many were due.
    #[serde(rename = "counted")]
    Counted(u64, serde::de::IgnoredAny),
}

/// The resets behind a collector of rounds that was stored with the chances of its start.
pub(super) fn resets_of_rounds(bytes: &[u8]) -> Result<Resets> {
    #[derive(Deserialize)]
    struct Stored {
        start: Vec<(f64, StateId)>,
        #[serde(default)]
        resets: Made,
    }
    let Stored { start, resets } = codec::decode(bytes)?;
    let made = match resets {
        Made::Needless => return Ok(Resets::new()),
        Made::Unrecorded => FIRST_RESETS,
        Made::Counted(made, _) => made,
    };
    let mut counts = BTreeMap::<StateId, u64>::new();
    for (chance, state) in start {
        *counts.entry(state).or_default() += u64::from((chance * made as f64).round() as u32);
    }
    Ok(Resets::counted(counts))
}

/// The resets of a walk that was stored with their bare counts.
pub(super) fn resets_of_walk(bytes: &[u8]) -> Result<Resets> {
    #[derive(Deserialize)]
    struct Stored {
        starts: BTreeMap<StateId, u64>,
    }
    Ok(Resets::counted(codec::decode::<Stored>(bytes)?.starts))
}
