//! The first section of a model's file.

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};
use tare_core::{About, StateId};

/// All of a model that is no flat array. The names of its fields are part of the format.
#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    /// The label of each state, and then of any that only stand for the end.
    pub states: Vec<String>,
    pub actions: IndexSet<String>,
    pub start: Vec<(f64, StateId)>,
    pub has_durations: bool,
    pub measures: Vec<String>,
    /// These two are empty, or have an entry for each state.
    pub closing: Vec<f64>,
    pub second_player: Vec<bool>,
    pub about: About,
}
