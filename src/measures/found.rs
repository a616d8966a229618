//! What a result says of its constraints.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::solution::decisions::or_unknown;

/// A constraint, and how a policy stands to it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Constraint {
    /// The name of the measure.
    pub measure: String,
    /// `<=` or `>=`.
    pub sense: String,
    /// The bound.
    pub bound: f64,
    /// What the policy collects of the measure.
    #[serde(deserialize_with = "or_unknown")]
    pub value: f64,
    /// What the optimum gains, or saves, for each unit by which the bound is eased. It is 0 if the bound does not bind,
    /// and NaN if the optimum is not known.
    #[serde(deserialize_with = "or_unknown")]
    pub price: f64,
    /// For a policy that was scored, whether its figure is within the bound.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub met: Option<bool>,
}

/// The optimum under constraints, which may toss a coin in a few states.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Randomised {
    /// What it is worth at the start.
    pub start_value: f64,
    /// The states in which it tosses a coin.
    pub states: Vec<Toss>,
    /// The other states that it reaches and in which it differs from the result's policy, each with its one action.
    pub elsewhere: Vec<Toss>,
}

/// A choice at random.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Toss {
    /// The state.
    pub state: String,
    /// The step, if there is a horizon.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub step: Option<usize>,
    /// The chance of each action that has one.
    pub chances: BTreeMap<String, f64>,
}
