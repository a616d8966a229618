//! An archive's `index.json`.

use indexmap::IndexMap;
use serde::Deserialize;
use tare_core::text::clipped;
use tare_core::{Error, Limits, Result};

#[derive(Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Index {
    format_version: u32,
    pub transition_system: System,
    #[serde(default)]
    pub annotations: Annotations,
    #[serde(default)]
    pub valuations: Valuations,
}

#[derive(Debug, Deserialize)]
pub(super) struct System {
    time: String,
    #[serde(rename = "#players")]
    players: u32,
    #[serde(rename = "#states")]
    pub states: usize,
    #[serde(rename = "#choices")]
    pub choices: usize,
    #[serde(rename = "#choice-actions", default)]
    pub actions: usize,
    #[serde(rename = "#branches")]
    pub branches: usize,
    #[serde(rename = "#observations", default)]
    observations: u64,
    #[serde(rename = "branch-probability-type")]
    pub probability: Option<Type>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct Annotations {
    pub rewards: IndexMap<String, Annotation>,
    pub aps: IndexMap<String, Annotation>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Annotation {
    pub alias: Option<String>,
    pub applies_to: Vec<String>,
    pub r#type: Type,
    pub probability_type: Option<Type>,
}

#[derive(Debug, Default, Deserialize)]
pub(super) struct Valuations {
    pub states: Option<Classes>,
}

#[derive(Debug, Deserialize)]
pub(super) struct Classes {
    pub classes: Vec<Class>,
    #[serde(rename = "#strings", default)]
    pub strings: usize,
}

#[derive(Debug, Deserialize)]
pub(super) struct Class {
    pub variables: Vec<Variable>,
}

/// A variable, or some bits of padding.
#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub(super) struct Variable {
    pub padding: u32,
    pub name: String,
    pub is_optional: bool,
    pub r#type: Option<Type>,
    pub offset: i64,
}

#[derive(Clone, Debug, Deserialize)]
pub(super) struct Type {
    pub r#type: String,
    size: Option<u32>,
}

impl Type {
    pub fn bits(&self) -> usize {
        let usual = match self.r#type.as_str() {
            "bool" => 1,
            "rational" => 128,
            _ => 64,
        };
        self.size.unwrap_or(usual) as usize
    }

    /// The bytes of one probability or reward of this type.
    pub fn number_bytes(&self) -> Result<usize> {
        const MOST_BITS: usize = 1 << 16;
        match (self.r#type.as_str(), self.bits()) {
            ("double", 64) => Ok(8),
            ("rational", bits @ 128..=MOST_BITS) if bits % 128 == 0 => Ok(bits / 8),
            (name, _) if name.ends_with("interval") => Err(no_mdp("an interval model")),
            (name, bits) => Err(Error::input(format!(
                "its numbers are `{}` of {bits} bits, and no double or rational",
                clipped(name)
            ))),
        }
    }
}

fn no_mdp(what: &str) -> Error {
    Error::input(format!("it is {what}, and tare reads only MDPs and discrete-time Markov chains"))
}

impl Index {
    /// Refuses what is no MDP or chain, or is past the limits.
    pub fn check(&self, limits: &Limits) -> Result<()> {
        let system = &self.transition_system;
        if self.format_version != 1 {
            return Err(Error::input(format!(
                "it has UMB format {}, and tare reads format 1",
                self.format_version
            )));
        }
        let other = match (system.time.as_str(), system.players) {
            ("stochastic", 0) => "a continuous-time Markov chain (CTMC)",
            ("stochastic", _) => "a continuous-time MDP (CTMDP)",
            ("urgent-stochastic", _) => "a Markov automaton",
            (time, _) if time != "discrete" => "a model of an unknown kind of time",
            (_, 2..) => "a game of several players",
            _ if system.observations > 0 => "partially observable (a POMDP)",
            _ if system.probability.is_none() => "a labelled transition system (LTS), with no probabilities",
            _ => return limits.admit(system.states, system.choices.max(system.actions), system.branches),
        };
        Err(no_mdp(other))
    }
}
