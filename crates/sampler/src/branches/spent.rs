//! What a search for branches has cost.

use serde::{Deserialize, Serialize};

use super::Barrier;

/// The calls that it has made, and what stopped it if anything did.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Spent {
    /// Every call of `step`.
    pub calls: u64,
    /// The replays among those that agreed.
    pub replays: u64,
    /// The replays among those whose branch was left to chance.
    #[serde(default)]
    pub replays_by_chance: u64,
    /// The junctions that were explored.
    #[serde(default)]
    pub junctions: u64,
    /// The most chance that any pair's branches leave out.
    pub missing: f64,
    /// Where it was stopped, and why.
    pub barrier: Option<(String, Barrier)>,
}
