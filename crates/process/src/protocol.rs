//! The messages of the `exec:` protocol.

use std::sync::Arc;

use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;
use tare_core::text::clipped;
use tare_core::{Error, Extras, Limits, Result, Step};
use tare_files::json;

/// A state or an action: any JSON value, as compact text. Objects that differ only in the order of their
/// keys are the same.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Json {
    text: Arc<str>,
    /// The text with its keys sorted.
    identity: Arc<str>,
}

impl Json {
    /// The state or action with this value.
    pub fn new(mut value: Value) -> Self {
        let text: Arc<str> = value.to_string().into();
        let identity = if text.contains('{') {
            value.sort_all_objects();
            value.to_string().into()
        } else {
            Arc::clone(&text)
        };
        Self { text, identity }
    }

    /// The value with this label: a string if `like` is one or the label is no JSON.
    pub(crate) fn from_label(label: &str, like: Option<&Self>) -> Self {
        let parsed =
            serde_json::from_str(label).ok().filter(|_| !like.is_some_and(|like| like.text.starts_with('"')));
        Self::new(parsed.unwrap_or_else(|| label.into()))
    }

    pub(crate) fn label(&self) -> String {
        serde_json::from_str(&self.text).unwrap_or_else(|_| self.text.to_string())
    }
}

impl std::fmt::Display for Json {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.text)
    }
}

impl PartialEq for Json {
    fn eq(&self, other: &Self) -> bool {
        self.identity == other.identity
    }
}

impl Eq for Json {}

impl std::hash::Hash for Json {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.identity.hash(state);
    }
}

pub(crate) const HELLO: &str = r#"{"op":"hello","protocol":1}"#;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Mode {
    Generative,
    Episodic,
}

/// The reply to `hello`.
#[derive(Clone, Debug, Deserialize)]
pub struct Hello {
    pub(crate) protocol: u32,
    pub(crate) mode: Mode,
    pub(crate) reward_range: Option<(f64, f64)>,
    /// The random numbers that it wants for each draw.
    #[serde(default, deserialize_with = "whole")]
    pub(crate) uniforms: u32,
    /// Whether its outcomes have a `duration`, and the names of their `measures`.
    #[serde(default)]
    pub(crate) durations: bool,
    #[serde(default)]
    pub(crate) measures: Vec<String>,
    /// Whether it answers `terminal_value`.
    #[serde(default)]
    pub(crate) terminal_values: bool,
    /// It is 2 if it answers `player`.
    #[serde(default)]
    pub(crate) players: Value,
}

/// The reply to `player`.
#[derive(Debug, Deserialize)]
pub(crate) struct Mover {
    #[serde(deserialize_with = "whole")]
    pub player: u32,
}

/// The reply to `terminal_value`.
#[derive(Debug, Deserialize)]
pub(crate) struct Worth {
    pub value: f64,
}

/// The reply to `reset`.
#[derive(Debug, Deserialize)]
pub struct Reset {
    pub(crate) state: Value,
}

/// The reply to `actions`.
#[derive(Debug, Deserialize)]
pub struct Actions {
    pub(crate) actions: Vec<Value>,
}

/// The reply to `sample`.
#[derive(Debug, Deserialize)]
pub struct Outcomes {
    pub(crate) outcomes: Vec<Outcome>,
}

/// The reply to `step`, and one outcome of `sample`.
#[derive(Debug, Deserialize)]
pub struct Outcome {
    /// It must be there even if it is null, so that a misspelt key does not end every episode.
    #[serde(deserialize_with = "Value::deserialize")]
    next: Value,
    /// No part of the protocol, but whoever sends it means it.
    #[serde(default, alias = "done")]
    terminated: bool,
    pub(crate) reward: f64,
    #[serde(default = "one", deserialize_with = "whole")]
    pub(crate) count: u32,
    #[serde(default)]
    pub(crate) truncated: bool,
    /// These are read only if the greeting announces them.
    #[serde(default)]
    duration: Value,
    #[serde(default)]
    measures: Value,
}

impl Outcome {
    /// The step that it stands for.
    pub(crate) fn step(self, hello: &Hello) -> Result<Step<Json>> {
        let number = |name: &str, value: &Value, absent: f64| match value {
            Value::Null => Ok(absent),
            Value::Bool(flag) => Ok(f64::from(*flag)),
            _ => value.as_f64().ok_or_else(|| {
                Error::failed(format!(
                    "gave `{}` for `{name}`, which is no number",
                    clipped(&value.to_string())
                ))
            }),
        };
        let duration = if hello.durations { number("duration", &self.duration, 1.0)? } else { 1.0 };
        if !hello.measures.is_empty() && !self.measures.is_object() && !self.measures.is_null() {
            return Err(Error::failed(format!(
                "gave `{}` for `measures`, which is no object of names and numbers",
                clipped(&self.measures.to_string())
            )));
        }
        let mut given =
            self.measures.as_object().into_iter().flatten().filter(|_| !hello.measures.is_empty());
        if let Some((name, _)) = given.find(|(name, _)| !hello.measures.contains(name)) {
            return Err(Error::failed(format!(
                "gave the measure `{}`, which its greeting does not name",
                clipped(name)
            )));
        }
        let measures = hello
            .measures
            .iter()
            .map(|name| number(name, &self.measures[name], 0.0))
            .collect::<Result<Vec<_>>>()?;
        let next = (!self.next.is_null() && !self.terminated).then(|| Json::new(self.next));
        Ok(Step::new(next, self.reward).with_extras(Extras::new(duration, &measures)?))
    }
}

fn one() -> u32 {
    1
}

/// Some languages write every number with a decimal point.
fn whole<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    let number = f64::deserialize(deserializer)?;
    Some(number as u32)
        .filter(|&count| f64::from(count) == number)
        .ok_or(D::Error::custom("a count must be a whole number"))
}

/// Reads a reply. An error's message goes on from "the program …".
pub fn parse<T: DeserializeOwned>(line: &str, limits: &Limits) -> Result<T> {
    #[derive(Deserialize)]
    struct Refusal {
        error: Option<Value>,
    }
    if line.contains("\"error\"")
        && let Ok(Refusal { error: Some(why) }) = json::parse(line, limits)
    {
        return Err(Error::failed(format!("reported an error: {}", clipped(&json::label(&why)))));
    }
    let parsed = if line.starts_with('{') {
        json::parse(line, limits)
    } else {
        Err(Error::failed("it is no JSON object"))
    };
    parsed.map_err(|why| Error::failed(format!("sent something other than the reply that was due: {why}")))
}
