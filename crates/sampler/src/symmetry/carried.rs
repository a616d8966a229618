//! Carries a result that knows only labels to any state of its simulator.

use std::any::{Any, TypeId};
use std::sync::Arc;

use tare_core::symmetry::{Declared, Mapping};
use tare_core::{Error, Layout, PairId, Result, StateId};

use super::orbit;
use crate::state_index::{Spelt, spell};
use crate::{Entry, Simulator, Size, StateIndex};

/// A state's orbit, and each of its actions with its pair.
type Placed<A> = (StateId, Vec<(A, PairId)>);

pub(crate) struct Carried<S: Simulator> {
    simulator: Arc<S>,
    listed: Arc<dyn StateIndex>,
    /// The canonical form, if only the states that it gives are listed.
    form: Option<Mapping<S::State, S::Action>>,
}

impl<S: Simulator> Carried<S> {
    pub fn new(simulator: Arc<S>, listed: Arc<dyn StateIndex>, is_by_orbits: bool) -> Result<Self> {
        let form = match simulator.symmetry()? {
            _ if !is_by_orbits => None,
            Declared::Canonical(form, _) => Some(form),
            Declared::Generators(_) => {
                return Err(Error::input(
                    "the result lists one state an orbit, but the environment has no canonical form; \
                     give it the symmetry that the result was made with",
                ));
            }
        };
        Ok(Self { simulator, listed, form })
    }

    fn carry(&self, state: &S::State, action: &S::Action) -> Result<S::Action> {
        self.form.as_ref().map_or_else(|| Ok(action.clone()), |form| (form.action)(state, action))
    }

    fn place(&self, state: &S::State) -> Result<Option<Placed<S::Action>>> {
        let simulator = &*self.simulator;
        let canonical = self.form.as_ref().map_or_else(|| Ok(state.clone()), |form| (form.state)(state))?;
        let Some(entry) = self.listed.find(&simulator.state_label(&canonical))? else { return Ok(None) };
        // Of the actions that are interchangeable in a listed state, a result names the first.
        let mut classes = Vec::new();
        for action in simulator.actions_of(&canonical)? {
            classes.push((self.carry(&canonical, &action)?, entry.pair(&simulator.action_label(&action))));
        }
        let with_pair = |action: S::Action| {
            let class = self.carry(&canonical, &self.carry(state, &action)?)?;
            match classes.iter().find(|known| known.0 == class) {
                Some(&(_, Some(pair))) => Ok((action, pair)),
                _ => Err(orbit::missing_action(simulator, state, &action)),
            }
        };
        let actions = simulator.actions_of(state)?.into_iter().map(with_pair).collect::<Result<_>>()?;
        Ok(Some((entry.state, actions)))
    }
}

impl<S: Simulator> StateIndex for Carried<S> {
    fn layout(&self) -> &Layout {
        self.listed.layout()
    }

    fn representative(&self, state: StateId) -> Entry {
        self.listed.representative(state)
    }

    fn listing(&self) -> Option<Box<dyn Iterator<Item = Entry> + '_>> {
        self.listed.listing()
    }

    fn find(&self, label: &str) -> Result<Option<Entry>> {
        if let Some(entry) = self.listed.find(label)? {
            return Ok(Some(entry));
        }
        let Some(state) = self.simulator.parse_state(label, None) else { return Ok(None) };
        let labelled = |(action, pair): &(S::Action, PairId)| (self.simulator.action_label(action), *pair);
        let label = self.simulator.state_label(&state);
        Ok(self
            .place(&state)?
            .map(|(orbit, actions)| Entry::new(label, orbit, actions.iter().map(labelled).collect())))
    }

    fn choose(&self, state: &dyn Any, policy: &[PairId]) -> Result<Option<Box<dyn Any>>> {
        let Some(state) = state.downcast_ref() else { return Ok(None) };
        let Some((orbit, actions)) = self.place(state)? else { return Ok(None) };
        let chosen = actions.into_iter().find(|(_, pair)| policy.get(orbit.index()) == Some(pair));
        Ok(chosen.map(|(action, _)| Box::new(action) as _))
    }

    fn spell(&self, state: &dyn Any) -> Result<Option<Spelt>> {
        spell(&*self.simulator, self.form.as_ref(), state)
    }

    fn types(&self) -> Option<(TypeId, TypeId)> {
        Some((TypeId::of::<S::State>(), TypeId::of::<S::Action>()))
    }

    fn size(&self) -> Size {
        self.listed.size()
    }
}
