//! The way back from a catalog's numbers to the simulator's own states, actions and labels.

use std::any::{Any, TypeId};
use std::borrow::Cow;
use std::collections::HashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::PoisonError;

use rustc_hash::FxHashSet;
use tare_core::symmetry::Declared;
use tare_core::{Layout, PairId, Result, StateId};

use super::labels::LabelIndex;
use super::{Catalog, Member};
use crate::state_index::MOST_LISTED;
use crate::state_index::{Spelt, spell};
use crate::{Entry, Simulator, Size, StateIndex};

impl<S: Simulator> Catalog<S> {
    /// A label that two different states, or two actions of one state, share.
    pub fn clash(&self) -> Option<String> {
        self.shared_state_label().or_else(|| self.shared_action_label())
    }

    fn shared_state_label(&self) -> Option<String> {
        if !self.simulator.may_share_labels() {
            return None;
        }
        // Hashes take far less memory than labels.
        let (hasher, mut seen) = (BuildHasherDefault::<DefaultHasher>::default(), FxHashSet::default());
        let mut labels = self.members.keys().map(|state| self.simulator.state_label(state));
        labels.find(|label| !seen.insert(hasher.hash_one(label)))
    }

    fn shared_action_label(&self) -> Option<String> {
        let mut checked: &[(S::Action, PairId)] = &[];
        for Member { actions, .. } in self.members.values() {
            // Most states have the actions of the one before.
            if checked.iter().map(|action| &action.0).eq(actions.iter().map(|action| &action.0)) {
                continue;
            }
            let mut seen = HashSet::new();
            let mut labels = actions.iter().map(|(action, _)| self.simulator.action_label(action));
            if let Some(label) = labels.find(|label| !seen.insert(label.clone())) {
                return Some(label);
            }
            checked = actions;
        }
        None
    }

    fn entry(&self, state: &S::State, member: &Member<S::Action>) -> Entry {
        let actions = self.allowed(member).map(|(action, pair)| (self.simulator.action_label(action), *pair));
        let stand_in = |&(_, pair): &(_, PairId)| Some((pair, *self.forbidden.stand_ins.get(&pair)?));
        Entry {
            stand_ins: member.actions.iter().filter_map(stand_in).collect(),
            ..Entry::new(self.simulator.state_label(state), member.orbit, actions.collect())
        }
    }

    /// A member's actions, less the forbidden ones.
    fn allowed<'a>(&self, member: &'a Member<S::Action>) -> impl Iterator<Item = &'a (S::Action, PairId)> {
        member.actions.iter().filter(|(_, pair)| !self.forbidden.contains(*pair))
    }

    /// Something that an orbit's representative declares, and that each of the symmetry's maps must keep.
    fn invariant<T: PartialEq>(
        &self,
        state: StateId,
        name: &str,
        of: impl Fn(&S::State) -> Result<T>,
    ) -> Result<T> {
        let representative = &self.representatives[state];
        let own = of(representative)?;
        for map in self.symmetry.maps() {
            let image = (map.state)(representative)?;
            if image != *representative && of(&image)? != own {
                let image = tare_core::text::clipped(&self.simulator.state_label(&image));
                return Err(tare_core::Error::input(format!(
                    "the symmetry sends it to `{image}`, which has another {name}"
                )));
            }
        }
        Ok(own)
    }

    fn live_members(&self) -> impl Iterator<Item = (&S::State, &Member<S::Action>)> {
        self.members.iter().filter(|(_, member)| member.orbit != StateId::END)
    }

    fn with_labels<T>(&self, read: impl FnOnce(&LabelIndex) -> T) -> T {
        let mut index = self.by_label.lock().unwrap_or_else(PoisonError::into_inner);
        for (position, state) in self.members.keys().enumerate().skip(index.indexed) {
            index.members.insert(self.simulator.state_label(state), position);
        }
        index.indexed = self.members.len();
        read(&index)
    }
}

impl<S: Simulator> StateIndex for Catalog<S> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn representative(&self, state: StateId) -> Entry {
        self.entry(&self.representatives[state], &self.members[&self.representatives[state]])
    }

    fn listing(&self) -> Option<Box<dyn Iterator<Item = Entry> + '_>> {
        let listed = self.symmetry.is_none() || (self.whole_orbits && self.members.len() <= MOST_LISTED);
        listed.then(|| Box::new(self.live_members().map(|(state, member)| self.entry(state, member))) as _)
    }

    fn find(&self, label: &str) -> Result<Option<Entry>> {
        let known = self.with_labels(|index| index.members.get(label).copied());
        let known =
            known.and_then(|position| self.members.get_index(position)).map(|(state, _)| state.clone());
        let Some(state) = known.or_else(|| self.simulator.parse_state(label, self.representatives.first()))
        else {
            return Ok(None);
        };
        let member = self.member(&state)?.filter(|member| member.orbit != StateId::END);
        Ok(member.map(|member| self.entry(&state, &member)))
    }

    fn choose(&self, state: &dyn Any, policy: &[PairId]) -> Result<Option<Box<dyn Any>>> {
        let Some(state) = state.downcast_ref() else { return Ok(None) };
        let action = |member: Cow<'_, Member<S::Action>>| {
            member.action(self.forbidden.taken_for(*policy.get(member.orbit.index())?)).cloned()
        };
        Ok(self.member(state)?.and_then(action).map(|action| Box::new(action) as _))
    }

    fn spell(&self, state: &dyn Any) -> Result<Option<Spelt>> {
        let form = if let Declared::Canonical(form, _) = &self.symmetry { Some(form) } else { None };
        spell(&*self.simulator, form, state)
    }

    fn measures(&self) -> Vec<String> {
        self.simulator.measures()
    }

    fn terminal_value(&self, state: StateId) -> Result<f64> {
        self.invariant(state, "terminal value", |state| self.simulator.terminal_value(state))
    }

    fn opposed(&self, first: usize) -> Result<Vec<bool>> {
        let is_opposed = |state: &S::State| {
            let is_second = self.simulator.player(state).and_then(|player| match player {
                0 | 1 => Ok(player == 1),
                _ => Err(tare_core::Error::input(format!("the player must be 0 or 1, but is {player}"))),
            });
            is_second.map_err(|error| {
                error.at(format_args!(
                    "state `{}`",
                    tare_core::text::clipped(&self.simulator.state_label(state))
                ))
            })
        };
        self.representatives.iter().skip(first).map(is_opposed).collect()
    }

    fn types(&self) -> Option<(TypeId, TypeId)> {
        Some((TypeId::of::<S::State>(), TypeId::of::<S::Action>()))
    }

    fn size(&self) -> Size {
        let add = |total: Option<u64>, more: Option<u64>| total?.checked_add(more?);
        let grow = |size: Size, (copies, member): (Option<u64>, &Member<S::Action>)| Size {
            states: add(size.states, copies),
            pairs: add(
                size.pairs,
                copies.and_then(|copies| copies.checked_mul(self.allowed(member).count() as u64)),
            ),
            ..size
        };
        let forbidden = self.forbidden.stand_ins.len() as u64;
        let empty = Size { states: Some(0), pairs: Some(0), forbidden };
        match &self.symmetry {
            _ if self.whole_orbits => {
                self.live_members().map(|(_, member)| (Some(1), member)).fold(empty, grow)
            }
            Declared::Canonical(_, Some(copies)) => self
                .representatives
                .iter()
                .map(|state| (copies(state), &self.members[state]))
                .fold(empty, grow),
            _ => Size { forbidden, ..Size::default() },
        }
    }
}
