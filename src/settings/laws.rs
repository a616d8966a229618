//! The laws by name. A new law is a line in [`LAWS`].

use std::sync::Arc;

use tare_control::Mpc;
use tare_core::law::{Damped, Ideal, Law, Output, Safe, Span};
use tare_core::settings::Value;
use tare_core::text::unknown;
use tare_core::{Error, Result};

/// The parameters that some law or other has.
#[derive(Clone, Copy)]
pub(crate) struct Parameters {
    pub damping: f64,
    pub scenarios: usize,
    pub horizon: usize,
    pub penalty: f64,
}

type Make = fn(Parameters) -> Result<Arc<dyn Law>>;

const LAWS: [(&str, Make); 6] = [
    ("ideal", |_| Ok(Arc::new(Ideal))),
    ("safe", |_| Ok(Arc::new(Safe))),
    ("output", |_| Ok(Arc::new(Output))),
    ("damped", |given| Ok(Arc::new(Damped::new(given.damping)?))),
    ("span", |_| Ok(Arc::new(Span))),
    ("mpc", |given| Ok(Arc::new(Mpc::new(given.scenarios, given.horizon, given.penalty)?))),
];

/// One of our laws, or the user's own.
#[derive(Clone)]
pub enum LawChoice {
    Named(String),
    Own(Arc<dyn Law>),
}

impl<L: Law + 'static> From<L> for LawChoice {
    fn from(law: L) -> Self {
        Self::Own(Arc::new(law))
    }
}

impl LawChoice {
    /// Whether it is the law of ours with this name, with or without a number after it.
    pub fn is(&self, family: &str) -> bool {
        matches!(self, Self::Named(name) if name.split('-').next() == Some(family))
    }

    /// The law. A name may carry its number, as in `damped-0.25` or `mpc-4`.
    pub(crate) fn make(&self, mut parameters: Parameters) -> Result<Arc<dyn Law>> {
        let name = match self {
            Self::Own(law) => return Ok(Arc::clone(law)),
            Self::Named(name) => name.as_str(),
        };
        let family = if let Some(Ok(step)) = name.strip_prefix("damped-").map(str::parse) {
            parameters.damping = step;
            "damped"
        } else if let Some(Ok(futures)) = name.strip_prefix("mpc-").map(str::parse) {
            parameters.scenarios = futures;
            "mpc"
        } else {
            name
        };
        match LAWS.iter().find(|law| law.0 == family) {
            Some((_, make)) => make(parameters),
            None => Err(Error::input(unknown("law", name, &LAWS.map(|law| law.0)))),
        }
    }

    fn show(&self) -> Value {
        Value::Text(match self {
            Self::Named(name) => name.clone(),
            Self::Own(law) => law.name(),
        })
    }
}

tare_core::typed!(LawChoice, Text, |value| Ok(LawChoice::Named(value.to_string())), LawChoice::show);
