//! Numbers the states and pairs of a simulator as they are found, one number an orbit.

pub(crate) mod forbidden;
mod forbidding;
mod labels;
mod lookup;
mod start;

use std::borrow::Cow;
use std::sync::{Arc, Mutex};

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;
use tare_core::symmetry::Declared;
use tare_core::text::clipped;
use tare_core::{Error, Layout, Limits, PairId, Result, StateId};

use self::forbidden::Forbidden;
use self::labels::LabelIndex;

use crate::state_index::MOST_LISTED;
use crate::symmetry::orbit;
use crate::{Found, Simulator};

/// An original state's orbit, and the orbit of each of its actions. An end has none.
#[derive(Clone)]
pub(crate) struct Member<A> {
    pub orbit: StateId,
    pub actions: Box<[(A, PairId)]>,
}

impl<A> Member<A> {
    pub fn action(&self, pair: PairId) -> Option<&A> {
        self.actions.iter().find(|action| action.1 == pair).map(|action| &action.0)
    }
}

pub(crate) struct Catalog<S: Simulator> {
    pub simulator: Arc<S>,
    pub symmetry: Declared<S::State, S::Action>,
    pub limits: Limits,
    /// Whether the simulator's numbers are costs.
    pub minimizes: bool,
    pub forbidden: Forbidden,
    pub layout: Layout,
    pub members: IndexMap<S::State, Member<S::Action>, FxBuildHasher>,
    representatives: Vec<S::State>,
    /// The state and the action that are sampled for each orbit of pairs.
    sampled: Vec<(StateId, S::Action)>,
    /// Whether `members` holds every state of every orbit.
    whole_orbits: bool,
    /// The resets in a row that each led to a new state.
    new_starts: usize,
    by_label: Mutex<LabelIndex>,
}

impl<S: Simulator> Catalog<S> {
    /// A catalog of the states that the simulator lists, if it lists any.
    pub fn new(simulator: Arc<S>, symmetry: Declared<S::State, S::Action>, limits: Limits) -> Result<Self> {
        let canonical = matches!(symmetry, Declared::Canonical(..));
        let most = if canonical { MOST_LISTED } else { limits.states };
        let mut listed = Vec::new();
        if let Some(states) = simulator.states() {
            let mut count = states.size_hint().0;
            if count <= most {
                listed.extend(states.take(most.saturating_add(1)));
                count = listed.len();
            }
            if !canonical {
                limits.admit(count, 0, 0)?;
            } else if count > most {
                listed.clear();
            }
        }
        let mut catalog = Self {
            whole_orbits: !canonical || !listed.is_empty(),
            new_starts: 0,
            minimizes: false,
            forbidden: Forbidden::default(),
            layout: Layout::default(),
            members: IndexMap::default(),
            representatives: Vec::new(),
            sampled: Vec::new(),
            by_label: Mutex::default(),
            simulator,
            symmetry,
            limits,
        };
        catalog.enrol(&listed)?;
        let order: IndexSet<_, FxBuildHasher> = listed.into_iter().collect();
        catalog.members.sort_by_cached_key(|state, _| order.get_index_of(state).unwrap_or(usize::MAX));
        Ok(catalog)
    }

    /// The state and the action that are sampled for an orbit of pairs.
    pub fn pair(&self, pair: PairId) -> (&S::State, &S::Action) {
        self.own_pair(self.forbidden.taken_for(pair))
    }

    /// The same, even if the action is forbidden.
    pub fn own_pair(&self, pair: PairId) -> (&S::State, &S::Action) {
        let (state, action) = &self.sampled[pair];
        (&self.representatives[*state], action)
    }

