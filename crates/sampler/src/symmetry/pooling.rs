use std::sync::Arc;

use tare_core::Result;
use tare_core::symmetry::{Declared, Renaming};
use tare_core::text::clipped;

use super::renaming;
use crate::{Entry, Simulator, StateIndex};

/// Which symmetry pools the samples.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Pooling {
    /// The one that the environment declares.
    #[default]
    Declared,
    /// None.
    Off,
    /// The one that these generate.
    Renamed(Vec<Renaming>),
}

pub(crate) fn symmetry<S: Simulator>(
    simulator: &Arc<S>,
    pooling: &Pooling,
) -> Result<Declared<S::State, S::Action>> {
    match pooling {
        Pooling::Declared => simulator.symmetry(),
        Pooling::Off => Ok(Declared::NONE),
        Pooling::Renamed(renamings) => renaming::declare(simulator, renamings),
    }
}

impl Pooling {
    /// Warnings about the generators whose names match nothing that a run met. Without a model, that is the
    /// only sign of names that are written another way.
    pub fn misfits(&self, state_index: &dyn StateIndex) -> Vec<String> {
        let Self::Renamed(renamings) = self else { return Vec::new() };
        let mut warnings = Vec::new();
        for (number, Renaming { states, actions }) in (1..).zip(renamings) {
            let moves_action =
                |entry: Entry| entry.actions.iter().any(|(name, _)| actions.contains_key(name));
            let state = states.keys().next();
            let state =
                state.filter(|_| !states.keys().any(|name| matches!(state_index.find(name), Ok(Some(_)))));
            let action = actions.keys().next().filter(|_| !state_index.entries().any(moves_action));
            for (what, example) in [("states", state), ("actions", action)] {
                warnings.extend(example.map(|name| {
                    format!(
                        "none of the {what} that generator {number} of the symmetry names was met, such as `{}`; \
                         if the environment writes them another way, the wrong samples were pooled",
                        clipped(name)
                    )
                }));
            }
        }
        warnings
    }
}
