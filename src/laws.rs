//! The laws by name. A new law is a line in [`LAWS`].

use std::sync::Arc;

use tare_control::Mpc;
use tare_core::law::{Damped, Ideal, Law, Output, Safe, Span};
use tare_core::text::unknown;
use tare_core::{Error, Result};

type Make = fn(&LawChoice) -> Result<Arc<dyn Law>>;

const LAWS: [(&str, Make); 6] = [
    ("ideal", |_| Ok(Arc::new(Ideal))),
    ("safe", |_| Ok(Arc::new(Safe))),
    ("output", |_| Ok(Arc::new(Output))),
    ("damped", |choice| Ok(Arc::new(Damped::new(choice.damping.unwrap_or(0.5))?))),
    ("span", |_| Ok(Arc::new(Span))),
    ("mpc", |LawChoice { scenarios, horizon, penalty, .. }| {
        Ok(Arc::new(Mpc::new(scenarios.unwrap_or(2), horizon.unwrap_or(20), penalty.unwrap_or(2.0))?))
    }),
];

/// What the user has said about the law.
#[derive(Clone, Default)]
pub(crate) struct LawChoice {
    pub given: Option<Arc<dyn Law>>,
    pub name: Option<String>,
    pub damping: Option<f64>,
    pub scenarios: Option<usize>,
    pub horizon: Option<usize>,
    pub penalty: Option<f64>,
}

impl LawChoice {
    pub fn law_or_output(&self) -> Result<Arc<dyn Law>> {
        Ok(self.law()?.unwrap_or(Arc::new(Output)))
    }

    /// The law, if one was chosen. A name may carry its number, as in `damped-0.25` or `mpc-4`.
    pub fn law(&self) -> Result<Option<Arc<dyn Law>>> {
        let mut choice = self.clone();
        let name = self.name.as_deref().map(|name| match name.split_once('-') {
            Some(("damped", step)) if step.parse::<f64>().is_ok() => {
                choice.damping = step.parse().ok();
                "damped"
            }
            Some(("mpc", scenarios)) if scenarios.parse::<usize>().is_ok() => {
                choice.scenarios = scenarios.parse().ok();
                "mpc"
            }
            _ => name,
        });
        if self.damping.is_some() && name != Some("damped") {
            return Err(Error::input("--damping belongs to --law damped"));
        }
        if (self.scenarios.or(self.horizon).is_some() || self.penalty.is_some()) && name != Some("mpc") {
            return Err(Error::input("--scenarios, --horizon and --penalty belong to --law mpc"));
        }
        let Some(name) = name else { return Ok(self.given.clone()) };
        let known = LAWS.iter().find(|law| law.0 == name);
        known.ok_or_else(|| Error::input(unknown("law", name, &LAWS.map(|law| law.0))))?.1(&choice).map(Some)
    }
}

/// The law with this name, and its default settings.
pub fn law_named(name: &str) -> Result<Arc<dyn Law>> {
    LawChoice { name: Some(name.to_owned()), ..LawChoice::default() }.law_or_output()
}