    /// The state under which this one is filed.
    pub fn key<'a>(&self, state: &'a S::State) -> Result<Cow<'a, S::State>> {
        Ok(match &self.symmetry {
            Declared::Canonical(form, _) => Cow::Owned((form.state)(state)?),
            Declared::Generators(_) => Cow::Borrowed(state),
        })
    }

    /// The orbit of a [`key`](Self::key), if it is known.
    pub fn orbit(&self, key: &S::State) -> Option<StateId> {
        self.members.get(key).map(|member| member.orbit)
    }

    /// Files any of these keys that are new, in order.
    pub fn admit<'a>(&mut self, keys: impl IntoIterator<Item = &'a S::State>) -> Result<()> {
        let new = keys.into_iter().filter(|&key| !self.members.contains_key(key));
        let new: Vec<_> = new.collect::<IndexSet<_, FxBuildHasher>>().into_iter().cloned().collect();
        if new.is_empty() {
            return Ok(());
        }
        let actions = self.simulator.actions(&new)?;
        new.into_iter().zip(actions).try_for_each(|found| self.file(found))
    }

    /// Files these states, and makes a member of each even where a canonical form would not need to.
    pub fn enrol(&mut self, states: &[S::State]) -> Result<()> {
        let keys = states.iter().map(|state| self.key(state)).collect::<Result<Vec<_>>>()?;
        self.admit(keys.iter().map(|key| &**key))?;
        for state in states {
            if let Some(Cow::Owned(member)) = self.member(state)? {
                self.members.insert(state.clone(), member);
            }
        }
        self.limits.admit(self.members.len(), 0, 0)
    }

    /// The representatives, from which [`restore`](Self::restore) makes the same numbering again.
    pub fn stored(&self) -> Found<S> {
        let actions =
            |state: &S::State| self.members[state].actions.iter().map(|action| action.0.clone()).collect();
        self.representatives.iter().map(|state| (state.clone(), actions(state))).collect()
    }

    pub fn restore(&mut self, stored: Found<S>) -> Result<()> {
        stored.into_iter().try_for_each(|found| self.file(found))
    }

    fn file(&mut self, (state, actions): (S::State, Vec<S::Action>)) -> Result<()> {
        if self.members.contains_key(&state) {
            return Ok(());
        }
        if actions.is_empty() {
            self.members.insert(state, Member { orbit: StateId::END, actions: Box::default() });
            return Ok(());
        }
        let simulator = &*self.simulator;
        if let Some((_, twice)) =
            actions.iter().enumerate().find(|&(at, action)| actions[..at].contains(action))
        {
            return Err(Error::input("the action is listed twice").at(simulator.place(&state, twice)));
        }
        let members = match &self.symmetry {
            Declared::Generators(generators) if generators.is_empty() => {
                vec![(state, actions.into_iter().zip(0..).collect())]
            }
            Declared::Generators(generators) => {
                orbit::of(simulator, generators, (state, actions), &self.limits)?
            }
            Declared::Canonical(form, _) => {
                if (form.state)(&state)? != state {
                    let label = clipped(&simulator.state_label(&state));
                    return Err(Error::input(format!(
                        "the canonical form gave `{label}`, but moves it again"
                    )));
                }
                let mut classes = IndexSet::<usize, FxBuildHasher>::default();
                let mut classed = Vec::new();
                for action in &actions {
                    let image = (form.action)(&state, action)?;
                    let position = actions.iter().position(|action| *action == image);
                    let position =
                        position.ok_or_else(|| orbit::missing_action(simulator, &state, action))?;
                    classed.push((action.clone(), classes.insert_full(position).0 as u32));
                }
                vec![(state, classed)]
            }
        };
        if let Some((taken, _)) = members.iter().find(|(state, _)| self.members.contains_key(state)) {
            return Err(orbit::no_permutation(simulator, taken));
        }
        let (orbit, first) = (StateId::new(self.layout.state_count()), self.sampled.len());
        self.limits.admit(self.members.len() + members.len(), first + members[0].1.len(), 0).map_err(|error| {
            error.at("the state space is too large, or keeps growing (does a state hold a clock or a real number? If few states \
                 matter, `train` with --loss-from start expands only those)")
        })?;
        for (action, class) in &members[0].1 {
            if first + *class as usize == self.sampled.len() {
                self.sampled.push((orbit, action.clone()));
            }
        }
        self.layout.push(self.sampled.len() - first);
        self.representatives.push(members[0].0.clone());
        for (state, actions) in members {
            let actions = actions.into_iter().map(|(action, class)| (action, PairId(first as u32 + class)));
            self.members.insert(state, Member { orbit, actions: actions.collect() });
        }
        Ok(())
    }

    /// Any original state whose orbit is known.
    fn member(&self, state: &S::State) -> Result<Option<Cow<'_, Member<S::Action>>>> {
        let (None, Declared::Canonical(form, _)) = (self.members.get(state), &self.symmetry) else {
            return Ok(self.members.get(state).map(Cow::Borrowed));
        };
        let Some(representative) = self.members.get(&(form.state)(state)?) else { return Ok(None) };
        let carry = |action: S::Action| {
            let image = (form.action)(state, &action)?;
            match representative.actions.iter().find(|known| known.0 == image) {
                Some(&(_, pair)) => Ok((action, pair)),
                None => Err(orbit::missing_action(&*self.simulator, state, &action)),
            }
        };
        let actions = self.simulator.actions_of(state)?.into_iter().map(carry).collect::<Result<_>>()?;
        let member = Member { orbit: representative.orbit, actions };
        match representative.actions.iter().find(|(_, pair)| member.action(*pair).is_none()) {
            Some((action, _)) => Err(orbit::missing_action(&*self.simulator, state, action)),
            None => Ok(Some(Cow::Owned(member))),
        }
    }
}
