//! Files the states in which a simulator's episodes start.

use tare_core::text::{clipped, grouped};
use tare_core::{Error, Result, Rng, StateId, check_distribution};

use super::Catalog;
use crate::Simulator;

impl<S: Simulator> Catalog<S> {
    /// The start that the simulator declares, if it does.
    pub fn declared_start(&mut self) -> Result<Option<Vec<(f64, StateId)>>> {
        let Some(chances) = self.simulator.starts() else { return Ok(None) };
        check_distribution(chances.iter().map(|start| start.0), 0.0)
            .map_err(|error| error.at("the start"))?;
        self.filed_start(chances).map(Some)
    }

    /// Files the states of a start, and returns it by their orbits.
    pub fn filed_start(&mut self, chances: Vec<(f64, S::State)>) -> Result<Vec<(f64, StateId)>> {
        let (chances, states): (Vec<_>, Vec<_>) = chances.into_iter().filter(|start| start.0 > 0.0).unzip();
        self.enrol(&states)?;
        let orbits = states.iter().map(|state| self.members[state].orbit);
        Ok(chances.into_iter().zip(orbits).collect())
    }

    /// Starts an episode, and returns the position of its state among the members.
    pub fn reset(&mut self, rng: &mut Rng) -> Result<usize> {
        let state = self.simulator.start(rng)?;
        let (position, is_new) = self.meet(&state)?;
        self.new_starts = if is_new { self.new_starts + 1 } else { 0 };
        if self.new_starts <= self.limits.new_states {
            return Ok(position);
        }
        Err(Error::too_large(format!(
            "the start states keep growing: {} in a row were new, the last being `{}`. \
             Does the start hold a real number? If there really are so many, raise --max-new-states",
            grouped(self.limits.new_states as u64),
            clipped(&self.simulator.state_label(&state)),
        )))
    }

    /// The position of a state among the members, and whether it had to be filed.
    pub fn meet(&mut self, state: &S::State) -> Result<(usize, bool)> {
        if let Some(position) = self.members.get_index_of(state) {
            return Ok((position, false));
        }
        self.enrol(std::slice::from_ref(state))?;
        Ok((self.members.get_index_of(state).expect("it is enrolled"), true))
    }
}
