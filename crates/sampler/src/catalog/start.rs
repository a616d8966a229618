//! Where a simulator's episodes start: as declared, or else as its resets show. A reset is no transition.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use tare_core::{Error, Result, Rng, StateId, check_distribution, mix};

use super::Catalog;
use crate::Simulator;

/// A start that is not declared is first estimated from this many resets.
pub const RESETS: u64 = 1024;
/// A start that is the same this often, and takes none of our numbers, is taken to be certain.
const CERTAIN: u64 = 128;

/// A start distribution.
#[derive(Clone, Debug)]
pub struct Start<State = StateId> {
    /// Each state, after its chance.
    pub chances: Vec<(f64, State)>,
    /// The resets that it was estimated from, unless it is known.
    pub resets: Option<u64>,
}

impl Start {
    /// The numbers of the reset with this index.
    pub fn rng(seed: u64, index: u64) -> Rng {
        Rng::at(mix(seed, 0), index, true)
    }
}

impl<S: Simulator> Catalog<S> {
    /// The start, whose states it files.
    pub fn starts(&mut self, seed: u64) -> Result<Start> {
        let Start { chances, resets } = match self.simulator.starts() {
            Some(chances) => Start { chances, resets: None },
            None => estimate(&*self.simulator, seed)?,
        };
        check_distribution(chances.iter().map(|start| start.0), 0.0)
            .map_err(|error| error.at("the start"))?;
        let (chances, states): (Vec<_>, Vec<_>) = chances.into_iter().filter(|start| start.0 > 0.0).unzip();
        self.enrol(&states)?;
        if self.layout.state_count() == 0 {
            return Err(Error::input("no start state has an action, so there is nothing to decide"));
        }
        let orbits = states.iter().map(|state| self.members[state].orbit);
        Ok(Start { chances: chances.into_iter().zip(orbits).collect(), resets })
    }
}

fn estimate<S: Simulator>(simulator: &S, seed: u64) -> Result<Start<S::State>> {
    let mut seen = IndexMap::<_, f64, FxBuildHasher>::default();
    let (mut resets, mut may_vary) = (0, false);
    while resets < if may_vary { RESETS } else { CERTAIN } {
        let mut rng = Start::rng(seed, resets);
        let numbers = rng.strata_left();
        *seen.entry(simulator.start(&mut rng)?).or_default() += 1.0;
        may_vary |= seen.len() > 1 || rng.strata_left() < numbers;
        resets += 1;
    }
    let chances = seen.into_iter().map(|(state, count)| (count / resets as f64, state)).collect();
    Ok(Start { chances, resets: may_vary.then_some(resets) })
}
