use std::sync::Arc;

use serde::Serialize;
use tare_core::{Env, Result, Rng, Step};
use tare_sampler::{Generative, Source};

use crate::{Map, Parameter, Parameters};

/// How to make a built-in environment, and what to say about it.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Builtin {
    /// Its name.
    pub name: &'static str,
    /// Its default discount.
    pub gamma: f64,
    /// What it is.
    pub summary: &'static str,
    /// What can be set.
    pub options: &'static [Parameter],
    /// Makes it.
    #[serde(skip)]
    pub build: fn(&Parameters<'_>) -> Result<Built>,
}

/// A built-in environment, ready to run.
pub struct Built {
    /// The environment.
    pub source: Arc<dyn Source>,
    /// The map to draw its policy on, if it has one.
    pub map: Option<Map>,
}

impl Built {
    pub(crate) fn new(env: impl Env) -> Self {
        Self { source: Arc::new(Generative(env)), map: None }
    }
}

/// One of the known outcomes, at random.
pub(crate) fn sample<S>(outcomes: Option<Vec<(f64, Step<S>)>>, rng: &mut Rng) -> Step<S> {
    rng.pick(outcomes.into_iter().flatten()).expect("a built-in pair has an outcome")
}
