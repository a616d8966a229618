//! Asks an environment that can only be reset and stepped about any pair that it has reached, by going there again.
//!
//! A *route* is the reset's branch, and then actions with their branches. It leads to the same state each time only if
//! the observation is the whole state, which no single route can show. So the replays are whole episodes.

use std::cell::Cell;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use tare_core::{Interrupt, Result, Rng, Step, mix};

use super::probe::{Leaf, by_chance};
use crate::Simulator;

/// An episode of replays has at most this many steps.
const LONGEST_REPLAY: u64 = 2000;

/// The branches of a pair or of the start.
pub(super) type Leaves<S> = Vec<Leaf<Option<S>>>;

struct Place<S: Simulator> {
    /// The position of the state before it and the action there, unless it is a start.
    from: Option<(usize, S::Action)>,
    /// The branch that leads here from there.
    leaf: Leaf<()>,
    /// Its own actions, as far as they have been enumerated.
    actions: Vec<(S::Action, Leaves<S::State>)>,
}

/// The shortest route to each state that has been reached, if pairs are enumerated in the order of their states.
pub(super) struct Routes<'a, S: Simulator> {
    simulator: &'a S,
    places: IndexMap<S::State, Place<S>, FxBuildHasher>,
    /// The steps that were taken along routes and in replays.
    pub steps: Cell<u64>,
}

impl<'a, S: Simulator> Routes<'a, S> {
    pub fn new(simulator: &'a S) -> Self {
        Self { simulator, places: IndexMap::default(), steps: Cell::new(0) }
    }

    /// Notes the branches of a pair, or without one those of the start.
    pub fn note(&mut self, pair: Option<(&S::State, &S::Action)>, leaves: &Leaves<S::State>) {
        let from = pair.and_then(|(state, action)| Some((self.places.get_index_of(state)?, action.clone())));
        for leaf in leaves {
            if let Some(next) = leaf.next.clone() {
                self.places.entry(next).or_insert_with(|| Place {
                    from: from.clone(),
                    leaf: leaf.unnamed(),
                    actions: Vec::new(),
                });
            }
        }
        if let Some((position, action)) = from {
            self.places[position].actions.push((action, leaves.clone()));
        }
    }

    /// The branches of a pair that has been noted.
    pub fn leaves(&self, state: &S::State, action: &S::Action) -> Option<&Leaves<S::State>> {
        self.places.get(state)?.actions.iter().find(|(noted, _)| noted == action).map(|(_, leaves)| leaves)
    }

    /// Takes a branch on real numbers, from a pair or from a reset. Returns the step if it agrees with the branch.
    fn take<Next>(
        &self,
        pair: Option<(&S::State, &S::Action)>,
        leaf: &Leaf<Next>,
    ) -> Result<Option<Step<S::State>>> {
        self.steps.set(self.steps.get() + u64::from(pair.is_some()));
        leaf.replay(mix(self.steps.get(), self.places.len() as u64), |rng| match pair {
            Some((state, action)) => self.simulator.step(state, action, rng),
            None => Ok(Step::to(self.simulator.start(rng)?, 0.0)),
        })
    }

    /// Resets the environment and leads it to a state. Returns whether it got there, with its episode still going.
    pub fn go_to(&self, state: &S::State) -> Result<bool> {
        let route = std::iter::successors(self.places.get_key_value(state), |(_, place)| {
            self.places.get_index(place.from.as_ref()?.0)
        });
        let route: Vec<_> = route.collect();
        let mut here = None;
        for &(state, place) in route.iter().rev() {
            let step = self.take(here.zip(place.from.as_ref().map(|(_, action)| action)), &place.leaf)?;
            if !step.is_some_and(|step| step.next.as_ref() == Some(state) && !step.truncated) {
                return Ok(false);
            }
            here = Some(state);
        }
        Ok(here.is_some())
    }

    /// Plays episodes of random actions for so many steps. Returns the episodes, if every step agreed with its branch.
    ///
    /// Every other episode avoids ending for as long as it can, so that a hidden clock shows.
    pub fn replay(
        &self,
        start: &Leaves<S::State>,
        steps: u64,
        key: u64,
        interrupt: &Interrupt,
    ) -> Result<Option<u64>> {
        let (mut rng, end, mut episodes) = (Rng::new(key), self.steps.get() + steps, 0);
        while self.steps.get() < end && episodes < steps {
            let (mut leaf, mut pair) = (by_chance(start, key, episodes), None);
            episodes += 1;
            for _ in 0..=LONGEST_REPLAY.min(steps / 2).min(end - self.steps.get()) {
                interrupt.check()?;
                let Some(step) = self.take(pair, leaf)?.filter(|step| step.next == leaf.next) else {
                    return Ok(None);
                };
                let Some((state, place)) = self.going_on(leaf).filter(|_| !step.truncated) else { break };
                let lingers = episodes % 2 == 0;
                let weight =
                    |leaf: &Leaf<_>| leaf.chance * f64::from(!lingers || self.going_on(leaf).is_some());
                let branches = place
                    .actions
                    .iter()
                    .flat_map(|(action, leaves)| leaves.iter().map(move |leaf| (action, leaf)));
                let total: f64 = branches.clone().map(|(_, leaf)| weight(leaf)).sum();
                let Some((action, next)) =
                    rng.pick(branches.map(|branch| (weight(branch.1) / total, branch)))
                else {
                    break;
                };
                (leaf, pair) = (next, Some((state, action)));
            }
        }
        Ok(Some(episodes))
    }

    /// The state that a branch leads to, if that has actions.
    fn going_on(&self, leaf: &Leaf<Option<S::State>>) -> Option<(&S::State, &Place<S>)> {
        self.places.get_key_value(leaf.next.as_ref()?).filter(|(_, place)| !place.actions.is_empty())
    }
}
