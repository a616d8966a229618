//! The built-in environments. A new one is a file and a line in [`BUILTINS`].

mod corridor;
mod fleet;
mod garnet;
mod gridworld;
mod map;
mod river_swim;
mod settings;
mod tic_tac_toe;
mod two_state;

use std::sync::Arc;

use serde::Serialize;
use tare_core::{Env, Result, Rng, Step};
use tare_sampler::{Generative, Source};

pub use map::{Map, Tile};
pub use settings::Settings;

/// Every built-in environment.
pub const BUILTINS: [Builtin; 7] = [
    corridor::BUILTIN,
    two_state::BUILTIN,
    gridworld::BUILTIN,
    tic_tac_toe::BUILTIN,
    fleet::BUILTIN,
    river_swim::BUILTIN,
    garnet::BUILTIN,
];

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
    pub options: &'static [Setting],
    /// Makes it.
    #[serde(skip)]
    pub build: fn(&Settings<'_>) -> Result<Built>,
}

/// One option of a built-in environment.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Setting {
    /// Its name.
    pub name: &'static str,
    /// Its value unless another is given.
    pub default: &'static str,
    /// What it means.
    pub help: &'static str,
}

impl Setting {
    const fn new(name: &'static str, default: &'static str, help: &'static str) -> Self {
        Self { name, default, help }
    }
}

/// A built-in environment, ready to run.
pub struct Built {
    /// The environment.
    pub source: Arc<dyn Source>,
    /// The map to draw its policy on, if it has one.
    pub map: Option<Map>,
}

impl Built {
    fn new(env: impl Env) -> Self {
        Self { source: Arc::new(Generative(env)), map: None }
    }
}

/// One of the known outcomes, at random.
fn sample<S>(outcomes: Option<Vec<(f64, Step<S>)>>, rng: &mut Rng) -> Step<S> {
    rng.pick(outcomes.into_iter().flatten()).expect("a built-in pair has an outcome")
}
